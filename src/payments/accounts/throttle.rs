//! Limits on how often an account calls Alipay. All instances share them.

use std::time::Duration;

use crate::alipay::Account;
use crate::config::Shop;
use crate::domain::{Order, string_enum};
use crate::payments::{Error, Payments, Result};
use crate::store::{Rate, RateLimit};

/// A caller who waits for the rate limit tries again this many times, with this pause between.
const RETRIES: u32 = 30;
const RETRY_PAUSE: Duration = Duration::from_millis(100);

string_enum! {
    /// Each kind of caller has the account's rate to itself, so none can starve another.
    pub enum CallClass {
        Buyers = "buyers",
        Polling = "jobs",
        Refunds = "refunds",
        Till = "till",
        Bills = "bills",
        Operator = "operator",
    }
}

impl Payments {
    /// Counts one call against the account's rate for this class. Where shops share the account, each
    /// may use at most three quarters of the rate, so that one shop's flood leaves the others some.
    /// Anyone can make a standing link's orders, so together those may use at most half.
    pub(in crate::payments) async fn throttle(
        &self,
        account: &Account,
        order: &Order,
        class: CallClass,
    ) -> Result<()> {
        let key = format!("{class}:{}", account.name);
        let rate = account.max_calls_per_second;
        if order.terms.link.is_some() && matches!(class, CallClass::Buyers | CallClass::Polling) {
            let half = Rate::per_second((rate / 2).max(1));
            self.acquire(&RateLimit::new(format!("links:{key}"), half), class).await?;
        }
        let is_rival =
            |shop: &Shop| shop.name != order.shop && shop.accounts.contains(&account.name);
        if class != CallClass::Bills && self.shops.iter().any(is_rival) {
            let own = RateLimit::new(
                format!("{key}:{}", order.shop),
                Rate::per_second((rate * 3 / 4).max(1)),
            );
            self.acquire(&own, class).await?;
        }
        self.throttle_account(account, class).await
    }

    /// The same for a call that is about no known order.
    pub(in crate::payments) async fn throttle_account(
        &self,
        account: &Account,
        class: CallClass,
    ) -> Result<()> {
        let rate = Rate::per_second(account.max_calls_per_second);
        self.acquire(&RateLimit::new(format!("{class}:{}", account.name), rate), class).await
    }

    /// Buyers and polling come in crowds, so they fail at once at the limit. Other callers wait a little.
    async fn acquire(&self, limit: &RateLimit, class: CallClass) -> Result<()> {
        let mut retries =
            if matches!(class, CallClass::Buyers | CallClass::Polling) { 0 } else { RETRIES };
        while !self.store.try_acquire(limit).await? {
            retries = retries.checked_sub(1).ok_or(Error::Throttled)?;
            tokio::time::sleep(RETRY_PAUSE).await;
        }
        Ok(())
    }
}
