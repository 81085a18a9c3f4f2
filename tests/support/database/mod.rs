//! Databases for the tests: empty, of a released format, or on a server of their own.

pub mod released;
pub mod server;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

use daozhang::PrivatePostgres;
use nix::sys::statvfs::statvfs;
use sha2::{Digest, Sha256};
use sqlx::{AssertSqlSafe, Connection, PgConnection, Row};

use crate::support::unique;

/// A database of one test's own, in a private PostgreSQL that all the tests share.
pub struct Database {
    pub url: String,
    pub(in crate::support) name: String,
    /// Kept for the next query, with its URL. A new connection costs far more than a query.
    reader: Mutex<Option<(String, PgConnection)>>,
    postgres: PrivatePostgres,
}

/// Making and dropping a database takes hundreds of files, so the tests' cluster is in memory if there is
/// room. The benchmark's is on the disk.
fn cluster_folder() -> PathBuf {
    // A cluster belongs to one version, so a run on another names a folder of its own.
    if let Some(folder) = std::env::var_os("TEST_CLUSTER_DIR") {
        return folder.into();
    }
    let on_disk = env!("CARGO_TARGET_TMPDIR");
    let has_room = statvfs("/dev/shm")
        .is_ok_and(|it| it.blocks_available() as u64 * it.fragment_size() as u64 > 3 << 30);
    match has_room && env!("CARGO_CRATE_NAME") != "speed" {
        true => {
            format!("/dev/shm/daozhang-tests-{}", hex::encode(&Sha256::digest(on_disk)[..4])).into()
        }
        false => on_disk.into(),
    }
}

async fn shared_cluster() -> PrivatePostgres {
    PrivatePostgres::start_in(&cluster_folder()).await.unwrap()
}

impl Database {
    pub async fn create() -> Self {
        let postgres = shared_cluster().await;
        let name = format!("test_{}", unique());
        let mut admin = PgConnection::connect(&postgres.url("postgres")).await.unwrap();
        let create = format!("create database {name} template template0");
        sqlx::raw_sql(AssertSqlSafe(create)).execute(&mut admin).await.unwrap();
        Self { url: postgres.url(&name), name, reader: Mutex::default(), postgres }
    }

    /// The private PostgreSQL of a service, for as long as that runs.
    pub async fn of_service(data_dir: &Path) -> Self {
        let url =
            format!("postgres://daozhang@localhost/postgres?host={}/postgres", data_dir.display());
        Self {
            url,
            name: String::new(),
            reader: Mutex::default(),
            postgres: shared_cluster().await,
        }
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
        let query = || sqlx::raw_sql(AssertSqlSafe(format!("select ({sql})::text")));
        let mut kept = self.reader.lock().unwrap().take().filter(|(url, _)| *url == self.url);
        let answer = match &mut kept {
            Some((_, reader)) => query().fetch_one(reader).await.ok(),
            None => None,
        };
        // A test may have cut the kept connection, or replaced the server.
        let row = match answer {
            Some(row) => row,
            None => {
                let (_, reader) = kept.insert((self.url.clone(), self.connect().await));
                query().fetch_one(reader).await.unwrap()
            }
        };
        *self.reader.lock().unwrap() = kept;
        row.get::<Option<String>, _>(0).unwrap_or_default()
    }

    pub async fn count(&self, rows: &str) -> usize {
        self.value(&format!("select count(*) from {rows}")).await.parse().unwrap()
    }

    /// Every row of every table, as text.
    pub async fn everything(&self) -> String {
        let tables = "select string_agg(tablename, ' ') from pg_tables where schemaname = 'public'";
        let mut rows = String::new();
        for table in self.value(tables).await.split(' ') {
            rows += &self.value(&format!("select string_agg(t::text, ' ') from {table} t")).await;
        }
        rows
    }

    /// The URL for a new role, which has no privileges but those that `grants` gives to `ROLE`.
    pub async fn role(&self, grants: &str) -> String {
        let role = format!("role_{}", unique());
        let setup = "create role ROLE login; revoke create on schema public from public";
        self.run(&format!("{setup}; {grants}").replace("ROLE", &role)).await;
        self.url.replacen("daozhang@", &format!("{role}@"), 1)
    }

    /// The folder of the server's programs.
    pub fn programs(&self) -> &Path {
        self.postgres.programs()
    }

    /// One of PostgreSQL's own programs. Where the server came without clients, the machine's.
    pub fn program(&self, name: &str) -> Command {
        let beside_the_server = self.postgres.programs().join(name);
        Command::new(if beside_the_server.exists() { beside_the_server } else { name.into() })
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if self.name.is_empty() {
            return;
        }
        let drop = format!("drop database {} with (force)", self.name);
        self.program("psql").args([&self.postgres.url("postgres"), "-c", &drop]).output().unwrap();
    }
}
