//! The database itself: connecting to it, its schema, and what all queries share.

pub mod address;
pub mod disk;
pub mod error;
pub mod health;
pub mod locks;
pub mod paging;
pub mod pool;
pub mod private;
pub mod problem;
pub mod schema;
pub mod schema_choice;
pub mod server;
pub mod stored;
