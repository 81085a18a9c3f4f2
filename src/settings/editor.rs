//! Saving stored sections. A save reads them afresh, edits them, checks the whole with its keys, and
//! commits only if no other save has come between. Otherwise it starts over.

use std::collections::BTreeSet;
use std::sync::Arc;

use time::Duration;
use toml::Table;

use super::{
    Certificates, Error, Result, SecretKey, Settings, StoredSections, history, rules, stored,
};
use crate::alipay::keys;
use crate::config::{
    ConfigError, ConfigErrors, SectionId, SectionKind, Sections, SettingProblem, table,
};
use crate::domain::id;
use crate::store::{Cursor, HistoryEntry, Page, SettingsCommit, Store};

/// A try is lost only to another save that succeeds.
const MAX_TRIES: u32 = 20;
const FIRST_PID: u32 = 1001;
/// By then every instance has the new settings.
const IN_FORCE_AFTER: Duration = Duration::seconds(2);

pub struct Editor {
    settings: Arc<Settings>,
    store: Store,
}

/// A form that changes one section.
pub struct Submission<'a> {
    pub id: &'a SectionId,
    pub operator: &'a str,
    /// The version that the form was filled in from, which is empty for a new section. With `None`,
    /// the edit is made to whatever is stored.
    pub based_on: Option<&'a str>,
    /// A digest of the form. It becomes the new version, so the same form sent again is known.
    pub digest: &'a str,
    /// The digest of a one-time link that the save uses up.
    pub link: Option<&'a str>,
}

pub struct Saved {
    pub settings: Settings,
    /// Empty if nothing was different.
    pub changes: Vec<HistoryEntry>,
}

impl Editor {
    pub fn new(settings: Arc<Settings>, store: &Store) -> Self {
        Self { store: settings.subscribe(store), settings }
    }

    /// `edit` gets `None` for a section that does not exist, and leaves `None` to remove it. The faults
    /// that it gives are reported with the validator's.
    pub async fn change(
        &self,
        Submission { id, operator, based_on, digest, link }: Submission<'_>,
        edit: impl Fn(&mut Option<Table>) -> ConfigErrors,
    ) -> Result<Saved> {
        if self.settings.in_file.contains_key(id) {
            let problem = match based_on {
                Some("") => SettingProblem::NameTaken,
                _ => SettingProblem::InTheFile,
            };
            return Err(ConfigError::new(id, problem).into());
        }
        let edit_all = |stored: &mut StoredSections| {
            let version = stored.versions.get(id).map_or("", String::as_str);
            if version == digest {
                return Ok(ConfigErrors::default());
            }
            let is_gone = version.is_empty();
            let is_stale = based_on.is_some_and(|based_on| based_on != version);
            let mut section = stored.sections.remove(id);
            let faults = edit(&mut section);
            // To remove what is gone is a repeat too.
            if is_stale && !(is_gone && section.is_none()) {
                return Err(match based_on {
                    Some("") => ConfigError::new(id, SettingProblem::NameTaken).into(),
                    _ => Error::ChangedMeanwhile,
                });
            }
            stored.sections.extend(section.map(|section| (id.clone(), section)));
            Ok(faults)
        };
        self.save(Some(operator), digest, link, edit_all).await
    }

    /// Replaces the stored sections of these names.
    pub async fn import(&self, sections: &Sections) -> Result<Saved> {
        let edit_all = |stored: &mut StoredSections| {
            for (id, section) in sections {
                if !stored.sections.get(id).is_some_and(|it| table::says_the_same(it, section)) {
                    stored.sections.insert(id.clone(), section.clone());
                }
            }
            Ok(ConfigErrors::default())
        };
        self.save(None, &id::random_hex(), None, edit_all).await
    }

    async fn save(
        &self,
        operator: Option<&str>,
        version: &str,
        link: Option<&str>,
        edit: impl Fn(&mut StoredSections) -> Result<ConfigErrors>,
    ) -> Result<Saved> {
        let source = &self.settings.config.server.secret_key;
        for _ in 0..MAX_TRIES {
            let before = StoredSections::read(&self.store, source).await?;
            let mut after = before.clone();
            let faults = edit(&mut after)?;
            let mut settings = self.check(&before, &mut after, faults).await?;
            let changed = differences(&before.sections, &after.sections);
            if changed.is_empty() {
                return Ok(Saved { settings, changes: Vec::new() });
            }

            let key = before.key(source)?;
            let mut written = Vec::new();
            let mut removed = Vec::new();
            for id in &changed {
                match after.sections.get(id) {
                    Some(table) => written.push(stored::seal(&key, id, version, table)?),
                    None => removed.push(id.clone()),
                }
            }
            let entry =
                |id| history::entry(operator, id, &before.sections, &after.sections, &settings);
            let changes = Vec::from_iter(changed.iter().map(entry));
            after.revision = id::random_hex();
            let commit = SettingsCommit {
                based_on: &before.revision,
                revision: &after.revision,
                written: &written,
                removed: &removed,
                history: &changes,
                announcements: &self.settings.announcements(&key, &changes)?,
                link,
            };
            if self.store.commit_settings(commit).await? {
                tracing::info!(operator, sections = changed.len(), "settings saved");
                after.versions.extend(written.into_iter().map(|it| (it.id, it.version)));
                settings.stored = Arc::new(after);
                return Ok(Saved { settings, changes });
            }
        }
        Err(Error::ChangedMeanwhile)
    }

