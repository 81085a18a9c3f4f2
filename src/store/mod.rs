//! All SQL, and the private PostgreSQL.

mod anomalies;
mod bills;
mod budgets;
mod changes;
mod console;
mod error;
mod events;
mod health;
mod jobs;
mod logins;
mod messages;
mod orders;
pub mod private;
mod refused;
mod retention;
mod rows;

use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::time::{Duration, Instant};

use sqlx::pool::PoolConnection;
use sqlx::postgres::{PgArguments, PgConnectOptions, PgPoolOptions};
use sqlx::query::Query;
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, PgConnection, PgPool, Postgres};
use tokio::sync::Notify;

pub use self::anomalies::{Anomaly, AnomalyFilter, NewAnomaly};
pub use self::bills::ReportFilter;
pub use self::budgets::Budget;
pub use self::console::{Attention, Entry, FailingWebhook, Search, Takings};
pub use self::error::{Error, Result};
pub use self::events::Attempt;
pub use self::health::Schema;
pub use self::jobs::{Claimed, Finished, Lane};
pub use self::messages::Judged;
pub use self::orders::{OrderFilter, OrderKey};
pub use self::refused::Refused;
use crate::domain::Site;

const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(2);
/// Bounds each use of a connection from our side, since a dead server enforces no timeout.
const USE_TIMEOUT: Duration = Duration::from_secs(4);

/// `success` promises a durable commit, so a server's `synchronous_commit = off` is overruled.
/// The idle limit frees the locks of an instance that vanishes in mid-transaction.
const SESSION_SETUP: &str = "
    select set_config('synchronous_commit', 'on', false)
    where current_setting('synchronous_commit') = 'off';
    set default_transaction_isolation = 'read committed';
    set statement_timeout = '4s';
    set idle_in_transaction_session_timeout = '10s';
    set jit = off";

/// The batched writes have connections of their own, so that a crowd of readers cannot starve them.
const HOT_CONNECTIONS: u32 = 6;
/// Their statements find every row by its key. Planning them anew for each batch costs as much as
/// running them, and a plan that was made while a table was small must not scan it for ever after.
const HOT_SESSION_SETUP: &str = "
    set plan_cache_mode = force_generic_plan;
    set enable_seqscan = off;
    set enable_bitmapscan = off;
    set enable_hashjoin = off;
    set enable_mergejoin = off";

/// Who is told of events.
pub struct Audience {
    pub site: Site,
    /// The job target of each webhook endpoint.
    pub endpoints: Vec<String>,
}

#[derive(Clone)]
pub struct Store {
    pool: PgPool,
    hot_pool: PgPool,
    audience: Arc<Audience>,
    new_jobs: Arc<Notify>,
}

/// Which part of a list to give.
#[derive(Clone, Debug)]
pub struct Cursor {
    pub after: Option<String>,
    pub limit: u16,
}

pub struct Page<T> {
    pub items: Vec<T>,
    pub has_more: bool,
}

impl Cursor {
    pub const FIRST: Self = Self { after: None, limit: 1 };

    /// One row more than is wanted shows whether there are more.
    fn rows(&self) -> i64 {
        i64::from(self.limit) + 1
    }

    pub fn page<T>(&self, mut items: Vec<T>) -> Page<T> {
        let has_more = items.len() > self.limit.into();
        items.truncate(self.limit.into());
        Page { items, has_more }
    }
}

impl Store {
    /// Connects only when first used.
    pub fn new(url: &str, max_connections: u32, audience: Audience) -> Result<Self> {
        let options = url.parse::<PgConnectOptions>()?.disable_statement_logging();
        Ok(Self {
            pool: pool(options.clone(), max_connections, ""),
            hot_pool: pool(options, HOT_CONNECTIONS, HOT_SESSION_SETUP),
            audience: Arc::new(audience),
            new_jobs: Arc::default(),
        })
    }

    pub async fn close(&self) {
        let both = async { tokio::join!(self.pool.close(), self.hot_pool.close()) };
        let _ = tokio::time::timeout(ACQUIRE_TIMEOUT, both).await;
    }

    /// Runs one statement, and says how many rows it touched.
    async fn execute(&self, statement: Query<'_, Postgres, PgArguments>) -> Result<u64> {
        self.run(|mut db| async move { Ok(statement.execute(&mut *db).await?.rows_affected()) })
            .await
    }

    /// Lends a connection to `work` for a limited time.
    async fn run<T, Work: Future<Output = Result<T>>>(
        &self,
        work: impl FnOnce(Db) -> Work,
    ) -> Result<T> {
        lend(&self.pool, work).await
    }

    /// As [`Self::run`], for the batched writes that set the service's pace.
    async fn run_hot<T, Work: Future<Output = Result<T>>>(
        &self,
        work: impl FnOnce(Db) -> Work,
    ) -> Result<T> {
        lend(&self.hot_pool, work).await
    }
}

fn pool(options: PgConnectOptions, max_connections: u32, setup: &'static str) -> PgPool {
    PgPoolOptions::new()
        .max_connections(max_connections)
        .acquire_timeout(ACQUIRE_TIMEOUT)
        .after_connect(move |db, _| {
            let setup = AssertSqlSafe(format!("{SESSION_SETUP}; {setup}"));
            Box::pin(async { sqlx::raw_sql(setup).execute(db).await.map(drop) })
        })
        // A connection that has just worked is not worth a round trip to test.
        .test_before_acquire(false)
        .before_acquire(|db, state| {
            Box::pin(async move {
                Ok(state.idle_for < Duration::from_millis(100) || db.ping().await.is_ok())
            })
        })
        .connect_lazy_with(options)
}

async fn lend<T, Work: Future<Output = Result<T>>>(
    pool: &PgPool,
    work: impl FnOnce(Db) -> Work,
) -> Result<T> {
    let db = Db { connection: pool.acquire().await?, since: Instant::now() };
    tokio::time::timeout(USE_TIMEOUT, work(db)).await.map_err(|_| Error::TimedOut)?
}

/// A lent connection. One that was slow may be dead, so it does not go back to the pool.
struct Db {
    connection: PoolConnection<Postgres>,
    since: Instant,
}

impl Drop for Db {
    fn drop(&mut self) {
        if self.since.elapsed() > USE_TIMEOUT / 4 {
            self.connection.close_on_drop();
        }
    }
}

impl Deref for Db {
    type Target = PgConnection;

    fn deref(&self) -> &PgConnection {
        &self.connection
    }
}

impl DerefMut for Db {
    fn deref_mut(&mut self) -> &mut PgConnection {
        &mut self.connection
    }
}

/// Advisory locks, each held to the end of a transaction.
#[derive(Clone, Copy)]
enum Lock {
    Feed = 1,
    Anomalies = 2,
}

impl Lock {
    async fn take(self, db: &mut PgConnection) -> Result<()> {
        let namespace = i32::from_be_bytes(*b"dzhg");
        sqlx::query!("select from pg_advisory_xact_lock($1, $2)", namespace, self as i32)
            .execute(db)
            .await?;
        Ok(())
    }
}

/// One column of a batch, for `unnest`.
fn column<'a, Row, T>(rows: &'a [Row], cell: impl FnMut(&'a Row) -> T) -> Vec<T> {
    rows.iter().map(cell).collect()
}

/// A duration as queries take it: `$1 * interval '1 microsecond'`.
fn micros(duration: time::Duration) -> i64 {
    duration.whole_microseconds().try_into().unwrap_or(i64::MAX)
}
