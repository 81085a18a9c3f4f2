//! A backup's file name, such as `daozhang-20260131-030000-9f3c1a.tar.age`, and which ones to prune.

use std::fmt;

use crate::domain::{Timestamp, clock, id, localized};

pub const START: &str = "daozhang-";
/// Of those that were taken before a migration.
const KEEP_SPECIAL: usize = 3;

localized! {
    #[derive(Copy, Eq, PartialOrd, Ord)]
    pub enum Purpose {
        Routine => "", "";
        /// A routine one during a recovery. The restore may have been a trial, or of the wrong backup.
        AfterRestore => "恢复期间", "during a recovery";
        BeforeMigration => "升级前", "before an upgrade";
        BeforeRestore => "恢复前", "before a restore";
    }
}

impl Purpose {
    const ALL: [Self; 4] =
        [Self::Routine, Self::AfterRestore, Self::BeforeMigration, Self::BeforeRestore];

    pub(super) fn is_routine(self) -> bool {
        matches!(self, Self::Routine | Self::AfterRestore)
    }

    fn suffix(self) -> &'static str {
        match self {
            Self::Routine => "",
            Self::AfterRestore => "-after-restore",
            Self::BeforeMigration => "-before-migration",
            Self::BeforeRestore => "-before-restore",
        }
    }
}

/// They sort by time.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name {
    /// To the second. It is written in Beijing time.
    pub taken_at: Timestamp,
    /// The same for all backups of one installation's books.
    pub books: String,
    pub purpose: Purpose,
    pub is_encrypted: bool,
}

pub fn books_tag(begun_at: Timestamp) -> String {
    id::digest([begun_at.unix_timestamp_nanos().to_string().as_str()]).chars().take(6).collect()
}

impl Name {
    pub fn parse(text: &str) -> Option<Self> {
        let rest = text.strip_prefix(START)?;
        let part = |from, to| rest.get(from..to);
        let day = [part(0, 4)?, part(4, 6)?, part(6, 8)?].join("-");
        let time = [part(9, 11)?, part(11, 13)?, part(13, 15)?].join(":");
        let taken_at = clock::from_beijing(&format!("{day} {time}"))?;
        let books = part(16, 22).filter(|tag| id::is_plain(tag, 6))?;
        let is_encrypted = text.ends_with(".age");
        let named = |purpose| Self { taken_at, books: books.to_owned(), purpose, is_encrypted };
        Purpose::ALL.into_iter().map(named).find(|name| name.to_string() == text)
    }

    /// Those of `all` that this backup makes needless. Other books' backups are never among them, so new,
    /// empty books cannot push the real ones out. Nor is this one, even if the clock has been set back.
    pub fn outdates(&self, all: impl IntoIterator<Item = Self>, keep: usize) -> Vec<Self> {
        let is_like = |it: &Self| {
            let are_routine = it.purpose.is_routine() && self.purpose.is_routine();
            it.books == self.books && (are_routine || it.purpose == self.purpose) && it != self
        };
        let mut others = Vec::from_iter(all.into_iter().filter(is_like));
        others.sort();
        let keep = if self.purpose.is_routine() { keep } else { KEEP_SPECIAL };
        others.truncate(others.len().saturating_sub(keep.saturating_sub(1)));
        others
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = clock::to_beijing(self.taken_at).replace(['-', ':'], "").replace(' ', "-");
        let ending = if self.is_encrypted { ".tar.age" } else { ".tar" };
        write!(f, "{START}{time}-{}{}{ending}", self.books, self.purpose.suffix())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_our_own_names_are_read() {
        for name in [
            "daozhang-20260131-030000-9f3c1a.tar",
            "daozhang-20260131-030000-9f3c1a-before-restore.tar.age",
        ] {
            assert_eq!(Name::parse(name).unwrap().to_string(), name);
            for other in
                [format!("{name}.part"), format!("{name}/../x"), name.replace("9f3c1a", "../../")]
            {
                assert_eq!(Name::parse(&other), None);
            }
        }
    }

    #[test]
    fn pruning_spares_the_new_one_other_books_and_other_purposes() {
        let named = |rest: &str| Name::parse(&format!("daozhang-2026010{rest}.tar")).unwrap();
        let all = [
            "1-030000-bbbbbb",
            "1-030000-aaaaaa-before-migration",
            "2-030000-aaaaaa-after-restore",
            "3-030000-aaaaaa",
            "4-030000-aaaaaa",
        ]
        .map(named);
        assert_eq!(all[4].outdates(all.clone(), 2), all[2..3]);
        assert_eq!(all[4].outdates(all.clone(), 14), []);
        assert_eq!(all[2].outdates(all.clone(), 1), all[3..]);
    }
}
