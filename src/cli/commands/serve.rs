//! `daozhang serve` and `daozhang migrate`.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use reqwest::Client;
use tokio::signal::unix::{SignalKind, signal};

use crate::cli::config_file::ConfigFile;
use crate::cli::database::OpenDatabase;
use crate::cli::error::{CommandError, Result};
use crate::cli::process::{self, say};
use crate::config::{Document, Sections, Server};
use crate::domain::{clock, localized};
use crate::http::monitoring::metrics;
use crate::http::server;
use crate::jobs::alerts::Alerts;
use crate::runtime::Runtime;
use crate::settings::Settings;
use crate::wire::client;

const LONGEST_PAUSE_SECONDS: u64 = 30;

localized! {
    enum Output {
        Recounted =>
            "控制台的统计数字与订单对不上，已经重新统计。",
            "The console's figures differed from the orders, and have been counted again.";
        UpToDate => "数据库已经是最新的。", "The database is up to date.";
    }
}

pub async fn run(file: ConfigFile) -> Result<()> {
    let mut hangups = signal(SignalKind::hangup())?;
    let (document, server) = file.open()?;
    process::start_logging(server.log_format);
    let stop = process::stop_signal()?;
    let mut alerts = Alerts::default();
    let http = client::new()?;
    let starting = start(&document, &server, &http, &mut alerts);
    let Some((database, settings)) = stop.run_until_cancelled(starting).await.transpose()? else {
        return Ok(());
    };
    let recorder = server.metrics_listen.map(|_| metrics::start_recording());
    let recorder = recorder.transpose().map_err(CommandError::unexpected)?;
    let runtime = Runtime::new(settings, database.store.clone(), Router::new());
    if let Some((address, recorder)) = server.metrics_listen.zip(recorder) {
        let runtime = Arc::clone(&runtime);
        let router = metrics::router(recorder, move || runtime.payments());
        tokio::spawn(server::serve(process::listen(address)?, router, stop.clone()));
    }
    let listener = process::listen(server.listen)?;
    tracing::info!("listening on {}", process::local_url(listener.local_addr()?));
    let reloading = stop.run_until_cancelled(async {
        while hangups.recv().await.is_some() {
            runtime.reload_file(file.read()).await;
        }
    });
    tokio::join!(Arc::clone(&runtime).run(listener, alerts, stop.clone()), reloading);
    database.close().await;
    tracing::info!("stopped");
    Ok(())
}

/// Where there may be robots, it waits for a database that is down or read-only. A process that exited
/// would tell no one, or do so each time that it was started again. Only the file's robots can be told.
async fn start(
    document: &Document,
    server: &Server,
    http: &Client,
    alerts: &mut Alerts,
) -> Result<(OpenDatabase, Settings)> {
    let alone = document.config(&Sections::new()).ok().filter(|config| !config.robots.is_empty());
    let waits = alone.is_some() || server.secret_key.exists();
    let mut pause_seconds = 0;
    loop {
        let tested_at = clock::now();
        match OpenDatabase::with_settings(document, http).await {
            Err(error) if error.is_database_unreachable() && waits => {
                tracing::error!("{error}. Trying again")
            }
            started => return started,
        }
        if let Some(config) = &alone {
            alerts.note_outage(config, http, tested_at).await;
        }
        pause_seconds = LONGEST_PAUSE_SECONDS.min(pause_seconds + 1);
        tokio::time::sleep(Duration::from_secs(pause_seconds)).await;
    }
}

pub async fn migrate(server: &Server) -> Result<()> {
    process::show_progress();
    let database = OpenDatabase::open(server, server.database_connections).await?;
    let store = &database.store;
    store
        .migrate()
        .await
        .map_err(|error| CommandError::CannotMigrate { why: error.problem().into() })?;
    if store.recount_takings().await? {
        say(Output::Recounted);
    }
    say(Output::UpToDate);
    Ok(())
}
