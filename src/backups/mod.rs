//! Backups: taking one, keeping them, and restoring from one.

mod archive;
mod bucket;
mod config_files;
mod error;
pub mod folder;
mod name;
mod overview;
mod restore;
mod restorer;
mod room;
mod routine;
mod take;
mod upgrade;

pub use self::bucket::Bucket;
pub use self::error::{BackupError, Result};
pub use self::folder::BackupFile;
pub use self::name::Purpose;
pub use self::overview::{BackupAccess, Overview};
pub use self::restore::{Opened, Target};
pub use self::restorer::{Restorer, Stage};
pub use self::room::Spool;
pub use self::upgrade::{Upgraded, upgrade_postgres};
#[cfg(any(fuzzing, test))]
pub use self::{
    archive::{Keep, read as read_archive},
    name::Name,
};
use crate::config::{self, Document, Sections, Server};
use crate::settings::{Settings, StoredSections};
use crate::store::Store;

/// One installation, as what is backed up.
pub struct Backups<'a> {
    store: &'a Store,
    document: &'a Document,
    server: &'a Server,
    settings: config::Backups,
}

impl<'a> Backups<'a> {
    pub fn of(settings: &'a Settings, store: &'a Store) -> Self {
        let config = &settings.config;
        Self {
            store,
            document: settings.document(),
            server: &config.server,
            settings: config.backups.clone(),
        }
    }

    /// For a command, on a database of any format. Stored sections that cannot be read count as none here,
    /// and fail the backup later.
    pub async fn for_command(
        document: &'a Document,
        server: &'a Server,
        store: &'a Store,
    ) -> Result<Self> {
        let mut stored = Sections::new();
        if store.can_store_settings().await? {
            stored =
                StoredSections::read(store, &server.secret_key).await.unwrap_or_default().sections;
        }
        Ok(Self { store, document, server, settings: document.backups(&stored)? })
    }

    pub fn settings(&self) -> &config::Backups {
        &self.settings
    }
}

/// The newest backup of a config whose database cannot be asked where they are.
pub fn newest_beside(document: &Document, server: &Server) -> Option<BackupFile> {
    let dir = document
        .backups(&Sections::new())
        .map_or_else(|_| config::Backups::default_dir(server), |it| it.dir);
    folder::list(&dir).into_iter().next()
}
