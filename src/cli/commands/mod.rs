//! One module for each command.

pub mod backup;
pub mod check;
pub mod demo;
pub mod explain;
pub mod hash_password;
pub mod health;
pub mod init;
pub mod login_link;
pub mod migrate;
pub mod reconcile;
pub mod restore;
pub mod sandbox;
pub mod serve;
pub mod settings;
pub mod shop;
