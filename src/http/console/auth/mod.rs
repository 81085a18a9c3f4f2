//! Logging in, and the sessions that follow.

pub mod login;
pub mod session;
pub mod throttle;
