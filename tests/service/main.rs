//! The product from outside: real `daozhang` processes, a real PostgreSQL and real sockets.
//!
//! Ignored tests need a browser or other people's clients. `.ci/run` installs those and runs them.

#![allow(clippy::unwrap_used, clippy::panic, clippy::indexing_slicing, clippy::string_slice)]

mod api;
mod bills;
mod browser;
mod console;
mod console_access;
mod database;
mod explain;
mod feed;
mod hostile;
mod notifications;
mod openapi;
mod operations;
mod pages;
mod peers;
mod private_postgres;
mod refunds;
mod sandbox;
mod startup;
#[path = "../support/mod.rs"]
mod support;
mod wap;
mod watching;
mod webhooks;
