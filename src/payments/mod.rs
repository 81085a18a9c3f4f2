//! The use cases. Each reads or changes an order through the store, and calls Alipay between
//! transactions, never inside one.

mod anomalies;
mod batcher;
mod checkout;
mod observe;
mod orders;
mod reconcile;
mod refunds;
mod refusals;
mod watch;

use std::collections::BTreeMap;

use self::batcher::Batcher;
pub use self::checkout::Departure;
pub use self::orders::Placed;
use self::refusals::Refusals;
use crate::alipay::bill::BillError;
use crate::alipay::{Account, CallError, Unverified};
use crate::domain::{Effects, Invalid, Message, Order, Site};
use crate::store::{self, OrderKey, Store};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("there is no such {0}")]
    NotFound(&'static str),
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error("{detail}")]
    Conflict { code: &'static str, field: Option<&'static str>, detail: String },
    #[error(transparent)]
    Unverified(#[from] Unverified),
    #[error(transparent)]
    Alipay(#[from] CallError),
    #[error(transparent)]
    Bill(#[from] BillError),
    #[error("the order's account, {0}, is not in the configuration")]
    AccountGone(String),
    #[error("Alipay has been called too often just now")]
    Throttled,
    #[error("the service is overloaded; try again")]
    Overloaded,
    #[error(transparent)]
    Store(#[from] store::Error),
}

pub type Result<T> = std::result::Result<T, Error>;

pub struct Payments {
    pub store: Store,
    pub site: Site,
    pub accounts: BTreeMap<String, Account>,
    default_account: String,
    messages: Batcher<Message>,
    new_orders: Batcher<Order>,
    refusals: Refusals,
}

impl Payments {
    pub fn new(
        store: Store,
        site: Site,
        accounts: BTreeMap<String, Account>,
        default_account: String,
    ) -> Self {
        Self {
            messages: Batcher::start(&store),
            new_orders: Batcher::start(&store),
            refusals: Refusals::start(store.clone()),
            store,
            site,
            accounts,
            default_account,
        }
    }

    pub async fn order(&self, id: &str) -> Result<Order> {
        self.store.order(OrderKey::Id(id)).await?.ok_or(Error::NotFound("order"))
    }

    pub fn account(&self, name: &str) -> Result<&Account> {
        self.accounts.get(name).ok_or(Error::NotFound("account"))
    }

    fn account_of(&self, order: &Order) -> Result<&Account> {
        self.accounts.get(&order.account).ok_or_else(|| Error::AccountGone(order.account.clone()))
    }

    async fn change<T>(
        &self,
        order_id: &str,
        change: impl FnOnce(&mut Order, &mut Effects) -> T,
    ) -> Result<(Order, T)> {
        self.store.change(order_id, change).await?.ok_or(Error::NotFound("order"))
    }
}
