//! `daozhang check`

mod account;
mod database;
mod findings;

use std::io::ErrorKind;
use std::net::TcpListener;
use std::time::Duration;

use axum::Router;
use reqwest::Client;
use tokio_util::sync::CancellationToken;

use self::findings::{Failure, Findings, Passed, Warning};
use crate::alipay::Account;
use crate::cli::config_file::ConfigFile;
use crate::cli::error::Result;
use crate::cli::language::text;
use crate::cli::process;
use crate::config::{Config, Shop, Shops};
use crate::domain::DEFAULT_SHOP;
use crate::domain::localized;
use crate::http::monitoring::health;
use crate::http::server;
use crate::jobs::alerts;
use crate::wire::client;

const PROBE_TIMEOUT: Duration = Duration::from_secs(5);

localized! {
    enum Help {
        Online =>
            "同时连接每个账户的支付宝网关和 public_url，并给每个机器人发一条测试消息",
            "Also call each account's gateway and public_url, and send each robot a test message";
    }
}

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    config: ConfigFile,
    #[arg(long, help = text(Help::Online))]
    online: bool,
}

/// Says whether everything passed.
pub async fn run(options: Options) -> Result<bool> {
    let mut findings = Findings::default();
    let config = match options.config.load() {
        Ok(config) => config,
        Err(errors) => {
            errors.0.into_iter().for_each(|error| findings.fail(error));
            return Ok(false);
        }
    };
    findings.pass(Passed::Settings);
    config.shops.iter().for_each(|shop| check_shop(&findings, shop));
    check_prefixes(&findings, &config.shops);
    check_addresses(&mut findings, &config);
    let http = client::new()?;
    for (name, settings) in &config.accounts {
        match Account::load(name, settings, &http) {
            Ok(account) => account::check(&mut findings, &config, &account, options.online).await,
            Err(errors) => errors.0.into_iter().for_each(|error| findings.fail(error)),
        }
        if !settings.is_live() {
            findings.warn(Warning::NotLive { account: name.clone() });
        }
    }
    if let Err(why) = database::check(&mut findings, &config).await {
        findings.fail(Failure::Database { why });
    }
    if options.online {
        check_public_url(&mut findings, &config, &http).await;
    }
    check_robots(&mut findings, &config, options.online.then_some(&http)).await;
    Ok(findings.failures == 0)
}

fn check_shop(findings: &Findings, shop: &Shop) {
    let name = &shop.name;
    match &shop.epay {
        Some(epay) => {
            findings.pass(Passed::EpayShop {
                shop: name.clone(),
                pid: epay.pid,
                hosts: epay.hosts.clone(),
            });
        }
        None if shop.webhooks.is_empty() && name == DEFAULT_SHOP => {
            findings.warn(Warning::NoWebhooks);
        }
        None if shop.webhooks.is_empty() => {
            findings.warn(Warning::ShopWithoutWebhooks { shop: name.clone() });
        }
        None => {}
    }
}

/// Whoever sets the top-level prefix does so to keep this whole installation apart from another.
fn check_prefixes(findings: &Findings, shops: &Shops) {
    let Some(top) = shops.get(DEFAULT_SHOP).map(|shop| &shop.number_prefix) else { return };
    for Shop { name, number_prefix, .. } in shops.iter().filter(|_| !top.is_empty()) {
        if name != DEFAULT_SHOP && *number_prefix == format!("{name}_") {
            findings.warn(Warning::OwnPrefixNeeded { shop: name.clone() });
        }
    }
}

/// An address that is in use is most likely the running service's.
fn check_addresses(findings: &mut Findings, config: &Config) {
    for (setting, address) in
        [("listen", Some(config.listen)), ("metrics_listen", config.metrics_listen)]
    {
        let Some(address) = address else { continue };
        match TcpListener::bind(address) {
            Ok(_) => {}
            Err(error) if error.kind() == ErrorKind::AddrInUse => {
                findings.warn(Warning::AddressInUse { setting, address })
            }
            Err(error) => {
                findings.fail(Failure::CannotListen { setting, address, why: error.into() })
            }
        }
    }
    if config.metrics_listen == Some(config.listen) && config.listen.port() != 0 {
        findings.fail(Failure::SameAddress);
    }
}

/// With a client, it sends each a message.
async fn check_robots(findings: &mut Findings, config: &Config, http: Option<&Client>) {
    if config.robots.is_empty() {
        findings.warn(Warning::NoRobots);
    }
    for (robot, http) in config.robots.iter().filter_map(|robot| Some((robot, http?))) {
        match alerts::send_test(http, robot, &config.site).await {
            Ok(()) => findings.pass(Passed::Robot { robot: robot.label.clone() }),
            Err(why) => {
                findings.fail(Failure::Robot { robot: robot.label.clone(), why: why.into() })
            }
        }
    }
}

/// If the service is not running, something has to answer in its place.
async fn check_public_url(findings: &mut Findings, config: &Config, http: &Client) {
    let stop = CancellationToken::new();
    let _stops = stop.clone().drop_guard();
    if let Ok(listener) = process::listen(config.listen) {
        tokio::spawn(server::serve(listener, Router::new().fallback(health::alive(config)), stop));
    }
    let url = format!("{}/healthz", config.site.0);
    let listen = config.listen;
    match http.get(&url).timeout(PROBE_TIMEOUT).send().await {
        Ok(reply)
            if reply
                .headers()
                .get(health::INSTALLATION)
                .is_some_and(|it| *it == health::installation(config)) =>
        {
            findings.pass(Passed::PublicUrl);
        }
        Ok(reply) => {
            findings.fail(Failure::OtherServer { url, status: reply.status().to_string(), listen })
        }
        Err(error) => {
            findings.fail(Failure::Unreachable { url, why: client::describe(error), listen })
        }
    }
}
