//! What an EPay shop does with its orders.

use std::net::IpAddr;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::{Error, Payments, Placed, Result, ScopedAccess};
use crate::domain::{
    Conflict, Money, Order, Refund, RefundDraft, RefundStatus, Status, Task, Terms, clock,
};
use crate::payments::Scoped;
use crate::store::{Counts, OrderKey, Rate, RateLimit, Subscriptions};

/// A try is lost only to a request that raced with it, or to a number that was taken by chance.
const MAX_TRIES: u32 = 5;
/// A buyer can replay a signed request for ever. So many new orders are made for one number at
/// once, and one more for each interval.
const REPLACEMENTS: Rate = Rate { burst: 20, interval: time::Duration::MINUTE };
/// Shops wait about ten seconds for an answer.
const REFUND_WAIT: Duration = Duration::from_secs(8);
const REFUND_LOOKS_EVERY: Duration = Duration::from_millis(100);

/// How a request for a payment ends, if nothing fails.
pub enum Submitted {
    Open(Box<Order>),
    Paid,
    /// An order of the shop's own API has the number.
    NotEpays,
}

impl ScopedAccess {
    /// Gives the order that is open on these terms, which replaces any other under their number.
    pub async fn submit(&self, terms: Terms, buyer_ip: Option<IpAddr>) -> Result<Submitted> {
        let payments = &self.payments;
        let shop = self.shop()?;
        let open = || {
            let account = &shop.default_account;
            let prefix = &shop.number_prefix;
            Order {
                buyer_ip,
                ..Order::open(&shop.name, account, terms.clone(), prefix, clock::now())
            }
        };
        for attempt in 0..MAX_TRIES {
            // Some other order may have the number that this one would have at Alipay.
            let candidate = if attempt == 0 { open() } else { open().with_generated_number() };
            if !shop.is_disabled
                && let (order, true) = payments.insert(candidate.with_epay_trade_no()).await?
            {
                return Ok(Submitted::Open(order.into()));
            }
            let key = OrderKey::OutTradeNo(&shop.name, &terms.out_trade_no);
            let earlier = match self.find(key).await? {
                Some(earlier) => earlier,
                None if shop.is_disabled => break,
                None => continue,
            };
            if earlier.terms.epay.is_none() {
                return Ok(Submitted::NotEpays);
            }
            if earlier.trade_no().is_some() {
                return Ok(Submitted::Paid);
            }
            if earlier.has_terms(&terms) && payments.time_to_pay(&earlier, clock::now()).is_some() {
                return Ok(Submitted::Open(earlier.into()));
            }
            if shop.is_disabled {
                break;
            }
            let replacement = open().succeeding(&earlier).with_epay_trade_no();
            if payments.replace(&earlier, &replacement).await? {
                return Ok(Submitted::Open(replacement.into()));
            }
        }
        Err(if shop.is_disabled { Conflict::ShopDisabled.into() } else { Error::Overloaded })
    }

    /// By the number that the shop was given, or else by its own.
    pub async fn epay_order(
        &self,
        trade_no: Option<&str>,
        out_trade_no: &str,
    ) -> Result<Scoped<Order>> {
        let by_own = OrderKey::OutTradeNo(&self.shop()?.name, out_trade_no);
        let found = self.find(trade_no.map_or(by_own, OrderKey::EpayTradeNo)).await?;
        found.filter(|order| order.terms.epay.is_some()).map(Scoped).ok_or(Error::NotFound("order"))
    }

    /// Several orders under one number can be paid. A retry belongs to the order that has its refund.
    pub async fn epay_order_to_refund(
        &self,
        out_trade_no: &str,
        draft: &RefundDraft,
    ) -> Result<Scoped<Order>> {
        let paid = self
            .payments
            .store
            .paid_orders_sharing_number(&self.shop()?.name, out_trade_no)
            .await?;
        let is_same = |it: &Refund| it.out_request_no.as_ref() == Some(&draft.out_request_no);
        let has_it =
            |order: &Order| order.terms.epay.is_some() && order.refunds().iter().any(is_same);
        match paid.into_iter().find(has_it) {
            Some(order) => self.payments.adopt(order).await.map(Scoped),
            None => self.epay_order(None, out_trade_no).await,
        }
    }

