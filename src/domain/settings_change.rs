//! What a save did to one section, as the history keeps it and the robots hear of it. The names of the
//! fields and variants are part of the database format.

use serde::{Deserialize, Serialize};

use super::{Locale, Localize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SectionChange {
    pub kind: ChangeKind,
    /// The section's `name`, if it has one.
    pub title: Option<String>,
    pub settings: Vec<ChangedSetting>,
}

localized! {
    #[derive(Copy, Serialize, Deserialize)]
    #[serde(rename_all = "snake_case")]
    pub enum ChangeKind {
        Added => "添加了", "added";
        Changed => "修改了", "changed";
        Removed => "删除了", "removed";
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ChangedSetting {
    /// Such as `epay.hosts`.
    pub name: String,
    /// Before and after, where empty means not set. `None` for a setting that may hold a secret.
    pub values: Option<(String, String)>,
}

localized! {
    enum Wording {
        Unset => "（空）", "(not set)";
        Was { name: String, before: String, after: String } =>
            "{name}：{before} → {after}",
            "{name}: {before} → {after}";
        Is { name: String, after: String } => "{name}：{after}", "{name}: {after}";
    }
}

impl ChangedSetting {
    /// Under this name, which may be a form's label for it.
    pub fn describe(&self, name: String, locale: Locale) -> String {
        let Some((before, after)) = self.values.clone() else { return name };
        let after = if after.is_empty() { Wording::Unset.localize_for(locale) } else { after };
        match before.is_empty() {
            true => Wording::Is { name, after },
            false => Wording::Was { name, before, after },
        }
        .localize_for(locale)
    }
}
