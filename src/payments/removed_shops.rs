//! Letting shops in without letting one crowd out the others, and seeing to one that has left.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;

use super::{Error, Payments, Result, ScopedAccess};
use crate::config::{Shop, Shops};
use crate::domain::{AlertCode, Order};
use crate::store::{Anomaly, NewAnomaly, Scope};

/// How many of one shop's requests an instance works on at once, where there are several shops.
/// The rest wait here, and not in the queues for the database that all of them share.
const MAX_CONCURRENT_REQUESTS: usize = 64;
const LONGEST_WAIT: Duration = Duration::from_secs(2);

pub type ConcurrencyLimits = HashMap<String, Arc<Semaphore>>;

pub fn concurrency_limits(shops: &Shops) -> ConcurrencyLimits {
    let shared = shops.iter().filter(|_| shops.are_several());
    shared
        .map(|shop| (shop.name.clone(), Arc::new(Semaphore::new(MAX_CONCURRENT_REQUESTS))))
        .collect()
}

impl Payments {
    /// For a request that has shown one of this shop's keys.
    pub async fn shop_access(self: &Arc<Self>, shop: &Shop) -> Result<ScopedAccess> {
        let mut permit = None;
        if let Some(concurrency_limits) = self.concurrency_limits.get(&shop.name) {
            let taken =
                tokio::time::timeout(LONGEST_WAIT, Arc::clone(concurrency_limits).acquire_owned())
                    .await;
            permit = Some(Arc::new(taken.ok().and_then(|it| it.ok()).ok_or(Error::Overloaded)?));
        }
        let scope = Scope::Shop(shop.name.clone());
        Ok(ScopedAccess { payments: Arc::clone(self), scope, permit, operator: None })
    }

    /// Keeps one alert open for each shop that has left the config with unfinished work.
    pub async fn report_missing_shops(&self) -> Result<()> {
        let missing = self.store.missing_shops().await?;
        let alerts: Vec<_> =
            missing.iter().map(|one| NewAnomaly::alert(&one.alert(), None, None)).collect();
        Ok(self.store.raise_only(AlertCode::ShopMissing, &alerts).await?)
    }

    /// Closes the open orders of the shop that an alert says is missing, and stops trying to tell
    /// it anything. Its orders and their events stay.
    pub async fn wind_up(&self, alert: &Anomaly) -> Result<()> {
        let shop = alert.key.strip_prefix(&AlertCode::ShopMissing.key(""));
        let shop = shop.ok_or(Error::NotFound("missing shop"))?;
        while let open @ [_, ..] = &self.store.unattended_orders(shop).await?[..] {
            for id in open {
                // It fails only if the money has just arrived.
                let _ = self.change(id, Order::close).await?;
            }
        }
        while self.store.drop_deliveries(shop).await? {}
        self.report_missing_shops().await
    }
}
