//! The service's tables: whether they can be made and used, and migrating them.
//!
//! `check` and `serve` go through the same examination, so that what one passes the other can run.

use sqlx::migrate::{Migrate, Migrator};
use sqlx::{AssertSqlSafe, Connection, PgConnection, Row};

use super::server::Server;
use super::{Error, Result, Store};

static MIGRATOR: Migrator = sqlx::migrate!();

/// Other programs' tables may stand beside them.
const TABLES: [&str; 18] = [
    "_sqlx_migrations",
    "anomalies",
    "bill_plans",
    "billed_refunds",
    "budgets",
    "erasure",
    "events",
    "feed_spans",
    "heartbeat",
    "jobs",
    "logins",
    "messages",
    "orders",
    "reconciliations",
    "refunds",
    "refused_messages",
    "steps",
    "webhook_attempts",
];
const OWN_SCHEMA: &str = "To share a database with another program, give daozhang a schema of its own: \
     database_schema = \"daozhang\"";

#[derive(Clone, Copy, PartialEq)]
pub enum Schema {
    Current,
    Empty,
    /// So many migrations have yet to run.
    Behind(usize),
}

pub(super) fn latest_version() -> i64 {
    MIGRATOR.iter().map(|migration| migration.version).max().unwrap_or_default()
}

impl Store {
    /// Fails where [`Self::migrate`] would. Changes nothing.
    pub async fn inspect(&self) -> Result<(Server, Schema)> {
        let (mut db, server) = self.connect_alone().await?;
        Ok((server, self.examine(&mut db).await?))
    }

    /// Brings the schema up to date. Instances that start together take turns under a lock.
    /// A long migration reports its progress in notices, which are logged.
    pub async fn migrate(&self) -> Result<()> {
        let (mut db, _) = self.connect_alone().await?;
        db.lock().await?;
        // Even with nothing to do, the migrator needs the right to create tables.
        if self.examine(&mut db).await? != Schema::Current {
            self.create_schema(&mut db).await?;
            MIGRATOR.run(&mut db).await?;
        }
        Ok(db.close().await?)
    }

    async fn examine(&self, db: &mut PgConnection) -> Result<Schema> {
        let schema = progress(db).await?;
        if schema == Schema::Empty {
            self.ensure_not_elsewhere(db).await?;
            self.rehearse(db).await.map_err(explain)?;
        } else {
            ensure_privileges(db, schema).await?;
        }
        Ok(schema)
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
    async fn create_schema(&self, db: &mut PgConnection) -> Result<()> {
        let Some(name) = &self.address.schema else { return Ok(()) };
        let exists = sqlx::query!("select from pg_namespace where nspname = $1", name);
        if exists.execute(&mut *db).await?.rows_affected() == 0 {
            sqlx::raw_sql(AssertSqlSafe(format!("create schema \"{name}\""))).execute(db).await?;
        }
        Ok(())
    }

    /// Starting afresh beside this installation's own orders would lose their payments. They are
    /// told from another installation's by the URLs in their events.
    async fn ensure_not_elsewhere(&self, db: &mut PgConnection) -> Result<()> {
        let others = sqlx::query_scalar!(
            r#"select relnamespace::regnamespace::text as "name!" from pg_class
               where relname = 'events' and has_table_privilege(oid, 'select')
                 and has_schema_privilege(relnamespace, 'usage')
                 and relnamespace in (select relnamespace from pg_class where relname = 'paid_once')"#
        );
        for name in others.fetch_all(&mut *db).await? {
            let latest = format!("select body from {name}.events order by id desc limit 1");
            let row = sqlx::query(AssertSqlSafe(latest)).fetch_optional(&mut *db).await?;
            let body: Option<String> = row.map(|row| row.try_get(0)).transpose()?;
            if body.is_some_and(|body| body.contains(&self.audience.site.checkout_url(""))) {
                return Err(Error::unfit(format!(
                    "the orders of this public_url are in the schema {name}, and would be left \
                     behind. Set database_schema to that, or move them as docs/database.md shows"
                )));
            }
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
    let applied = db.list_applied_migrations(&MIGRATOR.table_name).await.map_err(|error| {
        Error::unfit(format!("{error}. Connect as the role that owns daozhang's tables"))
    })?;
    let known = MIGRATOR.iter().filter(|ours| {
        applied.iter().any(|one| (one.version, &one.checksum) == (ours.version, &ours.checksum))
    });
    match (known.count(), MIGRATOR.iter().len()) {
        (known, _) if known < applied.len() => Err(Error::unfit(format!(
            "the schema is another release's, or another program's. Run the newest release that \
             has used it. {OWN_SCHEMA}"
        ))),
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
             and not (has_table_privilege(oid, privilege)
                      and (not $2 or pg_has_role(relowner, 'usage')
                                     and has_schema_privilege(relnamespace, 'create')))
           limit 1"#,
        &TABLES[..] as _,
        schema != Schema::Current,
    );
    let Some(lack) = lacking.fetch_optional(db).await? else { return Ok(()) };
    let (role, table, owner) = (lack.role, lack.table, lack.owner);
    Err(Error::unfit(match schema {
        Schema::Current => format!(
            "the role {role} may not read and write the table {table}. Connect as its owner, \
             {owner}, or grant select, insert, update and delete on all of daozhang's tables"
        ),
        _ => format!(
            "the role {role} may not migrate the table {table}. Run `daozhang migrate` as its \
             owner, {owner}, who also needs the right to create in its schema"
        ),
    }))
}

/// Adds the remedy to a failure to make the tables.
fn explain(error: Error) -> Error {
    let remedy = match error.code().as_deref() {
        // A table, type or function of that name exists.
        Some("42P07" | "42710" | "42723") => OWN_SCHEMA,
        // No privilege, or no schema that the role may use.
        Some("42501" | "3F000") => {
            "The role must be able to create tables. Have an administrator run `create schema \
             daozhang authorization ROLE`, and set database_schema = \"daozhang\""
        }
        _ => return error,
    };
    Error::unfit(format!("its tables cannot be made: {error}. {remedy}"))
}
