//! The settings of one Alipay account.

mod openapi;
mod reachability;
mod wap;

use std::collections::BTreeMap;

use url::Url;

pub use self::openapi::{OpenApiConfig, Trust};
pub use self::wap::{WapConfig, WapSigning};
use crate::config::{Result, Section};
use crate::domain::{Site, id};

const COMMON_KEYS: &[&str] = &["protocol", "seller_id", "gateway_url", "max_calls_per_second"];

pub struct AccountConfig {
    pub seller_id: String,
    pub gateway_url: Url,
    /// Over all instances, for each kind of caller.
    pub max_calls_per_second: u32,
    pub protocol: Protocol,
}

impl AccountConfig {
    /// Whether its bill is to be fetched each morning.
    pub fn reconciles_daily(&self) -> bool {
        matches!(&self.protocol, Protocol::OpenApi(app) if app.reconcile)
    }
}

pub enum Protocol {
    Wap(WapConfig),
    OpenApi(OpenApiConfig),
}

pub fn read_all(
    root: &Section,
    public_url: &Url,
    site: &Site,
) -> Result<BTreeMap<String, AccountConfig>> {
    let mut accounts = BTreeMap::new();
    if let Some(all) = root.section("accounts")? {
        for name in all.keys() {
            if !id::is_plain(name, 32) {
                return Err(all.error(name, "must be named with 1 to 32 letters, digits, _ or -."));
            }
            let account = read(&all.require(name, Section::section)?)?;
            if let Some(problem) = account.objection(public_url, &site.notify_url(name)) {
                return Err(root.error("public_url", problem));
            }
            accounts.insert(name.to_owned(), account);
        }
    }
    if accounts.is_empty() {
        return Err(root.error("accounts", "is missing. Add a section such as [accounts.main]."));
    }
    Ok(accounts)
}

fn read(section: &Section) -> Result<AccountConfig> {
    let name = section.require("protocol", Section::text)?.to_lowercase();
    let (protocol, seller_id, default_gateway) = match name.as_str() {
        "wap" => {
            let config = wap::read(section)?;
            let seller_id = user_id(section, "seller_id")?.unwrap_or(config.partner.clone());
            (Protocol::Wap(config), seller_id, wap::GATEWAY)
        }
        "openapi" => (
            Protocol::OpenApi(openapi::read(section)?),
            section.require("seller_id", user_id)?,
            openapi::default_gateway(section)?,
        ),
        _ => return Err(section.error("protocol", "must be \"openapi\" or \"wap\".")),
    };
    Ok(AccountConfig {
        seller_id,
        gateway_url: gateway(section, "gateway_url", default_gateway)?,
        max_calls_per_second: section.number("max_calls_per_second", 1..=100_000)?.unwrap_or(50),
        protocol,
    })
}

fn user_id(section: &Section, key: &str) -> Result<Option<String>> {
    section.checked(
        key,
        "must be 16 digits that start with 2088 (合作者身份, or PID).",
        |text| id::is_alipay_user(text).then(|| text.to_owned()),
    )
}

/// Alipay's kits print their gateways with a trailing `?`. That, a query or a slash is dropped.
fn gateway(section: &Section, key: &str, default: &str) -> Result<Url> {
    let mut url = match section.url(key)? {
        Some(url) => url,
        None => default.parse().map_err(|error| section.error(key, error))?,
    };
    let path = url.path().trim_end_matches('/').to_owned();
    url.set_path(&path);
    url.set_query(None);
    Ok(url)
}
