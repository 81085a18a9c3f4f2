//! The merchant protocol of EPay (易支付), version 1, from the gateway's side.
//!
//! It has no standard. `docs/protocols.md` has the facts that this module relies on.

pub mod callback;
mod error;
pub mod explain;
mod field;
pub mod home;
pub mod payment;
pub mod query;
mod request;
pub mod signature;

#[cfg(test)]
mod tests;

pub use self::error::{Code, EpayError};
pub use self::request::Request;
