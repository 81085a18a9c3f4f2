//! Why a use case did not succeed.

use crate::alipay::{CallError, Unverified};
use crate::domain::{BillError, Conflict, FailureReason, InvalidField, ScanRefusal};
use crate::store;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{}", self.reason())]
    NotFound(&'static str),
    #[error(transparent)]
    Invalid(#[from] InvalidField),
    #[error(transparent)]
    Conflict(Box<Conflict>),
    #[error(transparent)]
    Unverified(#[from] Unverified),
    #[error(transparent)]
    Alipay(#[from] CallError),
    #[error(transparent)]
    Bill(#[from] BillError),
    #[error("{}", self.reason())]
    AccountGone(String),
    #[error("{}", self.reason())]
    SellerChanged { account: String, seller_id: String },
    #[error("{}", self.reason())]
    ScanRefused(ScanRefusal),
    #[error("{}", self.reason())]
    Throttled,
    #[error("{}", self.reason())]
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
    pub fn reason(&self) -> FailureReason {
        match self {
            Self::NotFound(what) => FailureReason::NotFound { what: (*what).to_owned() },
            Self::Invalid(InvalidField { field, problem }) => {
                FailureReason::Invalid { field: field.clone(), problem: problem.clone() }
            }
            Self::Conflict(conflict) => FailureReason::Conflict { conflict: conflict.clone() },
            Self::Unverified(why) => FailureReason::verbatim(why),
            Self::Alipay(error) => error.reason(),
            Self::Bill(error) => FailureReason::Bill { error: error.clone() },
            Self::AccountGone(account) => FailureReason::AccountGone { account: account.clone() },
            Self::SellerChanged { account, seller_id } => FailureReason::SellerChanged {
                account: account.clone(),
                seller_id: seller_id.clone(),
            },
            Self::ScanRefused(why) => FailureReason::ScanRefused { why: why.clone() },
            Self::Throttled => FailureReason::Throttled,
            Self::Overloaded => FailureReason::Overloaded,
            Self::Store(error) if error.is_outage() => FailureReason::DatabaseDown,
            Self::Store(_) => FailureReason::Internal,
        }
    }
}

pub type Result<T> = std::result::Result<T, Error>;
