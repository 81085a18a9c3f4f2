//! Learning what has become of a trade: from notifications, from queries, or from an operator.

pub mod manual;
pub mod notifications;
pub mod polling;
pub mod queries;
pub mod unverified_log;
