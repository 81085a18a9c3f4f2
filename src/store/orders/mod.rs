//! Orders: creating, finding and changing them, and what is kept about each.

mod change;
mod commit;
mod create;
pub mod epay;
pub mod find;
pub mod messages;
pub mod rows;
pub mod search;
mod shared_numbers;
pub mod takings;
pub mod timeline;
pub mod update;
