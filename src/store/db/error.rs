//! What can go wrong in the store.

use std::borrow::Cow;

use crate::domain::FieldProblem;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{}", describe(.0))]
    Sql(sqlx::Error),
    #[error("{0}")]
    Migration(sqlx::migrate::MigrateError),
    #[error("the database did not answer in time")]
    TimedOut,
    /// The database cannot be used as it is. The text says why, and what to do.
    #[error("{0}")]
    Unfit(String),
    /// No connection that can write could be made. The text says why, and what to do.
    #[error("{0}")]
    Unreachable(String),
    #[error("a stored value cannot be read or written: {0}")]
    Value(String),
}

impl Error {
    pub(in crate::store) fn unfit(why: impl Into<String>) -> Self {
        Self::Unfit(why.into())
    }

    /// The SQLSTATE, if the server has refused something.
    pub(in crate::store) fn code(&self) -> Option<Cow<'_, str>> {
        let Self::Sql(sqlx::Error::Database(error)) = self else { return None };
        error.code()
    }

    pub fn is_lock_timeout(&self) -> bool {
        self.code().as_deref() == Some("55P03")
    }

    pub(in crate::store) fn is_read_only(&self) -> bool {
        self.code().as_deref() == Some("25006")
    }

    /// Whether the fault lies with the database or the way to it, not with what was asked.
    pub fn is_outage(&self) -> bool {
        match self {
            Self::TimedOut | Self::Unfit(_) | Self::Unreachable(_) => true,
            // SQLSTATE classes: connection, read-only, login, no database, resources, locks,
            // shutdown or time limit, system.
            Self::Sql(sqlx::Error::Database(error)) => error.code().is_some_and(|code| {
                ["08", "25", "28", "3D", "53", "55", "57", "58"].iter().any(|c| code.starts_with(c))
            }),
            Self::Sql(error) => matches!(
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

/// The server's own words, without the line of its source code that sqlx adds.
fn describe(error: &sqlx::Error) -> String {
    error.as_database_error().map_or_else(|| error.to_string(), |said| said.message().to_owned())
}

// Not `#[from]`: these errors already quote their causes, which a report would then repeat.
impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        Self::Sql(error)
    }
}

impl From<sqlx::migrate::MigrateError> for Error {
    fn from(error: sqlx::migrate::MigrateError) -> Self {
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
