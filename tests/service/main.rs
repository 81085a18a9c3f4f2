//! The product from outside: real `daozhang` processes, a real PostgreSQL and real sockets.
//!
//! Ignored tests need a browser or other people's programs. `.ci/run` installs those and runs them.

#![allow(clippy::unwrap_used, clippy::panic, clippy::indexing_slicing, clippy::string_slice)]

mod accounts;
mod alerts;
mod api;
mod bills;
mod browser;
mod browser_owner;
mod buyer_address;
mod chinese;
mod collect;
mod connecting;
mod console;
mod console_access;
mod database;
mod dead_ends;
mod devices;
mod epay_api;
mod epay_callbacks;
mod epay_clients;
mod epay_numbers;
mod epay_peers;
mod epay_refusals;
mod explain;
mod failover;
mod feed;
mod figures;
mod first_payment;
mod foreign;
mod format_1;
mod format_2;
mod hostile;
mod keys;
mod network;
mod notifications;
mod openapi;
mod operations;
mod operators;
mod own_screen;
mod pages;
mod peers;
mod private_postgres;
mod refund_doubts;
mod refunds;
mod restore;
mod sandbox;
mod sharing;
mod shop_add;
mod shops;
mod shops_leaving;
mod startup;
#[path = "../support/mod.rs"]
mod support;
mod trades;
mod wap;
mod watching;
mod webhooks;
