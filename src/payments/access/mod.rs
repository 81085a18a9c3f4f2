//! Who may reach which orders. There are three ways in, and a route gets only the first two.

pub mod buyer;
pub mod concurrency_limits;
pub mod scoped;
pub mod system;
