//! The service's tables: whether they can be made and used, and migrating them.
//!
//! `check` and `serve` go through the same examination, so that what one passes the other can run.

use sqlx::migrate::{Migrate, Migrator};
use sqlx::{AssertSqlSafe, Connection, PgConnection};

use super::problem::{DatabaseProblem, DatabaseWarning, SchemaRemedy};
use super::server::Server;
use crate::store::{Error, Result, Store};

/// An old instance that was left running can deadlock with a migration, which is then rolled back.
const MAX_TRIES: u32 = 10;

pub(in crate::store) static MIGRATOR: Migrator = sqlx::migrate!();

/// Other programs' tables may stand beside them.
const TABLES: [&str; 36] = [
    "_sqlx_migrations",
    "account_heirs",
    "announcements",
    "anomalies",
    "backup_status",
    "bill_plans",
    "bill_rows",
    "billed_fees",
    "billed_refunds",
    "bills",
    "budgets",
    "certificates",
    "epay_pids",
    "erasure",
    "events",
    "feed_spans",
    "heartbeat",
    "jobs",
    "links",
    "logins",
    "messages",
    "orders",
    "pending_keys",
    "reconciliations",
    "recovery",
    "refunds",
    "refused_messages",
    "restore_marker",
    "robots",
    "settings",
    "settings_history",
    "settings_revision",
    "steps",
    "takings",
    "takings_log",
    "webhook_attempts",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Schema {
    Current,
    Empty,
    /// The number of migrations that have yet to run.
    Behind(usize),
}

pub struct Examination {
    pub server: Server,
    pub schema: Schema,
    /// For an empty schema, a warning if others have daozhang's tables.
    pub warning: Option<DatabaseWarning>,
}

pub fn latest_version() -> i64 {
    MIGRATOR.iter().map(|migration| migration.version).max().unwrap_or_default()
}

/// The tables that the migrations up to `version` have made.
pub(in crate::store) fn tables_at(version: i64) -> Vec<&'static str> {
    let is_made = |table: &&str| {
        let mut applied = MIGRATOR.iter().filter(|migration| migration.version <= version);
        applied.any(|migration| migration.sql.as_str().contains(&format!("table {table} (")))
    };
    TABLES.into_iter().filter(is_made).collect()
}

/// The schema as it was found, which no other process can migrate while this is held.
pub struct Migration<'a> {
    pub schema: Schema,
    pub(in crate::store) store: &'a Store,
    pub(in crate::store) db: PgConnection,
}

impl Migration<'_> {
    /// Brings the schema up to date, all the way or not at all. A long migration reports its progress
    /// in notices, which are logged.
    pub async fn run(mut self) -> Result<()> {
        // Even with nothing to do, the migrator needs the right to create tables.
        if self.schema != Schema::Current {
            let mut tries = 1;
            while let Err(error) = self.try_once().await {
                if !error.is_deadlock() || tries == MAX_TRIES {
                    return Err(error);
                }
                tracing::warn!("another program is using the tables, so the migration starts over");
                tries += 1;
            }
        }
        Ok(self.db.close().await?)
    }

    async fn try_once(&mut self) -> Result<()> {
        let mut tx = self.db.begin().await?;
        self.store.create_schema(&mut tx).await?;
        MIGRATOR.run(&mut *tx).await?;
        Ok(tx.commit().await?)
    }
}

impl Store {
    /// Fails where a migration would. Changes nothing.
    pub async fn inspect(&self) -> Result<Examination> {
        let (mut db, server) = self.connect_alone().await?;
        let examined = self.examine(&mut db, server).await?;
        db.close().await?;
        Ok(examined)
    }

    /// Instances that start together take turns under a lock.
    pub async fn begin_migration(&self) -> Result<Migration<'_>> {
        let (mut db, server) = self.connect_alone().await?;
        db.lock().await?;
        let Examination { schema, warning, .. } = self.examine(&mut db, server).await?;
        warning.inspect(|warning| tracing::warn!("{warning}"));
        Ok(Migration { schema, store: self, db })
    }

    async fn examine(&self, db: &mut PgConnection, server: Server) -> Result<Examination> {
        let others = self.choose_schema(db).await?;
        let schema = progress(db).await?;
        match schema {
            Schema::Empty => self.rehearse(db).await.map_err(explain)?,
            _ => ensure_privileges(db, schema).await?,
        }
        if schema == Schema::Behind(MIGRATOR.iter().len() - 1) {
            ensure_way_from_first_format(db).await?;
        }
        let warning = others
            .first()
            .filter(|_| schema == Schema::Empty)
            .map(|schema| DatabaseWarning::TablesElsewhere { schema: schema.clone() });
        Ok(Examination { server, schema, warning })
    }

    /// Makes all the tables, and takes that back.
    async fn rehearse(&self, db: &mut PgConnection) -> Result<()> {
        let mut tx = db.begin().await?;
        self.create_schema(&mut tx).await?;
        for migration in MIGRATOR.iter() {
            sqlx::raw_sql(migration.sql.clone()).execute(&mut *tx).await?;
        }
        Ok(tx.rollback().await?)
    }

    /// `if not exists` would need the right to create schemas even where one has been made for us.
    pub(in crate::store) async fn create_schema(&self, db: &mut PgConnection) -> Result<()> {
        let Some(name) = &self.address.schema else { return Ok(()) };
        let exists = sqlx::query!("select from pg_namespace where nspname = $1", name);
        if exists.execute(&mut *db).await?.rows_affected() == 0 {
            sqlx::raw_sql(AssertSqlSafe(format!("create schema \"{name}\""))).execute(db).await?;
        }
        Ok(())
    }
}

