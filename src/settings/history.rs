//! Saying what a save has changed, without any secret.

use std::collections::BTreeSet;

use toml::Table;
use url::Url;

use super::findings::ProductName;
use super::{Settings, label};
use crate::config::{RobotKind, Role, SectionId, SectionKind, Sections, table};
use crate::domain::{
    ChangeKind, ChangedSetting, Lang, Localize, SectionChange, clock, id, localized,
};
use crate::store::HistoryEntry;

/// The settings whose values go on record as they are.
const PUBLIC: &[&str] = &[
    "name",
    "shop_name",
    "disabled",
    "app_id",
    "seller_id",
    "partner",
    "seller_account_name",
    "products",
    "sandbox",
    "epay.pid",
    "epay.hosts",
    "epay.refunds",
    "role",
    "kind",
    "public_url",
    "trusted_proxies",
    "https.http_listen",
    "https.directory_url",
    "every_hours",
    "keep",
    "s3.endpoint",
    "s3.bucket",
    "s3.prefix",
];
/// These only go along with another.
const UNTOLD: &[&str] = &["invitation_expires", "overlap"];

pub(super) fn entry(
    operator: Option<&str>,
    section: &SectionId,
    before: &Sections,
    after: &Sections,
    settings: &Settings,
) -> HistoryEntry {
    let empty = Table::new();
    let (kind, before, after) = match (before.get(section), after.get(section)) {
        (Some(before), Some(after)) => (ChangeKind::Changed, before, after),
        (Some(before), None) => (ChangeKind::Removed, before, &empty),
        (None, after) => (ChangeKind::Added, &empty, after.unwrap_or(&empty)),
    };
    HistoryEntry {
        section: Some(section.clone()),
        ..compare(operator, kind, before, after, settings)
    }
}

/// An entry that names no section, as that for the server's own settings does.
pub(super) fn compare(
    operator: Option<&str>,
    kind: ChangeKind,
    before: &Table,
    after: &Table,
    settings: &Settings,
) -> HistoryEntry {
    let names = BTreeSet::from_iter(table::dotted_names(before).chain(table::dotted_names(after)));
    let changed = names.into_iter().filter(|name| {
        let both = table::get(before, name).zip(table::get(after, name));
        !both.is_some_and(|(old, new)| table::is_same(old, new)) && !UNTOLD.contains(&name.as_str())
    });
    let settings = changed.map(|name| {
        let [old, new] =
            [before, after].map(|section| summary(section, &name, settings).map(storable));
        let values = old.zip(new).filter(|(old, new)| old != new);
        let kind = match [before, after].map(|section| table::texts(section, &name).is_empty()) {
            [true, false] => ChangeKind::Added,
            [false, true] => ChangeKind::Removed,
            _ => ChangeKind::Changed,
        };
        ChangedSetting { name, kind, values }
    });
    let settings = settings.filter(|it| match kind {
        ChangeKind::Changed => true,
        ChangeKind::Added => it.values.is_some() || it.name == "passphrase",
        ChangeKind::Removed => false,
    });
    let title = |section| table::title(section).map(storable);
    HistoryEntry {
        id: id::new("chg"),
        at: clock::now(),
        operator: operator.map(str::to_owned),
        section: None,
        change: SectionChange {
            kind,
            title: title(after).or_else(|| title(before)),
            settings: settings.collect(),
        },
    }
}

/// As much of a setting's value as may go on record.
fn summary(section: &Table, setting: &str, settings: &Settings) -> Option<String> {
    let items = table::list(section, setting);
    let account = |name: &String| {
        format!("{} {}", settings.title(SectionKind::Account, name), settings.seller_id(name))
    };
    let host = |url: &str| Some(Url::parse(url).ok()?.host()?.to_string());
    let shown = match setting {
        "api_keys" | "recovery_codes" => vec![items.len().to_string()],
        "webhooks" => section
            .get(setting)
            .map(table::as_list)
            .unwrap_or_default()
            .iter()
            .filter_map(|webhook| host(webhook.get("url")?.as_str()?))
            .collect(),
        "gateway_url" | "mapi_url" => items.iter().filter_map(|url| host(url)).collect(),
        "default_account" | "accounts" => items.iter().map(account).collect(),
        "shops" => items.iter().map(|name| settings.title(SectionKind::Shop, name)).collect(),
        _ if PUBLIC.contains(&setting) => table::texts(section, setting),
        _ => return None,
    };
    Some(shown.join(", "))
}

