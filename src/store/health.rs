//! The state of the database and of its schema.

use sqlx::migrate::{Migrate, Migrator};
use sqlx::{ConnectOptions, Connection, PgConnection};

use super::{Error, Result, Store};

static MIGRATOR: Migrator = sqlx::migrate!();

const CONNECT_TIMEOUT: std::time::Duration = std::time::Duration::from_secs(10);
/// Hosts set time limits for the whole server, and a large table takes what it takes.
const MIGRATION_SETUP: &str = "
    set client_min_messages = warning;
    select set_config(name, '0', false) from pg_settings
    where name in ('statement_timeout', 'lock_timeout', 'transaction_timeout')";

/// The server's version, and the settings on which durability rests.
pub struct Server {
    pub version: String,
    pub fsync: bool,
    pub full_page_writes: bool,
    pub synchronous_commit: String,
    pub is_read_only: bool,
}

pub enum Schema {
    Current,
    Empty,
    /// So many migrations have yet to run.
    Behind(usize),
    /// It has a migration that this release lacks, or has in another form.
    Foreign,
}

pub struct Gauges {
    /// Bills are left out: they queue behind each other, and wait while `reconcile` is off.
    pub oldest_due_job_seconds: i32,
    pub open_anomalies: i32,
}

impl Store {
    /// A connection outside the pool and its time limits, whose failure gives the real cause.
    async fn connect_alone(&self) -> Result<PgConnection> {
        let options = self.pool.options();
        let connecting = tokio::time::timeout(CONNECT_TIMEOUT, options.connect());
        let mut db = connecting.await.map_err(|_| Error::TimedOut)??;
        let server = sqlx::query!(
            r#"select current_setting('server_version_num')::int as "version!",
                      current_setting('server_encoding') as "encoding!""#
        );
        let server = server.fetch_one(&mut db).await?;
        if server.version < 140_000 {
            return Err(Error::Unfit("PostgreSQL 14 or later is needed"));
        }
        if !["UTF8", "SQL_ASCII"].contains(&server.encoding.as_str()) {
            return Err(Error::Unfit("its encoding must be UTF8"));
        }
        Ok(db)
    }

    /// Brings the schema up to date. Instances that start together take turns under a lock.
    /// A long migration reports its progress in notices, which are logged.
    pub async fn migrate(&self) -> Result<()> {
        let mut db = self.connect_alone().await?;
        sqlx::raw_sql(MIGRATION_SETUP).execute(&mut db).await?;
        MIGRATOR.run(&mut db).await?;
        Ok(db.close().await?)
    }

    /// Changes nothing.
    pub async fn inspect(&self) -> Result<(Server, Schema)> {
        let mut db = self.connect_alone().await?;
        let server = sqlx::query_as!(
            Server,
            r#"select current_setting('server_version') as "version!",
                      current_setting('fsync')::bool as "fsync!",
                      current_setting('full_page_writes')::bool as "full_page_writes!",
                      current_setting('synchronous_commit') as "synchronous_commit!",
                      current_setting('transaction_read_only')::bool as "is_read_only!""#
        );
        let server = server.fetch_one(&mut db).await?;
        let exists =
            sqlx::query_scalar!("select to_regclass($1) is not null", &*MIGRATOR.table_name);
        let mut applied = Vec::new();
        if exists.fetch_one(&mut db).await? == Some(true) {
            applied = db.list_applied_migrations(&MIGRATOR.table_name).await?;
        }
        let ours = MIGRATOR.iter().filter(|ours| {
            applied.iter().any(|one| (one.version, &one.checksum) == (ours.version, &ours.checksum))
        });
        let schema = match (
            ours.count() == applied.len(),
            MIGRATOR.iter().len().saturating_sub(applied.len()),
        ) {
            (false, _) => Schema::Foreign,
            (true, 0) => Schema::Current,
            (true, _) if applied.is_empty() => Schema::Empty,
            (true, missing) => Schema::Behind(missing),
        };
        Ok((server, schema))
    }

    /// Succeeds if the database would take a write.
    pub async fn ping(&self) -> Result<()> {
        let writable =
            sqlx::query!("select where not current_setting('transaction_read_only')::bool");
        (self.execute(writable).await? == 1).then_some(()).ok_or(Error::Unfit("it is read-only"))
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
