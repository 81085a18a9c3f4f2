//! Checking the database's server, its schema and what it holds.

use std::net::TcpListener;

use anyhow::{Context, Result};

use super::Findings;
use crate::cli::service::open_store;
use crate::config::{Config, Database};
use crate::store::{Examination, HOT_CONNECTIONS, Schema, Store};

pub(super) async fn check(findings: &mut Findings, config: &Config) -> Result<()> {
    // Beside a running service, a pooler may have only two connections to spare.
    let (store, _postgres) = open_store(config, 1).await?;
    store.address.notes.iter().for_each(|note| findings.warn(note));
    let Examination { server, schema, doubt } = store.inspect().await?;
    doubt.inspect(|doubt| findings.warn(doubt));
    findings.pass(format!("PostgreSQL {} answers", server.version));
    // Before the pool has taken one of those two.
    if schema == Schema::Current {
        check_figures(findings, &store).await?;
    }
    let needed = config.database_connections + HOT_CONNECTIONS;
    // A running service has its connections already, and needs the spare ones more than we do.
    let allowed: i64 = match TcpListener::bind(config.listen).is_ok() {
        true => store.count_connections(needed).await.into(),
        false => server.max_connections.into(),
    };
    match schema {
        Schema::Current => {
            store.ready().await.context("a payment could not be applied")?;
            findings.pass("the schema is up to date, and takes a write");
            check_shops(findings, &store).await?;
        }
        Schema::Empty => {
            findings.warn("the database is empty; `serve` or `migrate` sets it up");
            if matches!(config.database, Database::Private(_)) {
                findings
                    .warn("no database_url is set, so that is the private PostgreSQL in data_dir");
            }
        }
        Schema::Behind(count) => {
            findings.warn(format!("{count} migration(s) to run; `serve` or `migrate` does that"))
        }
    }
    if schema != Schema::Empty {
        let known: Vec<&str> = config.accounts.keys().map(String::as_str).collect();
        for missing_accounts in store.missing_accounts(&known).await? {
            findings.fail(missing_accounts.alert().detail());
        }
    }
    if i64::from(needed) > allowed {
        findings.fail(format!(
            "an instance opens up to {needed} connections, and the database or its pooler allows \
             {allowed}. Lower database_connections, or raise that limit."
        ));
    }
    for (name, is_on) in [("fsync", server.fsync), ("full_page_writes", server.full_page_writes)] {
        match is_on {
            true => findings.pass(format!("{name} is on")),
            false => findings.fail(format!(
                "{name} is off, so a crash can lose payments. Set {name} = on in postgresql.conf."
            )),
        }
    }
    match server.synchronous_commit.as_str() {
        "off" => findings
            .warn("synchronous_commit is off on the server; daozhang turns it on for itself"),
        "local" => findings.warn("synchronous_commit is local, so a failover can lose payments"),
        _ => {}
    }
    Ok(())
}

async fn check_shops(findings: &mut Findings, store: &Store) -> Result<()> {
    store.missing_shops().await?.iter().for_each(|one| findings.fail(one.alert().detail()));
    for shop in store.former_shops().await? {
        findings.warn(format!(
            "shop {shop} has orders, but is not in the config. If you have renamed it, put the name \
             back: under another name, the numbers that it was paid for can be paid again."
        ));
    }
    Ok(())
}

async fn check_figures(findings: &mut Findings, store: &Store) -> Result<()> {
    let days = store.miscounted_days().await?;
    if days > 0 {
        findings.fail(format!(
            "the console's figures differ from the orders on {days} day(s). `daozhang migrate` counts \
             them again. If a dump was restored into tables that existed, other rows may be missing \
             too: restore it again, into an empty database."
        ));
    }
    Ok(())
}
