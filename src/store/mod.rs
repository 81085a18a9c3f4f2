//! All SQL, and the private PostgreSQL.

mod anomalies;
mod backups;
mod bills;
mod certificates;
mod db;
mod events;
mod jobs;
mod links;
mod orders;
mod rate_limits;
mod retention;
mod robots;
mod scope;
mod sessions;
mod settings;

use std::panic::Location;
use std::sync::Arc;

use sqlx::Postgres;
use sqlx::postgres::PgArguments;
use sqlx::query::Query;

pub use self::anomalies::attention::Attention;
pub use self::anomalies::dismiss::{AnomalyGroup, Selection};
pub use self::anomalies::find::{Anomaly, AnomalyFilter};
pub use self::anomalies::raise::NewAnomaly;
pub use self::anomalies::unverified::{NewUnverified, UnverifiedMessage};
#[cfg(any(fuzzing, test))]
pub use self::backups::copy_script::parse as parse_script_line;
pub use self::backups::dump::DumpFacts;
pub use self::backups::load::{Age, DumpFile};
pub use self::backups::recovery::{OpenOrders, Recovery};
pub use self::backups::status::{BackupStatus, BackupStep};
pub use self::bills::reports::ReportFilter;
pub use self::bills::results::{DayResult, Days};
pub use self::bills::rows::{BillId, UnappliedRow};
pub use self::certificates::{CertificateId, CertificateRow};
pub use self::db::address::Address;
pub use self::db::disk::Disk;
use self::db::error::for_caller;
pub use self::db::error::{Error, Result};
pub use self::db::health::Gauges;
use self::db::health::Readiness;
use self::db::locks::Lock;
pub use self::db::paging::{Cursor, Page};
pub use self::db::pool::HOT_CONNECTIONS;
use self::db::pool::{Db, Pool};
pub use self::db::private;
pub use self::db::problem::DatabaseProblem;
pub use self::db::schema::{Examination, Migration, Schema, latest_version};
pub use self::db::stored::Stored;
pub use self::events::arrivals::{ARRIVAL_OVERLAP, Arrival};
pub use self::events::attempts::Attempt;
pub use self::events::find::{EventBodies, EventRef};
pub use self::events::subscriptions::{ShopSubscription, Subscriptions, UNADDRESSED};
pub use self::events::undelivered::{ORPHANED_AFTER, UndeliveredPage};
pub use self::jobs::leases::{Claimed, Finished};
use self::jobs::queue::JobWakeups;
pub use self::jobs::queue::Lane;
pub use self::jobs::removed_accounts::MissingAccount;
pub use self::jobs::removed_shops::OrphanedWebhook;
pub use self::links::Sorting;
pub use self::orders::audit::{AuditEntry, DOUBLE_TAP, RecentAction};
pub use self::orders::epay::Counts;
pub use self::orders::find::{OrderFilter, OrderKey};
pub use self::orders::listed::{ListedOrder, Told};
pub use self::orders::messages::MessageOutcome;
pub use self::orders::refund_list::{ListedRefund, RefundFilter};
pub use self::orders::search::{DayOf, Found, Search};
pub use self::orders::timeline::{TimelineEntry, TimelineItem};
pub use self::orders::update::OrderUpdate;
pub use self::rate_limits::{Rate, RateLimit};
pub use self::robots::{
    BillVerdict, Failing, FailingTarget, NewAnomalies, PaymentsTold, RobotCursor, RobotState,
};
pub use self::scope::Scope;
pub use self::sessions::Sessions;
pub use self::settings::announcements::Announcement;
pub use self::settings::history::HistoryEntry;
pub use self::settings::identities::EpayIdentity;
pub use self::settings::sections::{SealedSection, SettingsCommit};

#[derive(Clone)]
pub struct Store {
    pub address: Arc<Address>,
    pool: Arc<Pool>,
    hot_pool: Arc<Pool>,
    pub subscriptions: Arc<Subscriptions>,
    wakeups: Arc<JobWakeups>,
    readiness: Arc<Readiness>,
}

impl Store {
    /// Connects only when first used.
    pub fn new(address: Address, max_connections: u32, subscriptions: Subscriptions) -> Self {
        let address = Arc::new(address);
        let (pool, hot_pool) = Pool::pair(&address, max_connections);
        Self {
            address,
            pool,
            hot_pool,
            subscriptions: Arc::new(subscriptions),
            wakeups: Arc::default(),
            readiness: Arc::default(),
        }
    }

    /// The same connections, for other settings.
    pub fn with_subscriptions(&self, subscriptions: Subscriptions) -> Self {
        Self { subscriptions: Arc::new(subscriptions), ..self.clone() }
    }

    pub async fn close(&self) {
        tokio::join!(self.pool.close(), self.hot_pool.close());
    }

    /// Runs one statement, and says how many rows it touched.
    #[track_caller]
    fn execute(
        &self,
        statement: Query<'_, Postgres, PgArguments>,
    ) -> impl Future<Output = Result<u64>> {
        for_caller(
            self.run(
                |mut db| async move { Ok(statement.execute(&mut *db).await?.rows_affected()) },
            ),
        )
    }

    /// Lends a connection to `work` for a limited time.
    #[track_caller]
    fn run<T, Work: Future<Output = Result<T>>>(
        &self,
        work: impl FnOnce(Db) -> Work,
    ) -> impl Future<Output = Result<T>> {
        self.pool.lend(Location::caller(), work)
    }

    /// As [`Self::run`], for the batched writes that set the service's pace.
    #[track_caller]
    fn run_hot<T, Work: Future<Output = Result<T>>>(
        &self,
        work: impl FnOnce(Db) -> Work,
    ) -> impl Future<Output = Result<T>> {
        self.hot_pool.lend(Location::caller(), work)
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
