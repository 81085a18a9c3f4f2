//! What can go wrong in the store.

use std::borrow::Cow;
use std::panic::Location;

use futures_util::TryFutureExt;
use sqlx::migrate::MigrateError;

use super::problem::DatabaseProblem;
use crate::domain::FieldProblem;

pub type Result<T> = std::result::Result<T, Error>;

/// The place in our source that ran a query. An error that carries it says which query failed.
pub type CallSite = &'static Location<'static>;

#[derive(Debug, thiserror::Error)]
#[error("{}", self.problem())]
pub enum Error {
    Query(sqlx::Error, CallSite),
    TimedOut(CallSite),
    Migration(MigrateError),
    /// The database cannot be used as it is.
    Unusable(Box<DatabaseProblem>),
    /// A stored value cannot be read or written.
    Value(String),
}

impl Error {
    #[track_caller]
    pub fn timed_out() -> Self {
        Self::TimedOut(Location::caller())
    }

    /// For a helper that runs its caller's query.
    pub(in crate::store) fn at(self, site: CallSite) -> Self {
        match self {
            Self::Query(error, _) => Self::Query(error, site),
            Self::TimedOut(_) => Self::TimedOut(site),
            other => other,
        }
    }

    pub fn problem(&self) -> DatabaseProblem {
        let name = |site: CallSite| format!("{}:{}", site.file(), site.line());
        match self {
            Self::Query(error, site) => {
                DatabaseProblem::QueryFailed { why: error.into(), site: name(site) }
            }
            Self::TimedOut(site) => DatabaseProblem::QueryTimedOut { site: name(site) },
            Self::Migration(error) => DatabaseProblem::MigrationFailed { why: error.to_string() },
            Self::Unusable(problem) => (**problem).clone(),
            Self::Value(why) => DatabaseProblem::BadValue { why: why.clone() },
        }
    }

    /// The SQLSTATE, if the server has refused something.
    pub(in crate::store) fn code(&self) -> Option<Cow<'_, str>> {
        let Self::Query(sqlx::Error::Database(error), _) = self else { return None };
        error.code()
    }

    /// Of a migration.
    pub(in crate::store) fn is_deadlock(&self) -> bool {
        let Self::Migration(MigrateError::ExecuteMigration(error, _)) = self else { return false };
        error.as_database_error().is_some_and(|error| error.code().as_deref() == Some("40P01"))
    }

    pub fn is_lock_timeout(&self) -> bool {
        self.code().as_deref() == Some("55P03")
    }

    pub(in crate::store) fn is_unique_violation(&self) -> bool {
        self.code().as_deref() == Some("23505")
    }

    /// Whether the server could not write to its disk: that is full, or failing.
    pub(in crate::store) fn is_disk_failure(&self) -> bool {
        self.code().is_some_and(|code| ["53100", "58030"].contains(&&*code))
    }

    /// Whether a new connection could do what this one cannot. It is read-only after a failover, or it
    /// remembers types and plans that a restore under the running service has replaced.
    pub(in crate::store) fn is_stale_connection(&self) -> bool {
        self.code().is_some_and(|code| ["25006", "XX000", "0A000"].contains(&&*code))
    }

    /// Whether the fault lies with the database or the way to it, not with what was asked.
    pub fn is_outage(&self) -> bool {
        match self {
            Self::TimedOut(_) | Self::Unusable(_) => true,
            // SQLSTATE classes: connection, read-only, login, no database, resources, locks,
            // shutdown or time limit, system.
            Self::Query(sqlx::Error::Database(error), _) => error.code().is_some_and(|code| {
                ["08", "25", "28", "3D", "53", "55", "57", "58"].iter().any(|c| code.starts_with(c))
            }),
            Self::Query(error, _) => matches!(
                error,
                sqlx::Error::Io(_)
                    | sqlx::Error::Tls(_)
                    | sqlx::Error::Protocol(_)
                    | sqlx::Error::PoolTimedOut
                    | sqlx::Error::PoolClosed
            ),
            Self::Migration(_) | Self::Value(_) => false,
        }
    }
}

impl From<sqlx::Error> for Error {
    /// The caller is the `?` after the query.
    #[track_caller]
    fn from(error: sqlx::Error) -> Self {
        Self::Query(error, Location::caller())
    }
}

impl From<DatabaseProblem> for Error {
    fn from(problem: DatabaseProblem) -> Self {
        Self::Unusable(problem.into())
    }
}

impl From<MigrateError> for Error {
    fn from(error: MigrateError) -> Self {
        Self::Migration(error)
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::Value(error.to_string())
    }
}

/// Reads the stored name of an enum's value.
pub fn named<T: std::str::FromStr<Err = FieldProblem>>(text: &str) -> Result<T> {
    text.parse().map_err(|problem| Error::Value(format!("{text:?} {problem}")))
}

/// Has the errors of `work` name the query of whoever called the `#[track_caller]` helper that this is in.
#[track_caller]
pub fn for_caller<T>(work: impl Future<Output = Result<T>>) -> impl Future<Output = Result<T>> {
    let site = Location::caller();
    work.map_err(move |error| error.at(site))
}
