//! Opening the database, and loading the settings that are partly in it.

use std::collections::BTreeMap;
use std::sync::Arc;

use reqwest::Client;
use secrecy::ExposeSecret;

use super::books::{self, Overrides};
use super::error::{CommandError, Result};
use super::language;
use crate::backups;
use crate::config::{Database, Document, Sections, Server};
use crate::domain::AnomalyCause;
use crate::settings::{Settings, StoredSections};
use crate::store::private::programs::Programs;
use crate::store::private::{self, PrivatePostgres, PrivatePostgresError};
use crate::store::{self, Address, DatabaseProblem, Schema, Store, Subscriptions};

pub struct OpenDatabase {
    /// It knows of no shop until [`Settings::subscribe`] has been given it.
    pub store: Store,
    /// The private PostgreSQL runs for as long as this is held.
    postgres: Option<PrivatePostgres>,
}

impl OpenDatabase {
    /// `None` if the private PostgreSQL has yet to be created. It creates nothing.
    pub async fn existing(document: &Document, connections: u32) -> Result<Option<Self>> {
        let server = document.server()?;
        if lacks_cluster(&server) {
            return books::ensure_had_none(document, &server).map(|()| None);
        }
        Self::open(document, &server, connections).await.map(Some)
    }

    async fn open(document: &Document, server: &Server, connections: u32) -> Result<Self> {
        let schema = server.database_schema.clone();
        let (address, postgres) = match &server.database {
            Database::Url(url) => (Address::new(url.expose_secret(), schema), None),
            Database::Private(settings) => {
                let postgres = PrivatePostgres::start(settings, language::current()).await;
                let postgres = postgres.map_err(|why| with_way_out(why, document, server))?;
                (Address::of_private(&postgres, schema), Some(postgres))
            }
        };
        let subscriptions = Subscriptions { site: server.site.clone(), shops: BTreeMap::new() };
        let address = address
            .map_err(|error| CommandError::BadDatabaseUrl { why: error.problem().into() })?;
        Ok(Self { store: Store::new(address, connections, subscriptions), postgres })
    }

    pub async fn migrated(document: &Document) -> Result<Self> {
        Self::migrated_with(document, Overrides::default()).await
    }

    pub async fn migrated_with(document: &Document, overrides: Overrides) -> Result<Self> {
        let server = &document.server()?;
        let may_begin =
            || if overrides.new_books { Ok(()) } else { books::ensure_had_none(document, server) };
        if lacks_cluster(server) {
            may_begin()?;
        }
        let database = Self::open(document, server, server.database_connections).await?;
        let store = &database.store;
        store.address.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        let unusable =
            |error: store::Error| CommandError::CannotUseDatabase { why: error.problem().into() };
        let migration = store.begin_migration().await.map_err(unusable)?;
        match migration.schema {
            Schema::Empty => may_begin().map(|()| books::announce_new(server))?,
            Schema::Behind(_) if !overrides.no_backup => {
                books::back_up_before_migration(document, server, store).await?;
            }
            Schema::Behind(_) | Schema::Current => {}
        }
        migration.run().await.map_err(unusable)?;
        // A config that names a database of its own may be managed by other means, and is left alone.
        if database.postgres.is_some() || document.books_note.is_some() {
            books::note_place(document, server);
        }
        Ok(database)
    }

    /// The private PostgreSQL's major version, and a newer one that is installed.
    pub fn possible_upgrade(&self) -> Option<AnomalyCause> {
        let Programs { major: present, newest, .. } = self.postgres.as_ref()?.programs;
        (newest > present).then_some(AnomalyCause::PostgresOutdated { present, newest })
    }

    /// Migrates the database, and loads the settings and their keys.
    pub async fn with_settings(document: &Document, http: &Client) -> Result<(Self, Settings)> {
        let server = document.server()?;
        // Faults that no stored section could mend are reported without waiting for the database.
        if !server.secret_key.exists() {
            let alone = Arc::new(document.clone());
            Settings::check(alone, StoredSections::default(), http, &BTreeMap::new())?;
        }
        let database = Self::migrated(document).await?;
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

fn lacks_cluster(server: &Server) -> bool {
    matches!(server.database, Database::Private(_)) && !private::exists(&server.data_dir)
}

fn with_way_out(why: PrivatePostgresError, document: &Document, server: &Server) -> store::Error {
    let why = match backups::newest_beside(document, server).filter(|_| why.is_version_missing()) {
        Some(backup) => PrivatePostgresError::OrRestore { backup: backup.path }.after(why),
        None => why,
    };
    DatabaseProblem::Private { why }.into()
}
