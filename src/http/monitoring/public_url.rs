//! Checking that public_url leads to this service.

use std::net::SocketAddr;
use std::time::Duration;

use reqwest::header::ACCEPT_LANGUAGE;
use reqwest::{Client, Response};

use super::health;
use crate::config::Config;
use crate::domain::{TransportError, localized};
use crate::epay::EpayError;
use crate::settings::findings::{Finding, Level};
use crate::wire::client;

const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_PAGE_BYTES: usize = 64 * 1024;

pub async fn check(config: &Config, http: &Client) -> Vec<Finding> {
    let url = format!("{}/healthz", config.server.site.0);
    let listen = config.server.listen;
    let failure = match http.get(&url).timeout(TIMEOUT).send().await {
        Ok(reply) if is_ours(&reply, config) => {
            let mut findings =
                vec![Level::Passed.of(Text::PublicUrl { url: config.server.site.0.clone() })];
            if config.shops.iter().any(|shop| shop.epay.is_some()) {
                findings.push(check_epay_routes(config, http).await);
            }
            return findings;
        }
        Ok(reply) => Text::OtherServer { url, status: reply.status().to_string(), listen },
        Err(error) => Text::Unreachable { url, why: client::describe(error), listen },
    };
    vec![Level::Failed.of(failure)]
}

fn is_ours(reply: &Response, config: &Config) -> bool {
    reply.headers().get(health::INSTALLATION).is_some_and(|it| *it == health::installation(config))
}

/// A panel's proxy often keeps every path that ends in `.php` for PHP.
async fn check_epay_routes(config: &Config, http: &Client) -> Finding {
    let mut taken = Vec::new();
    for script in ["submit.php", "mapi.php", "api.php"] {
        let url = format!("{}/{script}", config.server.site.0);
        if reaches_us(&url, config, http).await.ok() != Some(true) {
            taken.push(url);
        }
    }
    match taken.is_empty() {
        true => Level::Passed.of(Text::EpayRoutes),
        false => {
            Level::Failed.of(Text::EpayRoutesTaken { urls: taken, listen: config.server.listen })
        }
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

localized! {
    enum Text {
        PublicUrl { url: String } => "通过 {url} 可以访问到本服务", "public_url reaches this service";
        EpayRoutes => "通过这个网址可以访问到易支付接口", "public_url reaches the EPay routes";
        OtherServer { url: String, status: String, listen: SocketAddr } =>
            "public_url：回应 {url} 的是别的程序（{status}）。请检查域名解析和证书，并确认反向代理把请求转给了 {listen}。",
            "public_url: {url} is answered by something else ({status}). Check its DNS and \
             certificate, and that the proxy passes it to {listen}.";
        Unreachable { url: String, why: TransportError, listen: SocketAddr } =>
            "public_url：访问不到 {url}（{why}）。请检查域名解析和证书，并确认反向代理把请求转给了 {listen}。",
            "public_url: {url} cannot be reached ({why}). Check its DNS and certificate, and that the \
             proxy passes it to {listen}.";
        EpayRoutesTaken { urls: Vec<String>, listen: SocketAddr } =>
            "public_url：{urls} 没有到达本服务，易支付商店将无法收款。反向代理可能把 .php 结尾的地址交给了 PHP。请在这个站点关闭 PHP（宝塔面板中选“纯静态”），把所有请求都转给 {listen}。",
            "public_url: {urls} did not reach this service, so EPay shops cannot take payments. The \
             proxy may be keeping paths that end in .php for PHP. Turn PHP off for this site, and pass \
             every path to {listen}.";
    }
}
