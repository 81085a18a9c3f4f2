//! Sending the buyer to Alipay, and receiving them back.

use time::Duration;

use super::{Error, Payments, Result};
use crate::alipay::{Account, LinkKind};
use crate::domain::{Link, Order, Status, Step, StepKind, Timestamp, clock};
use crate::store::{Budget, OrderKey};

/// A token's lifetime is unknown, so its link is a fallback only while it is this fresh.
const TOKEN_FRESH_FOR: Duration = Duration::minutes(1);
/// A code lasts two hours, and a page shows it for up to twenty minutes.
const CODE_FRESH_FOR: Duration = Duration::minutes(90);
/// Departures closer together than this count as one.
const SAME_DEPARTURE: Duration = Duration::seconds(30);

pub enum Departure {
    /// Send the browser to this URL.
    To(String),
    /// Show this URL as a QR code.
    Scan(String),
    /// The order cannot be paid now. Its own page says why.
    Stay,
}

impl Payments {
    /// How much longer a buyer can be sent to Alipay, if they can. Expiry counts even before it
    /// has been recorded.
    pub fn time_to_pay(&self, order: &Order, now: Timestamp) -> Option<Duration> {
        let last = self
            .account_of(order)
            .map_or(order.expires_at, |account| account.last_departure(order));
        Some(last - now).filter(|left| left.is_positive() && order.status() == Status::Pending)
    }

    /// Whether [`Self::start_payment`] would give [`Departure::Scan`].
    pub fn pays_by_code(&self, order: &Order, on_phone: bool) -> bool {
        !on_phone
            && self
                .account_of(order)
                .is_ok_and(|account| account.link_kind(false) == LinkKind::Code)
    }

    pub async fn start_payment(&self, order: &Order, on_phone: bool) -> Result<Departure> {
        let now = clock::now();
        if self.time_to_pay(order, now).is_none() {
            return Ok(Departure::Stay);
        }
        let (url, is_new) = self.link(order, on_phone, now).await?;
        // The watch is committed before the buyer leaves, and the order may have closed meanwhile.
        if is_new || order.checkout.sent_at.is_none_or(|at| now - at > SAME_DEPARTURE) {
            let departed = self.change(&order.id, |order, effects| {
                let now = clock::now();
                self.time_to_pay(order, now)?;
                order.depart(now, effects);
                if is_new {
                    order.checkout.link = Some(Link { url: url.clone(), obtained_at: now });
                }
                Some(())
            });
            if departed.await?.1.is_none() {
                return Ok(Departure::Stay);
            }
        }
        Ok(if self.pays_by_code(order, on_phone) {
            Departure::Scan(url)
        } else {
            Departure::To(url)
        })
    }

    /// A link to the cashier, and whether Alipay has just been called for it.
    async fn link(&self, order: &Order, on_phone: bool, now: Timestamp) -> Result<(String, bool)> {
        let account = self.account_of(order)?;
        let kind = account.link_kind(on_phone);
        if kind != LinkKind::Signed {
            let fresh_for = if kind == LinkKind::Code { CODE_FRESH_FOR } else { TOKEN_FRESH_FOR };
            let kept =
                order.checkout.link.as_ref().filter(|link| now - link.obtained_at < fresh_for);
            let is_enough = kept.is_some() && kind == LinkKind::Code;
            if is_enough || !self.may_call_for_buyer(account, order, kept.is_some()).await? {
                return kept.map(|link| (link.url.clone(), false)).ok_or(Error::Throttled);
            }
        }
        match account.cashier_url(order, &self.site, on_phone, now).await {
            Ok(url) => Ok((url, kind != LinkKind::Signed)),
            Err(error) => {
                tracing::warn!(order = order.id, account = account.name, "{error}");
                let step = Step::new(StepKind::SendFailed, error.to_string());
                self.store.note(Some(&order.id), &step).await?;
                Err(error.into())
            }
        }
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
        let account = self.account(account)?;
        let out_trade_no =
            account.verify_return(query).map_err(|why| self.refuse(account, query, why))?;
        let order = self.store.order(OrderKey::OutTradeNo(&out_trade_no)).await?;
        let order =
            order.filter(|order| order.account == account.name).ok_or(Error::NotFound("order"))?;
        if order.checkout.returned_at.is_some() {
            return Ok(order);
        }
        Ok(self.change(&order.id, |order, effects| order.come_back(clock::now(), effects)).await?.0)
    }
}
