//! Sections as TOML tables, before they are checked: taking them out of a config, and putting stored
//! ones into it.

use std::collections::BTreeMap;

use toml::{Table, Value};

use super::robot;
use crate::config::source::section::read_flag;
use crate::domain::{DEFAULT_SHOP, localized, string_enum};

/// The top-level settings that are neither the server's nor the default shop's.
pub const TOP_LEVEL_KEYS: &[&str] =
    &["accounts", "shops", "console_password_hash", "operators", "alerts"];
/// These top-level settings together are the section of the shop `default`.
pub const DEFAULT_SHOP_KEYS: &[&str] = &[
    "shop_name",
    "api_keys",
    "default_account",
    "number_prefix",
    "inherit_number_prefix",
    "webhooks",
];

string_enum! {
    pub enum SectionKind {
        Account = "account",
        Shop = "shop",
        Operator = "operator",
        Robot = "robot",
    }
}

localized! {
    impl SectionKind {
        Self::Account => "支付宝账户", "Alipay account";
        Self::Shop => "商店", "shop";
        Self::Operator => "成员", "person";
        Self::Robot => "机器人", "robot";
    }
}

impl SectionKind {
    /// The top-level setting that holds all sections of this kind.
    fn parent(self) -> &'static str {
        match self {
            Self::Account => "accounts",
            Self::Shop => "shops",
            Self::Operator => "operators",
            Self::Robot => "alerts",
        }
    }

    pub fn named(self, name: &str) -> SectionId {
        SectionId { kind: self, name: name.to_owned() }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SectionId {
    pub kind: SectionKind,
    pub name: String,
}

impl SectionId {
    pub fn is_default_shop(&self) -> bool {
        self.kind == SectionKind::Shop && self.name == DEFAULT_SHOP
    }

    /// The full name of one of its settings, as a fault gives it.
    pub fn setting(&self, key: &str) -> String {
        match self.is_default_shop() {
            true => key.to_owned(),
            false => format!("{self}.{key}"),
        }
    }

    /// The reverse of [`Self::setting`]. A robot's faults are named by its place in the list.
    pub fn key_of<'a>(&self, setting: &'a str) -> Option<&'a str> {
        let in_list = || Some(setting.strip_prefix("alerts[")?.split_once("].")?.1);
        let by_name = setting.strip_prefix(&self.setting(""));
        by_name.or_else(|| in_list().filter(|_| self.kind == SectionKind::Robot))
    }
}

impl std::fmt::Display for SectionId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}.{}", self.kind.parent(), self.name)
    }
}

pub type Sections = BTreeMap<SectionId, Table>;

/// A config's sections, and what is left of it without them. What is malformed is left too.
pub fn split(config: &Table) -> (Sections, Table) {
    let mut rest = config.clone();
    let mut sections = Sections::new();
    let own = DEFAULT_SHOP_KEYS.iter().filter_map(|&key| Some((key.to_owned(), rest.remove(key)?)));
    let default_shop = Table::from_iter(own);
    if !default_shop.is_empty() {
        sections.insert(SectionKind::Shop.named(DEFAULT_SHOP), default_shop);
    }
    for &kind in SectionKind::ALL {
        if let Some(found) = rest.get(kind.parent()).and_then(|all| sections_in(kind, all)) {
            sections.extend(found);
            rest.remove(kind.parent());
        }
    }
    (sections, rest)
}

fn sections_in(kind: SectionKind, all: &Value) -> Option<Vec<(SectionId, Table)>> {
    if kind == SectionKind::Robot {
        let named = |value: &Value| {
            let section = value.as_table()?;
            Some((kind.named(&robot::name_of(section)?), section.clone()))
        };
        return as_list(all).iter().map(named).collect();
    }
    let named = |(name, value): (&String, &Value)| {
        let id = Some(kind.named(name)).filter(|id| !id.is_default_shop())?;
        Some((id, value.as_table()?.clone()))
    };
    all.as_table()?.iter().map(named).collect()
}

