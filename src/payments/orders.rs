//! What the shop does with its orders and their events.

use std::sync::Arc;

use super::{Error, Payments, Result};
use crate::domain::{Draft, Invalid, Order, clock};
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
        let order = Arc::new(Order::open(account.clone(), draft.terms.clone(), clock::now()));
        if self.new_orders.submit(&order).await? {
            tracing::info!(order = order.id, account, "order created");
            return Ok(Placed { value: Arc::unwrap_or_clone(order), is_new: true });
        }

        let existing = self.store.order(OrderKey::OutTradeNo(&draft.terms.out_trade_no)).await?;
        let existing = existing.ok_or(Error::NotFound("order"))?;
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

    /// Queues an event for every endpoint again, and says how many there are.
    pub async fn resend_event(&self, event_id: &str) -> Result<usize> {
        self.store.event(event_id).await?.ok_or(Error::NotFound("event"))?;
        let deliveries: Vec<_> = self.store.deliveries(event_id).collect();
        let endpoints = deliveries.len();
        self.store.enqueue(deliveries).await?;
        Ok(endpoints)
    }

    pub async fn close_order(&self, id: &str) -> Result<Order> {
        match self.change(id, Order::close).await? {
            (order, Ok(())) => Ok(order),
            (_, Err(status)) => Err(Error::Conflict {
                code: "order_not_closable",
                field: None,
                detail: format!("the order is {status}, so it cannot be closed"),
            }),
        }
    }
}
