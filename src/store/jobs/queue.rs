//! The job queue. Times are the database's, so instances need not agree on the clock.

use std::collections::HashSet;
use std::sync::{Mutex, PoisonError};

use sqlx::{Connection, PgConnection};
use time::Duration;
use tokio::sync::Notify;

use crate::domain::{Job, JobColumns, JobKind, Task, Timestamp};
use crate::store::db::error::named;
use crate::store::events::attempts::{self, Attempt};
use crate::store::{Result, Store, column, micros};

/// The jobs that one set of workers serves.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Lane {
    pub kind: JobKind,
    pub target: String,
    pub retry: bool,
}

/// A job under this instance's lease.
#[derive(Clone, Debug)]
pub struct Claimed {
    pub lane: Lane,
    pub task: Task,
    /// Including this one.
    pub attempts: i32,
    pub age: Duration,
    /// Tells this job from an earlier or later job of the same name.
    pub created_at: Timestamp,
    /// For a webhook, its event's body.
    pub event_body: Option<String>,
    name: String,
    lease: i64,
}

pub struct Finished {
    pub job: Claimed,
    /// `None` if the job is done.
    pub again_in: Option<Duration>,
    pub attempt: Option<Attempt>,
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

/// Adds jobs, or brings forward those that exist.
pub async fn insert(db: &mut PgConnection, jobs: &[Job]) -> Result<()> {
    if jobs.is_empty() {
        return Ok(());
    }
    let mut rows = column(jobs, |job| {
        let columns = job.task.columns();
        (columns.name(), job.delay, columns)
    });
    // Every statement here that waits for jobs' locks takes them in the order of the primary key.
    rows.sort_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1)));
    rows.dedup_by(|later, first| later.0 == first.0);
    sqlx::query!(
        "insert into jobs (name, kind, target, subject, order_id, due_at)
         select name, kind, target, subject, order_id, now() + delay * interval '1 microsecond'
         from unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::text[], $6::bigint[])
              as new (name, kind, target, subject, order_id, delay)
         on conflict (name) do update
         set due_at = least(jobs.due_at, excluded.due_at), retry = false,
             wanted_at = case when jobs.lease is not null
                              then least(jobs.wanted_at, excluded.due_at) end",
        column(&rows, |(name, ..)| name.as_str()) as _,
        column(&rows, |(.., job)| job.kind.as_str()) as _,
        column(&rows, |(.., job)| job.target) as _,
        column(&rows, |(.., job)| &*job.subject) as _,
        column(&rows, |(.., job)| job.order_id) as _,
        &column(&rows, |(_, delay, _)| micros(*delay)),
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

    /// Reports the jobs that have finished and claims new ones, in one commit.
    pub async fn finish_and_claim(
        &self,
        finished: &[Finished],
        room: &[(&Lane, i32)],
        lease_for: Duration,
    ) -> Result<Vec<Claimed>> {
        if finished.is_empty() && room.is_empty() {
            return Ok(Vec::new());
        }
        self.run_hot(|mut db| async move {
            let mut tx = db.begin().await?;
            finish(&mut tx, finished).await?;
            let claimed = claim(&mut tx, room, lease_for).await?;
            tx.commit().await?;
            Ok(claimed)
        })
        .await
    }

    /// Extends the leases of jobs that are still running.
    pub async fn renew(&self, jobs: &[&Claimed], lease_for: Duration) -> Result<()> {
        let renew = sqlx::query!(
            "update jobs set leased_until = now() + $3::bigint * interval '1 microsecond'
             where ctid = any(array(select ctid from jobs where name = any($1) and lease = any($2)
                                    for update skip locked))",
            column(jobs, |job| job.name.as_str()) as _,
            &column(jobs, |job| job.lease),
            micros(lease_for),
        );
        self.execute(renew).await.map(drop)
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

/// Leases the longest-due jobs of each lane, up to the number beside it.
async fn claim(
    db: &mut PgConnection,
    lanes: &[(&Lane, i32)],
    lease_for: Duration,
) -> Result<Vec<Claimed>> {
    let lease: i64 = rand::random();
    let claim = sqlx::query!(
        r#"update jobs
           set lease = $5, leased_until = now() + $6::bigint * interval '1 microsecond',
               attempts = attempts + 1,
               wanted_at = case when wanted_at > now() then wanted_at end
           where ctid = any(array(
               select due.ctid
               from unnest($1::text[], $2::text[], $3::bool[], $4::int[])
                    as lane (kind, target, retry, free),
                    lateral (select ctid from jobs
                             where (kind, target, retry) = (lane.kind, lane.target, lane.retry)
                               and due_at <= now()
                               and (leased_until is null or leased_until <= now())
                             order by due_at limit lane.free
                             for update skip locked) due))
           returning name, kind, target, subject, order_id, retry, attempts, created_at,
               extract(epoch from now() - created_at)::bigint as "age_seconds!",
               (select body from events where kind = 'webhook' and id = subject) as event_body"#,
        column(lanes, |(lane, _)| lane.kind.as_str()) as _,
        column(lanes, |(lane, _)| lane.target.as_str()) as _,
        &column(lanes, |(lane, _)| lane.retry),
        &column(lanes, |(_, free)| *free),
        lease,
        micros(lease_for),
    );
    let rows = claim.fetch_all(db).await?;
    rows.into_iter()
        .map(|row| {
            let kind = named(&row.kind)?;
            let task = Task::from_columns(JobColumns {
                kind,
                target: &row.target,
                subject: row.subject.into(),
                order_id: row.order_id.as_deref(),
            });
            Ok(Claimed {
                lane: Lane { kind, target: row.target, retry: row.retry },
                task,
                attempts: row.attempts,
                age: Duration::seconds(row.age_seconds),
                created_at: row.created_at,
                event_body: row.event_body,
                name: row.name,
                lease,
            })
        })
        .collect()
}

/// Deletes or reschedules jobs, except any whose lease has passed to another instance.
async fn finish(db: &mut PgConnection, finished: &[Finished]) -> Result<()> {
    if finished.is_empty() {
        return Ok(());
    }
    let made: Vec<&Attempt> = finished.iter().filter_map(|f| f.attempt.as_ref()).collect();
    let release = sqlx::query!(
        "with mine as (
             select name, wanted_at,
                    least(wanted_at, now() + ran.delay * interval '1 microsecond') as next_at
             from jobs
             join unnest($1::text[], $2::bigint[], $3::bigint[]) as ran (name, lease, delay)
                  using (name, lease)
             where jobs.name = any($1)
             order by jobs.name for update of jobs
         ), done as (
             delete from jobs where name = any(array(select name from mine where next_at is null))
         )
         update jobs
         set (due_at, retry) = (select next_at, wanted_at is null from mine where name = jobs.name),
             lease = null, leased_until = null, wanted_at = null
         where name = any(array(select name from mine where next_at is not null))",
        column(finished, |one| one.job.name.as_str()) as _,
        &column(finished, |one| one.job.lease),
        column(finished, |one| one.again_in.map(micros)) as _,
    );
    attempts::insert(db, &made).await?;
    release.execute(db).await?;
    Ok(())
}
