//! The stored settings. They are encrypted and checked in the layers above.

pub mod announcements;
pub mod history;
pub mod identities;
mod pending_keys;
pub mod sections;
