//! `daozhang health`: for a container's health check, where there is no curl.

use std::time::Duration;

use anyhow::{Result, ensure};

use crate::cli::process;
use crate::config::Config;
use crate::wire::client;

const TIMEOUT: Duration = Duration::from_secs(5);

/// Says whether the service is ready, and prints why if it is not.
pub async fn run(config: &Config) -> bool {
    ask(config).await.inspect_err(|error| eprintln!("{error:#}")).is_ok()
}

async fn ask(config: &Config) -> Result<()> {
    let url = format!("{}/readyz", process::local_url(config.listen));
    let status = client::without_proxy()?.get(url).timeout(TIMEOUT).send().await?.status();
    ensure!(status.is_success(), "/readyz answers {status}");
    Ok(())
}
