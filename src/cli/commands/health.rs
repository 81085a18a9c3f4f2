//! `daozhang health`: for a container's health check, where there is no curl.

use std::time::Duration;

use crate::cli::error::{CommandError, Result};
use crate::cli::process;
use crate::cli::setup::SetupLink;
use crate::settings::ServerFile;
use crate::wire::client;

const TIMEOUT: Duration = Duration::from_secs(5);

/// Says whether the service is ready, and prints why if it is not. A setup that waits for its first page
/// is as ready as it can be.
pub async fn run(file: &ServerFile) -> Result<bool> {
    let url = match SetupLink::find(file).filter(|_| file.is_missing()) {
        Some(link) => format!("{}/healthz", link.origin()),
        None => format!("{}/readyz", process::local_url(file.read()?.server()?.listen)),
    };
    Ok(ask(url).await.map_err(process::remark).is_ok())
}

async fn ask(url: String) -> Result<()> {
    let reply = client::without_proxy()?.get(&url).timeout(TIMEOUT).send().await;
    match reply
        .map_err(|error| CommandError::NoAnswer { url, why: client::describe(error) })?
        .status()
    {
        status if status.is_success() => Ok(()),
        status => Err(CommandError::Unready { status: status.to_string() }),
    }
}
