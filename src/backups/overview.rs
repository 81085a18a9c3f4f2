//! What the console shows of the backups, and does with them.

use super::folder::BackupFile;
use super::routine::copied_at;
use crate::config;
use crate::domain::Timestamp;
use crate::store::{self, BackupStatus, BackupStep, Store};

/// All of the store that the pages about backups can reach.
pub struct BackupAccess(Store);

/// Each time is that of a backup.
pub struct Overview {
    pub is_on: bool,
    pub is_asked_for: bool,
    pub last: Option<Timestamp>,
    /// The newest in the bucket that is set now.
    pub copied: Option<Timestamp>,
    pub downloaded: Option<Timestamp>,
    pub tested: Option<Timestamp>,
}

impl Overview {
    /// The newest of which a copy is off this machine.
    pub fn elsewhere(&self) -> Option<Timestamp> {
        self.copied.max(self.downloaded)
    }
}

impl BackupAccess {
    pub fn new(store: &Store) -> Self {
        Self(store.clone())
    }

    pub async fn overview(&self, settings: &config::Backups) -> store::Result<Overview> {
        let status = self.0.backup_status().await?;
        let copied = settings.bucket.as_ref().and_then(|bucket| copied_at(&status, bucket));
        let BackupStatus {
            asked_at,
            taken_at: last,
            downloaded_at: downloaded,
            tested_at: tested,
            ..
        } = status;
        let is_on = settings.every.is_some();
        Ok(Overview { is_on, is_asked_for: asked_at.is_some(), last, copied, downloaded, tested })
    }

    /// One that is under way will do, unless `is_after_a_change`.
    pub async fn ask_for_one(&self, is_after_a_change: bool) -> store::Result<()> {
        self.0.ask_for_backup(is_after_a_change).await
    }

    pub async fn note_download(&self, file: &BackupFile) -> store::Result<()> {
        self.0.record_backup(file.name.taken_at, BackupStep::Downloaded).await
    }
}
