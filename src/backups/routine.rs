//! The routine: a backup when one is due, its copy in the bucket, and a test restore each week. Each step
//! that fails is an anomaly until it succeeds.

use std::fs::File;

use reqwest::Client;
use time::Duration;
use time::macros::datetime;

use super::archive::{self, Keep};
use super::error::{BackupError, Result};
use super::folder::{self, BackupFile};
use super::name::Purpose;
use super::{Backups, Bucket, room};
use crate::config::{self, Database};
use crate::domain::{AlertCode, AnomalyCause, Timestamp, Translated, clock};
use crate::store::{self, BackupStatus, BackupStep, DumpFile, NewAnomaly};

/// Periods are counted from here, so daily backups are at three in the night in Beijing.
const FIRST_PERIOD: Timestamp = datetime!(2000-01-01 03:00 +8);
const RETRY: Duration = Duration::minutes(30);
const OVERDUE_AFTER: Duration = Duration::hours(2);
/// A little under a week, so that it falls on the same night.
const TEST_EVERY: Duration = Duration::hours(7 * 24 - 1);

/// The subjects of `backup_failed`.
const TAKING: &str = "take";
const COPYING: &str = "copy";
const TESTING: &str = "test";

fn period_start(at: Timestamp, every: Duration) -> Timestamp {
    let periods = (at - FIRST_PERIOD).whole_seconds() / every.whole_seconds().max(1);
    FIRST_PERIOD + Duration::seconds(periods * every.whole_seconds())
}

