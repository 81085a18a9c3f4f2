//! When the last backup was, and what has become of it.

use crate::domain::{Job, Task, Timestamp};
use crate::store::{Result, Store};

/// Each of the last four times is that of a backup: the newest to which that has been done.
pub struct BackupStatus {
    /// When backups were last turned on.
    pub wanted_since: Timestamp,
    /// An owner has asked for one, and it has yet to be tried.
    pub asked_at: Option<Timestamp>,
    /// The identity of the bucket that has the copy.
    pub copied_to: Option<String>,
    pub taken_at: Option<Timestamp>,
    pub copied_at: Option<Timestamp>,
    pub downloaded_at: Option<Timestamp>,
    pub tested_at: Option<Timestamp>,
}

/// What has been done with the backup of some moment.
#[derive(Clone, Copy)]
pub enum BackupStep<'a> {
    Taken,
    Copied { bucket: &'a str },
    Downloaded,
    Tested,
}

impl Store {
    pub async fn backup_status(&self) -> Result<BackupStatus> {
        let select = sqlx::query_as!(
            BackupStatus,
            "select wanted_since, asked_at, copied_to, taken_at, copied_at, downloaded_at, tested_at
             from backup_status"
        );
        self.run(|mut db| async move { Ok(select.fetch_one(&mut *db).await?) }).await
    }

    pub async fn record_backup(&self, taken_at: Timestamp, step: BackupStep<'_>) -> Result<()> {
        let mut times = [None; 4];
        let [taken, copied, downloaded, tested] = &mut times;
        let (time, bucket) = match step {
            BackupStep::Taken => (taken, None),
            BackupStep::Copied { bucket } => (copied, Some(bucket)),
            BackupStep::Downloaded => (downloaded, None),
            BackupStep::Tested => (tested, None),
        };
        *time = Some(taken_at);
        let [taken, copied, downloaded, tested] = times;
        let update = sqlx::query!(
            "update backup_status
             set taken_at = coalesce($1, taken_at), copied_at = coalesce($2, copied_at),
                 copied_to = coalesce($3, copied_to), downloaded_at = greatest($4, downloaded_at),
                 tested_at = coalesce($5, tested_at)",
            taken,
            copied,
            bucket,
            downloaded,
            tested,
        );
        self.execute(update).await.map(drop)
    }

    /// One that is under way will do, unless `is_after_a_change`.
    pub async fn ask_for_backup(&self, is_after_a_change: bool) -> Result<()> {
        let ask = sqlx::query!(
            "update backup_status set asked_at = now() where asked_at is null or $1",
            is_after_a_change
        );
        self.execute(ask).await?;
        self.enqueue(vec![Job::new(Task::Backup)]).await
    }

    pub async fn end_backup_request(&self, asked_at: Option<Timestamp>) -> Result<()> {
        let end =
            sqlx::query!("update backup_status set asked_at = null where asked_at = $1", asked_at);
        self.execute(end).await.map(drop)
    }

    /// So that none is overdue at the moment when they are turned on.
    pub async fn note_backups_off(&self) -> Result<()> {
        self.execute(sqlx::query!("update backup_status set wanted_since = now()")).await.map(drop)
    }
}
