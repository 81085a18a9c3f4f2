//! The shops. The top-level settings are the one named `default`.

use std::collections::{BTreeMap, HashMap};

use secrecy::{ExposeSecret, SecretString};

use super::account::Names;
use super::epay::{self, Epay};
use super::shop_key::{MIN_KEY_CHARS, is_sound_key};
use super::webhook::{self, Endpoint};
use crate::config::error::SettingProblem;
use crate::config::source::section::Section;
use crate::domain::{DEFAULT_SHOP, FieldProblem, id};

pub const MAX_NAME_CHARS: usize = 31;
const KEYS: &[&str] = &[
    "name",
    "api_keys",
    "accounts",
    "default_account",
    "number_prefix",
    "webhooks",
    "epay",
    "software",
    "disabled",
];

pub struct Shop {
    /// Its section's name, which is stored with each order.
    pub name: String,
    /// Heads its buyers' pages.
    pub title: Option<String>,
    /// It can make no new orders. Those that it has can be paid and refunded, and it is told of them.
    pub is_disabled: bool,
    pub api_keys: Vec<SecretString>,
    /// Those that its new orders may use.
    pub accounts: Vec<String>,
    pub default_account: String,
    /// Goes before an order's out_trade_no to make its first number at Alipay.
    pub number_prefix: String,
    pub webhooks: Vec<Endpoint>,
    pub epay: Option<Epay>,
}

#[derive(Default)]
pub struct Shops {
    by_name: BTreeMap<String, Shop>,
    /// By a digest of the key, so that the time of a lookup says nothing about any key.
    by_api_key: HashMap<String, String>,
    by_pid: HashMap<u32, String>,
}

impl Shops {
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Shop> {
        self.by_name.values()
    }

    pub fn are_several(&self) -> bool {
        self.by_name.len() > 1
    }

    pub fn get(&self, name: &str) -> Option<&Shop> {
        self.by_name.get(name)
    }

    pub fn with_api_key(&self, key: &str) -> Option<&Shop> {
        self.get(self.by_api_key.get(&id::digest([key]))?)
    }

    pub fn with_pid(&self, pid: u32) -> Option<(&Shop, &Epay)> {
        let shop = self.get(self.by_pid.get(&pid)?)?;
        Some((shop, shop.epay.as_ref()?))
    }

    pub fn epay_of(&self, name: &str) -> Option<&Epay> {
        self.get(name)?.epay.as_ref()
    }

    /// A shop with faults is read as far as it can be, so that an operator is not blamed for listing it.
    pub(in crate::config) fn read(root: &Section, accounts: &Names) -> Self {
        let mut all = Vec::new();
        if let Some(sections) = root.section("shops") {
            let account =
                root.text("default_account").map(|_| default_account(root, &accounts.all, None));
            let prefix = number_prefix(root).filter(|_| root.flag("inherit_number_prefix"));
            let inherited = Inherited {
                account: account.as_deref(),
                prefix: prefix.as_deref().unwrap_or_default(),
            };
            for name in sections.keys() {
                if let Some(problem) = name_problem(name) {
                    sections.report(name, problem);
                }
                let section = sections.section(name);
                all.extend(section.map(|section| named(name, &section, accounts, inherited)));
            }
        }
        let has_default =
            !root.list("api_keys").is_empty() || !root.sections("webhooks").is_empty();
        // Without any of these, there is no shop yet.
        let is_meant = ["api_keys", "shop_name"].iter().any(|key| root.has(key));
        if has_default || is_meant && all.is_empty() && !root.is_faulty("shops") {
            all.insert(0, top_level(root, accounts));
        }
        Self::index(root, all)
    }

    /// A shared key or pid would show one shop another's orders.
    fn index(root: &Section, all: Vec<Shop>) -> Self {
        let mut shops = Self::default();
        let mut owners = HashMap::new();
        let mut endpoints = HashMap::new();
        for shop in all {
            let report_shared = |setting: &str, other: String| {
                root.report(
                    &format!("shops.{}.{setting}", shop.name),
                    SettingProblem::SharedWithShop { other },
                );
            };
            for (setting, key) in shop.keys() {
                let owner = owners.entry(id::digest([key])).or_insert(shop.name.clone());
                if *owner != shop.name {
                    report_shared(setting, owner.clone());
                }
            }
            for endpoint in &shop.webhooks {
                let owner = endpoints.entry(endpoint.target.clone()).or_insert(shop.name.clone());
                if *owner != shop.name {
                    report_shared("webhooks.id", owner.clone());
                }
            }
            if let Some(epay) = &shop.epay
                && let Some(other) = shops.by_pid.insert(epay.pid, shop.name.clone())
            {
                report_shared("epay.pid", other);
            }
            let digests = shop.api_keys.iter().map(|key| id::digest([key.expose_secret()]));
            shops.by_api_key.extend(digests.map(|digest| (digest, shop.name.clone())));
            shops.by_name.insert(shop.name.clone(), shop);
        }
        shops
    }
}

impl Shop {
    /// Whether its prefix is the one that any installation would give a shop of its name.
    pub fn has_common_prefix(&self) -> bool {
        self.number_prefix.is_empty() || self.number_prefix == format!("{}_", self.name)
    }

