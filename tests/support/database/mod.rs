//! Databases for the tests: empty, of a released format, or on a server of their own.

pub mod released;
pub mod server;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, Mutex, Weak};

use daozhang::PrivatePostgres;
use nix::sys::statvfs::statvfs;
use sha2::{Digest, Sha256};
use sqlx::{AssertSqlSafe, Connection, PgConnection, Row};
use tokio::sync;

use crate::support::{daozhang, output, unique};

/// A database of one test's own, in a private PostgreSQL that all the tests share.
pub struct Database {
    pub url: String,
    pub(in crate::support) name: String,
    /// Kept for the next query, with its URL. A new connection costs far more than a query.
    reader: Mutex<Option<(String, PgConnection)>>,
    postgres: Arc<PrivatePostgres>,
}

/// A database is hundreds of files, so the tests keep theirs in memory if there is room. The benchmark's
/// are on the disk.
pub(in crate::support) fn memory() -> Option<&'static Path> {
    let folder = Path::new("/dev/shm");
    let room =
        statvfs(folder).ok().map(|it| it.blocks_available() as u128 * it.fragment_size() as u128);
    (room > Some(3 << 30) && env!("CARGO_CRATE_NAME") != "speed").then_some(folder)
}

fn cluster_folder() -> PathBuf {
    // A cluster belongs to one version, so a run on another names a folder of its own.
    let named = std::env::var_os("TEST_CLUSTER_DIR").map(PathBuf::from);
    let on_disk = env!("CARGO_TARGET_TMPDIR");
    let name = format!("daozhang-tests-{}", hex::encode(&Sha256::digest(on_disk)[..4]));
    named.or(memory().map(|folder| folder.join(name))).unwrap_or(on_disk.into())
}

/// It runs for as long as any test has a database in it.
async fn shared_cluster() -> Arc<PrivatePostgres> {
    static RUNNING: sync::Mutex<Weak<PrivatePostgres>> = sync::Mutex::const_new(Weak::new());
    let mut running = RUNNING.lock().await;
    if let Some(postgres) = running.upgrade() {
        return postgres;
    }
    let postgres = Arc::new(PrivatePostgres::start_in(&cluster_folder()).await.unwrap());
    *running = Arc::downgrade(&postgres);
    postgres
}

/// Has `daozhang migrate` prepare a database for this run, and drops those of runs that have ended.
async fn make_template() -> String {
    let db = Database::create().await;
    let mut admin = PgConnection::connect(&db.postgres.url("postgres")).await.unwrap();
    let name = format!("migrated_{}", std::process::id());
    let earlier = "select coalesce(string_agg(datname, ' '), '') from pg_database where datname ~ '^migrated_'";
    for old in db.value(earlier).await.split_whitespace() {
        if old == name || !Path::new(&old.replace("migrated_", "/proc/")).exists() {
            let drop = format!("drop database if exists {old}");
            sqlx::raw_sql(AssertSqlSafe(drop)).execute(&mut admin).await.unwrap();
        }
    }
    db.reader.lock().unwrap().take();
    let mut migrate = daozhang(&["migrate"]);
    migrate.env("DAOZHANG_DATABASE_URL", &db.url).env("DAOZHANG_PUBLIC_URL", "http://127.0.0.1:9");
    let folder = tempfile::tempdir().unwrap();
    let (code, printed) = output(migrate.current_dir(&folder)).await;
    assert_eq!(code, 0, "{printed}");
    let copy = format!("create database {name} template {}", db.name);
    sqlx::raw_sql(AssertSqlSafe(copy)).execute(&mut admin).await.unwrap();
    name
}

impl Database {
    pub async fn create() -> Self {
        Self::copy_of("template0").await
    }

    /// With the tables in place, since making them takes longer than most tests do.
    pub async fn migrated() -> Self {
        static TEMPLATE: sync::OnceCell<String> = sync::OnceCell::const_new();
        Self::copy_of(TEMPLATE.get_or_init(make_template).await).await
    }

    async fn copy_of(template: &str) -> Self {
        let postgres = shared_cluster().await;
        let name = format!("test_{}", unique());
        let mut admin = PgConnection::connect(&postgres.url("postgres")).await.unwrap();
        let create = format!("create database {name} template {template}");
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
