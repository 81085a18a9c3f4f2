//! Anomalies, and the messages that failed verification.

pub mod dismiss;
pub mod raise;
pub mod unverified;
