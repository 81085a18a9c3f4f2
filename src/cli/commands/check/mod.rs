//! `daozhang check`

mod account;
mod database;
mod findings;
mod public_url;

use std::io::ErrorKind;
use std::net::TcpListener;

use reqwest::Client;

use self::findings::{Failure, Findings, Passed, Warning};
use crate::alipay::Account;
use crate::cli::config_file::ConfigFile;
use crate::cli::error::Result;
use crate::cli::language::text;
use crate::config::{Config, Shop, Shops, shop};
use crate::domain::DEFAULT_SHOP;
use crate::domain::localized;
use crate::jobs::alerts;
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
        public_url::check(&mut findings, &config, &http).await;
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
