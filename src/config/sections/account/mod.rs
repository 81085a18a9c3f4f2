//! The settings of one Alipay account.

mod gateway;
mod openapi;
mod wap;

use std::collections::BTreeMap;

use url::Url;

use self::gateway::{gateway_url, user_id};
pub use self::openapi::{OpenApiConfig, Trust, product_name};
pub use self::wap::{WapConfig, WapSigning};
use crate::config::error::SettingProblem;
use crate::config::source::section::Section;
use crate::domain::{Site, id};

pub const MAX_NAME_CHARS: usize = 32;

pub struct AccountConfig {
    pub seller_id: String,
    pub gateway_url: Url,
    /// Over all instances, for each kind of caller.
    pub max_calls_per_second: u32,
    pub protocol: Protocol,
}

impl AccountConfig {
    /// Whether its gateway is Alipay's real one, and no sandbox.
    pub fn is_live(&self) -> bool {
        gateway::is_live(&self.gateway_url)
    }

    fn public_url_problem(&self, name: &str, public_url: &Url) -> Option<SettingProblem> {
        let max_len = match self.protocol {
            Protocol::Wap(_) => 200,
            Protocol::OpenApi(_) => 256,
        };
        let notify_url = Site::new(public_url).notify_url(name);
        gateway::public_url_problem(public_url, &notify_url, max_len).filter(|_| self.is_live())
    }

    /// Whether its bill is to be fetched each morning.
    pub fn reconciles_daily(&self) -> bool {
        matches!(&self.protocol, Protocol::OpenApi(app) if app.reconcile)
    }
}

pub enum Protocol {
    Wap(WapConfig),
    OpenApi(OpenApiConfig),
}

/// The names of all accounts, those with faults too, so that a shop is not blamed for listing one.
#[derive(Default)]
pub(in crate::config) struct Names {
    pub all: Vec<String>,
    /// These take no new orders, and still follow and refund those that they have.
    pub disabled: Vec<String>,
}

pub(in crate::config) fn names(root: &Section) -> Names {
    let Some(sections) = root.section("accounts").filter(|all| !lacks_names(all)) else {
        return Names::default();
    };
    let all = Vec::from_iter(sections.keys().filter(|it| sections.is_section(it)).map(Into::into));
    let is_disabled = |name: &&String| sections.section(name).is_some_and(|it| it.flag("disabled"));
    Names { disabled: all.iter().filter(is_disabled).cloned().collect(), all }
}

/// Whether an account's settings stand directly under `[accounts]`.
fn lacks_names(all: &Section) -> bool {
    all.has("protocol") && !all.is_section("protocol")
}

/// A service without shops needs no account.
pub(in crate::config) fn read_all(
    root: &Section,
    public_url: Option<&Url>,
    are_needed: bool,
) -> BTreeMap<String, AccountConfig> {
    let mut accounts = BTreeMap::new();
    let Some(all) = root.section("accounts").filter(|all| all.keys().next().is_some()) else {
        if are_needed {
            root.report("accounts", SettingProblem::NoAccounts);
        }
        return accounts;
    };
    if lacks_names(&all) {
        root.report("accounts", SettingProblem::UnnamedAccount);
        return accounts;
    }
    for name in all.keys() {
        if !id::is_plain(name, MAX_NAME_CHARS) {
            all.report(name, SettingProblem::BadName { max: MAX_NAME_CHARS });
        }
        let Some(section) = all.section(name) else { continue };
        let Some(account) = read(&section) else { continue };
        // After such a fault the gateway is only the default, which says nothing about public_url.
        let public_url = public_url
            .filter(|_| !["gateway_url", "sandbox"].iter().any(|key| section.is_faulty(key)));
        if let Some(problem) = public_url.and_then(|url| account.public_url_problem(name, url)) {
            root.report("public_url", problem);
        }
        accounts.insert(name.to_owned(), account);
    }
    accounts
}

/// An id that has a fault is left empty, so that the account's keys can still be checked.
fn read(section: &Section) -> Option<AccountConfig> {
    let max_calls_per_second = section.number("max_calls_per_second", 1..=100_000).unwrap_or(50);
    let (protocol, seller_id, default_gateway) =
        match section.require("protocol", Section::text)?.to_lowercase().as_str() {
            "wap" => {
                let config = wap::read(section);
                let partner = config.as_ref().map(|config| config.partner.clone());
                (config.map(Protocol::Wap), user_id(section, "seller_id").or(partner), wap::GATEWAY)
            }
            "openapi" => (
                openapi::read(section).map(Protocol::OpenApi),
                section.require("seller_id", user_id),
                openapi::default_gateway(section),
            ),
            _ => return section.reject("protocol", SettingProblem::NotAProtocol),
        };
    let gateway_url = gateway_url(section, "gateway_url", default_gateway)?;
    Some(AccountConfig {
        seller_id: seller_id.unwrap_or_default(),
        gateway_url,
        max_calls_per_second,
        protocol: protocol?,
    })
}
