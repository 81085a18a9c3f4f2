//! The use cases. Each reads or changes an order through the store, and calls Alipay between
//! transactions, never inside one.

mod accounts;
mod anomalies;
mod batcher;
mod carrying;
mod checkout;
mod departure;
mod desk;
mod epay;
mod observe;
mod orders;
mod overrule;
mod own_screen;
mod reconcile;
mod refunds;
mod refusals;
mod setup;
mod shops;
mod watch;

use std::collections::BTreeMap;
use std::sync::Arc;

use self::accounts::Share;
use self::batcher::Batcher;
pub use self::checkout::Device;
pub use self::desk::Desk;
pub use self::epay::Submitted;
pub use self::orders::Placed;
use self::refusals::Refusals;
use crate::alipay::bill::BillError;
use crate::alipay::{Account, CallError, Unverified};
use crate::config::Shops;
use crate::domain::{Effects, Invalid, Message, Order, Site};
use crate::store::{self, Gauges, Logins, OrderKey, Scope, Store};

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
    #[error(
        "the trade is with seller {seller_id}, and account {account} is now another seller's. If \
         seller_id was only mistyped, ask Alipay from the order's page in the console"
    )]
    SellerChanged { account: String, seller_id: String },
    #[error("Alipay has been called too often just now")]
    Throttled,
    #[error("the service is overloaded; try again")]
    Overloaded,
    #[error(transparent)]
    Store(#[from] store::Error),
}

impl Error {
    fn conflict(code: &'static str, detail: impl Into<String>) -> Self {
        Self::Conflict { code, field: None, detail: detail.into() }
    }
}

pub type Result<T> = std::result::Result<T, Error>;

pub struct Payments {
    /// Requests reach it through a [`Desk`].
    store: Store,
    pub site: Site,
    pub accounts: BTreeMap<String, Account>,
    pub shops: Arc<Shops>,
    seats: shops::Seats,
    messages: Batcher<Message>,
    new_orders: Batcher<Order>,
    refusals: Refusals,
    cleared: setup::Cleared,
}

impl Payments {
    pub fn new(
        store: Store,
        site: Site,
        accounts: BTreeMap<String, Account>,
        shops: Arc<Shops>,
    ) -> Self {
        Self {
            messages: Batcher::start(&store),
            new_orders: Batcher::start(&store),
            refusals: Refusals::start(store.clone()),
            cleared: setup::Cleared::default(),
            store,
            site,
            accounts,
            seats: shops::seats(&shops),
            shops,
        }
    }

    /// Succeeds if a payment could be applied.
    pub async fn ready(&self) -> Result<()> {
        Ok(self.store.ready().await?)
    }

    pub async fn gauges(&self) -> Result<Gauges> {
        Ok(self.store.gauges().await?)
    }

    pub fn logins(&self) -> Logins<'_> {
        self.store.logins()
    }

    async fn order(&self, id: &str) -> Result<Order> {
        self.store.order(&Scope::All, OrderKey::Id(id)).await?.ok_or(Error::NotFound("order"))
    }

    async fn change<T>(
        &self,
        order_id: &str,
        change: impl FnOnce(&mut Order, &mut Effects) -> T,
    ) -> Result<(Order, T)> {
        self.store.change(order_id, change).await?.ok_or(Error::NotFound("order"))
    }
}
