//! What a save did to one section, as the history keeps it and the robots hear of it. The names of the
//! fields and variants are part of the database format.

use serde::{Deserialize, Serialize};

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
    pub kind: ChangeKind,
    /// Before and after, where empty means not set. `None` for a setting that may hold a secret.
    pub values: Option<(String, String)>,
}
