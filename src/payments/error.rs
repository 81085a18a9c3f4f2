//! Why a use case did not succeed.

use crate::alipay::{CallError, Unverified};
use crate::domain::{BillError, Conflict, FieldName, Invalid, Trouble};
use crate::store;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{}", self.trouble())]
    NotFound(&'static str),
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error(transparent)]
    Conflict(Box<Conflict>),
    #[error(transparent)]
    Unverified(#[from] Unverified),
    #[error(transparent)]
    Alipay(#[from] CallError),
    #[error(transparent)]
    Bill(#[from] BillError),
    #[error("{}", self.trouble())]
    AccountGone(String),
    #[error("{}", self.trouble())]
    SellerChanged { account: String, seller_id: String },
    #[error("{}", self.trouble())]
    Throttled,
    #[error("{}", self.trouble())]
    Overloaded,
    #[error(transparent)]
    Store(#[from] store::Error),
}

impl From<Conflict> for Error {
    fn from(conflict: Conflict) -> Self {
        Self::Conflict(conflict.into())
    }
}

impl Error {
    /// As it is told to a shop or an operator. The database's own words are for the log.
    pub fn trouble(&self) -> Trouble {
        match self {
            Self::NotFound(what) => Trouble::NotFound { what: (*what).to_owned() },
            Self::Invalid(Invalid { field, problem }) => {
                Trouble::Invalid { field: FieldName(field.clone()), problem: problem.clone() }
            }
            Self::Conflict(conflict) => Trouble::Conflict { conflict: conflict.clone() },
            Self::Unverified(why) => Trouble::verbatim(why),
            Self::Alipay(error) => error.trouble(),
            Self::Bill(error) => Trouble::Bill { error: error.clone() },
            Self::AccountGone(account) => Trouble::AccountGone { account: account.clone() },
            Self::SellerChanged { account, seller_id } => {
                Trouble::SellerChanged { account: account.clone(), seller_id: seller_id.clone() }
            }
            Self::Throttled => Trouble::Throttled,
            Self::Overloaded => Trouble::Overloaded,
            Self::Store(error) if error.is_outage() => Trouble::DatabaseDown,
            Self::Store(_) => Trouble::Internal,
        }
    }
}

pub type Result<T> = std::result::Result<T, Error>;
