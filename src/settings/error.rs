//! Why settings could not be loaded or saved.

use crate::config::{ConfigError, ConfigErrors};
use crate::domain::Translated;
use crate::store;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Faulty(ConfigErrors),
    #[error("someone else has changed the settings meanwhile")]
    ChangedMeanwhile,
    #[error(transparent)]
    Store(#[from] store::Error),
    /// From a library, in a way that no setting or input is known to cause.
    #[error("{0}")]
    Unexpected(String),
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn unexpected(why: impl std::fmt::Display) -> Self {
        Self::Unexpected(why.to_string())
    }

    pub fn translated(&self) -> Translated {
        match self {
            Self::Faulty(faults) => Translated::of(faults),
            other => Translated::of(&other.to_string()),
        }
    }
}

impl From<ConfigErrors> for Error {
    fn from(errors: ConfigErrors) -> Self {
        Self::Faulty(errors)
    }
}

impl From<ConfigError> for Error {
    fn from(error: ConfigError) -> Self {
        Self::Faulty(error.into())
    }
}
