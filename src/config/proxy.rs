//! The proxies that the environment names for outgoing calls.

use reqwest::{Client, ClientBuilder, NoProxy, Proxy};

use super::error::{ConfigError, SettingProblem};

/// A proxy on another machine would take these for its own.
const THIS_MACHINE: &str = "localhost,127.0.0.0/8,::1,0.0.0.0";

/// A client that heeds the usual variables, except for calls to this machine.
pub fn client() -> Result<ClientBuilder, ConfigError> {
    let excepted = variable("NO_PROXY").map(|(_, hosts)| hosts).unwrap_or_default();
    let direct = NoProxy::from_string(&format!("{THIS_MACHINE},{excepted}"));
    let for_http = variable("HTTP_PROXY").map(|(name, url)| (name, Proxy::http(url)));
    let for_https = variable("HTTPS_PROXY").map(|(name, url)| (name, Proxy::https(url)));
    let for_all = variable("ALL_PROXY").map(|(name, url)| (name, Proxy::all(url)));

    let mut client = Client::builder().no_proxy();
    for (name, proxy) in [for_http, for_https, for_all].into_iter().flatten() {
        // The cause would quote the URL, which may hold a password.
        let proxy = proxy.map_err(|_| ConfigError::new(name, SettingProblem::NotAProxy))?;
        client = client.proxy(proxy.no_proxy(direct.clone()));
    }
    Ok(client)
}

/// The name and value of a variable, which may also be written in lower case.
fn variable(name: &str) -> Option<(String, String)> {
    [name.to_owned(), name.to_lowercase()].into_iter().find_map(|name| {
        let value = std::env::var(&name).ok().filter(|value| !value.trim().is_empty())?;
        Some((name, value))
    })
}
