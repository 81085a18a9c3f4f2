//! Connections, each lent for a limited time.
//!
//! sqlx's pool tests each connection as it comes back, and lends the one that has waited longest. This one
//! spares that round trip, and lends the one that came back last. So a quiet service uses one or two
//! connections and closes the rest, each of which is a process on the server.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use sqlx::{AssertSqlSafe, Connection, PgConnection};
use tokio::runtime::Handle;
use tokio::sync::{self, OwnedMutexGuard, OwnedSemaphorePermit, Semaphore, watch};
use tokio::time::{sleep, timeout};

use super::error::CallSite;
use crate::store::{Address, Error, Result};

const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(2);
const FIRST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_millis(400);
/// An idle connection that the network has dropped in silence must leave time to try another.
const PING_TIMEOUT: Duration = Duration::from_millis(400);
/// Bounds each use of a connection from our side, since a dead server enforces no timeout.
const USE_TIMEOUT: Duration = Duration::from_secs(4);
/// A connection that was this slow may be dead, so it is not kept.
const SLOW: Duration = Duration::from_secs(1);
/// A connection that has worked this recently is not worth a round trip to test.
const WARM: Duration = Duration::from_millis(100);
const LONGEST_IDLE: Duration = Duration::from_secs(30);
const LONGEST_LIFE: Duration = Duration::from_mins(30);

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

/// The batches and the job queue have connections of their own, so that a crowd of readers cannot starve
/// them.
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

/// A lent connection.
pub type Db = OwnedMutexGuard<PgConnection>;

pub struct Pool {
    address: Arc<Address>,
    setup: String,
    size: u32,
    permits: Arc<Semaphore>,
    /// The one that came back last is at the end.
    idle: Mutex<Vec<Pooled>>,
    /// When a connection of either pool last turned out to be stale. The others will be too, so all that
    /// were opened before then are given up.
    stale_at: watch::Sender<Instant>,
    /// Set when a write of either pool has failed for the disk's sake. Only a test of the disk clears it.
    pub has_disk_failed: Arc<AtomicBool>,
}

struct Pooled {
    connection: Arc<sync::Mutex<PgConnection>>,
    opened_at: Instant,
    /// When it was last lent, or came back.
    moved_at: Instant,
}

impl Pool {
    /// The general pool and the hot one.
    pub fn pair(address: &Arc<Address>, max_connections: u32) -> (Arc<Self>, Arc<Self>) {
        let (stale_at, has_disk_failed) = (watch::Sender::new(Instant::now()), Arc::default());
        let new = |size: u32, setup: &str| Self {
            address: Arc::clone(address),
            setup: format!("{SESSION_SETUP}; {setup}"),
            size,
            permits: Arc::new(Semaphore::new(size as usize)),
            idle: Mutex::default(),
            stale_at: stale_at.clone(),
            has_disk_failed: Arc::clone(&has_disk_failed),
        };
        let hot = new(HOT_CONNECTIONS, &format!("{HOT_SESSION_SETUP}; {HOT_SESSION_LOCK}"));
        (new(max_connections, "").into(), hot.into())
    }

    pub async fn lend<T, Work: Future<Output = Result<T>>>(
        self: &Arc<Self>,
        site: CallSite,
        work: impl FnOnce(Db) -> Work,
    ) -> Result<T> {
        let acquired = timeout(ACQUIRE_TIMEOUT, self.acquire()).await;
        let (mut loan, db) = acquired
            .unwrap_or(Err(sqlx::Error::PoolTimedOut))
            .map_err(|error| Error::Query(error, site))?;
        let done = timeout(USE_TIMEOUT, work(db)).await.map_err(|_| Error::TimedOut(site))?;
        loan.has_succeeded = done.is_ok();
        if done.as_ref().is_err_and(Error::is_stale_connection) {
            self.stale_at.send_replace(Instant::now());
        }
        if done.as_ref().is_err_and(Error::is_disk_failure) {
            self.has_disk_failed.store(true, Ordering::Relaxed);
        }
        done
    }

    /// Waits a moment for the connections that are lent, and closes all.
    pub async fn close(&self) {
        let _all = timeout(ACQUIRE_TIMEOUT, self.permits.acquire_many(self.size)).await;
        self.permits.close();
        let idle = std::mem::take(&mut *self.idle());
        futures_util::future::join_all(idle.into_iter().map(Pooled::close)).await;
    }

