//! Learning what has become of a trade: from notifications, from queries, or from an operator.

mod lost;
pub mod manual;
pub mod notifications;
pub mod open_pages;
pub mod polling;
pub mod queries;
pub mod unapplied;
pub mod unverified_log;
