//! Whether a payment could be applied now, and the figures that monitoring reads.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use tokio::sync::Mutex;

use super::disk::Disk;
use super::problem::DatabaseProblem;
use super::schema::latest_version;
use crate::store::{Error, Result, Store};

/// More than a nearly full disk has left over.
const BALLAST_BYTES: usize = 256 << 10;

/// When the last test of readiness began, and what it found.
pub type Readiness = Mutex<Option<(Instant, std::result::Result<(), DatabaseProblem>)>>;

pub struct Gauges {
    /// Bills are left out: they queue behind each other, and wait while `reconcile` is off.
    pub oldest_due_job_seconds: i32,
    pub open_anomalies: i32,
}

impl Store {
    /// Succeeds if a payment could be applied. Anyone may ask, so those who ask together share one
    /// test, which began after they asked.
    pub async fn ready(&self) -> Result<()> {
        self.check_folder()?;
        let asked_at = Instant::now();
        let mut last = self.readiness.lock().await;
        let found = match last.take().filter(|(began_at, _)| *began_at >= asked_at) {
            Some(shared) => shared,
            None => (Instant::now(), self.beat().await.map_err(describe)),
        };
        last.insert(found).1.clone().map_err(Error::from)
    }

    /// As [`Self::ready`], for a process that has made no writes of its own to go by.
    pub async fn ready_with_disk_test(&self) -> Result<()> {
        self.pool.has_disk_failed.store(true, Relaxed);
        self.ready().await
    }

    /// Fails while a new payment might not be recorded. It asks the database only after a write has failed.
    pub async fn can_take_payments(&self) -> Result<()> {
        match self.pool.has_disk_failed.load(Relaxed) {
            true => self.ready().await,
            false => self.check_folder(),
        }
    }

    /// The private PostgreSQL's.
    pub fn disk(&self) -> Option<Disk> {
        Disk::of(self.address.private_folder.as_ref()?).ok()
    }

    fn check_folder(&self) -> Result<()> {
        if let Some(folder) = self.address.moved_folder().cloned() {
            return Err(DatabaseProblem::FolderMoved { folder }.into());
        }
        let short = self.disk().filter(|disk| disk.free < Disk::FLOOR);
        match short.zip(self.address.private_folder.clone()) {
            Some((Disk { free, .. }, folder)) => {
                Err(DatabaseProblem::DiskNearlyFull { folder, free }.into())
            }
            None => Ok(()),
        }
    }

    /// Commits a write, on a connection that payments use. It changes no row of their tables, but
    /// meets their locks, privileges and publications as a payment would. Changing one small row needs
    /// no new room, so after a failure of the disk it writes a large value, which cannot be compressed.
    async fn beat(&self) -> Result<()> {
        let tests_disk = self.pool.has_disk_failed.load(Relaxed);
        let ballast =
            tests_disk.then(|| Vec::from_iter(rand::random_iter::<u8>().take(BALLAST_BYTES)));
        let beat = sqlx::query!(
            "with o as (update orders set trades = trades where false),
                  m as (insert into messages (account, source) select '', '' where false),
                  r as (update messages set repeats = repeats where false),
                  e as (insert into events (id) select '' where false),
                  a as (update anomalies set resolved_at = null where false),
                  j as (insert into jobs (name) select '' where false),
                  w as (update jobs set retry = retry where false)
             insert into heartbeat (beat_at, ballast) select now(), $2
             where (select max(version) from _sqlx_migrations) = $1
             on conflict (is_only_row) do update set beat_at = now(), ballast = excluded.ballast",
            latest_version(),
            ballast,
        );
        let written = self.run_hot(|mut db| async move { Ok(beat.execute(&mut *db).await?) });
        if written.await?.rows_affected() == 0 {
            return Err(DatabaseProblem::MigratedByAnother.into());
        }
        self.pool.has_disk_failed.fetch_and(!tests_disk, Relaxed);
        Ok(())
    }

    pub async fn gauges(&self) -> Result<Gauges> {
        let select = sqlx::query_as!(
            Gauges,
            r#"select (select coalesce(extract(epoch from now() - min(due_at)), 0)::int from jobs
                       where kind <> 'bill' and due_at <= now()
                         and (leased_until is null or leased_until <= now()))
                      as "oldest_due_job_seconds!",
                      (select count(*)::int from anomalies where resolved_at is null) as "open_anomalies!""#
        );
        self.run(|mut db| async move { Ok(select.fetch_one(&mut *db).await?) }).await
    }
}

fn describe(error: Error) -> DatabaseProblem {
    match error.is_lock_timeout() || matches!(error, Error::TimedOut(_)) {
        true => DatabaseProblem::Blocked { why: error.problem().into() },
        false => error.problem(),
    }
}
