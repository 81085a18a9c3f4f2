//! The stored sections, decrypted.

use std::collections::BTreeMap;

use toml::Table;

use super::{Error, Result, SecretKey};
use crate::config::{SecretKeySource, SectionId, Sections};
use crate::store::{SealedSection, Store};

#[derive(Clone, Default)]
pub struct StoredSections {
    pub revision: String,
    pub sections: Sections,
    pub versions: BTreeMap<SectionId, String>,
    /// `None` while nothing is stored.
    pub(super) opened_with: Option<SecretKey>,
}

impl StoredSections {
    pub async fn read(store: &Store, source: &SecretKeySource) -> Result<Self> {
        let (revision, rows) = store.sealed_sections().await?;
        let mut stored = Self { revision, ..Self::default() };
        if rows.is_empty() {
            return Ok(stored);
        }
        let key = SecretKey::read(source)?;
        for SealedSection { id, version, sealed } in rows {
            let table = key.open(&place(&id), &sealed).and_then(|text| text.parse().ok());
            stored.sections.insert(id.clone(), table.ok_or_else(SecretKey::mismatch)?);
            stored.versions.insert(id, version);
        }
        Ok(Self { opened_with: Some(key), ..stored })
    }

    /// A new key is made only while there is nothing that an earlier one has encrypted.
    pub(super) fn key(&self, source: &SecretKeySource) -> Result<SecretKey> {
        match self.sections.is_empty() {
            true => SecretKey::read_or_make(source),
            false => SecretKey::read(source),
        }
    }
}

pub(super) fn seal(
    key: &SecretKey,
    id: &SectionId,
    version: &str,
    table: &Table,
) -> Result<SealedSection> {
    let text = toml::to_string(table).map_err(Error::unexpected)?;
    let sealed = key.seal(&place(id), &text)?;
    Ok(SealedSection { id: id.clone(), version: version.to_owned(), sealed })
}

/// The associated data, which keeps one row's content from passing for another's.
fn place(id: &SectionId) -> String {
    format!("{} {}", id.kind, id.name)
}