/// How far the migrations have come in the schema in which tables would be made.
async fn progress(db: &mut PgConnection) -> Result<Schema> {
    let exists = sqlx::query!(
        "select from pg_tables where schemaname = current_schema() and tablename = $1",
        &*MIGRATOR.table_name
    );
    if exists.execute(&mut *db).await?.rows_affected() == 0 {
        return Ok(Schema::Empty);
    }
    let applied = db
        .list_applied_migrations(&MIGRATOR.table_name)
        .await
        .map_err(|error| DatabaseProblem::NotTheOwner { why: error.to_string() })?;
    let known = MIGRATOR.iter().filter(|ours| {
        applied.iter().any(|one| (one.version, &one.checksum) == (ours.version, &ours.checksum))
    });
    match (known.count(), MIGRATOR.iter().len()) {
        (known, _) if known < applied.len() => {
            Err(DatabaseProblem::ForeignSchema { remedy: SchemaRemedy::UseOwnSchema }.into())
        }
        (0, _) => Ok(Schema::Empty),
        (known, all) if known < all => Ok(Schema::Behind(all - known)),
        _ => Ok(Schema::Current),
    }
}

/// Serving takes reading and writing. Migrating takes the owner.
async fn ensure_privileges(db: &mut PgConnection, schema: Schema) -> Result<()> {
    let lacking = sqlx::query!(
        r#"select current_user as "role!", relname as "table!", relowner::regrole::text as "owner!"
           from pg_class, unnest('{select,insert,update,delete}'::text[]) as privilege
           where relnamespace = (select oid from pg_namespace where nspname = current_schema())
             and relname = any($1)
             and not (has_table_privilege(oid, privilege) and not row_security_active(oid)
                      and (not $2 or pg_has_role(relowner, 'usage')
                                     and has_schema_privilege(relnamespace, 'create')))
           limit 1"#,
        &TABLES[..] as _,
        schema != Schema::Current,
    );
    let Some(lack) = lacking.fetch_optional(db).await? else { return Ok(()) };
    let role = lack.role;
    let table = lack.table;
    let owner = lack.owner;
    Err(Error::from(match schema {
        Schema::Current => DatabaseProblem::CannotReadAndWrite { role, table, owner },
        _ => DatabaseProblem::CannotMigrate { role, table, owner },
    }))
}

/// These migrations lock and rewrite too much to be rehearsed, so what would stop them is looked up:
/// anything built on a column that they replace, and a name that they need.
async fn ensure_way_from_first_format(db: &mut PgConnection) -> Result<()> {
    let obstacles = sqlx::query_scalar!(
        r#"select pg_describe_object(classid, objid, 0) as "name!"
           from pg_depend join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid)
           where attrelid = to_regclass('orders') and deptype = 'n'
             and attname = any('{finished, reported_refunds, outside_refund_at, held_trades,
                 closed_trades, closed_here, sent_at, returned_at, close_sent, link, link_obtained_at}')
           union
           select pg_describe_object('pg_class'::regclass, to_regclass(name), 0)
           from unnest('{heartbeat, feed_spans, feed_end, takings, takings_log, billed_fees,
                         robots, account_heirs}'::text[]) as name
           where to_regclass(name) is not null"#
    );
    let found = obstacles.fetch_all(db).await?;
    let obstacles = Vec::from_iter(found.iter().map(|name| name.replace("rule _RETURN on ", "")));
    match obstacles.is_empty() {
        true => Ok(()),
        false => Err(DatabaseProblem::UpgradeBlocked { obstacles }.into()),
    }
}

/// Adds the remedy to a failure to make the tables.
fn explain(error: Error) -> Error {
    let Error::Query(cause, _) = &error else { return error };
    let remedy = match error.code().as_deref() {
        // A table, type or function of that name exists.
        Some("42P07" | "42710" | "42723") => SchemaRemedy::UseOwnSchema,
        // No privilege, or no schema that the role may use.
        Some("42501" | "3F000") => SchemaRemedy::GrantCreate,
        _ => return error,
    };
    DatabaseProblem::CannotCreateTables { why: cause.into(), remedy }.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A table that is missing from the list would be left out of every backup.
    #[test]
    fn the_list_has_every_table_that_a_migration_makes() {
        let lines = MIGRATOR.iter().flat_map(|migration| migration.sql.as_str().lines());
        let made = lines
            .filter(|it| it.starts_with("create table") || it.starts_with("create unlogged table"));
        assert_eq!(made.count(), tables_at(latest_version()).len());
        assert_eq!(tables_at(latest_version()), TABLES[1..]);
    }
}
