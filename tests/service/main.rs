//! The product from outside: real `daozhang` processes, a real PostgreSQL and real sockets.
//!
//! Ignored tests need a browser or other people's programs. `.ci/run` installs those and runs them.

#![allow(clippy::unwrap_used, clippy::panic, clippy::indexing_slicing, clippy::string_slice)]

#[path = "../support/mod.rs"]
mod support;

mod alipay {
    mod account_health;
    mod accounts;
    mod bills;
    mod foreign_trades;
    mod notifications;
    mod openapi;
    pub mod peers;
    mod polling;
    mod refusals;
    mod sandbox;
    mod wap;
}
mod api {
    mod feed;
    mod native_trades;
    mod orders;
}
mod backups {
    mod bucket;
    mod console;
    mod recovery;
    mod restoring;
    mod setup;
    mod taking;
}
mod checkout {
    mod browser;
    mod buyer_address;
    mod devices;
    mod pages;
    mod trades;
    mod truthfulness;
}
mod cli {
    mod demo;
    mod explain;
    mod keys;
    mod languages;
    mod operations;
    mod prefixes;
    mod shop_add;
    mod startup;
}
mod console {
    mod access;
    mod accounts;
    mod bills;
    mod browser;
    mod chinese;
    mod collect;
    mod every_page;
    mod figures;
    mod forms;
    pub mod operators;
    mod outages;
    mod pages;
    mod refunds;
    mod roles;
    mod search;
}
mod counter {
    mod browser;
    mod console;
    mod links;
    mod scans;
}
mod database {
    mod connecting;
    mod failover;
    mod format_1;
    mod format_2;
    mod full_disk;
    mod missing_books;
    mod outages;
    mod private_faults;
    mod private_postgres;
    mod restore;
    mod restore_refunds;
    mod sharing;
}
mod deliveries {
    mod alerts;
    mod webhooks;
}
mod epay {
    mod addresses;
    mod api;
    mod callbacks;
    mod clients;
    mod errors;
    mod numbers;
    mod peers;
}
mod http {
    mod hostile_input;
    mod proxies;
}
mod refunds {
    mod in_doubt;
    mod manual;
    mod requests;
}
mod settings {
    mod accounts;
    mod browser;
    mod commands;
    mod imported;
    mod people;
    mod reload;
    mod safety;
    mod shops;
    mod story;
}
mod setup {
    mod acme;
    mod address;
    mod browser;
    mod first_run;
    mod https;
    mod package;
}
mod shops {
    pub mod isolation;
    mod removal;
}