impl Backups<'_> {
    /// One turn of the job. Gives the wait until the next, if there is to be one.
    pub async fn run_routine(&self, http: &Client) -> Result<Option<Duration>> {
        let status = self.store.backup_status().await?;
        let every = self.settings.every;
        let is_due =
            |every| status.taken_at.is_none_or(|at| at < period_start(clock::now(), every));
        let mut has_failed = false;
        if status.asked_at.is_some() || every.is_some_and(is_due) {
            has_failed |= self.take_routine().await.is_err();
            self.store.end_backup_request(status.asked_at).await?;
        }
        // With several instances, it may be in another's folder.
        let status = self.store.backup_status().await?;
        let mut here = folder::list(&self.settings.dir).into_iter();
        if let Some(last) = here.find(|file| Some(file.name.taken_at) == status.taken_at) {
            has_failed |= self.copy(&last, http).await.is_err();
            if self.is_test_due(&status) {
                let tested = self.test(&last).await;
                let file = last.name.to_string();
                let cause = |why| AnomalyCause::BackupNotRestorable { file, why };
                // It is tried again with the next backup, since it takes much of a small server.
                let _ = self.report(TESTING, tested, cause).await;
            }
        }
        let now = clock::now();
        let next = every.map(|every| period_start(now, every) + every - now + Duration::SECOND);
        Ok(next.into_iter().chain(has_failed.then_some(RETRY)).min())
    }

    pub async fn take_routine(&self) -> Result<BackupFile> {
        let taking = async {
            let file = match self.may_prune().await? {
                true => self.take(Purpose::Routine, true).await?,
                false => self.take(Purpose::AfterRestore, false).await?,
            };
            self.store.record_backup(file.name.taken_at, BackupStep::Taken).await?;
            self.store.clear_alerts(&[AlertCode::BackupOverdue.key("")]).await?;
            Ok(file)
        };
        self.report(TAKING, taking.await, |why| AnomalyCause::BackupNotTaken { why }).await
    }

    /// Says whether the bucket has a copy now.
    pub async fn copy(&self, file: &BackupFile, http: &Client) -> Result<bool> {
        let copying = async {
            let Some(settings) = self.settings.bucket.as_ref().filter(|_| file.name.is_encrypted)
            else {
                return Ok(false);
            };
            let bucket = Bucket::new(settings, http)?;
            if copied_at(&self.store.backup_status().await?, settings) != Some(file.name.taken_at) {
                bucket.upload(&file.name, &file.path).await?;
                let step = BackupStep::Copied { bucket: &settings.identity() };
                self.store.record_backup(file.name.taken_at, step).await?;
                // A bucket that lets nothing be deleted is a sound choice, and no failure.
                if self.may_prune().await?
                    && let Err(error) = bucket.prune(&file.name, self.settings.keep).await
                {
                    tracing::warn!("old backups stay in the bucket: {error}");
                }
            }
            Ok(true)
        };
        self.report(COPYING, copying.await, |why| AnomalyCause::BackupNotCopied { why }).await
    }

    /// Not during a recovery: the restore may be a trial, or have been of the wrong backup.
    async fn may_prune(&self) -> Result<bool> {
        Ok(self.store.recovery().await?.is_none())
    }

    fn is_test_due(&self, status: &BackupStatus) -> bool {
        let is_recent = status
            .tested_at
            .zip(status.taken_at)
            .is_some_and(|(it, last)| (last - it).abs() < TEST_EVERY);
        matches!(self.server.database, Database::Private(_)) && !is_recent
    }

    /// Books without orders are not worth a test, and a lack of room only puts it off.
    async fn test(&self, backup: &BackupFile) -> Result<()> {
        self.store.drop_scratch_database().await?;
        let passphrases = Vec::from_iter(self.settings.passphrase.clone());
        let (path, dir) = (backup.path.clone(), self.settings.dir.clone());
        let testing = async {
            let unpacked = archive::blocking(move |stop| {
                let file = File::open(path).map_err(BackupError::reading)?;
                archive::read(file, &passphrases, Keep::InFolder(&dir), stop)
            });
            let archive::Unpacked { manifest, dump, .. } = unpacked.await?;
            let Some(file) = dump.filter(|_| manifest.dump.totals.orders > 0) else {
                return Ok(());
            };
            room::ensure_for_database(&self.server.data_dir, &manifest.dump)?;
            self.store.test_restore(DumpFile { file, facts: &manifest.dump }, self.server).await?;
            tracing::info!("backup {} restores, with the same takings", backup.name);
            Ok(self.store.record_backup(backup.name.taken_at, BackupStep::Tested).await?)
        };
        match testing.await {
            // The passphrase has been changed since.
            Err(
                why @ (BackupError::NoRoom { .. }
                | BackupError::WrongPassphrase
                | BackupError::NeedsPassphrase),
            ) => {
                tracing::warn!("the test restore waits for a later backup: {why}");
                Ok(())
            }
            tested => tested,
        }
    }

    async fn report<T>(
        &self,
        step: &str,
        outcome: Result<T>,
        cause: impl FnOnce(Translated) -> AnomalyCause,
    ) -> Result<T> {
        match &outcome {
            Ok(_) => self.store.clear_alerts(&[AlertCode::BackupFailed.key(step)]).await?,
            Err(error) => {
                let alert = AlertCode::BackupFailed.about(step, cause(Translated::of(error)));
                tracing::error!("{}", alert.cause);
                self.store.raise(&[NewAnomaly::alert(&alert, None, None)]).await?;
            }
        }
        outcome
    }

    /// For the sweep, which also runs when the job itself is stuck.
    pub async fn report_overdue(&self) -> store::Result<()> {
        let Some(every) = self.settings.every else {
            self.store.note_backups_off().await?;
            return self.store.clear_alerts(&[AlertCode::BackupOverdue.key("")]).await;
        };
        let status = self.store.backup_status().await?;
        let since = status.taken_at.unwrap_or(status.wanted_since);
        let now = clock::now();
        // The clock was once ahead, and no backup would be due until it had caught up.
        if status.taken_at.is_some_and(|at| at - now > OVERDUE_AFTER) {
            return self.store.ask_for_backup(false).await;
        }
        let wanted_since = Some(status.wanted_since).filter(|at| *at - now <= OVERDUE_AFTER);
        if now - wanted_since.map_or(since, |at| at.max(since)) <= every + OVERDUE_AFTER {
            return Ok(());
        }
        let cause = AnomalyCause::BackupOverdue { since: clock::to_beijing(since) };
        self.store
            .raise(&[NewAnomaly::alert(&AlertCode::BackupOverdue.about("", cause), None, None)])
            .await
    }
}

/// The time of the newest backup that this bucket has.
pub(super) fn copied_at(status: &BackupStatus, bucket: &config::Bucket) -> Option<Timestamp> {
    status.copied_at.filter(|_| status.copied_to == Some(bucket.identity()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_of_backups_begins_at_three_in_the_night_in_beijing() {
        let start = |at| period_start(at, Duration::DAY);
        assert_eq!(start(datetime!(2026-02-01 02:59 +8)), datetime!(2026-01-31 03:00 +8));
        assert_eq!(start(datetime!(2026-02-01 03:00 +8)), datetime!(2026-02-01 03:00 +8));
    }
}
