//! The job queue, and the work that a removed account or shop has left in it.

pub mod leases;
pub mod queue;
pub mod removed_accounts;
pub mod removed_shops;
mod restore;
