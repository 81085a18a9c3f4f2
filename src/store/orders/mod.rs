//! Orders: creating, finding and changing them, and what is kept about each.

pub mod audit;
mod change;
mod commit;
mod create;
pub mod epay;
pub mod find;
pub mod listed;
pub mod messages;
pub mod refund_list;
pub mod rows;
mod save;
pub mod search;
mod shared_numbers;
pub mod takings;
pub mod timeline;
pub mod update;

#[cfg(test)]
mod tests;