/// A single value stands for a list of one.
pub fn as_list(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

/// A config with the stored sections in it. Where both have a name, the config's section wins.
pub fn merge(config: &Table, stored: &Sections) -> Table {
    let (own, _) = split(config);
    let mut merged = config.clone();
    for (id, section) in stored.iter().filter(|(id, _)| !own.contains_key(id)) {
        insert(&mut merged, id, section.clone());
    }
    // A file's only account is its shops' default, and stays so when another is added in the console.
    let is_account = |id: &&SectionId| id.kind == SectionKind::Account;
    if let [only] = Vec::from_iter(own.keys().filter(is_account))[..]
        && stored.keys().filter(is_account).any(|other| other != only)
    {
        let default = merged.entry("default_account").or_insert("".into());
        if default.as_str().is_some_and(|name| name.trim().is_empty()) {
            *default = only.name.as_str().into();
        }
    }
    merged
}

/// Puts a section where a file has it. A parent that is no table stays, for the reader to report.
pub fn insert(config: &mut Table, id: &SectionId, section: Table) {
    let parent = id.kind.parent();
    if id.is_default_shop() {
        config.extend(section);
    } else if id.kind == SectionKind::Robot {
        let earlier = config.get(parent).map(as_list).unwrap_or_default();
        config.insert(parent.to_owned(), [earlier, &[section.into()]].concat().into());
    } else if let Value::Table(all) = config.entry(parent).or_insert(Table::new().into()) {
        all.insert(id.name.clone(), section.into());
    }
}

/// A setting by its dotted name, such as `epay.hosts`.
pub fn get<'a>(section: &'a Table, name: &str) -> Option<&'a Value> {
    match name.split_once('.') {
        Some((parent, rest)) => get(section.get(parent)?.as_table()?, rest),
        None => section.get(name),
    }
}

/// Sets a setting by its dotted name, or removes it.
pub fn set(section: &mut Table, name: &str, value: Option<Value>) {
    match (name.split_once('.'), value) {
        (None, Some(value)) => drop(section.insert(name.to_owned(), value)),
        (None, None) => drop(section.remove(name)),
        (Some((parent, _)), None) if !section.contains_key(parent) => {}
        (Some((parent, rest)), value) => {
            if let Value::Table(inner) = section.entry(parent).or_insert(Table::new().into()) {
                set(inner, rest, value);
            }
        }
    }
}

/// A setting's value, or each value of its list, as text.
pub fn texts(section: &Table, name: &str) -> Vec<String> {
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let values = get(section, name).map(as_list).unwrap_or_default();
    values.iter().map(|value| text(value).trim().to_owned()).filter(|it| !it.is_empty()).collect()
}

pub fn text(section: &Table, name: &str) -> Option<String> {
    texts(section, name).into_iter().next()
}

/// As [`texts`], for a setting whose items may also stand in one text, with commas between them.
pub fn list(section: &Table, name: &str) -> Vec<String> {
    let texts = texts(section, name);
    if get(section, name).is_some_and(Value::is_array) {
        return texts;
    }
    let items = texts.iter().flat_map(|text| text.split(',')).map(str::trim);
    items.filter(|item| !item.is_empty()).map(str::to_owned).collect()
}

pub fn flag(section: &Table, name: &str) -> bool {
    text(section, name).is_some_and(|text| is_true(&text))
}

pub fn is_true(text: &str) -> bool {
    read_flag(text) == Some(true)
}

/// What people call the section, if it says.
pub fn title(section: &Table) -> Option<String> {
    text(section, "name").or_else(|| text(section, "shop_name"))
}

pub fn dotted_names(section: &Table) -> impl Iterator<Item = String> {
    section.iter().flat_map(|(name, value)| match value {
        Value::Table(inner) => inner.keys().map(|key| format!("{name}.{key}")).collect(),
        _ => vec![name.clone()],
    })
}
