//! Orders: finding them, and committing their changes.

pub mod commit;
pub mod epay;
pub mod find;
pub mod messages;
pub mod rows;
pub mod search;
pub mod takings;
pub mod timeline;
