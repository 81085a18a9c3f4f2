//! The shops. The top-level settings are the one named `default`.

use std::collections::{BTreeMap, HashMap};

use secrecy::{ExposeSecret, SecretString};

use super::{epay, webhook};
use crate::config::{AccountConfig, ConfigError, Endpoint, Epay, Result, Section};
use crate::domain::{DEFAULT_SHOP, id};

pub(in crate::config) const MIN_KEY_CHARS: usize = 24;
const KEYS: &[&str] =
    &["name", "api_keys", "accounts", "default_account", "number_prefix", "webhooks", "epay"];

type Accounts = BTreeMap<String, AccountConfig>;

pub struct Shop {
    /// Its section's name, which is stored with each order.
    pub name: String,
    /// Heads its buyers' pages.
    pub title: Option<String>,
    pub api_keys: Vec<SecretString>,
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

    pub(in crate::config) fn read(root: &Section, accounts: &Accounts) -> Result<Self> {
        let mut all = Vec::new();
        if let Some(sections) = root.section("shops")? {
            let usual = usual_account(root, accounts)?;
            for name in sections.keys() {
                if let Some(problem) = objection_to_name(name) {
                    return Err(sections.error(name, problem));
                }
                let section = sections.require(name, Section::section)?;
                all.push(named(name, &section, accounts, usual.clone())?);
            }
        }
        let has_default =
            !root.list("api_keys")?.is_empty() || !root.sections("webhooks")?.is_empty();
        if has_default || all.is_empty() {
            all.insert(0, top_level(root, accounts)?);
        }
        Self::index(all)
    }

    /// A shared key or pid would show one shop another's orders.
    fn index(all: Vec<Shop>) -> Result<Self> {
        let (mut shops, mut owners) = (Self::default(), HashMap::new());
        for shop in all {
            let shared = |setting: &str, other: &str| {
                let problem = format!("is also shop {other}'s. Give each shop its own.");
                ConfigError::new(format!("shops.{}.{setting}", shop.name), problem)
            };
            for (setting, key) in shop.keys() {
                let owner = owners.entry(id::digest([key])).or_insert(shop.name.clone());
                if *owner != shop.name {
                    return Err(shared(setting, owner));
                }
            }
            if let Some(epay) = &shop.epay
                && let Some(other) = shops.by_pid.insert(epay.pid, shop.name.clone())
            {
                return Err(shared("epay.pid", &other));
            }
            let digests = shop.api_keys.iter().map(|key| id::digest([key.expose_secret()]));
            shops.by_api_key.extend(digests.map(|digest| (digest, shop.name.clone())));
            shops.by_name.insert(shop.name.clone(), shop);
        }
        Ok(shops)
    }
}

impl Shop {
    /// All that opens its orders, each with the name of its setting.
    pub fn keys(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let api_keys = self.api_keys.iter().map(|key| ("api_keys", key.expose_secret()));
        api_keys.chain(self.epay.iter().map(|epay| ("epay.key", epay.key.expose_secret())))
    }
}

/// It continues a sentence that starts with the name.
pub fn objection_to_name(name: &str) -> Option<&'static str> {
    match name {
        DEFAULT_SHOP => Some("is the shop of the top-level settings. Choose another name."),
        _ if id::is_plain(name, 31) => None,
        _ => Some("must be named with 1 to 31 letters, digits, _ or -."),
    }
}

fn top_level(root: &Section, accounts: &Accounts) -> Result<Shop> {
    let accounts = Vec::from_iter(accounts.keys().cloned());
    Ok(Shop {
        name: DEFAULT_SHOP.to_owned(),
        title: root.text("shop_name")?,
        api_keys: api_keys(root, true)?,
        default_account: default_account(root, &accounts, None)?,
        number_prefix: number_prefix(root)?.unwrap_or_default(),
        webhooks: webhook::read_all(root, DEFAULT_SHOP)?,
        epay: None,
        accounts,
    })
}

fn named(name: &str, section: &Section, all: &Accounts, usual: Option<String>) -> Result<Shop> {
    section.allow(KEYS)?;
    let accounts = accounts(section, all)?;
    let epay = section.section("epay")?.as_ref().map(epay::read).transpose()?;
    Ok(Shop {
        name: name.to_owned(),
        title: section.text("name")?,
        api_keys: api_keys(section, epay.is_none())?,
        default_account: default_account(section, &accounts, usual)?,
        number_prefix: number_prefix(section)?.unwrap_or_else(|| format!("{name}_")),
        webhooks: webhook::read_all(section, name)?,
        epay,
        accounts,
    })
}

pub(in crate::config) fn is_sound_key(key: &str) -> bool {
    key.len() >= MIN_KEY_CHARS && key.bytes().all(|b| b.is_ascii_graphic())
}

fn api_keys(section: &Section, are_needed: bool) -> Result<Vec<SecretString>> {
    let keys = section.list("api_keys")?;
    if (are_needed && keys.is_empty()) || !keys.iter().all(|key| is_sound_key(key)) {
        let problem = format!(
            "must list keys of at least {MIN_KEY_CHARS} ASCII characters each, without spaces. \
             `openssl rand -hex 24` makes one."
        );
        return Err(section.error("api_keys", problem));
    }
    Ok(keys.into_iter().map(SecretString::from).collect())
}

fn accounts(section: &Section, all: &Accounts) -> Result<Vec<String>> {
    let listed: Vec<_> = section.list("accounts")?.iter().map(|name| name.to_lowercase()).collect();
    let known = Vec::from_iter(all.keys().cloned());
    if let Some(unknown) = listed.iter().find(|name| !known.contains(name)) {
        let problem = format!("lists {unknown}, but the accounts are {}.", known.join(", "));
        return Err(section.error("accounts", problem));
    }
    Ok(known.into_iter().filter(|name| listed.is_empty() || listed.contains(name)).collect())
}

/// The top-level `default_account`, which the named shops inherit.
fn usual_account(root: &Section, all: &Accounts) -> Result<Option<String>> {
    if root.text("default_account")?.is_none() {
        return Ok(None);
    }
    default_account(root, &Vec::from_iter(all.keys().cloned()), None).map(Some)
}

/// The one that is set, else the only one, else the `usual` one.
fn default_account(
    section: &Section,
    accounts: &[String],
    usual: Option<String>,
) -> Result<String> {
    let only = accounts.first().filter(|_| accounts.len() == 1).cloned();
    let chosen = section.text("default_account")?.or(only).or(usual);
    chosen.map(|name| name.to_lowercase()).filter(|name| accounts.contains(name)).ok_or_else(|| {
        section.error("default_account", format!("must be one of {}.", accounts.join(", ")))
    })
}

pub fn is_prefix(text: &str) -> bool {
    id::is_plain(text, 32)
}

fn number_prefix(section: &Section) -> Result<Option<String>> {
    let problem = "must be at most 32 letters, digits, _ or -.";
    section.checked("number_prefix", problem, |text| is_prefix(text).then(|| text.to_owned()))
}
