//! Who may reach which orders. There are three ways in, and a route gets only the first two.

pub mod audit;
pub mod buyer;
pub mod concurrency_limits;
mod lists;
pub mod scoped;
pub mod system;
