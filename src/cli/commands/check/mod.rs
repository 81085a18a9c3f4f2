//! `daozhang check`

mod database;
mod findings;

use std::io::ErrorKind;
use std::net::TcpListener;

use axum::Router;
use reqwest::Client;
use tokio_util::sync::CancellationToken;

use self::findings::{Failure, Findings, Passed, Warning};
use crate::alipay::Account;
use crate::cli::config_file::{self, ConfigFile};
use crate::cli::error::{CommandError, Result};
use crate::cli::language::text;
use crate::cli::process;
use crate::config::{Config, Document, Https, Shop, Shops, shop, unchecked};
use crate::domain::DEFAULT_SHOP;
use crate::domain::localized;
use crate::http::monitoring::{health, public_url};
use crate::http::server;
use crate::jobs::alerts;
use crate::settings::findings::{examine_account, try_account};
use crate::wire::client;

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
    let (document, config) = match load(&options.config, &findings).await {
        Ok(loaded) => loaded,
        Err(CommandError::OneFault { errors } | CommandError::Faults { errors, .. }) => {
            errors.0.into_iter().for_each(|error| findings.fail(error));
            return Ok(false);
        }
        Err(why) => {
            findings.fail(Failure::Database { why });
            return Ok(false);
        }
    };
    findings.pass(Passed::Settings);
    if config.shops.iter().len() == 0 {
        findings.warn(Warning::NoShops);
    }
    config.shops.iter().for_each(|shop| check_shop(&findings, shop));
    check_prefixes(&findings, &config.shops);
    check_addresses(&mut findings, &config);
    if let Some(Err(error)) = config.server.https.as_ref().map(Https::check_files) {
        findings.fail(error);
    }
    let http = client::new()?;
    for (name, settings) in &config.accounts {
        match Account::load(name, settings, &http) {
            Ok(account) => {
                findings.extend_for_account(name, examine_account(&account, settings));
                if options.online {
                    findings
                        .extend_for_account(name, try_account(&account, &config.server.site).await);
                }
            }
            Err(errors) => errors.0.into_iter().for_each(|error| findings.fail(error)),
        }
    }
    if let Err(why) = database::check(&mut findings, &document, &config).await {
        findings.fail(Failure::Database { why });
    }
    if options.online {
        check_public_url(&mut findings, &config, &http).await;
    }
    check_robots(&mut findings, &config, options.online.then_some(&http)).await;
    Ok(findings.failures == 0)
}

async fn load(file: &ConfigFile, findings: &Findings) -> Result<(Document, Config)> {
    let (document, _) = file.open()?;
    let stored = config_file::stored_sections(&document).await?;
    if !stored.is_empty() {
        findings.pass(Passed::Stored { count: stored.len() });
    }
    for id in unchecked::split(&document.table).0.keys().filter(|id| stored.contains_key(id)) {
        findings.warn(Warning::Shadowed { section: id.to_string() });
    }
    let config = config_file::check(&document, &stored)?;
    Ok((document, config))
}

/// If the service is not running, something has to answer in its place.
async fn check_public_url(findings: &mut Findings, config: &Config, http: &Client) {
    let stop = CancellationToken::new();
    let _stops = stop.clone().drop_guard();
    if let Ok(listener) = process::listen(config.server.listen) {
        tokio::spawn(server::serve(listener, Router::new().fallback(health::alive(config)), stop));
    }
    let has_epay = config.shops.iter().any(|shop| shop.epay.is_some());
    findings.extend(public_url::check(config, http, has_epay).await);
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

/// Two installations on one seller take each other's payments if their numbers at Alipay are equal.
fn check_prefixes(findings: &Findings, shops: &Shops) {
    for Shop { name, .. } in shops.iter().filter(|shop| shop.has_common_prefix()) {
        let setting = match name.as_str() {
            DEFAULT_SHOP => "number_prefix".to_owned(),
            name => format!("shops.{name}.number_prefix"),
        };
        findings.warn(Warning::OwnPrefixNeeded {
            shop: name.clone(),
            setting,
            example: shop::random_prefix(),
        });
    }
}

/// An address that is in use is most likely the running service's.
fn check_addresses(findings: &mut Findings, config: &Config) {
    for (setting, address) in
        [("listen", Some(config.server.listen)), ("metrics_listen", config.server.metrics_listen)]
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
    if config.server.metrics_listen == Some(config.server.listen)
        && config.server.listen.port() != 0
    {
        findings.fail(Failure::SameAddress);
    }
}

/// With a client, it sends each a message.
async fn check_robots(findings: &mut Findings, config: &Config, http: Option<&Client>) {
    if config.robots.is_empty() {
        findings.warn(Warning::NoRobots);
    }
    for (robot, http) in config.robots.iter().filter_map(|robot| Some((robot, http?))) {
        match alerts::send_test(http, robot, &config.server.site).await {
            Ok(()) => findings.pass(Passed::Robot { robot: robot.label.clone() }),
            Err(why) => {
                findings.fail(Failure::Robot { robot: robot.label.clone(), why: why.into() })
            }
        }
    }
}
