//! `daozhang health`: for a container's health check, where there is no curl.

use std::time::Duration;

use crate::cli::error::{CommandError, Result};
use crate::cli::process;
use crate::config::Server;
use crate::wire::client;

const TIMEOUT: Duration = Duration::from_secs(5);

/// Says whether the service is ready, and prints why if it is not.
pub async fn run(server: &Server) -> bool {
    ask(server).await.map_err(process::remark).is_ok()
}

async fn ask(server: &Server) -> Result<()> {
    let url = format!("{}/readyz", process::local_url(server.listen));
    let reply = client::without_proxy()?.get(&url).timeout(TIMEOUT).send().await;
    match reply
        .map_err(|error| CommandError::NoAnswer { url, why: client::describe(error) })?
        .status()
    {
        status if status.is_success() => Ok(()),
        status => Err(CommandError::Unready { status: status.to_string() }),
    }
}
