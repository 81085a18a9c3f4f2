//! The sections of the settings: accounts, shops, operators, robots and backups.

pub mod account;
pub mod backups;
pub mod epay;
pub mod id;
pub mod operator;
pub mod robot;
pub mod shop;
mod shop_key;
pub mod unchecked;
pub mod webhook;
