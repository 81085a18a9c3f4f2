//! Restoring a backup. All of it is read and checked before anything changes, and the database changes in
//! one step: a private cluster is built aside and swapped in, and any other is filled in one transaction.

use std::fs::File;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use secrecy::{ExposeSecret, SecretString};

use super::archive::{self, Files, Keep, Manifest, Unpacked};
use super::error::{BackupError, Result};
use super::folder::BackupFile;
use super::name::Purpose;
use super::{Backups, config_files, room};
use crate::config::{Database, Document, PrivateDatabase, Server};
use crate::domain::typed::narrow;
use crate::domain::{Lang, Timestamp};
use crate::settings::{self, ServerFile};
use crate::store::private::{self, Maintenance, PrivatePostgres};
use crate::store::{Address, Age, DumpFile, Schema, Store, Subscriptions};

/// A backup that has been read whole, and is as it was written.
pub struct Opened {
    manifest: Manifest,
    files: Files,
    dump: File,
}

pub struct Target<'a> {
    /// If it is missing, the backup's is written there.
    pub config: &'a ServerFile,
    /// For a config that is written, in place of the backup's.
    pub listen: Option<SocketAddr>,
    pub may_replace: bool,
    /// For the progress of fetching PostgreSQL.
    pub lang: Lang,
}

pub struct Restored {
    pub taken_at: Timestamp,
    pub orders: i64,
    pub has_written_config: bool,
    /// What has been replaced, as a backup.
    pub backup_of_replaced: Option<BackupFile>,
    /// A replaced cluster that could not be backed up.
    pub kept_folder: Option<PathBuf>,
}

/// Connects only when first used.
pub(super) fn store_on(postgres: &PrivatePostgres, server: &Server) -> Result<Store> {
    Ok(store_at(Address::of_private(postgres, server.database_schema.clone())?, server))
}

fn store_at(address: Address, server: &Server) -> Store {
    Store::new(address, 1, Subscriptions { site: server.site.clone(), ..Subscriptions::default() })
}

impl Opened {
    /// The dump waits in `scratch_folder`. A passphrase may have been typed with a Chinese keyboard.
    pub async fn read(
        file: File,
        passphrases: &[SecretString],
        scratch_folder: &Path,
    ) -> Result<Self> {
        let mut tries: Vec<SecretString> = Vec::new();
        for typed in
            passphrases.iter().map(|it| it.expose_secret().trim()).filter(|it| !it.is_empty())
        {
            let narrowed = String::from_iter(typed.chars().map(narrow));
            tries.push(typed.into());
            tries.extend((narrowed != typed).then(|| narrowed.into()));
        }
        let folder = scratch_folder.to_owned();
        let reading = archive::blocking(move |stop| {
            archive::read(file, &tries, Keep::InFolder(&folder), stop)
        });
        let Unpacked { manifest, files, dump } = reading.await?;
        Ok(Self { manifest, files, dump: dump.ok_or(BackupError::Damaged)? })
    }

    /// The config is written last, so a service that waits for one starts only on the restored books.
    pub async fn restore(self, target: Target<'_>) -> Result<Restored> {
        let config = target.config;
        let is_new = config.is_missing() && !config.is_optional;
        let new_text = is_new.then(|| self.new_config(&target)).transpose()?;
        let document = match &new_text {
            Some(text) => Document::parse(text, &config.path, config.environment())?,
            None => config.read()?,
        };
        let server = document.server()?;
        config_files::check_secret_key(&self.files, &server.secret_key)?;

        let restore =
            Restore { backup: &self, document: &document, server: &server, target: &target };
        let (backup_of_replaced, kept_folder) = match &server.database {
            Database::Private(settings) => restore.to_private(settings).await?,
            Database::Url(url) => (restore.to_other(url.expose_secret()).await?, None),
        };
        config_files::put_secret_key(&self.files, &server.secret_key)?;
        if let Some(text) = &new_text {
            config_files::put_key_files(&self.files, &config.path)?;
            config_files::put(&config.path, text.as_bytes())?;
        }
        let facts = self.manifest.dump;
        let (taken_at, orders) = (facts.taken_at, facts.totals.orders);
        Ok(Restored {
            taken_at,
            orders,
            has_written_config: is_new,
            backup_of_replaced,
            kept_folder,
        })
    }

