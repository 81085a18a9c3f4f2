use std::path::Path;
use std::process::Command;

use daozhang::PrivatePostgres;
use sqlx::postgres::PgConnectOptions;
use sqlx::{AssertSqlSafe, Connection, PgConnection};
use tokio::net::{TcpListener, TcpStream, UnixStream};
use tokio::sync::watch;

use super::unique;

/// A database of one test's own, in a private PostgreSQL that all the tests share.
pub struct Database {
    pub url: String,
    name: String,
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

#[derive(Clone, Copy, PartialEq)]
pub enum Link {
    Up,
    /// Connections are closed.
    Cut,
    /// Connections stay open and carry nothing, for ever.
    Silent,
}

/// A network between the service and its database.
pub struct Proxy {
    pub url: String,
    link: watch::Sender<Link>,
}

impl Proxy {
    pub async fn to(database: &Database) -> Self {
        let options: PgConnectOptions = database.url.parse().unwrap();
        let socket = options.get_socket().unwrap().join(".s.PGSQL.5432");
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url =
            format!("postgres://daozhang@{}/{}", listener.local_addr().unwrap(), database.name);
        let (link, state) = watch::channel(Link::Up);
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                let server = UnixStream::connect(&socket).await.unwrap();
                tokio::spawn(carry(client, server, state.clone()));
            }
        });
        Self { url, link }
    }

    pub fn set(&self, link: Link) {
        self.link.send_replace(link);
    }
}

async fn carry(mut client: TcpStream, mut server: UnixStream, mut state: watch::Receiver<Link>) {
    client.set_nodelay(true).unwrap();
    let is_silent = tokio::select! {
        biased;
        link = state.wait_for(|link| *link != Link::Up) => link.is_ok_and(|link| *link == Link::Silent),
        _ = tokio::io::copy_bidirectional(&mut client, &mut server) => false,
    };
    drop(server);
    if is_silent {
        std::future::pending::<()>().await;
    }
}
