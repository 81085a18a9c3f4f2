//! Sending a buyer to Alipay.

pub mod browser;
pub mod native;
pub mod start_trade;
