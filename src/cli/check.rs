//! `daozhang check`

use std::fmt::Display;
use std::io::ErrorKind;
use std::net::TcpListener;
use std::time::Duration;

use anyhow::{Context, Result};
use axum::Router;
use reqwest::Client;
use tokio_util::sync::CancellationToken;

use super::service::open_store;
use super::{ConfigFile, process};
use crate::alipay::{Account, CallError, Trial};
use crate::config::{Config, Shop, Shops};
use crate::domain::{DEFAULT_SHOP, clock};
use crate::http::{health, server};
use crate::jobs::alerts;
use crate::store::{Examination, HOT_CONNECTIONS, Schema, Store};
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
            Ok(account) => check_account(&mut findings, &config, &account, options.online).await,
            Err(error) => findings.fail(error),
        }
        if !settings.is_live() {
            findings.warn(format!(
                "account {name} is not on Alipay's live gateway, so its payments are not real"
            ));
        }
    }
    if let Err(error) = check_database(&mut findings, &config).await {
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

async fn check_account(findings: &mut Findings, config: &Config, account: &Account, online: bool) {
    let name = &account.name;
    findings.pass(format!("account {name}: its keys load"));
    for warning in account.expiring_certificates(clock::now()) {
        findings.warn(warning.detail());
    }
    if !account.can_query() {
        findings.warn(format!(
            "account {name} has query = false, so a lost notification is not made up for"
        ));
    }
    if online {
        try_account(findings, config, account).await;
    }
}

async fn try_account(findings: &mut Findings, config: &Config, account: &Account) {
    let name = &account.name;
    let explained = |error: CallError| match error.is_transient() {
        true => format!("{error}. Check gateway_url, mapi_url and the way out to them."),
        false => error.to_string(),
    };
    match account.probe_query().await {
        Some(Ok(())) => findings
            .pass(format!("account {name}: the gateway accepts our signature, and we accept its")),
        Some(Err(error)) => {
            findings.fail(format!("account {name}: {}", explained(error)));
            if account.can_refund() {
                // OpenAPI's products go through the same gateway, and would fail in the same way.
                return findings.warn(format!("account {name}: so its products were not tried"));
            }
        }
        None => {}
    }
    for &product in account.products() {
        match account.probe(product, &config.site).await {
            Ok(Trial::Passed) => findings.pass(format!("account {name}: {product} works")),
            Ok(Trial::Unfinished(code)) => findings.warn(format!(
                "account {name}: {product} was tried only as far as it goes without a buyer. Alipay \
                 stopped with {code}, and did not object to the contract. Pay yourself one fen."
            )),
            Ok(Trial::NeedsAddress) => findings.warn(format!(
                "account {name}: {product} was tried only as far as it goes without a buyer. Alipay \
                 wants this seller's buyers' addresses: see that your proxy sends X-Forwarded-For, \
                 and is in trusted_proxies. Then pay yourself one fen."
            )),
            Ok(Trial::Untried) => findings.warn(format!(
                "account {name}: {product} could not be tried, since Alipay tells only the buyer \
                 whether your contract has it. Pay yourself one fen."
            )),
            Err(error) => findings.fail(format!("account {name}: {product}: {}", explained(error))),
        }
    }
}

async fn check_database(findings: &mut Findings, config: &Config) -> Result<()> {
    // Beside a running service, a pooler may have only two connections to spare.
    let (store, _postgres) = open_store(config, 1).await?;
    store.address.notes.iter().for_each(|note| findings.warn(note));
    let Examination { server, schema, doubt } = store.inspect().await?;
    doubt.inspect(|doubt| findings.warn(doubt));
    findings.pass(format!("PostgreSQL {} answers", server.version));
    // Before the pool has taken one of those two.
    if schema == Schema::Current {
        check_figures(findings, &store).await?;
    }
    let needed = config.database_connections + HOT_CONNECTIONS;
    // A running service has its connections already, and needs the spare ones more than we do.
    let allowed: i64 = match TcpListener::bind(config.listen).is_ok() {
        true => store.count_connections(needed).await.into(),
        false => server.max_connections.into(),
    };
    match schema {
        Schema::Current => {
            store.ready().await.context("a payment could not be applied")?;
            findings.pass("the schema is up to date, and takes a write");

            store.missing_shops().await?.iter().for_each(|one| findings.fail(one.alert().detail()));
        }
        Schema::Empty => findings.warn("the database is empty; `serve` or `migrate` sets it up"),
        Schema::Behind(count) => {
            findings.warn(format!("{count} migration(s) to run; `serve` or `migrate` does that"))
        }
    }
    if schema != Schema::Empty {
        let known: Vec<&str> = config.accounts.keys().map(String::as_str).collect();
        for stranded in store.stranded(&known).await? {
            findings.fail(stranded.alert().detail());
        }
    }
    if i64::from(needed) > allowed {
        findings.fail(format!(
            "an instance opens up to {needed} connections, and the database or its pooler allows \
             {allowed}. Lower database_connections, or raise that limit."
        ));
    }
    for (name, is_on) in [("fsync", server.fsync), ("full_page_writes", server.full_page_writes)] {
        match is_on {
            true => findings.pass(format!("{name} is on")),
            false => findings.fail(format!(
                "{name} is off, so a crash can lose payments. Set {name} = on in postgresql.conf."
            )),
        }
    }
    match server.synchronous_commit.as_str() {
        "off" => findings
            .warn("synchronous_commit is off on the server; daozhang turns it on for itself"),
        "local" => findings.warn("synchronous_commit is local, so a failover can lose payments"),
        _ => {}
    }
    Ok(())
}

async fn check_figures(findings: &mut Findings, store: &Store) -> Result<()> {
    let days = store.miscounted_days().await?;
    if days > 0 {
        findings.fail(format!(
            "the console's figures differ from the orders on {days} day(s). `daozhang migrate` counts \
             them again. If a dump was restored into tables that existed, other rows may be missing \
             too: restore it again, into an empty database."
        ));
    }
    Ok(())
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
