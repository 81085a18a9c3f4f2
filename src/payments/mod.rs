//! The use cases. Each reads or changes an order through the store, and calls Alipay between
//! transactions, never inside one.

mod access;
mod accounts;
mod anomalies;
mod batcher;
mod checkout;
mod epay;
mod error;
mod links;
mod orders;
mod reconcile;
mod recovery;
mod refunds;
mod removed_shops;
mod resend;
mod till;
mod trades;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use self::access::buyer::BuyerAccess;
use self::access::concurrency_limits::ConcurrencyLimits;
pub use self::access::scoped::{Scoped, ScopedAccess};
pub use self::access::system::SystemAccess;
use self::accounts::throttle::CallClass;
use self::batcher::{Batcher, Lookup, Optimistic};
pub use self::checkout::browser::Device;
pub use self::epay::Submitted;
pub use self::error::{Error, Result};
pub use self::links::buying::LinkVisit;
pub use self::orders::Placed;
pub use self::recovery::{RecoveryBill, RecoveryProgress};
use self::trades::open_pages::OpenPages;
pub use self::trades::unapplied::{TradeAtAlipay, Unapplied};
use self::trades::unverified_log::UnverifiedLog;
use crate::alipay::Account;
use crate::config::Shops;
use crate::domain::{Effects, Message, Order, Site, id};
use crate::settings::Settings;
use crate::store::{Gauges, OrderUpdate, Sessions, Store};

/// Made anew for each change of the settings. Its batchers end with the last request that holds it.
pub struct Payments {
    /// Private, so that handlers can reach the store only through the types in `access`.
    store: Store,
    pub site: Site,
    pub accounts: BTreeMap<String, Account>,
    pub shops: Arc<Shops>,
    concurrency_limits: ConcurrencyLimits,
    notifications: Batcher<Optimistic>,
    messages: Batcher<Message>,
    new_orders: Batcher<Order>,
    updates: Batcher<OrderUpdate>,
    lookups: Batcher<Lookup>,
    unverified_log: UnverifiedLog,
    open_pages: OpenPages,
    cleared: accounts::health::ClearedAlerts,
}

impl Payments {
    fn new(store: &Store, settings: &Settings) -> Self {
        let store = settings.subscribe(store);
        let shops = Arc::clone(&settings.config.shops);
        Self {
            notifications: Batcher::start(&store),
            messages: Batcher::start(&store),
            new_orders: Batcher::start(&store),
            updates: Batcher::start(&store),
            lookups: Batcher::start(&store),
            unverified_log: UnverifiedLog::start(store.clone()),
            open_pages: OpenPages::default(),
            cleared: accounts::health::ClearedAlerts::default(),
            store,
            site: settings.config.server.site.clone(),
            accounts: settings.accounts.clone(),
            concurrency_limits: ConcurrencyLimits::new(&shops),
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

    pub fn sessions(&self) -> Sessions<'_> {
        self.store.sessions()
    }

    /// Finds an order of any shop. Outside this layer, that takes a [`SystemAccess`] or a [`BuyerAccess`].
    async fn load_order(&self, id: &str) -> Result<Order> {
        let found = match id::is_plain(id, 64) {
            true => self.lookups.submit(&Arc::new(Lookup(id.to_owned()))).await?,
            false => None,
        };
        found.ok_or(Error::NotFound("order"))
    }

    /// As [`Self::change`], for what is done too often to have a transaction each. It uses optimistic
    /// locking: the change is made to the order as it was read, and made again under the order's lock
    /// if the row has changed since. A change that gives an error is undone.
    async fn change_optimistically<T, E>(
        &self,
        order: &Order,
        change: impl Fn(&mut Order, &mut Effects) -> std::result::Result<T, E>,
    ) -> Result<std::result::Result<T, E>> {
        let whole_or_not_at_all = |order: &mut Order, effects: &mut Effects| {
            let before = order.clone();
            change(order, effects).inspect_err(|_| {
                *order = before;
                *effects = Effects::default();
            })
        };
        let mut update = OrderUpdate::new(order.clone());
        let outcome = whole_or_not_at_all(&mut update.order, &mut update.effects);
        match self.updates.submit(&Arc::new(update)).await? {
            true => Ok(outcome),
            false => Ok(Box::pin(self.change(&order.id, whole_or_not_at_all)).await?.1),
        }
    }

    async fn change<T>(
        &self,
        order_id: &str,
        change: impl FnOnce(&mut Order, &mut Effects) -> T,
    ) -> Result<(Order, T)> {
        self.store.change(order_id, change).await?.ok_or(Error::NotFound("order"))
    }
}
