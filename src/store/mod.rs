//! All SQL, and the private PostgreSQL.

mod accounts;
mod address;
mod anomalies;
mod attempts;
mod audience;
mod bills;
mod budgets;
mod changes;
mod console;
mod dismissals;
mod epay;
mod error;
mod events;
mod feed;
mod health;
mod jobs;
mod logins;
mod messages;
mod orders;
mod paging;
mod placement;
mod pool;
pub mod private;
mod refused;
mod reports;
mod retention;
mod robots;
mod rows;
mod schema;
mod scope;
mod search;
mod server;
mod shops;
mod stored;
mod takings;

use std::sync::Arc;

use sqlx::postgres::PgArguments;
use sqlx::query::Query;
use sqlx::{PgConnection, Postgres};

pub use self::address::Address;
pub use self::anomalies::{Anomaly, AnomalyFilter, NewAnomaly};
pub use self::attempts::Attempt;
pub use self::audience::{Audience, Listener, UNADDRESSED};
pub use self::budgets::Budget;
pub use self::changes::Revision;
pub use self::console::{Attention, Entry, FailingWebhook};
pub use self::dismissals::{Heap, Selection};
pub use self::epay::Counts;
pub use self::error::{Error, Result};
pub use self::events::{Bodies, EventPlace};
pub use self::health::Gauges;
use self::health::Readiness;
use self::jobs::Stirred;
pub use self::jobs::{Claimed, Finished, Lane};
pub use self::logins::Logins;
pub use self::messages::Judged;
pub use self::orders::{OrderFilter, OrderKey};
pub use self::paging::{Cursor, Page};
pub use self::pool::HOT_CONNECTIONS;
use self::pool::{Db, Pool};
pub use self::refused::Refused;
pub use self::reports::ReportFilter;
pub use self::robots::{BillVerdict, Failing, FailingTarget, Raised, Told, Turn};
pub use self::schema::{Examination, Schema};
pub use self::scope::Scope;
pub use self::search::{Found, Search};
pub use self::stored::Stored;
use crate::domain::id;

#[derive(Clone)]
pub struct Store {
    pub address: Arc<Address>,
    pool: Pool,
    hot_pool: Pool,
    pub audience: Arc<Audience>,
    stirred: Arc<Stirred>,
    readiness: Arc<Readiness>,
}

impl Store {
    /// Connects only when first used.
    pub fn new(address: Address, max_connections: u32, audience: Audience) -> Self {
        let address = Arc::new(address);
        let (pool, hot_pool) = Pool::pair(&address, max_connections);
        Self {
            address,
            pool,
            hot_pool,
            audience: Arc::new(audience),
            stirred: Arc::default(),
            readiness: Arc::default(),
        }
    }

    pub async fn close(&self) {
        tokio::join!(self.pool.close(), self.hot_pool.close());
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
        self.pool.lend(work).await
    }

    /// As [`Self::run`], for the batched writes that set the service's pace.
    async fn run_hot<T, Work: Future<Output = Result<T>>>(
        &self,
        work: impl FnOnce(Db) -> Work,
    ) -> Result<T> {
        self.hot_pool.lend(work).await
    }
}

const LOCK_NAMESPACE: i32 = i32::from_be_bytes(*b"dzhg");

/// Advisory locks, each held to the end of a transaction.
#[derive(Clone, Copy)]
enum Lock {
    Feed = 1,
    Anomalies = 2,
    Number = 3,
}

impl Lock {
    async fn take(self, db: &mut PgConnection) -> Result<()> {
        lock(db, LOCK_NAMESPACE, self as i32).await
    }

    /// Each subject has a lock of this kind to itself, but for a chance collision.
    async fn take_for(self, db: &mut PgConnection, subject: &[&str]) -> Result<()> {
        let digest = u128::from_str_radix(&id::digest(subject.iter().copied()), 16);
        lock(db, LOCK_NAMESPACE + self as i32, digest.unwrap_or_default() as i32).await
    }
}

async fn lock(db: &mut PgConnection, namespace: i32, key: i32) -> Result<()> {
    sqlx::query!("select from pg_advisory_xact_lock($1, $2)", namespace, key).execute(db).await?;
    Ok(())
}

/// One column of a batch, for `unnest`.
fn column<'a, Row, T>(rows: &'a [Row], cell: impl FnMut(&'a Row) -> T) -> Vec<T> {
    rows.iter().map(cell).collect()
}

/// A duration as queries take it: `$1 * interval '1 microsecond'`.
fn micros(duration: time::Duration) -> i64 {
    duration.whole_microseconds().try_into().unwrap_or(i64::MAX)
}
