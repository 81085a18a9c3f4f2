//! Dumping the database, and the figures of the very moment that the dump shows.

use serde::{Deserialize, Serialize};
use sqlx::{Connection, PgConnection};
use time::serde::rfc3339;
use tokio::io::AsyncReadExt;
use tokio::process::ChildStdout;

use super::client::{self, Client};
use super::load::SCRATCH_DATABASE;
use crate::config::Server;
use crate::domain::{Money, Size, Timestamp};
use crate::store::db::schema::{latest_version, tables_at};
use crate::store::{DatabaseProblem, Result, Store};

const PROGRAM: &str = "pg_dump";

/// What a dump holds. It goes into a backup's manifest, so its names are part of that format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DumpFacts {
    #[serde(with = "rfc3339")]
    pub taken_at: Timestamp,
    /// When the first migration ran. It tells one installation's backups from another's.
    #[serde(with = "rfc3339")]
    pub books_begun_at: Timestamp,
    /// The last migration that had run.
    pub migration: i64,
    /// The major version of `pg_dump`.
    pub postgres: u32,
    /// Of the tables and their indexes.
    pub database_bytes: Size,
    pub totals: Totals,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    pub orders: i64,
    pub payments: i64,
    pub paid: Money,
    pub refunded: Money,
}

/// Every format has these columns.
pub(super) async fn totals(db: &mut PgConnection) -> Result<Totals> {
    let select = sqlx::query!(
        r#"select count(*) as "orders!", count(trade_no) as "payments!",
                  coalesce(sum(amount) filter (where trade_no is not null), 0)::bigint as "paid!",
                  coalesce(sum(amount_refunded), 0)::bigint as "refunded!"
           from orders"#
    );
    let row = select.fetch_one(db).await?;
    let [paid, refunded] = [row.paid, row.refunded].map(Money::from_fen);
    Ok(Totals { orders: row.orders, payments: row.payments, paid, refunded })
}

/// The last migration, and when the first ran.
pub(super) async fn migrations(db: &mut PgConnection) -> Result<(i64, Timestamp)> {
    let select = sqlx::query!(
        r#"select max(version) as "last!", min(installed_on) as "first_at!" from _sqlx_migrations"#
    );
    let row = select.fetch_one(db).await?;
    Ok((row.last, row.first_at))
}

/// A running `pg_dump`.
pub struct Dump {
    pub facts: DumpFacts,
    client: Client,
    output: ChildStdout,
    /// Its transaction holds the snapshot that `pg_dump` shares.
    db: PgConnection,
}

impl Store {
    /// The schema must have been examined, and have tables. Payments go on meanwhile.
    pub async fn dump(&self, server: &Server) -> Result<Dump> {
        let mut db = self.connect_without_limit().await?;
        sqlx::raw_sql("begin isolation level repeatable read read only; set row_security = off")
            .execute(&mut db)
            .await?;
        let (migration, books_begun_at) = migrations(&mut db).await?;
        // Other programs may have tables in the schema, which this role may not even be able to read.
        let select = sqlx::query!(
            r#"with relations as (
                   select oid, relkind, relname = any($1) or relname = '_sqlx_migrations'
                          or exists (select from pg_depend join pg_class owner on owner.oid = refobjid
                                     where objid = relation.oid and deptype in ('a', 'i')
                                       and relation.relkind = 'S' and owner.relname = any($1)) as is_ours,
                          format('%I.%I', current_schema(), relname) as name
                   from pg_class relation
                   where relnamespace = (select oid from pg_namespace where nspname = current_schema())
                     and relkind in ('r', 'p', 'v', 'm', 'f', 'S'))
               select pg_export_snapshot() as "snapshot!", now() as "taken_at!",
                      quote_ident(current_schema()) as "schema!",
                      current_setting('server_version_num')::int / 10000 as "major!",
                      (select sum(pg_total_relation_size(oid))::bigint from relations
                       where is_ours and relkind = 'r') as "bytes!",
                      array(select name from relations where not is_ours) as "others!""#,
            &tables_at(migration) as _,
        );
        let found = select.fetch_one(&mut db).await?;
        let totals = totals(&mut db).await?;

        // The oldest that will do, since an older pg_restore cannot read a newer one's archive.
        let major = found.major.unsigned_abs();
        let mut installed = client::installed(PROGRAM, server).await.into_iter();
        let (postgres, mut command) = installed
            .find(|(version, _)| *version >= major)
            .ok_or(DatabaseProblem::NoClient { program: PROGRAM, major })?;
        command.envs(self.address.environment());
        command.args(["--format=custom", "--no-owner", "--no-privileges", "--no-password"]);
        command.args(["--lock-wait-timeout=60s", "--snapshot", &found.snapshot]);
        command.arg(format!("--schema={}", found.schema));
        command.args(found.others.iter().map(|name| format!("--exclude-table={name}")));
        // In formats 1 and 2 this sequence is unlogged. On a standby that has been promoted it can be empty,
        // and would then fail the backup before an upgrade. A restore sets it from its table.
        command.arg(format!("--exclude-table-data={}.refused_messages_id_seq", found.schema));
        let (client, output) = Client::start(PROGRAM, command, None)?;
        let database_bytes = Size(found.bytes.unsigned_abs());
        let taken_at = found.taken_at;
        let facts =
            DumpFacts { taken_at, books_begun_at, migration, postgres, database_bytes, totals };
        Ok(Dump { facts, client, output, db })
    }

    /// How many orders there are. As for [`Self::dump`], the format does not matter.
    pub async fn count_orders(&self) -> Result<i64> {
        Ok(totals(&mut self.connect_without_limit().await?).await?.orders)
    }

    /// Whether the server has a database, or this one a table, that a backup would leave out.
    pub async fn holds_more_than_ours(&self) -> Result<bool> {
        let select = sqlx::query!(
            "select from pg_database where not datistemplate and datname <> all(array[current_database(), $1])
             union all
             select from pg_stat_user_tables
             where schemaname is distinct from current_schema() or relname <> all($2)",
            SCRATCH_DATABASE,
            &[&["_sqlx_migrations"][..], &tables_at(latest_version())].concat() as _,
        );
        Ok(self.execute(select).await? > 0)
    }

    pub async fn books_begun_at(&self) -> Result<Timestamp> {
        self.run(|mut db| async move { Ok(migrations(&mut db).await?.1) }).await
    }
}

impl Dump {
    /// Gives 0 at the end, after which [`Self::finish`] says whether the dump is whole.
    pub async fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        self.output.read(buffer).await.map_err(|error| client::failed(PROGRAM, error))
    }

    pub async fn finish(self) -> Result<DumpFacts> {
        self.client.finish().await?;
        let _ = self.db.close().await;
        Ok(self.facts)
    }
}
