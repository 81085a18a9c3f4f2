//! Queueing jobs. Times are the database's, so instances need not agree on the clock.

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::{Mutex, PoisonError};

use sqlx::PgConnection;
use time::Duration;
use tokio::sync::Notify;

use crate::domain::{Job, JobColumns, JobKind, Task};
use crate::store::{Result, Store, column, micros};

/// The jobs that one set of workers serves.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Lane {
    pub kind: JobKind,
    pub target: String,
    pub retry: bool,
}

/// The lanes for which this instance has committed jobs that are due at once.
#[derive(Default)]
pub struct JobWakeups {
    lanes: Mutex<HashSet<Lane>>,
    signal: Notify,
}

impl JobWakeups {
    pub fn notify(&self, jobs: &[Job]) {
        let due = jobs.iter().filter(|job| !job.delay.is_positive());
        let lanes = Vec::from_iter(due.map(|job| {
            let JobColumns { kind, target, .. } = job.task.columns();
            Lane { kind, target: target.to_owned(), retry: false }
        }));
        if !lanes.is_empty() {
            self.lanes.lock().unwrap_or_else(PoisonError::into_inner).extend(lanes);
            self.signal.notify_one();
        }
    }
}

/// Jobs as the arrays that a statement unnests.
pub struct JobArrays<'a> {
    pub names: Vec<String>,
    pub kinds: Vec<&'static str>,
    pub targets: Vec<&'a str>,
    pub subjects: Vec<Cow<'a, str>>,
    pub order_ids: Vec<Option<&'a str>>,
    /// In microseconds.
    pub delays: Vec<i64>,
}

impl<'a> JobArrays<'a> {
    /// The earliest of each name. Every statement that waits for jobs' locks takes them in the order of
    /// the primary key, so the rows are in that order.
    pub fn of(jobs: &'a [Job]) -> Self {
        let mut rows = column(jobs, |job| {
            let columns = job.task.columns();
            (columns.name(), micros(job.delay), columns)
        });
        rows.sort_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1)));
        rows.dedup_by(|later, first| later.0 == first.0);
        let (names, kinds, targets, subjects, order_ids, delays) = rows
            .into_iter()
            .map(|(name, delay, it)| {
                (name, it.kind.as_str(), it.target, it.subject, it.order_id, delay)
            })
            .collect();
        Self { names, kinds, targets, subjects, order_ids, delays }
    }
}

/// Adds jobs, or brings forward those that exist. The statement that saves orders does the same.
pub async fn insert(db: &mut PgConnection, jobs: &[Job]) -> Result<()> {
    if jobs.is_empty() {
        return Ok(());
    }
    let jobs = JobArrays::of(jobs);
    sqlx::query!(
        "insert into jobs (name, kind, target, subject, order_id, due_at)
         select name, kind, target, subject, order_id, now() + delay * interval '1 microsecond'
         from unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::text[], $6::bigint[])
              as new (name, kind, target, subject, order_id, delay)
         on conflict (name) do update
         set due_at = least(jobs.due_at, excluded.due_at), retry = false,
             wanted_at = case when jobs.lease is not null
                              then least(jobs.wanted_at, excluded.due_at) end",
        &jobs.names,
        &jobs.kinds as _,
        &jobs.targets as _,
        &jobs.subjects as _,
        &jobs.order_ids as _,
        &jobs.delays,
    )
    .execute(db)
    .await?;
    Ok(())
}

impl Store {
    /// Adds jobs that no change to an order goes with.
    pub async fn enqueue(&self, jobs: Vec<Job>) -> Result<()> {
        let new = &jobs;
        self.run(|mut db| async move { insert(&mut db, new).await }).await?;
        self.wakeups.notify(&jobs);
        Ok(())
    }

    /// Waits until this instance has committed jobs that are due at once, and gives their lanes.
    pub async fn new_jobs(&self) -> HashSet<Lane> {
        self.wakeups.signal.notified().await;
        std::mem::take(&mut self.wakeups.lanes.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Has the webhooks that wait for an endpoint tried again within `wait`.
    pub async fn hasten_webhooks(&self, endpoint: &str, wait: Duration) -> Result<()> {
        let update = sqlx::query!(
            "update jobs set due_at = least(due_at, now() + $2::bigint * interval '1 microsecond')
             where name = any(array(select name from jobs where kind = 'webhook' and target = $1
                                    for update skip locked))",
            endpoint,
            micros(wait),
        );
        self.execute(update).await.map(drop)
    }

    /// Whether a job is unfinished, and was queued less than `span` ago.
    pub async fn has_recent_job(&self, task: &Task, span: Duration) -> Result<bool> {
        let select = sqlx::query!(
            "select from jobs
             where name = $1 and created_at > now() - $2::bigint * interval '1 microsecond'",
            task.columns().name(),
            micros(span),
        );
        Ok(self.execute(select).await? > 0)
    }

    pub async fn discard(&self, task: &Task) -> Result<()> {
        let delete = sqlx::query!("delete from jobs where name = $1", task.columns().name());
        self.execute(delete).await.map(drop)
    }
}
