//! Opening the database, and loading the settings that are partly in it.

use std::collections::BTreeMap;
use std::sync::Arc;

use reqwest::Client;
use secrecy::ExposeSecret;

use super::error::{CommandError, Result};
use super::language;
use crate::config::{Database, Document, Sections, Server};
use crate::settings::{Settings, StoredSections};
use crate::store::private::PrivatePostgres;
use crate::store::{self, Address, DatabaseProblem, Store, Subscriptions};

pub struct OpenDatabase {
    /// It knows of no shop until [`Settings::subscribe`] has been given it.
    pub store: Store,
    /// The private PostgreSQL runs for as long as this is held.
    postgres: Option<PrivatePostgres>,
}

impl OpenDatabase {
    pub async fn open(server: &Server, connections: u32) -> Result<Self> {
        let (url, postgres) = match &server.database {
            Database::Url(url) => (url.expose_secret().to_owned(), None),
            Database::Private(settings) => {
                let postgres = PrivatePostgres::start(settings, language::current()).await;
                let postgres =
                    postgres.map_err(|why| store::Error::from(DatabaseProblem::Private { why }))?;
                (postgres.url("postgres"), Some(postgres))
            }
        };
        let subscriptions = Subscriptions { site: server.site.clone(), shops: BTreeMap::new() };
        let address = Address::new(&url, server.database_schema.clone());
        let address = address
            .map_err(|error| CommandError::BadDatabaseUrl { why: error.problem().into() })?;
        Ok(Self { store: Store::new(address, connections, subscriptions), postgres })
    }

    pub async fn migrated(server: &Server) -> Result<Self> {
        let database = Self::open(server, server.database_connections).await?;
        let store = &database.store;
        store.address.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        let migrated = store.migrate().await;
        migrated
            .map_err(|error| CommandError::CannotUseDatabase { why: error.problem().into() })?;
        Ok(database)
    }

    /// Migrates the database, and loads the settings and their keys.
    pub async fn with_settings(document: &Document, http: &Client) -> Result<(Self, Settings)> {
        let server = document.server()?;
        // Faults that no stored section could mend are reported without waiting for the database.
        if !server.secret_key.exists() {
            let alone = Arc::new(document.clone());
            Settings::check(alone, StoredSections::default(), http, &BTreeMap::new())?;
        }
        let database = Self::migrated(&server).await?;
        let settings = Settings::load(document.clone(), &database.store, http).await?;
        Ok((database, settings))
    }

    /// None in a database that is not yet migrated.
    pub async fn stored_sections(&self, server: &Server) -> Result<Sections> {
        self.store.inspect().await?;
        Ok(match self.store.can_store_settings().await? {
            true => StoredSections::read(&self.store, &server.secret_key).await?.sections,
            false => Sections::new(),
        })
    }

    pub async fn close(self) {
        self.store.close().await;
        drop(self.postgres);
    }
}
