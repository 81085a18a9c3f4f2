//! One module for each command.

pub mod check;
pub mod demo;
pub mod explain;
pub mod hash_password;
pub mod health;
pub mod init;
pub mod login_link;
pub mod reconcile;
pub mod sandbox;
pub mod serve;
pub mod settings;
pub mod shop;
