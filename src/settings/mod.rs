//! The settings in force: the config file and the stored sections together, checked, with their keys
//! loaded. A [`Settings`] never changes. Reloading or saving makes another.

mod announcements;
mod certificates;
mod editor;
mod error;
pub mod findings;
mod history;
mod labels;
mod rules;
mod secret_key;
mod server_file;
mod stored;

use std::collections::BTreeMap;
use std::sync::Arc;

use reqwest::Client;
use toml::Table;

pub use self::certificates::{AcmeSecret, Certificates};
pub use self::editor::{Editor, Saved, Submission};
pub use self::error::{Error, Result};
pub use self::history::describe;
pub use self::labels::label;
pub use self::rules::{pin_defaults, renamed_shops};
pub use self::secret_key::SecretKey;
pub use self::server_file::{
    ChangeRequest, ServerChange, ServerEditor, ServerFile, keep_copy, name_for_copy, text_of,
};
pub use self::stored::StoredSections;
use crate::alipay::Account;
use crate::config::{
    self, AccountConfig, Config, ConfigErrors, Document, FaultyConfig, Https, SectionId,
    SectionKind, Sections, Shop, table, unchecked,
};
use crate::store::{self, ShopSubscription, Store, Subscriptions};

#[derive(Clone)]
pub struct Settings {
    pub config: Arc<Config>,
    pub accounts: BTreeMap<String, Account>,
    /// A later revision has been saved, and this instance cannot load it.
    pub is_outdated: bool,
    pub http: Client,
    document: Arc<Document>,
    in_file: Arc<Sections>,
    stored: Arc<StoredSections>,
}

/// A section as it is written.
pub struct Written<'a> {
    pub table: &'a Table,
    /// `None` for one of the config file's, which cannot be changed from here.
    pub version: Option<&'a str>,
}

impl Settings {
    /// Reads the stored sections from a database that is migrated.
    pub async fn load(document: Document, store: &Store, http: &Client) -> Result<Self> {
        let settings = Self::read(document, store, http).await?;
        rules::admit(&settings.config, store).await?;
        Ok(settings)
    }

    /// With another config file, which like a save cannot change who is paid under open trades.
    pub async fn with_file(&self, document: Document, store: &Store) -> Result<Self> {
        let settings = Self::read(document, store, &self.http).await?;
        rules::faults_of_file(self, &settings, store).await?.finish(Some(()))?;
        rules::admit(&settings.config, store).await?;
        Ok(settings)
    }

    async fn read(document: Document, store: &Store, http: &Client) -> Result<Self> {
        let stored = StoredSections::read(store, &document.server()?.secret_key).await?;
        let settings = Self::check(Arc::new(document), stored, http, &BTreeMap::new())?;
        settings.config.server.https.iter().try_for_each(Https::check_files)?;
        Ok(settings)
    }

    /// The same config file, with the sections that are stored now.
    pub async fn reload(&self, store: &Store) -> Result<Self> {
        let stored = StoredSections::read(store, &self.config.server.secret_key).await?;
        let settings = self.with(stored)?;
        rules::admit(&settings.config, store).await?;
        Ok(settings)
    }

    /// The file's accounts keep their keys, since their key files are read only with the file.
    fn with(&self, stored: StoredSections) -> config::Result<Self> {
        let mut loaded = self.accounts.clone();
        loaded.retain(|name, _| self.in_file.contains_key(&SectionKind::Account.named(name)));
        Self::check(Arc::clone(&self.document), stored, &self.http, &loaded)
    }

    /// Reports the faults of the settings and of their keys at once.
    pub fn check(
        document: Arc<Document>,
        stored: StoredSections,
        http: &Client,
        loaded: &BTreeMap<String, Account>,
    ) -> config::Result<Self> {
        let config = document.config(&stored.sections).map_err(|faulty| {
            let FaultyConfig { mut errors, accounts } = faulty;
            errors.collect(load_accounts(&accounts, http, loaded));
            errors
        })?;
        Ok(Self {
            accounts: load_accounts(&config.accounts, http, loaded)?,
            config: Arc::new(config),
            is_outdated: false,
            http: http.clone(),
            in_file: Arc::new(unchecked::split(&document.table).0),
            document,
            stored: Arc::new(stored),
        })
    }

