//! Anomalies, and the messages that failed verification.

pub mod attention;
pub mod dismiss;
pub mod find;
pub mod raise;
pub mod unverified;