    /// All that opens its orders, each with the name of its setting.
    pub fn keys(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let api_keys = self.api_keys.iter().map(|key| ("api_keys", key.expose_secret()));
        api_keys.chain(self.epay.iter().map(|epay| ("epay.key", epay.key.expose_secret())))
    }
}

pub fn name_problem(name: &str) -> Option<SettingProblem> {
    match name {
        DEFAULT_SHOP => Some(SettingProblem::ReservedShopName),
        _ if id::is_plain(name, MAX_NAME_CHARS) => None,
        _ => Some(SettingProblem::BadName { max: MAX_NAME_CHARS }),
    }
}

fn top_level(root: &Section, accounts: &Names) -> Shop {
    let shop = Shop {
        is_disabled: false,
        name: DEFAULT_SHOP.to_owned(),
        title: root.text("shop_name"),
        api_keys: api_keys(root, true),
        default_account: default_account(root, &accounts.all, None),
        number_prefix: number_prefix(root).unwrap_or_default(),
        webhooks: webhook::read_all(root, DEFAULT_SHOP),
        epay: None,
        accounts: accounts.all.clone(),
    };
    without_disabled(shop, root, &accounts.disabled)
}

fn without_disabled(mut shop: Shop, section: &Section, disabled: &[String]) -> Shop {
    if disabled.contains(&shop.default_account) && !shop.is_disabled {
        let account = shop.default_account.clone();
        section.report("default_account", SettingProblem::DisabledAccount { account });
    }
    shop.accounts.retain(|name| !disabled.contains(name));
    shop
}

/// What the named shops take from the top-level settings, unless they have their own.
#[derive(Clone, Copy)]
struct Inherited<'a> {
    account: Option<&'a str>,
    prefix: &'a str,
}

fn named(name: &str, section: &Section, all: &Names, inherited: Inherited) -> Shop {
    section.allow(KEYS);
    let accounts = accounts(section, &all.all);
    let shop = Shop {
        is_disabled: section.flag("disabled"),
        name: name.to_owned(),
        title: section.text("name"),
        epay: section.section("epay").as_ref().and_then(epay::read),
        // `api_keys = []` is a shop that collects only in the console.
        api_keys: api_keys(section, !section.has("epay") && !section.is_list("api_keys")),
        default_account: default_account(section, &accounts, inherited.account),
        number_prefix: number_prefix(section)
            .unwrap_or_else(|| format!("{}{name}_", inherited.prefix)),
        webhooks: webhook::read_all(section, name),
        accounts,
    };
    without_disabled(shop, section, &all.disabled)
}

/// The shops that an operator or a robot is limited to. An empty list is refused: taking it for all
/// shops would turn a slip into the widest access.
pub(super) fn listed_in(section: &Section, shops: &Shops) -> Option<Vec<String>> {
    if !section.has("shops") {
        return None;
    }
    let listed = Vec::from_iter(section.list("shops").iter().map(|name| name.to_lowercase()));
    if listed.is_empty() || listed.iter().any(|name| shops.get(name).is_none()) {
        let known = shops.iter().map(|shop| shop.name.clone()).collect();
        section.report("shops", SettingProblem::NotShops { known });
    }
    Some(listed)
}

fn api_keys(section: &Section, are_needed: bool) -> Vec<SecretString> {
    let keys = section.list("api_keys");
    if (are_needed && keys.is_empty()) || !keys.iter().all(|key| is_sound_key(key)) {
        section.report("api_keys", SettingProblem::WeakApiKeys { min: MIN_KEY_CHARS });
    }
    keys.into_iter().map(SecretString::from).collect()
}

/// The accounts that a shop may use: those that it lists, or else all.
fn accounts(section: &Section, all: &[String]) -> Vec<String> {
    let listed = Vec::from_iter(section.list("accounts").iter().map(|name| name.to_lowercase()));
    if let Some(unknown) = listed.iter().find(|name| !all.is_empty() && !all.contains(name)) {
        section.report(
            "accounts",
            SettingProblem::UnknownAccount { name: unknown.clone(), known: all.to_vec() },
        );
    }
    all.iter().filter(|name| listed.is_empty() || listed.contains(name)).cloned().collect()
}

/// The shop's `default_account`, else its only account, else the inherited default. The name is empty
/// after a fault.
fn default_account(section: &Section, accounts: &[String], inherited: Option<&str>) -> String {
    let only = accounts.first().filter(|_| accounts.len() == 1).cloned();
    let chosen = section.text("default_account").or(only).or(inherited.map(str::to_owned));
    match chosen.map(|name| name.to_lowercase()) {
        Some(name) if accounts.contains(&name) => return name,
        // The fault lies with the accounts, or with the top-level setting, and has been reported.
        chosen if accounts.is_empty() || chosen.as_deref() == Some("") => {}
        _ => section.report("default_account", FieldProblem::not_one_of(accounts)),
    }
    String::new()
}

pub fn random_prefix() -> String {
    prefix_from(&id::random_hex())
}

/// Short, since Alipay's numbers have only 64 characters, and still one of four billion.
pub fn prefix_from(hex: &str) -> String {
    format!("{hex:.8}_")
}

pub fn is_prefix(text: &str) -> bool {
    id::is_plain(text, 32)
}

fn number_prefix(section: &Section) -> Option<String> {
    section.checked("number_prefix", SettingProblem::NotAPrefix, |text| {
        is_prefix(text).then(|| text.to_owned())
    })
}
