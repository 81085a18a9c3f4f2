//! What the shop does with its orders and their events.

use std::sync::Arc;

use super::{Error, Payments, Result};
use crate::domain::{AlertCode, Draft, Invalid, Order, clock};
use crate::store::OrderKey;

/// The result of a request that may be a repeat.
pub struct Placed<T> {
    pub value: T,
    pub is_new: bool,
}

impl Payments {
    /// Creates an order, or finds the one that the same request created before.
    pub async fn create_order(&self, draft: Draft) -> Result<Placed<Order>> {
        let account = draft.account.as_ref().unwrap_or(&self.default_account);
        if !self.accounts.contains_key(account) {
            let names = Vec::from_iter(self.accounts.keys().cloned()).join(", ");
            return Err(Invalid::new("account", format!("must be one of {names}")).into());
        }
        let terms = draft.terms.clone();
        let mut order = Order::open(account.clone(), terms, &self.number_prefix, clock::now());
        // Should another order have its first number, as after a change of number_prefix, the
        // second try is under a generated one.
        for _ in 0..2 {
            let offered = Arc::new(order);
            let is_new = self.new_orders.submit(&offered).await?;
            order = Arc::unwrap_or_clone(offered);
            if is_new {
                tracing::info!(order = order.id, account, "order created");
                return Ok(Placed { value: order, is_new });
            }
            match self.store.order(OrderKey::OutTradeNo(&draft.terms.out_trade_no)).await? {
                Some(existing) => return repeat(&draft, &order, existing),
                None => order = order.with_generated_number(),
            }
        }
        Err(Error::Overloaded)
    }

    /// Queues an event for every endpoint again, and says how many there are.
    pub async fn resend_event(&self, event_id: &str) -> Result<usize> {
        let event = self.store.event(event_id).await?.ok_or(Error::NotFound("event"))?;
        let deliveries: Vec<_> = self.store.deliveries(event_id).collect();
        let endpoints = deliveries.len();
        if endpoints > 0 {
            // Should these fail too, that is a new alert.
            let resent = self.change(&event.order_id, |_, effects| {
                effects.jobs = deliveries;
                effects.cleared.push(AlertCode::WebhookAbandoned.key(event_id));
            });
            resent.await?;
        }
        Ok(endpoints)
    }

    pub async fn close_order(&self, id: &str) -> Result<Order> {
        match self.change(id, Order::close).await? {
            (order, Ok(())) => Ok(order),
            (_, Err(status)) => {
                let detail = format!("the order is {status}, so it cannot be closed");
                Err(Error::conflict("order_not_closable", detail))
            }
        }
    }
}

/// The answer to a request whose out_trade_no an order has.
fn repeat(draft: &Draft, order: &Order, existing: Order) -> Result<Placed<Order>> {
    match draft.difference(&existing, clock::now()) {
        // It is this very order if a commit went through and its confirmation did not.
        None => Ok(Placed { is_new: existing.id == order.id, value: existing }),
        Some(field) => Err(Error::Conflict {
            code: "out_trade_no_taken",
            field: Some("out_trade_no"),
            detail: format!("an order with this out_trade_no exists, and its {field} differs"),
        }),
    }
}
