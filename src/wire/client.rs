//! Outgoing HTTP. No redirect is followed, and no reply is read past a limit.

use std::error::Error;
use std::time::Duration;

use reqwest::{Client, ClientBuilder, Response, Url, redirect};

use crate::config::proxy;
use crate::domain::TransportError;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// It is built once: loading the root certificates is slow.
pub fn new() -> anyhow::Result<Client> {
    Ok(finish(proxy::client()?)?)
}

/// As [`new`], for a process that calls only itself.
pub fn without_proxy() -> reqwest::Result<Client> {
    finish(Client::builder().no_proxy())
}

fn finish(client: ClientBuilder) -> reqwest::Result<Client> {
    client
        .user_agent(concat!("daozhang/", env!("CARGO_PKG_VERSION")))
        .connect_timeout(CONNECT_TIMEOUT)
        .redirect(redirect::Policy::none())
        .build()
}

/// The start of a reply's body.
pub struct Body {
    pub bytes: Vec<u8>,
    pub is_whole: bool,
}

pub async fn read(mut response: Response, max_bytes: usize) -> reqwest::Result<Body> {
    let mut bytes = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        bytes.extend_from_slice(&chunk);
        if bytes.len() > max_bytes {
            bytes.truncate(max_bytes);
            return Ok(Body { bytes, is_whole: false });
        }
    }
    Ok(Body { bytes, is_whole: true })
}

/// The root cause of a failed request, without the URL, which holds signatures or secrets.
pub fn describe(error: reqwest::Error) -> TransportError {
    if error.is_timeout() {
        return TransportError::TimedOut;
    }
    let error = error.without_url();
    let causes = std::iter::successors(Some(&error as &dyn Error), |&error| error.source());
    let why = causes.last().map(ToString::to_string).unwrap_or_default();
    if why.contains("refused") {
        TransportError::ConnectionRefused { why }
    } else if why.contains("lookup address") {
        TransportError::UnknownHost { why }
    } else if why.contains("certificate") {
        TransportError::Certificate { why }
    } else {
        TransportError::Network { why }
    }
}

/// A URL without the parts that may be secret.
pub fn label(url: &Url) -> String {
    format!("{}{}", url.origin().ascii_serialization(), url.path())
}
