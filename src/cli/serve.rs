//! `daozhang serve` and `daozhang migrate`.

use std::sync::Arc;

use anyhow::{Context, Result};
use axum::Router;

use super::process;
use super::service::{Service, open_store};
use crate::config::Config;
use crate::http::{metrics, server};
use crate::wire::client;

pub async fn run(config: Config) -> Result<()> {
    process::start_logging(config.log_format);
    let stop = process::stop_signal()?;
    let starting = Service::start(&config, client::new()?);
    let Some(service) = stop.run_until_cancelled(starting).await.transpose()? else {
        return Ok(());
    };
    if let Some(address) = config.metrics_listen {
        let router = metrics::router(Arc::clone(&service.payments))?;
        tokio::spawn(server::serve(process::listen(address)?, router, stop.clone()));
    }
    let listener = process::listen(config.listen)?;
    tracing::info!("listening on {}", process::local_url(listener.local_addr()?));
    service.run(config, listener, Router::new(), stop).await;
    Ok(())
}

pub async fn migrate(config: &Config) -> Result<()> {
    process::show_progress();
    let (store, _postgres) = open_store(config, config.database_connections).await?;
    store.migrate().await.context("cannot migrate the database")?;
    say!("The database is up to date.");
    Ok(())
}
