//! Whether the server, and the way to it, are fit for the service.

use std::time::Duration;

use sqlx::{ConnectOptions, Connection, PgConnection, Row};
use tokio::time::timeout;

use super::problem::DatabaseProblem;
use crate::store::{Result, Store};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// Hosts set time limits for the whole server, and a large table takes what it takes.
const SETUP: &str = "
    set client_min_messages = warning;
    select set_config(name, '0', false) from pg_settings
    where name in ('statement_timeout', 'lock_timeout', 'transaction_timeout',
                   'idle_in_transaction_session_timeout', 'idle_session_timeout')";

/// The server's version, its limits, and the settings on which durability rests.
pub struct Server {
    pub version: String,
    pub fsync: bool,
    pub full_page_writes: bool,
    pub synchronous_commit: String,
    /// The least of the server's, the database's and the role's limits.
    pub max_connections: i32,
    pub(in crate::store) version_number: i32,
    encoding: String,
    is_read_only: bool,
}

impl Store {
    /// A connection outside the pools and their time limits, to a server that the service can use.
    /// A failure gives its cause and its remedy.
    pub(in crate::store) async fn connect_alone(&self) -> Result<(PgConnection, Server)> {
        let connecting = timeout(CONNECT_TIMEOUT, self.connect_in_session_mode());
        let too_slow = |_| match self.address.private_folder {
            Some(_) => self.address.explain(&sqlx::Error::PoolTimedOut),
            None => DatabaseProblem::ConnectTimedOut,
        };
        let mut db = connecting.await.map_err(too_slow)??;
        sqlx::raw_sql(SETUP).execute(&mut db).await?;
        let server = sqlx::query_as!(
            Server,
            r#"select current_setting('server_version') as "version!",
                      current_setting('fsync')::bool as "fsync!",
                      current_setting('full_page_writes')::bool as "full_page_writes!",
                      current_setting('synchronous_commit') as "synchronous_commit!",
                      least(current_setting('max_connections')::int
                                - current_setting('superuser_reserved_connections')::int,
                            case when not rolsuper
                                 then least(nullif(rolconnlimit, -1), nullif(datconnlimit, -1)) end)
                      as "max_connections!",
                      current_setting('server_version_num')::int as "version_number!",
                      current_setting('server_encoding') as "encoding!",
                      current_setting('transaction_read_only')::bool as "is_read_only!"
               from pg_roles, pg_database
               where rolname = session_user and datname = current_database()"#
        );
        let server = server.fetch_one(&mut db).await?;
        if server.version_number < 140_000 {
            return Err(DatabaseProblem::TooOld.into());
        }
        if !["UTF8", "SQL_ASCII"].contains(&server.encoding.as_str()) {
            return Err(DatabaseProblem::WrongEncoding.into());
        }
        if server.is_read_only {
            return Err(DatabaseProblem::ReadOnly.into());
        }
        Ok((db, server))
    }

    /// How many connections can be had at once, up to `wanted`. A pooler keeps the rest waiting.
    pub async fn count_connections(&self, wanted: u32) -> u32 {
        let mut open = Vec::new();
        for count in 0..wanted {
            let opening = async {
                let mut db = self.address.options.connect().await?;
                process_id(&mut db).await.map(|_| db)
            };
            let Ok(Ok(db)) = timeout(CONNECT_TIMEOUT / 2, opening).await else { return count };
            open.push(db);
        }
        futures_util::future::join_all(open.into_iter().map(Connection::close)).await;
        wanted
    }

    /// In session mode, each of two connections keeps a server process to itself. Until that is
    /// known nothing is set or prepared, since it would be left behind for the pooler's other users.
    async fn connect_in_session_mode(&self) -> Result<PgConnection> {
        let connect = async || {
            self.address.options.connect().await.map_err(|error| self.address.explain(&error))
        };
        let mut kept = connect().await?;
        let mut other = connect().await?;
        let mut of_kept = Vec::new();
        let mut of_other = Vec::new();
        for _ in 0..3 {
            of_kept.extend([process_id(&mut kept).await?, process_id(&mut kept).await?]);
            of_other.push(process_id(&mut other).await?);
        }
        other.close().await?;
        of_kept.dedup();
        of_other.dedup();
        match (of_kept.as_slice(), of_other.as_slice()) {
            ([one], [another]) if one != another => Ok(kept),
            _ => Err(DatabaseProblem::NotSessionMode.into()),
        }
    }
}

async fn process_id(db: &mut PgConnection) -> Result<i32> {
    Ok(sqlx::raw_sql("select pg_backend_pid()").fetch_one(db).await?.try_get(0)?)
}
