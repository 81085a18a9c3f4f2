//! Who may reach which orders.

pub mod scoped;
