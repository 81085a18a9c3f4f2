//! `daozhang check`

mod account;
mod database;

use std::fmt::Display;
use std::io::ErrorKind;
use std::net::TcpListener;
use std::time::Duration;

use anyhow::Result;
use axum::Router;
use reqwest::Client;
use tokio_util::sync::CancellationToken;

use crate::alipay::Account;
use crate::cli::{ConfigFile, process};
use crate::config::{Config, Shop, Shops};
use crate::domain::DEFAULT_SHOP;
use crate::http::monitoring::health;
use crate::http::server;
use crate::jobs::alerts;
use crate::wire::client;

const PROBE_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    config: ConfigFile,
    /// Also call each account's gateway and public_url, and send each robot a test message
    #[arg(long)]
    online: bool,
}

/// Prints each finding as it is made.
#[derive(Default)]
struct Findings {
    failures: usize,
}

impl Findings {
    fn pass(&self, text: impl Display) {
        say!("ok    {text}");
    }

    fn warn(&self, text: impl Display) {
        say!("note  {text}");
    }

    fn fail(&mut self, text: impl Display) {
        self.failures += 1;
        say!("FAIL  {text}");
    }
}

/// Says whether everything passed.
pub async fn run(options: Options) -> Result<bool> {
    let mut findings = Findings::default();
    let config = match options.config.load() {
        Ok(config) => config,
        Err(error) => {
            findings.fail(error);
            return Ok(false);
        }
    };
    findings.pass("the settings are valid");
    config.shops.iter().for_each(|shop| check_shop(&findings, shop));
    check_prefixes(&findings, &config.shops);
    check_addresses(&mut findings, &config);
    let http = client::new()?;
    for (name, settings) in &config.accounts {
        match Account::load(name, settings, &http) {
            Ok(account) => account::check(&mut findings, &config, &account, options.online).await,
            Err(error) => findings.fail(error),
        }
        if !settings.is_live() {
            findings.warn(format!(
                "account {name} is not on Alipay's live gateway, so its payments are not real"
            ));
        }
    }
    if let Err(error) = database::check(&mut findings, &config).await {
        findings.fail(format!("database: {error:#}"));
    }
    if options.online {
        check_public_url(&mut findings, &config, &http).await;
    }
    check_robots(&mut findings, &config, options.online.then_some(&http)).await;
    Ok(findings.failures == 0)
}

fn check_shop(findings: &Findings, shop: &Shop) {
    let (name, is_deaf) = (&shop.name, shop.webhooks.is_empty());
    match &shop.epay {
        Some(epay) => {
            let (pid, hosts) = (epay.pid, epay.hosts.join(", "));
            findings.pass(format!("shop {name}: EPay pid {pid}, for {hosts}"));
        }
        None if is_deaf && name == DEFAULT_SHOP => {
            findings.warn("no [[webhooks]] are set, so the shop has to poll /v1/events");
        }
        None if is_deaf => {
            findings.warn(format!(
                "no [[shops.{name}.webhooks]] are set, so it has to poll /v1/events"
            ));
        }
        None => {}
    }
}

/// Whoever sets the top-level prefix does so to keep this whole installation apart from another.
fn check_prefixes(findings: &Findings, shops: &Shops) {
    let Some(top) = shops.get(DEFAULT_SHOP).map(|shop| &shop.number_prefix) else { return };
    for Shop { name, number_prefix, .. } in shops.iter().filter(|_| !top.is_empty()) {
        if name != DEFAULT_SHOP && *number_prefix == format!("{name}_") {
            findings.warn(format!(
                "shop {name} does not take the top-level number_prefix. If another installation on \
                 this seller has a shop {name}, one payment could count in both. Set \
                 shops.{name}.number_prefix."
            ));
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
            Err(error) if error.kind() == ErrorKind::AddrInUse => findings.warn(format!(
                "{setting}: {address} is in use, which is fine only if that is this service"
            )),
            Err(error) => findings.fail(format!(
                "{setting}: cannot listen on {address}: {error}. Use an address of this machine, \
                 such as 127.0.0.1 or 0.0.0.0, and a port above 1023."
            )),
        }
    }
    if config.metrics_listen == Some(config.listen) && config.listen.port() != 0 {
        findings.fail("metrics_listen is the same as listen. Give it another port.");
    }
}

/// With a client, it sends each a message.
async fn check_robots(findings: &mut Findings, config: &Config, http: Option<&Client>) {
    if config.robots.is_empty() {
        findings.warn("no [[alerts]] are set, so trouble waits until someone opens the console");
    }
    for (robot, http) in config.robots.iter().filter_map(|robot| Some((robot, http?))) {
        match alerts::send_test(http, robot, &config.site).await {
            Ok(()) => findings.pass(format!("{} took a test message", robot.label)),
            Err(why) => findings.fail(format!("{}: {why}", robot.label)),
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
    let (url, listen) = (format!("{}/healthz", config.site.0), config.listen);
    let remedy =
        format!("Check its DNS and certificate, and that the proxy passes it to {listen}.");
    match http.get(&url).timeout(PROBE_TIMEOUT).send().await {
        Ok(reply)
            if reply
                .headers()
                .get(health::INSTALLATION)
                .is_some_and(|it| *it == health::installation(config)) =>
        {
            findings.pass("public_url reaches this service");
        }
        Ok(reply) => findings.fail(format!(
            "public_url: {url} is answered by something else ({}). {remedy}",
            reply.status()
        )),
        Err(error) => findings.fail(format!(
            "public_url: {url} cannot be reached ({}). {remedy}",
            client::describe(error)
        )),
    }
}
