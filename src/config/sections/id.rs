//! The kinds of section, and their names.

use std::collections::BTreeMap;

use toml::Table;

use crate::domain::{DEFAULT_SHOP, localized, string_enum};

string_enum! {
    pub enum SectionKind {
        Account = "account",
        Shop = "shop",
        Operator = "operator",
        Robot = "robot",
        /// There is one, which has no name.
        Backups = "backups",
    }
}

localized! {
    impl SectionKind {
        Self::Account => "支付宝账户", "Alipay account";
        Self::Shop => "商店", "shop";
        Self::Operator => "成员", "person";
        Self::Robot => "机器人", "robot";
        Self::Backups => "备份", "backups";
    }
}

impl SectionKind {
    /// The top-level setting that holds all sections of this kind.
    pub(super) fn parent(self) -> &'static str {
        match self {
            Self::Account => "accounts",
            Self::Shop => "shops",
            Self::Operator => "operators",
            Self::Robot => "alerts",
            Self::Backups => "backups",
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
    pub const BACKUPS: Self = Self { kind: SectionKind::Backups, name: String::new() };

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
        match self.kind {
            SectionKind::Backups => f.write_str(self.kind.parent()),
            kind => write!(f, "{}.{}", kind.parent(), self.name),
        }
    }
}

pub type Sections = BTreeMap<SectionId, Table>;
