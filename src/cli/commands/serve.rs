//! `daozhang serve` and `daozhang migrate`.

use std::time::Duration;

use axum::Router;
use reqwest::Client;

use crate::cli::error::{CommandError, Result};
use crate::cli::process::{self, say};
use crate::cli::service::{Service, open_store};
use crate::config::Config;
use crate::domain::{clock, localized};
use crate::http::monitoring::metrics;
use crate::http::server;
use crate::jobs::alerts::Alerts;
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

pub async fn run(config: Config) -> Result<()> {
    process::start_logging(config.log_format);
    let stop = process::stop_signal()?;
    let http = client::new()?;
    let mut alerts = Alerts::new(&config, &http);
    let starting = start(&config, &http, &mut alerts);
    let Some(service) = stop.run_until_cancelled(starting).await.transpose()? else {
        return Ok(());
    };
    if let Some(address) = config.metrics_listen {
        let router =
            metrics::router(service.payments.payments()).map_err(CommandError::unexpected)?;
        tokio::spawn(server::serve(process::listen(address)?, router, stop.clone()));
    }
    let listener = process::listen(config.listen)?;
    tracing::info!("listening on {}", process::local_url(listener.local_addr()?));
    service.run(config, listener, Router::new(), alerts, stop).await;
    Ok(())
}

/// Where there are robots, it waits for a database that is down or read-only. A process that exited
/// would tell no one, or do so each time that it was started again.
async fn start(config: &Config, http: &Client, alerts: &mut Alerts) -> Result<Service> {
    let mut pause_seconds = 0;
    loop {
        let tested_at = clock::now();
        match Service::start(config, http.clone()).await {
            Err(error) if error.is_database_unreachable() && !config.robots.is_empty() => {
                tracing::error!("{error}. Trying again")
            }
            started => return started,
        }
        alerts.note_outage(tested_at).await;
        pause_seconds = LONGEST_PAUSE_SECONDS.min(pause_seconds + 1);
        tokio::time::sleep(Duration::from_secs(pause_seconds)).await;
    }
}

pub async fn migrate(config: &Config) -> Result<()> {
    process::show_progress();
    let (store, _postgres) = open_store(config, config.database_connections).await?;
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
