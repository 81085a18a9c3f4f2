pub mod alipay;
pub mod config;
pub mod domain;
pub mod store;
