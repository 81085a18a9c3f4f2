//! Sections as TOML tables, before they are checked: taking them out of a config, and putting stored
//! ones into it.

use toml::{Table, Value};

use super::id::{SectionId, SectionKind, Sections};
use super::robot;
use crate::config::source::table::as_list;
use crate::domain::DEFAULT_SHOP;

/// The top-level settings that are neither the server's nor the default shop's.
pub const TOP_LEVEL_KEYS: &[&str] =
    &["accounts", "shops", "console_password_hash", "operators", "alerts", "backups"];
/// These top-level settings together are the section of the shop `default`.
pub const DEFAULT_SHOP_KEYS: &[&str] = &[
    "shop_name",
    "api_keys",
    "default_account",
    "number_prefix",
    "inherit_number_prefix",
    "webhooks",
];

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
    if kind == SectionKind::Backups {
        return Some(vec![(SectionId::BACKUPS, all.as_table()?.clone())]);
    }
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
    } else if id.kind == SectionKind::Backups {
        config.entry(parent).or_insert(section.into());
    } else if id.kind == SectionKind::Robot {
        let earlier = config.get(parent).map(as_list).unwrap_or_default();
        config.insert(parent.to_owned(), [earlier, &[section.into()]].concat().into());
    } else if let Value::Table(all) = config.entry(parent).or_insert(Table::new().into()) {
        all.insert(id.name.clone(), section.into());
    }
}
