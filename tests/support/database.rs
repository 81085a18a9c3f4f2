use std::path::Path;
use std::process::Command;

use daozhang::PrivatePostgres;
use sqlx::{AssertSqlSafe, Connection, PgConnection};

use super::unique;

/// A database of one test's own, in a private PostgreSQL that all the tests share.
pub struct Database {
    pub url: String,
    pub(super) name: String,
    postgres: PrivatePostgres,
}

impl Database {
    pub async fn create() -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
        let postgres = PrivatePostgres::start_in(folder).await.unwrap();
        let name = format!("test_{}", unique());
        let mut admin = PgConnection::connect(&postgres.url("postgres")).await.unwrap();
        let create = format!("create database {name} template template0");
        sqlx::raw_sql(AssertSqlSafe(create)).execute(&mut admin).await.unwrap();
        Self { url: postgres.url(&name), name, postgres }
    }

    pub async fn connect(&self) -> PgConnection {
        PgConnection::connect(&self.url).await.unwrap()
    }

    /// Runs SQL on a connection, which it hands over for the caller to keep a transaction open.
    pub async fn run(&self, sql: &str) -> PgConnection {
        let mut connection = self.connect().await;
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut connection).await.unwrap();
        connection
    }

    /// The one value that a query gives, as text.
    pub async fn value(&self, sql: &str) -> String {
        let query = sqlx::query_scalar(AssertSqlSafe(format!("select ({sql})::text")));
        let value: Option<String> = query.fetch_one(&mut self.connect().await).await.unwrap();
        value.unwrap_or_default()
    }

    pub async fn count(&self, rows: &str) -> usize {
        self.value(&format!("select count(*) from {rows}")).await.parse().unwrap()
    }

    /// One of PostgreSQL's own programs.
    pub fn program(&self, name: &str) -> Command {
        Command::new(self.postgres.programs().join(name))
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        let drop = format!("drop database {} with (force)", self.name);
        self.program("psql").args([&self.postgres.url("postgres"), "-c", &drop]).output().unwrap();
    }
}
