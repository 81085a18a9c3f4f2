//! Outgoing HTTP. No redirect is followed, and no reply is read past a limit.

use std::time::Duration;

use reqwest::{Client, ClientBuilder, Response, Url, redirect};
use rustls::pki_types::CertificateDer;

use super::failure::Resolver;
pub use super::failure::{describe, resolve};
use crate::config::{ConfigError, SettingProblem, proxy};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// Build the client once: loading the root certificates is slow.
pub fn new() -> Result<Client, ConfigError> {
    finish(proxy::client()?)
}

/// As [`new`], for a process that calls only itself.
pub fn without_proxy() -> Result<Client, ConfigError> {
    finish(Client::builder().no_proxy())
}

/// As [`new`], with these roots beside the system's.
pub fn trusting(roots: &[CertificateDer]) -> Result<Client, ConfigError> {
    let roots = roots.iter().filter_map(|root| reqwest::Certificate::from_der(root).ok());
    finish(proxy::client()?.tls_certs_merge(roots))
}

fn finish(client: ClientBuilder) -> Result<Client, ConfigError> {
    client
        .user_agent(concat!("daozhang/", env!("CARGO_PKG_VERSION")))
        .connect_timeout(CONNECT_TIMEOUT)
        .redirect(redirect::Policy::none())
        .dns_resolver(Resolver)
        .build()
        .map_err(|error| {
            ConfigError::new(
                "HTTPS",
                SettingProblem::NoHttpClient { why: describe(error).to_string() },
            )
        })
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

/// A URL without the parts that may be secret.
pub fn label(url: &Url) -> String {
    format!("{}{}", url.origin().ascii_serialization(), url.path())
}