    async fn check(
        &self,
        before: &StoredSections,
        after: &mut StoredSections,
        mut faults: ConfigErrors,
    ) -> Result<Settings> {
        let Some(settings) = faults.collect(self.settings.with(after.clone())) else {
            return Err(faults.into());
        };
        rules::pin_defaults(&mut after.sections, &settings.config, &settings.in_file);
        let changed = differences(&before.sections, &after.sections);
        let broken = rules::faults_of_save(&self.settings, &settings.config, &changed, &self.store);
        faults.0.extend(broken.await?.0);
        Ok(faults.finish(Some(settings))?)
    }

    /// With whatever has been saved since these settings were loaded.
    pub async fn latest(&self) -> Result<Settings> {
        let source = &self.settings.config.server.secret_key;
        Ok(self.settings.with(StoredSections::read(&self.store, source).await?)?)
    }

    pub async fn history(&self, cursor: &Cursor) -> Result<Page<HistoryEntry>> {
        Ok(self.store.settings_history(cursor).await?)
    }

    /// The names that a new account or shop cannot have, since orders may be stored under them.
    pub async fn used_names(&self, kind: SectionKind) -> Result<BTreeSet<String>> {
        let mut used = BTreeSet::from_iter(self.store.section_names_ever(kind).await?);
        used.extend(self.settings.names(kind).into_iter().map(str::to_owned));
        if kind == SectionKind::Shop {
            used.extend(self.store.former_shops().await?);
        }
        Ok(used)
    }

    /// An EPay pid that no shop has had.
    pub async fn next_pid(&self) -> Result<u32> {
        let shops = self.settings.config.shops.iter();
        let present = shops.filter_map(|shop| Some(shop.epay.as_ref()?.pid));
        let past = self.store.last_epay_pid().await?.and_then(|pid| pid.try_into().ok());
        Ok(present.chain(past).max().map_or(FIRST_PID, |last| FIRST_PID.max(last + 1)))
    }

    /// What waited for an endpoint's old URL need not wait out its pause for the new one.
    pub async fn retry_webhooks(&self, endpoint: &str) -> Result<()> {
        Ok(self.store.hasten_webhooks(endpoint, IN_FORCE_AFTER).await?)
    }

    pub fn certificates(&self) -> Option<Certificates<'_>> {
        self.settings.certificates(&self.store)
    }

    pub fn secret_key(&self) -> Result<SecretKey> {
        let source = &self.settings.config.server.secret_key;
        match self.settings.is_outdated {
            true => SecretKey::read(source),
            false => self.settings.stored.key(source),
        }
    }

    /// A private key for an account, or with an empty name for the next new one. It stays the same until
    /// it is used, since a phone reloads the form while its owner is away at Alipay.
    pub async fn pending_key(&self, account: &str) -> Result<String> {
        let key = self.secret_key()?;
        let place = format!("pending key {account}");
        if let Some(sealed) = self.store.pending_key(account).await? {
            match key.open(&place, &sealed) {
                Some(pending) => return Ok(pending),
                None => self.store.drop_pending_key(account).await?,
            }
        }
        let made = tokio::task::spawn_blocking(|| keys::generate(2048)).await;
        let made = made.map_err(Error::unexpected)?.map_err(Error::unexpected)?;
        let sealed = self.store.offer_pending_key(account, &key.seal(&place, &made)?).await?;
        key.open(&place, &sealed).ok_or_else(SecretKey::mismatch)
    }

    pub async fn drop_pending_key(&self, account: &str) -> Result<()> {
        Ok(self.store.drop_pending_key(account).await?)
    }
}

fn differences(before: &Sections, after: &Sections) -> Vec<SectionId> {
    let all = BTreeSet::from_iter(before.keys().chain(after.keys()));
    all.into_iter().filter(|id| before.get(id) != after.get(id)).cloned().collect()
}
