//! Loading a dump. Our own migrations make the tables as they were when it was taken, its rows go into
//! them, and the later migrations follow. All of that is one transaction.

use std::fs::File;
use std::time::Duration;

use sqlx::{AssertSqlSafe, Connection, PgConnection};
use tokio::io::BufReader;

use super::client::{self, Client};
use super::dump::{self, DumpFacts};
use super::{copy_script, recovery};
use crate::config::Server;
use crate::store::db::schema::{MIGRATOR, latest_version, tables_at};
use crate::store::private::PrivatePostgresError;
use crate::store::{DatabaseProblem, Migration, Result, Schema, Store};

const PROGRAM: &str = "pg_restore";
pub(super) const SCRATCH_DATABASE: &str = "daozhang_test_restore";
/// What the migrations make besides tables, with the first migration that has it. Dependents come first.
const OTHER_OBJECTS: [(i64, &str); 2] = [(4, "function feed_end"), (6, "function takings_errors")];
/// These go after the tables, whose triggers use some of them.
const LAST_OBJECTS: [(i64, &str); 2] =
    [(6, "function log_payments, log_refund"), (1, "type order_state")];

/// A dump's file, read from its start, and what it should hold.
pub struct DumpFile<'a> {
    pub file: File,
    pub facts: &'a DumpFacts,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Age {
    /// Nothing has happened since it was taken.
    Current,
    /// A recovery has to look for what came after it.
    Past,
}

impl Migration<'_> {
    /// Fails while an instance runs on this schema, and keeps any from working until this is dropped.
    pub async fn ensure_alone(&mut self) -> Result<()> {
        // The connections of an instance that has just stopped take a moment to close.
        for _ in 0..20 {
            let lock = sqlx::query_scalar!(
                "select pg_try_advisory_lock(hashtext('daozhang ' || current_schema()))"
            );
            if lock.fetch_one(&mut self.db).await? != Some(false) {
                return Ok(());
            }
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        Err(DatabaseProblem::Private { why: PrivatePostgresError::InUse }.into())
    }

    /// Replaces our tables, if there are any, and no others.
    pub async fn load(mut self, dump: DumpFile<'_>, age: Age, server: &Server) -> Result<()> {
        let facts = dump.facts;
        let mut tx = self.db.begin().await?;
        self.store.create_schema(&mut tx).await?;
        if self.schema != Schema::Empty {
            drop_all(&mut tx).await?;
        }
        MIGRATOR.run_direct(Some(facts.migration), &mut *tx, false).await?;
        sqlx::query!("update _sqlx_migrations set installed_on = $1", facts.books_begun_at)
            .execute(&mut *tx)
            .await?;

        // The dump has the rows that the migrations and the triggers would add.
        let tables = tables_at(facts.migration);
        let for_each = |verb: &str| {
            String::from_iter(
                tables.iter().map(|it| format!("alter table {it} {verb} trigger user;")),
            )
        };
        run(&mut tx, format!("truncate {}; {}", tables.join(", "), for_each("disable"))).await?;
        copy_rows(&mut tx, dump, &tables, server).await?;
        run(&mut tx, for_each("enable")).await?;
        let found = dump::totals(&mut tx).await?;
        if found != facts.totals {
            let [expected, found] = [&facts.totals, &found].map(serde_json::to_string);
            return Err(DatabaseProblem::OtherTotals { expected: expected?, found: found? }.into());
        }

        // An earlier migration has turned notices on, to show its progress.
        run(&mut tx, "set local client_min_messages = warning".into()).await?;
        MIGRATOR.run_direct(None, &mut *tx, false).await?;
        let restart = "select setval('refused_messages_id_seq', max(id)) from refused_messages";
        run(&mut tx, restart.into()).await?;
        run(&mut tx, format!("analyze {}", tables_at(latest_version()).join(", "))).await?;
        if age == Age::Past {
            recovery::begin(&mut tx, facts.taken_at).await?;
        }
        tx.commit().await?;
        Ok(self.db.close().await?)
    }
}

impl Store {
    /// Loads a dump into another database of the same server, and drops that again.
    pub async fn test_restore(&self, dump: DumpFile<'_>, server: &Server) -> Result<()> {
        self.drop_scratch_database().await?;
        let (mut db, _) = self.connect_alone().await?;
        run(&mut db, format!("create database {SCRATCH_DATABASE} template template0")).await?;
        db.close().await?;
        let scratch = Self::new(self.address.of_database(SCRATCH_DATABASE), 1, Default::default());
        let loaded =
            async { scratch.begin_migration().await?.load(dump, Age::Past, server).await }.await;
        self.drop_scratch_database().await.and(loaded)
    }

    /// A test that was broken off leaves it behind.
    pub async fn drop_scratch_database(&self) -> Result<()> {
        let (mut db, _) = self.connect_alone().await?;
        run(&mut db, format!("drop database if exists {SCRATCH_DATABASE} with (force)")).await?;
        Ok(db.close().await?)
    }
}

async fn run(db: &mut PgConnection, sql: String) -> Result<()> {
    sqlx::raw_sql(AssertSqlSafe(sql)).execute(db).await?;
    Ok(())
}

/// Without `cascade`, so what someone else has built on a table stops the restore and is not lost.
async fn drop_all(db: &mut PgConnection) -> Result<()> {
    let (version, _) = dump::migrations(db).await?;
    let drop = |objects: &[(i64, &str)]| {
        let made = objects.iter().filter(|(since, _)| *since <= version);
        String::from_iter(made.map(|(_, object)| format!("drop {object};")))
    };
    let tables = format!("drop table _sqlx_migrations, {};", tables_at(version).join(", "));
    run(db, [drop(&OTHER_OBJECTS), tables, drop(&LAST_OBJECTS)].concat()).await
}

async fn copy_rows(
    db: &mut PgConnection,
    dump: DumpFile<'_>,
    tables: &[&str],
    server: &Server,
) -> Result<()> {
    let needed = DatabaseProblem::NoClient { program: PROGRAM, major: dump.facts.postgres };
    let (major, mut command) =
        client::installed(PROGRAM, server).await.pop().ok_or(needed.clone())?;
    command.args(["--data-only", "--file=-"]);
    let (client, script) = Client::start(PROGRAM, command, Some(dump.file))?;
    copy_script::feed(db, BufReader::with_capacity(1 << 16, script), tables).await?;
    // An older one is worth a try, since the archive's format does not change with every version.
    client
        .finish()
        .await
        .map_err(|error| if major < dump.facts.postgres { needed.into() } else { error })
}
