//! Checking the database's server, its schema and what it holds.

use std::net::TcpListener;

use super::findings::{Failure, Findings, Passed, Warning};
use crate::backups::BackupAccess;
use crate::cli::database::OpenDatabase;
use crate::cli::error::{CommandError, Result};
use crate::cli::{books, language};
use crate::config::{Config, Database, Document};
use crate::domain::{AlertCode, AnomalyCause, clock};
use crate::settings::{StoredSections, renamed_shops, subscriptions};
use crate::store::{
    self, AnomalyFilter, Cursor, DatabaseProblem, Disk, Examination, HOT_CONNECTIONS, Schema,
    Scope, Store, private,
};

pub(super) async fn check(
    findings: &mut Findings,
    document: &Document,
    config: &Config,
) -> Result<()> {
    // Beside a running service, a pooler may have only two connections to spare.
    let Some(database) = OpenDatabase::existing(document, 1).await? else {
        return check_first_start(findings, config).await;
    };
    let store = database.store.with_subscriptions(subscriptions(config));
    store.address.warnings.iter().for_each(|warning| findings.warn(warning.clone()));
    let Examination { server, schema, warning } = store.inspect().await?;
    if let Some(warning) = warning {
        findings.warn(warning);
    }
    findings.pass(Passed::Server { version: server.version });
    if let Some(cause) = database.possible_upgrade() {
        findings.warn(AlertCode::PostgresOutdated.about("", cause));
    }
    // These open a connection of their own, so they run before the pool has taken one of the two.
    if schema != Schema::Empty {
        findings.pass(Passed::Books {
            place: config.server.place_of_books(),
            orders: store.count_orders().await?,
        });
    }
    if schema == Schema::Current {
        check_figures(findings, &store).await?;
    }
    let needed = config.server.database_connections + HOT_CONNECTIONS;
    // A running service has its connections already, and needs the spare ones more than we do.
    let allowed: i64 = match TcpListener::bind(config.server.listen).is_ok() {
        true => store.count_connections(needed).await.into(),
        false => server.max_connections.into(),
    };
    match schema {
        Schema::Current => {
            store
                .ready_with_disk_test()
                .await
                .map_err(|error| CommandError::NotReady { why: error.problem().into() })?;
            findings.pass(Passed::Schema);
            // It may hold sections, and this instance lack their key.
            StoredSections::read(&store, &config.server.secret_key).await?;
            check_removed(findings, &store, config).await?;
            check_https(findings, &store).await?;
            check_backups(findings, &store, config).await?;
        }
        Schema::Empty => {
            books::ensure_had_none(document, &config.server)?;
            findings.warn(Warning::EmptyDatabase);
        }
        Schema::Behind(count) => findings.warn(Warning::Migrations { count }),
    }
    if i64::from(needed) > allowed {
        findings.fail(Failure::TooFewConnections { needed, allowed });
    }
    for (setting, is_on) in [("fsync", server.fsync), ("full_page_writes", server.full_page_writes)]
    {
        match is_on {
            true => findings.pass(Passed::Durability { setting }),
            false => findings.fail(Failure::Durability { setting }),
        }
    }
    match server.synchronous_commit.as_str() {
        "off" => findings.warn(Warning::CommitsNotSynchronous),
        "local" => findings.warn(Warning::CommitsOnlyLocal),
        _ => {}
    }
    Ok(())
}

/// A cluster that was made now might be root's, or in a place that the service is never given.
async fn check_first_start(findings: &Findings, config: &Config) -> Result<()> {
    let Database::Private(settings) = &config.server.database else { return Ok(()) };
    let major = private::version_for_new(settings, language::current()).await;
    let major = major.map_err(|why| store::Error::from(DatabaseProblem::Private { why }))?;
    findings.warn(Warning::NoBooks { folder: config.server.place_of_books(), major });
    Ok(())
}

async fn check_backups(findings: &Findings, store: &Store, config: &Config) -> Result<()> {
    if let Some(disk) = store.disk().filter(|disk| disk.free < disk.warning_level()) {
        findings.warn(
            AlertCode::DiskLow
                .about("", AnomalyCause::DiskLow { free: disk.free, floor: Disk::FLOOR }),
        );
    }
    let overview = BackupAccess::new(store).overview(&config.backups).await?;
    match overview.last {
        Some(at) => findings.pass(Passed::Backup { at: clock::to_beijing(at) }),
        None if overview.is_on => findings.warn(Warning::NoBackup),
        None => {}
    }
    if overview.is_on && overview.elsewhere().is_none() {
        findings.warn(Warning::NoCopyElsewhere);
    }
    Ok(())
}

/// Accounts and shops that have left the config, and have orders.
async fn check_removed(findings: &mut Findings, store: &Store, config: &Config) -> Result<()> {
    let accounts: Vec<&str> = config.accounts.keys().map(String::as_str).collect();
    store.missing_accounts(&accounts).await?.iter().for_each(|one| findings.fail(one.alert()));
    store.missing_shops().await?.iter().for_each(|one| findings.fail(one.alert()));
    renamed_shops(config, store).await?.0.into_iter().for_each(|error| findings.fail(error));
    for shop in store.former_shops().await? {
        findings.warn(Warning::FormerShop { shop });
    }
    Ok(())
}

/// The console would say this too, but it may be out of reach for this very reason.
async fn check_https(findings: &mut Findings, store: &Store) -> Result<()> {
    let codes = vec![AlertCode::HttpsPort.into(), AlertCode::HttpsCertificate.into()];
    let open = AnomalyFilter { codes: Some(codes), resolved: Some(false), ..Default::default() };
    let page = store.anomalies(&Scope::All, &open, &Cursor::FIRST).await?;
    for anomaly in page.into_iter().flat_map(|page| page.items) {
        findings.fail(anomaly.explanation(language::current()));
    }
    Ok(())
}

async fn check_figures(findings: &mut Findings, store: &Store) -> Result<()> {
    let days = store.miscounted_days().await?;
    if days > 0 {
        findings.fail(Failure::Miscounted { days });
    }
    Ok(())
}
