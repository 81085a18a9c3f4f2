//! Claiming jobs, keeping them while they run, and reporting them back. Each takes one statement.

use time::Duration;

use super::queue::Lane;
use crate::domain::{JobColumns, Task, Timestamp};
use crate::store::db::error::named;
use crate::store::db::stored;
use crate::store::{Attempt, Result, Store, column, micros};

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

impl Store {
    /// Leases the longest-due jobs of each lane, up to the number beside it.
    pub async fn claim(&self, lanes: &[(&Lane, i32)], lease_for: Duration) -> Result<Vec<Claimed>> {
        if lanes.is_empty() {
            return Ok(Vec::new());
        }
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
        let rows =
            self.run_hot(|mut db| async move { Ok(claim.fetch_all(&mut *db).await?) }).await?;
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

    /// Deletes or reschedules jobs, except any whose lease has passed to another instance, and records
    /// their deliveries. Gives the lanes of those that are due again at once.
    pub async fn finish(&self, finished: &[Finished]) -> Result<Vec<Lane>> {
        if finished.is_empty() {
            return Ok(Vec::new());
        }
        let attempts = Vec::from_iter(finished.iter().filter_map(|one| one.attempt.as_ref()));
        let finish = sqlx::query!(
            r#"with mine as (
                 select name, wanted_at,
                        least(wanted_at, now() + ran.delay * interval '1 microsecond') as next_at
                 from jobs
                 join unnest($1::text[], $2::bigint[], $3::bigint[]) as ran (name, lease, delay)
                      using (name, lease)
                 where jobs.name = any($1)
                 order by jobs.name for update of jobs
             ), done as (
                 delete from jobs where name = any(array(select name from mine where next_at is null))
             ), recorded as (
                 insert into webhook_attempts (id, event_id, url, status, error, duration_ms, created_at,
                                               is_callback, cause)
                 select * from unnest($4::text[], $5::text[], $6::text[], $7::int[], $8::text[], $9::int[],
                                      $10::timestamptz[], $11::bool[], $12::text[]::json[])
                 on conflict do nothing
             )
             update jobs
             set (due_at, retry) = (select next_at, wanted_at is null from mine where name = jobs.name),
                 lease = null, leased_until = null, wanted_at = null
             where name = any(array(select name from mine where next_at is not null))
             returning kind, target, retry, due_at <= now() as "is_due!""#,
            column(finished, |one| one.job.name.as_str()) as _,
            &column(finished, |one| one.job.lease),
            column(finished, |one| one.again_in.map(micros)) as _,
            column(&attempts, |attempt| attempt.id.as_str()) as _,
            column(&attempts, |attempt| attempt.event_id.as_str()) as _,
            column(&attempts, |attempt| attempt.url.as_str()) as _,
            column(&attempts, |attempt| attempt.status) as _,
            column(&attempts, |attempt| attempt.error.as_deref()) as _,
            &column(&attempts, |attempt| attempt.duration_ms),
            &column(&attempts, |attempt| attempt.created_at),
            &column(&attempts, |attempt| attempt.is_callback),
            column(&attempts, |attempt| stored::json(attempt.cause.0.as_ref())) as _,
        );
        let kept = self.run_hot(|mut db| async move { Ok(finish.fetch_all(&mut *db).await?) });
        let due = kept.await?.into_iter().filter(|row| row.is_due);
        due.map(|row| Ok(Lane { kind: named(&row.kind)?, target: row.target, retry: row.retry }))
            .collect()
    }
}
