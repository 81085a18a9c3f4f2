//! Which account can speak for a trade, and how often it may.

pub mod handover;
pub mod health;

use std::time::Duration;

use super::{Error, Payments, Result};
use crate::alipay::Account;
use crate::config::Shop;
use crate::domain::{AlertCode, AnomalyCause, Conflict, Order, Trade, string_enum};
use crate::store::{NewAnomaly, Rate, RateLimit};

/// How often, and how many times, a caller who waits looks whether there is a call to spare.
const WAIT: (Duration, u32) = (Duration::from_millis(100), 30);

string_enum! {
    /// Each kind of caller has the account's rate to itself, so none can starve another.
    pub enum CallClass {
        Buyers = "buyers",
        Polling = "jobs",
        Refunds = "refunds",
        Bills = "bills",
        Operator = "operator",
    }
}

impl Payments {
    pub fn account(&self, name: &str) -> Result<&Account> {
        self.accounts.get(name).ok_or(Error::NotFound("account"))
    }

    pub(super) fn account_of(&self, order: &Order) -> Result<&Account> {
        self.accounts.get(&order.account).ok_or_else(|| Error::AccountGone(order.account.clone()))
    }

    /// The order's account, unless that has been pointed at another seller, whose trade of the same
    /// number it would then reach.
    pub(super) fn account_for(&self, order: &Order, trade: &Trade) -> Result<&Account> {
        let account = self.account_of(order)?;
        match &trade.payee {
            Some(payee) if !trade.is_with(&account.seller_id) => Err(Error::SellerChanged {
                account: account.name.clone(),
                seller_id: payee.seller_id.clone(),
            }),
            _ => Ok(account),
        }
    }

    /// The WAP protocol has no refunds, but an OpenAPI account of the same seller can name its trades.
    pub fn refunder(&self, order: &Order, trade: &Trade) -> Result<&Account> {
        let own = self.account_for(order, trade)?;
        let can_refund = |other: &&Account| other.can_refund() && other.seller_id == own.seller_id;
        [own]
            .into_iter()
            .chain(self.accounts.values())
            .find(can_refund)
            .ok_or(Conflict::RefundsNotSupported.into())
    }

    /// Takes one call from a share of the account's rate. Where shops share the account, one of them
    /// gets at most three quarters of it, so that its flood leaves the others some.
    pub(super) async fn throttle(
        &self,
        account: &Account,
        order: &Order,
        class: CallClass,
    ) -> Result<()> {
        let (key, rate) = (format!("{class}:{}", account.name), account.max_calls_per_second);
        let is_rival =
            |shop: &Shop| shop.name != order.shop && shop.accounts.contains(&account.name);
        if class != CallClass::Bills && self.shops.iter().any(is_rival) {
            let own = RateLimit::new(
                format!("{key}:{}", order.shop),
                Rate::per_second((rate * 3 / 4).max(1)),
            );
            self.acquire(&own, class).await?;
        }
        self.acquire(&RateLimit::new(key, Rate::per_second(rate)), class).await
    }

    /// Those with a crowd behind them are turned away if there is no call left. Others wait a little.
    async fn acquire(&self, limit: &RateLimit, class: CallClass) -> Result<()> {
        let mut looks =
            if matches!(class, CallClass::Buyers | CallClass::Polling) { 0 } else { WAIT.1 };
        while !self.store.try_acquire(limit).await? {
            looks = looks.checked_sub(1).ok_or(Error::Throttled)?;
            tokio::time::sleep(WAIT.0).await;
        }
        Ok(())
    }

    pub(super) async fn report_seller_change(&self, account: &str, seller_id: &str) -> Result<()> {
        let present = &self.account(account)?.seller_id;
        let alert = AlertCode::SellerChanged.about(
            &format!("{account}:{seller_id}:{present}"),
            AnomalyCause::SellerChanged {
                account: account.to_owned(),
                present: present.clone(),
                former: seller_id.to_owned(),
            },
        );
        Ok(self.store.raise(&[NewAnomaly::alert(&alert, Some(account), None)]).await?)
    }
}