    /// For saving the sections that go with another config file than the one that is in force.
    pub fn for_document(&self, document: Document) -> Self {
        let in_file = Arc::new(unchecked::split(&document.table).0);
        Self { document: Arc::new(document), in_file, ..self.clone() }
    }

    pub fn outdated(&self) -> Self {
        Self { is_outdated: true, ..self.clone() }
    }

    /// Whether the key that opened the stored sections has since been removed or replaced.
    pub fn has_lost_secret_key(&self) -> bool {
        let is_in_place = |key: &SecretKey| {
            SecretKey::read(&self.config.server.secret_key).is_ok_and(|it| it.is_the_same_as(key))
        };
        self.stored.opened_with.as_ref().is_some_and(|key| !is_in_place(key))
    }

    /// The key that opened the stored sections, even if its file has gone since.
    fn loaded_key(&self) -> Result<SecretKey> {
        let in_memory = self.stored.opened_with.clone().map(Ok);
        in_memory.unwrap_or_else(|| SecretKey::read(&self.config.server.secret_key))
    }

    /// As [`Self::loaded_key`], but it is made if there is none yet.
    fn sealing_key(&self) -> Result<SecretKey> {
        self.loaded_key().or_else(|_| self.stored.key(&self.config.server.secret_key))
    }

    /// These settings, were one stored section different. Nothing is saved.
    pub fn supposing(&self, id: &SectionId, section: Table) -> config::Result<Self> {
        let mut stored = StoredSections::clone(&self.stored);
        stored.sections.insert(id.clone(), section);
        self.with(stored)
    }

    pub fn document(&self) -> &Document {
        &self.document
    }

    pub fn revision(&self) -> &str {
        &self.stored.revision
    }

    /// The store, as it queues events for these shops.
    pub fn subscribe(&self, store: &Store) -> Store {
        store.with_subscriptions(subscriptions(&self.config))
    }

    pub fn section(&self, id: &SectionId) -> Option<Written<'_>> {
        let in_file = self.in_file.get(id).map(|table| Written { table, version: None });
        in_file.or_else(|| {
            let version = self.stored.versions.get(id).map(String::as_str);
            Some(Written { table: self.stored.sections.get(id)?, version })
        })
    }

    /// What people call a section. One that has no title, or is gone, goes by its name.
    pub fn title(&self, kind: SectionKind, name: &str) -> String {
        let section = self.section(&kind.named(name));
        section.and_then(|it| table::title(it.table)).unwrap_or_else(|| name.to_owned())
    }

    /// Empty for an account that is gone.
    pub fn seller_id(&self, account: &str) -> &str {
        self.config.accounts.get(account).map_or("", |it| &it.seller_id)
    }

    /// The sections that the config file has, although the console has changed or removed them.
    pub async fn hidden_changes(&self, store: &Store) -> store::Result<Vec<SectionId>> {
        let mut changed = store.sections_last_changed_in_console().await?;
        changed.retain(|id| self.in_file.contains_key(id));
        Ok(changed)
    }

    /// The names of a kind's sections, in order. They include the people who cannot log in.
    pub fn names(&self, kind: SectionKind) -> Vec<&str> {
        let all = self.in_file.keys().chain(self.stored.sections.keys());
        let mut names = Vec::from_iter(all.filter(|id| id.kind == kind).map(|id| id.name.as_str()));
        names.sort_unstable();
        names.dedup();
        names
    }
}

pub fn subscriptions(config: &Config) -> Subscriptions {
    let subscription = |shop: &Shop| ShopSubscription {
        endpoints: shop.webhooks.iter().map(|endpoint| endpoint.target.clone()).collect(),
        speaks_epay: shop.epay.is_some(),
    };
    let shops = config.shops.iter().map(|shop| (shop.name.clone(), subscription(shop))).collect();
    Subscriptions { site: config.server.site.clone(), shops }
}

/// Loads the keys of every account that is not `loaded`, and reports the faults of all at once.
pub fn load_accounts(
    all: &BTreeMap<String, AccountConfig>,
    http: &Client,
    loaded: &BTreeMap<String, Account>,
) -> config::Result<BTreeMap<String, Account>> {
    let mut errors = ConfigErrors::default();
    let accounts = BTreeMap::from_iter(all.iter().filter_map(|(name, config)| {
        let known = loaded.get(name).cloned();
        Some((name.clone(), known.or_else(|| errors.collect(Account::load(name, config, http)))?))
    }));
    errors.finish(Some(accounts))
}
