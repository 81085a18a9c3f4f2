//! Connections, each lent for a limited time.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::time::{Duration, Instant};

use sqlx::pool::PoolConnection;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{AssertSqlSafe, Connection, PgConnection, PgPool, Postgres};
use tokio::time::timeout;

use super::{Error, Result};

const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(2);
/// Bounds each use of a connection from our side, since a dead server enforces no timeout.
const USE_TIMEOUT: Duration = Duration::from_secs(4);

/// `success` promises a durable commit, so a server's `synchronous_commit = off` is overruled.
/// Any other value is pinned, or a reload of the server's settings could still turn it off.
/// The idle limit frees the locks of an instance that vanishes in mid-transaction.
const SESSION_SETUP: &str = "
    select set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'), false);
    set default_transaction_isolation = 'read committed';
    set statement_timeout = '4s';
    set idle_in_transaction_session_timeout = '10s';
    set jit = off";

/// The batched writes have connections of their own, so that a crowd of readers cannot starve them.
const HOT_CONNECTIONS: u32 = 6;
/// Planning their statements anew for each batch costs as much as running them, so plans are kept.
/// One that was made while a table was small must not scan it ever after, and a plain join with a
/// batch would: each statement names its rows with `key = any(…)`, or looks each up in a subquery.
/// A slice does not wait long for a lock, which perhaps only one of its members needs.
const HOT_SESSION_SETUP: &str = "
    set lock_timeout = '500ms';
    set plan_cache_mode = force_generic_plan;
    set enable_seqscan = off;
    set enable_bitmapscan = off;
    set enable_hashjoin = off;
    set enable_mergejoin = off";

#[derive(Clone)]
pub struct Pool(PgPool);

impl Pool {
    pub fn general(options: &PgConnectOptions, max_connections: u32) -> Self {
        Self::new(options, max_connections, "")
    }

    pub fn hot(options: &PgConnectOptions) -> Self {
        Self::new(options, HOT_CONNECTIONS, HOT_SESSION_SETUP)
    }

    fn new(options: &PgConnectOptions, max_connections: u32, setup: &'static str) -> Self {
        let pool = PgPoolOptions::new()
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
            });
        Self(pool.connect_lazy_with(options.clone()))
    }

    pub fn options(&self) -> Arc<PgConnectOptions> {
        self.0.connect_options()
    }

    pub async fn lend<T, Work: Future<Output = Result<T>>>(
        &self,
        work: impl FnOnce(Db) -> Work,
    ) -> Result<T> {
        let db = Db { connection: self.0.acquire().await?, since: Instant::now() };
        timeout(USE_TIMEOUT, work(db)).await.map_err(|_| Error::TimedOut)?
    }

    pub async fn close(&self) {
        let _ = timeout(ACQUIRE_TIMEOUT, self.0.close()).await;
    }
}

/// A lent connection. One that was slow may be dead, so it does not go back to the pool.
pub struct Db {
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