/// PostgreSQL's JSON cannot hold a NUL.
fn storable(text: String) -> String {
    text.replace('\0', "")
}

localized! {
    enum Wording {
        Command => "服务器上的命令", "A command on the server";
        Headline { who: String, did: ChangeKind, kind: SectionKind, section: String } =>
            "{who} {did}{kind}“{section}”",
            "{who} {did} the {kind} “{section}”";
        ServerHeadline { who: String } => "{who} 修改了网址的设置", "{who} changed the settings of the address";
        BackupsHeadline { who: String } => "{who} 修改了备份的设置", "{who} changed the settings of the backups";
        Was { name: String, before: String, after: String } =>
            "{name}：{before} → {after}",
            "{name}: {before} → {after}";
        Is { name: String, value: String } => "{name}：{value}", "{name}: {value}";
        Count { count: String } => "{count} 个", "{count}";
        Set => "已设置", "set";
        Changed => "已更改", "changed";
        Cleared => "已清除", "cleared";
        Unset => "（空）", "(not set)";
        AllShops => "所有商店", "all";
        Yes => "是", "yes";
        No => "否", "no";
    }
}

/// A headline, and a line for each setting.
pub fn describe(entry: &HistoryEntry, lang: Lang) -> (String, Vec<String>) {
    let HistoryEntry { operator, section, change, .. } = entry;
    let who = operator.clone().unwrap_or_else(|| Wording::Command.localize(lang));
    let headline = match section {
        None => Wording::ServerHeadline { who },
        Some(SectionId { kind: SectionKind::Backups, .. }) => Wording::BackupsHeadline { who },
        Some(section) => Wording::Headline {
            who,
            did: change.kind,
            kind: section.kind,
            section: change.title.clone().unwrap_or_else(|| section.name.clone()),
        },
    };
    let line = |setting| line(setting, lang).localize(lang);
    (headline.localize(lang), change.settings.iter().map(line).collect())
}

fn line(ChangedSetting { name: setting, kind, values }: &ChangedSetting, lang: Lang) -> Wording {
    let name = label(setting, lang);
    let in_words = |values| in_words(setting, values, lang);
    let value = match (values, kind) {
        (Some((_, after)), ChangeKind::Added) => in_words(after),
        (Some((before, after)), _) => {
            return Wording::Was { name, before: in_words(before), after: in_words(after) };
        }
        (None, ChangeKind::Added) => Wording::Set.localize(lang),
        (None, ChangeKind::Changed) => Wording::Changed.localize(lang),
        (None, ChangeKind::Removed) => Wording::Cleared.localize(lang),
    };
    Wording::Is { name, value }
}

fn in_words(setting: &str, written: &str, lang: Lang) -> String {
    let product = |name: &str| Some(ProductName(name.parse().ok()?).localize(lang));
    let known = match (setting, written) {
        ("disabled" | "sandbox" | "epay.refunds", _) => {
            Some(if table::is_true(written) { Wording::Yes } else { Wording::No }.localize(lang))
        }
        ("api_keys" | "recovery_codes", _) => {
            Some(Wording::Count { count: written.into() }.localize(lang))
        }
        ("shops", "") => Some(Wording::AllShops.localize(lang)),
        ("products", "") => product("wap"),
        (_, "") => Some(Wording::Unset.localize(lang)),
        ("role", _) => written.parse::<Role>().ok().map(|role| role.localize(lang)),
        ("kind", _) => written.parse::<RobotKind>().ok().map(|kind| kind.localize(lang)),
        ("products", _) => written
            .split(", ")
            .map(product)
            .collect::<Option<Vec<_>>>()
            .map(|all| all.localize(lang)),
        _ => None,
    };
    known.unwrap_or_else(|| written.to_owned())
}
