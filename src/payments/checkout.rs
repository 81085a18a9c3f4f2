//! Sending the buyer to Alipay, and receiving them back.

use time::Duration;

use super::{Error, Payments, Result};
use crate::alipay::Account;
use crate::domain::{Link, Order, Step, StepKind, clock};
use crate::store::{Budget, OrderKey};

/// A token's lifetime is unknown, so a link is used again only while it is this fresh.
const LINK_FRESH_FOR: Duration = Duration::minutes(1);

pub enum Departure {
    /// The URL of Alipay's cashier.
    To(String),
    /// The order cannot be paid now. Its own page says why.
    Stay,
}

impl Payments {
    pub async fn start_payment(&self, order: &Order) -> Result<Departure> {
        let now = clock::now();
        if !order.is_payable(now) {
            return Ok(Departure::Stay);
        }
        let account = self.account_of(order)?;
        let fresh = order.checkout.link.as_ref().filter(|l| now - l.obtained_at < LINK_FRESH_FOR);
        if !self.may_call_for_buyer(account, order, fresh.is_some()).await? {
            return fresh.map(|link| Departure::To(link.url.clone())).ok_or(Error::Throttled);
        }

        let url = match account.cashier_url(order, &self.site, now).await {
            Ok(url) => url,
            Err(error) => {
                tracing::warn!(order = order.id, account = account.name, "{error}");
                let step = Step::new(StepKind::SendFailed, error.to_string());
                self.store.note(Some(&order.id), &step).await?;
                return Err(error.into());
            }
        };
        // The watch is committed before the buyer leaves, and the order may have closed meanwhile.
        let departed = self.change(&order.id, |order, effects| {
            let now = clock::now();
            if !order.is_payable(now) {
                return Departure::Stay;
            }
            order.depart(now, effects);
            order.checkout.link = Some(Link { url: url.clone(), obtained_at: now });
            effects.steps.push(Step::new(StepKind::Sent, ""));
            Departure::To(url)
        });
        Ok(departed.await?.1)
    }

    /// Reloading pay_url must not flood Alipay. A buyer whose tries fail gets more of them than
    /// one who already has a link to fall back on.
    async fn may_call_for_buyer(
        &self,
        account: &Account,
        order: &Order,
        has_link: bool,
    ) -> Result<bool> {
        let (name, burst, seconds) = if has_link { ("repay", 3, 20) } else { ("pay", 15, 10) };
        let key = format!("{name}:{}", order.id);
        let for_order = Budget { key, burst, interval: Duration::seconds(seconds) };
        let for_account =
            Budget::per_second(format!("buyers:{}", account.name), account.max_calls_per_second);
        Ok(self.store.spend(&for_order).await? && self.store.spend(&for_account).await?)
    }

    /// Verifies a buyer's return and gives its order. A return moves no money.
    pub async fn receive_return(&self, account: &str, query: &[u8]) -> Result<Order> {
        let out_trade_no = self.account(account)?.verify_return(query)?;
        let order = self.store.order(OrderKey::OutTradeNo(&out_trade_no)).await?;
        let order =
            order.filter(|order| order.account == account).ok_or(Error::NotFound("order"))?;
        if order.checkout.returned_at.is_some() {
            return Ok(order);
        }
        Ok(self.change(&order.id, |order, effects| order.come_back(clock::now(), effects)).await?.0)
    }
}
