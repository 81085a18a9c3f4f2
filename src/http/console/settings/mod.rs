//! The settings pages. Each changes a section's table, and leaves the checking to the one validator.

mod access;
pub mod accounts;
pub mod address;
pub mod backups;
mod credentials;
pub mod fault;
mod input;
mod invitation;
pub mod links;
pub mod overview;
pub mod own;
pub mod people;
pub mod robots;
mod save;
mod section;
pub mod shops;
pub mod view;

/// Whether a page has to be answered under the very latest settings. Home lists what they still lack.
pub fn shows_settings(path: &str) -> bool {
    path.contains("/console/settings") || path.ends_with("/console")
}
