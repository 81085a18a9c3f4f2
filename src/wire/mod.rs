//! What the protocols share: forms, and outgoing HTTP within limits. It knows nothing of orders.

pub mod client;
pub mod failure;
pub mod form;