    pub async fn epay_orders(
        &self,
        status: Option<u32>,
        skip: u32,
        limit: u16,
    ) -> Result<Vec<Order>> {
        Ok(self.payments.store.epay_orders(&self.shop()?.name, status, skip, limit).await?)
    }

    pub async fn count_epay_orders(&self) -> Result<Counts> {
        let today = clock::day_of(clock::now());
        Ok(self.payments.store.count_epay_orders(&self.shop()?.name, today).await?)
    }
}

impl Payments {
    async fn replace(&self, earlier: &Order, replacement: &Order) -> Result<bool> {
        let key = format!("replace:{}:{}", earlier.shop, earlier.terms.out_trade_no);
        let limit = RateLimit::new(key, REPLACEMENTS);
        if !self.store.try_acquire(&limit).await? {
            return Err(Error::Throttled);
        }
        let is_replaced = self.store.replace_order(&earlier.id, replacement).await?;
        if is_replaced {
            tracing::info!(order = replacement.id, replaces = earlier.id, "order created");
        } else {
            self.store.release(&limit).await?;
        }
        Ok(is_replaced)
    }

    /// The amount that has come for another order under this order's number, and is kept.
    pub async fn paid_through_another(&self, order: &Order) -> Result<Option<Money>> {
        if !order.shares_its_number() {
            return Ok(None);
        }
        let paid =
            self.store.paid_orders_sharing_number(&order.shop, &order.terms.out_trade_no).await?;
        let kept =
            paid.iter().filter(|other| other.id != order.id && other.status() != Status::Refunded);
        Ok(kept.map(|other| other.terms.amount).max())
    }

    /// Asks for a refund, and gives it as it stands when it has settled or the shop's patience ends.
    pub async fn refund_and_wait(
        &self,
        order: &Scoped<Order>,
        draft: RefundDraft,
    ) -> Result<Placed<Refund>> {
        let deadline = Instant::now() + REFUND_WAIT;
        let Placed { value: (_, mut refund), is_new } = self.request_refund(order, draft).await?;
        while refund.status == RefundStatus::Pending && Instant::now() < deadline {
            sleep(REFUND_LOOKS_EVERY).await;
            // The refund is reserved, so a failure to look must not be taken for its own.
            if let Ok(order) = self.load_order(&order.id).await {
                refund = order.refund(&refund.id).map_or(refund, |(_, now)| now.clone());
            }
        }
        Ok(Placed { value: refund, is_new })
    }

    /// Takes the operator's word that the shop has credited an order, and stops calling it back.
    pub async fn confirm_callback(&self, order: &Scoped<Order>) -> Result<()> {
        let event_id =
            self.store.payment_event(order).await?.filter(|_| order.terms.epay.is_some());
        let event_id = event_id.ok_or(Conflict::NothingToReport)?;
        let shop = &order.shop;
        let callback = Task::Callback {
            order_id: order.id.clone(),
            shop: shop.clone(),
            event_id: event_id.clone(),
        };
        self.store.discard(&callback).await?;
        self.change(&order.id, |_, effects| effects.clear_given_up(&event_id, shop)).await.map(drop)
    }

    /// Sends an order's callback again, or at last if it was withheld.
    pub async fn call_back(&self, order: &Scoped<Order>) -> Result<()> {
        let event_id = self.store.payment_event(order).await?.unwrap_or_default();
        let queued = self.change(&order.id, |order, effects| {
            let mut released = order.clone();
            released.withheld = false;
            let job = Subscriptions::callback(&released, &event_id)?;
            order.release_callback(effects);
            effects.redeliver(&event_id, vec![job]);
            Some(())
        });
        queued.await?.1.ok_or(Conflict::NothingToReport.into())
    }
}