    fn new_config(&self, target: &Target) -> Result<String> {
        let mut table = config_files::settings_for_new_server(&self.files)?;
        table
            .extend(target.listen.map(|address| ("listen".to_owned(), address.to_string().into())));
        let config = target.config;
        let without_note = settings::text_of(&table, None)?;
        let server =
            Document::parse(&without_note, &config.path, config.environment())?.server()?;
        Ok(settings::text_of(&table, Some(&server.place_of_books()))?)
    }
}

struct Restore<'a> {
    backup: &'a Opened,
    document: &'a Document,
    server: &'a Server,
    target: &'a Target<'a>,
}

impl Restore<'_> {
    fn dump(&self) -> Result<DumpFile<'_>> {
        let file = self.backup.dump.try_clone().map_err(BackupError::reading)?;
        Ok(DumpFile { file, facts: &self.backup.manifest.dump })
    }

    async fn to_other(&self, url: &str) -> Result<Option<BackupFile>> {
        let store = store_at(Address::new(url, self.server.database_schema.clone())?, self.server);
        let mut migration = store.begin_migration().await?;
        migration.ensure_alone().await?;
        let replaced = self.back_up_present(&store, migration.schema).await;
        store.close().await;
        let replaced = replaced?;
        migration.load(self.dump()?, Age::Past, self.server).await?;
        Ok(replaced)
    }

    /// It needs nothing of the present cluster, which may be damaged or of a version that is gone.
    async fn to_private(
        &self,
        settings: &PrivateDatabase,
    ) -> Result<(Option<BackupFile>, Option<PathBuf>)> {
        let ensure_room =
            || room::ensure_for_database(&settings.data_dir, &self.backup.manifest.dump);
        ensure_room()?;
        let maintenance = Maintenance::begin(settings)?;
        let backed_up = match private::exists(&settings.data_dir) {
            true => self.back_up_cluster(&maintenance).await,
            false => Ok(None),
        };
        let (replaced, keeps_folder) = match backed_up {
            Ok(replaced) => (replaced, false),
            Err(_) if self.target.may_replace => (None, true),
            Err(refusal @ BackupError::HasOrders { .. }) => return Err(refusal),
            Err(why) => return Err(BackupError::MayHaveOrders { why: why.into() }),
        };
        ensure_room()?;

        let next = maintenance.start_next(self.target.lang).await?;
        let store = store_on(&next, self.server)?;
        store.begin_migration().await?.load(self.dump()?, Age::Past, self.server).await?;
        let old = maintenance.switch_to(next)?;
        Ok((replaced, old.filter(|old| keeps_folder || std::fs::remove_dir_all(old).is_err())))
    }

    async fn back_up_cluster(&self, maintenance: &Maintenance) -> Result<Option<BackupFile>> {
        let present = maintenance.start_present(self.target.lang).await?;
        let store = store_on(&present, self.server)?;
        let replaced = self.back_up_present(&store, store.inspect().await?.schema).await;
        store.close().await;
        replaced
    }

    /// Even books without orders may hold settings, such as the only copy of a private key.
    async fn back_up_present(&self, store: &Store, schema: Schema) -> Result<Option<BackupFile>> {
        if schema == Schema::Empty {
            return Ok(None);
        }
        let orders = store.count_orders().await?;
        if orders > 0 && !self.target.may_replace {
            return Err(BackupError::HasOrders { orders });
        }
        let backups = Backups::for_command(self.document, self.server, store).await?;
        Ok(Some(backups.take(Purpose::BeforeRestore, false).await?))
    }
}
