//! Restoring a backup. All of it is read and checked before anything changes, and the database changes in
//! one step: a private cluster is built aside and swapped in, and any other is filled in one transaction.

use std::fs::{self, File};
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
    /// The backup's `public_url`, if the config has another. It may be the wrong installation's.
    pub other_address: Option<String>,
    pub has_written_config: bool,
    /// Key files that the config names, and that were missing.
    pub recovered_files: Vec<PathBuf>,
    /// What has been replaced, as a backup.
    pub backup_of_replaced: Option<BackupFile>,
    /// A replaced cluster that no backup holds whole.
    pub kept_folder: Option<PathBuf>,
}

/// What was in the restored database's place.
#[derive(Default)]
struct Replaced {
    backup: Option<BackupFile>,
    /// Where a private cluster has been moved to.
    folder: Option<PathBuf>,
    is_backed_up_whole: bool,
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
        // These replace nothing, so a folder that cannot take them stops the restore in time.
        let recovered_files = match is_new {
            true => config_files::put_key_files(&self.files, &config.path).map(|()| Vec::new())?,
            false => config_files::put_lost_key_files(&self.files, &document)?,
        };
        let replaced = match &server.database {
            Database::Private(settings) => restore.to_private(settings).await?,
            Database::Url(url) => Replaced {
                backup: restore.to_other(url.expose_secret()).await?,
                ..Replaced::default()
            },
        };
        config_files::put_secret_key(&self.files, &server.secret_key)?;
        if let Some(text) = &new_text {
            config_files::put(&config.path, text.as_bytes())?;
        }
        let Replaced { backup, folder, is_backed_up_whole } = replaced;
        let Manifest { public_url, dump: facts, .. } = self.manifest;
        Ok(Restored {
            taken_at: facts.taken_at,
            orders: facts.totals.orders,
            other_address: Some(public_url).filter(|url| *url != server.site.0),
            has_written_config: is_new,
            recovered_files,
            backup_of_replaced: backup,
            kept_folder: folder
                .filter(|old| !is_backed_up_whole || fs::remove_dir_all(old).is_err()),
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
    async fn to_private(&self, settings: &PrivateDatabase) -> Result<Replaced> {
        let ensure_room =
            || room::ensure_for_database(&settings.data_dir, &self.backup.manifest.dump);
        ensure_room()?;
        let maintenance = Maintenance::begin(settings)?;
        let backed_up = match private::exists(&settings.data_dir) {
            true => self.back_up_cluster(&maintenance).await,
            false => Ok(Replaced::default()),
        };
        let replaced = match backed_up {
            Ok(replaced) => replaced,
            Err(_) if self.target.may_replace => Replaced::default(),
            Err(refusal @ (BackupError::HasOrders { .. } | BackupError::HasOtherData)) => {
                return Err(refusal);
            }
            Err(why) => return Err(BackupError::MayHaveOrders { why: why.into() }),
        };
        ensure_room()?;

        let next = maintenance.start_next(self.target.lang).await?;
        let store = store_on(&next, self.server)?;
        store.begin_migration().await?.load(self.dump()?, Age::Past, self.server).await?;
        Ok(Replaced { folder: maintenance.switch_to(next)?, ..replaced })
    }

    async fn back_up_cluster(&self, maintenance: &Maintenance) -> Result<Replaced> {
        let present = maintenance.start_present(self.target.lang).await?;
        let store = store_on(&present, self.server)?;
        let backing_up = async {
            let schema = store.inspect().await?.schema;
            let is_backed_up_whole = !store.holds_more_than_ours().await?;
            if !is_backed_up_whole && !self.target.may_replace {
                return Err(BackupError::HasOtherData);
            }
            let backup = self.back_up_present(&store, schema).await?;
            Ok(Replaced { backup, folder: None, is_backed_up_whole })
        };
        let replaced = backing_up.await;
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
