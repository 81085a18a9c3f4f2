//! Logging in, and the sessions that follow.

mod destination;
pub mod login;
pub mod session;
pub mod throttle;