    async fn acquire(self: &Arc<Self>) -> sqlx::Result<(Loan, Db)> {
        let permit = Arc::clone(&self.permits).acquire_owned().await;
        let permit = permit.map_err(|_| sqlx::Error::PoolClosed)?;
        let mut pooled = loop {
            match self.take_idle() {
                Some(idle) if idle.moved_at.elapsed() < WARM => break idle,
                Some(idle) if idle.answers(PING_TIMEOUT).await => break idle,
                Some(_) => {}
                // Boxed, because its future is large and would otherwise weigh on every query.
                None => break Box::pin(self.connect()).await?,
            }
        };
        pooled.moved_at = Instant::now();
        let db = Arc::clone(&pooled.connection).lock_owned().await;
        Ok((
            Loan { pool: Arc::clone(self), held: Some((pooled, permit)), has_succeeded: false },
            db,
        ))
    }

    /// Also closes those that are no longer wanted.
    fn take_idle(&self) -> Option<Pooled> {
        let (now, stale_at) = (Instant::now(), *self.stale_at.borrow());
        let is_unwanted = |it: &mut Pooled| {
            it.opened_at < stale_at
                || now - it.opened_at > LONGEST_LIFE
                || now - it.moved_at > LONGEST_IDLE
        };
        let mut idle = self.idle();
        for unwanted in idle.extract_if(.., is_unwanted) {
            tokio::spawn(unwanted.close());
        }
        idle.pop()
    }

    fn give_back(&self, pooled: Pooled) {
        self.idle().push(Pooled { moved_at: Instant::now(), ..pooled });
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Pooled>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Keeps trying while the server is starting, is full, or is not fit for our session.
    async fn connect(&self) -> sqlx::Result<Pooled> {
        let mut pause = FIRST_PAUSE;
        loop {
            let opened_at = Instant::now();
            // The schema may be chosen after the pool has been made.
            let setup = format!("{} {}", self.address.search_path(), self.setup);
            match PgConnection::connect_with(&self.address.options).await {
                Ok(mut db) => match set_up(&mut db, &setup).await {
                    Ok(()) => {
                        let connection = Arc::new(sync::Mutex::new(db));
                        return Ok(Pooled { connection, opened_at, moved_at: opened_at });
                    }
                    Err(error) => tracing::error!("cannot use a new connection: {error}"),
                },
                Err(sqlx::Error::Io(error))
                    if error.kind() == std::io::ErrorKind::ConnectionRefused => {}
                Err(sqlx::Error::Database(error)) if error.is_transient_in_connect_phase() => {}
                Err(error) => return Err(error),
            }
            sleep(pause).await;
            pause = LONGEST_PAUSE.min(pause * 2);
        }
    }
}

/// Refuses a standby, which would answer reads with stale rows.
async fn set_up(db: &mut PgConnection, setup: &str) -> sqlx::Result<()> {
    sqlx::raw_sql(AssertSqlSafe(setup)).execute(&mut *db).await?;
    let writable = sqlx::query!("select where not current_setting('transaction_read_only')::bool");
    match writable.execute(db).await?.rows_affected() {
        0 => Err(sqlx::Error::Configuration("the database is read-only".into())),
        _ => Ok(()),
    }
}

impl Pooled {
    /// This also sends the rollback of a transaction that was dropped, and reads any reply that was not.
    async fn answers(&self, within: Duration) -> bool {
        let ping = async { self.connection.lock().await.ping().await };
        matches!(timeout(within, ping).await, Ok(Ok(())))
    }

    async fn close(self) {
        if let Some(connection) = Arc::into_inner(self.connection) {
            let _ = timeout(PING_TIMEOUT, connection.into_inner().close()).await;
        }
    }
}

/// Takes the connection back, however the work ends.
struct Loan {
    pool: Arc<Pool>,
    held: Option<(Pooled, OwnedSemaphorePermit)>,
    has_succeeded: bool,
}

impl Drop for Loan {
    fn drop(&mut self) {
        let Some((pooled, permit)) = self.held.take() else { return };
        let is_slow = pooled.moved_at.elapsed() > SLOW;
        let has_nothing_unsent = pooled.connection.try_lock().is_ok_and(|db| !db.should_flush());
        if self.has_succeeded && has_nothing_unsent && !is_slow {
            return self.pool.give_back(pooled);
        }
        let (Ok(runtime), pool) = (Handle::try_current(), Arc::clone(&self.pool)) else { return };
        runtime.spawn(async move {
            match !is_slow && pooled.answers(USE_TIMEOUT).await {
                true => pool.give_back(pooled),
                false => pooled.close().await,
            }
            drop(permit);
        });
    }
}

#[cfg(test)]
mod tests;
