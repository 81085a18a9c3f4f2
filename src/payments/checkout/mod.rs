//! Sending a buyer to Alipay.

pub mod browser;
mod instruction;
pub mod native;
pub mod start_trade;
