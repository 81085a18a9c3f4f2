//! What any route can read from a request.

pub mod arrival;
pub mod body;
pub mod client_ip;
pub mod visitor;
