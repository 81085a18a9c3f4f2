//! Connections, each lent for a limited time.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use sqlx::pool::PoolConnection;
use sqlx::postgres::PgPoolOptions;
use sqlx::{AssertSqlSafe, Connection, PgConnection, PgPool, Postgres};
use tokio::sync::watch;
use tokio::time::timeout;

use super::error::CallSite;
use crate::store::{Address, Error, Result};

const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(2);
/// An idle connection that the network has dropped in silence must leave time to try another.
const PING_TIMEOUT: Duration = Duration::from_millis(400);
/// Bounds each use of a connection from our side, since a dead server enforces no timeout.
const USE_TIMEOUT: Duration = Duration::from_secs(4);

/// `success` promises a durable commit, so a server's `synchronous_commit = off` is overruled.
/// Any other value is pinned, or a reload of the server's settings could still turn it off.
/// The idle limit frees the locks of an instance that vanishes in mid-transaction.
/// Row-level security is to raise an error, not to hide an order from its payment.
const SESSION_SETUP: &str = "
    select set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'), false);
    set default_transaction_isolation = 'read committed';
    set statement_timeout = '4s';
    set idle_in_transaction_session_timeout = '10s';
    set row_security = off;
    set jit = off";

/// The batched writes have connections of their own, so that a crowd of readers cannot starve them.
pub const HOT_CONNECTIONS: u32 = 6;
/// Planning the batches' statements anew each time costs as much as running them, so plans are kept. A
/// plan that was made while a table was small must not scan it ever after, and a plain join with a
/// batch would. So each statement names its rows with `key = any(…)`, or looks each up in a subquery. A
/// batch does not wait long for a lock, which perhaps only one of its members needs.
const HOT_SESSION_SETUP: &str = "
    set lock_timeout = '500ms';
    set plan_cache_mode = force_generic_plan;
    set enable_seqscan = off;
    set enable_bitmapscan = off;
    set enable_hashjoin = off;
    set enable_mergejoin = off";
/// A running instance always has such a connection, since it keeps looking for jobs. A restore takes this
/// lock alone, and so knows that none runs.
const HOT_SESSION_LOCK: &str =
    "select pg_advisory_lock_shared(hashtext('daozhang ' || current_schema()))";

#[derive(Clone)]
pub struct Pool {
    connections: PgPool,
    /// When a connection of either pool last turned out to be stale. The others will be too, so all that
    /// were opened before then are given up.
    stale_at: watch::Sender<Instant>,
    /// Set when a write of either pool has failed for the disk's sake. Only a test of the disk clears it.
    pub has_disk_failed: Arc<AtomicBool>,
}

impl Pool {
    /// The general pool and the hot one.
    pub fn pair(address: &Arc<Address>, max_connections: u32) -> (Self, Self) {
        let stale_at = watch::Sender::new(Instant::now());
        let general = Self::new(address, max_connections, String::new(), stale_at.clone());
        let setup = format!("{HOT_SESSION_SETUP}; {HOT_SESSION_LOCK}");
        let hot = Self::new(address, HOT_CONNECTIONS, setup, stale_at);
        (Self { has_disk_failed: Arc::clone(&hot.has_disk_failed), ..general }, hot)
    }

    fn new(
        address: &Arc<Address>,
        size: u32,
        setup: String,
        stale_at: watch::Sender<Instant>,
    ) -> Self {
        let staleness = stale_at.subscribe();
        let target = Arc::clone(address);
        let pool = PgPoolOptions::new()
            .max_connections(size)
            .acquire_timeout(ACQUIRE_TIMEOUT)
            .after_connect(move |db, _| {
                Box::pin(set_up(db, format!("{} {SESSION_SETUP}; {setup}", target.search_path())))
            })
            .test_before_acquire(false)
            .before_acquire(move |db, state| {
                let is_stale = state.age > staleness.borrow().elapsed();
                // A connection that has just worked is not worth a round trip to test.
                let is_warm = state.idle_for < Duration::from_millis(100);
                Box::pin(async move {
                    let answers =
                        async { matches!(timeout(PING_TIMEOUT, db.ping()).await, Ok(Ok(()))) };
                    Ok(!is_stale && (is_warm || answers.await))
                })
            });
        Self {
            connections: pool.connect_lazy_with(address.options.clone()),
            stale_at,
            has_disk_failed: Arc::default(),
        }
    }

    pub async fn lend<T, Work: Future<Output = Result<T>>>(
        &self,
        site: CallSite,
        work: impl FnOnce(Db) -> Work,
    ) -> Result<T> {
        let connection =
            self.connections.acquire().await.map_err(|error| Error::Query(error, site))?;
        let db = Db { connection, since: Instant::now() };
        let done = timeout(USE_TIMEOUT, work(db)).await.map_err(|_| Error::TimedOut(site))?;
        if done.as_ref().is_err_and(Error::is_stale_connection) {
            self.stale_at.send_replace(Instant::now());
        }
        if done.as_ref().is_err_and(Error::is_disk_failure) {
            self.has_disk_failed.store(true, Ordering::Relaxed);
        }
        done
    }

    pub async fn close(&self) {
        let _ = timeout(ACQUIRE_TIMEOUT, self.connections.close()).await;
    }
}

/// Refuses a standby, which would answer reads with stale rows. The pool tries again.
async fn set_up(db: &mut PgConnection, setup: String) -> sqlx::Result<()> {
    sqlx::raw_sql(AssertSqlSafe(setup)).execute(&mut *db).await?;
    let writable = sqlx::query!("select where not current_setting('transaction_read_only')::bool");
    match writable.execute(db).await?.rows_affected() {
        0 => Err(sqlx::Error::Configuration("the database is read-only".into())),
        _ => Ok(()),
    }
}

/// A lent connection. A connection that was slow may be dead, so it does not go back to the pool.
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
