//! Checking that public_url leads to this service.

use std::time::Duration;

use axum::Router;
use reqwest::header::ACCEPT_LANGUAGE;
use reqwest::{Client, Response};
use tokio_util::sync::CancellationToken;

use super::findings::{Failure, Findings, Passed};
use crate::cli::process;
use crate::config::Config;
use crate::epay::EpayError;
use crate::http::monitoring::health;
use crate::http::server;
use crate::wire::client;

const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_PAGE_BYTES: usize = 64 * 1024;

/// If the service is not running, something has to answer in its place.
pub(super) async fn check(findings: &mut Findings, config: &Config, http: &Client) {
    let stop = CancellationToken::new();
    let _stops = stop.clone().drop_guard();
    if let Ok(listener) = process::listen(config.listen) {
        tokio::spawn(server::serve(listener, Router::new().fallback(health::alive(config)), stop));
    }
    let url = format!("{}/healthz", config.site.0);
    let listen = config.listen;
    match http.get(&url).timeout(TIMEOUT).send().await {
        Ok(reply) if is_ours(&reply, config) => {
            findings.pass(Passed::PublicUrl);
            if config.shops.iter().any(|shop| shop.epay.is_some()) {
                check_epay_routes(findings, config, http).await;
            }
        }
        Ok(reply) => {
            findings.fail(Failure::OtherServer { url, status: reply.status().to_string(), listen })
        }
        Err(error) => {
            findings.fail(Failure::Unreachable { url, why: client::describe(error), listen })
        }
    }
}

fn is_ours(reply: &Response, config: &Config) -> bool {
    reply.headers().get(health::INSTALLATION).is_some_and(|it| *it == health::installation(config))
}

/// A panel's proxy often keeps every path that ends in `.php` for PHP.
async fn check_epay_routes(findings: &mut Findings, config: &Config, http: &Client) {
    let mut taken = Vec::new();
    for script in ["submit.php", "mapi.php", "api.php"] {
        let url = format!("{}/{script}", config.site.0);
        if reaches_us(&url, config, http).await.ok() != Some(true) {
            taken.push(url);
        }
    }
    match taken.is_empty() {
        true => findings.pass(Passed::EpayRoutes),
        false => findings.fail(Failure::EpayRoutes { urls: taken, listen: config.listen }),
    }
}

/// The service answers a request that has no fields by saying so.
async fn reaches_us(url: &str, config: &Config, http: &Client) -> reqwest::Result<bool> {
    let reply = http.get(url).header(ACCEPT_LANGUAGE, "en").timeout(TIMEOUT).send().await?;
    if is_ours(&reply, config) {
        return Ok(true);
    }
    let body = client::read(reply, MAX_PAGE_BYTES).await?.bytes;
    Ok(String::from_utf8_lossy(&body).contains(&EpayError::NoFields.to_string()))
}
