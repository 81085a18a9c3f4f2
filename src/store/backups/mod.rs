//! The database's part in backups: dumping it, loading a dump, and how backups and a recovery stand.

mod client;
pub(super) mod copy_script;
pub mod dump;
pub mod load;
pub mod recovery;
pub mod status;
