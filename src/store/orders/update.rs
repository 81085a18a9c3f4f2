//! An order that is being changed.

use sqlx::PgConnection;

use super::rows::{self, OrderRow};
use crate::domain::{Effects, Job, Order, Status};
use crate::store::Result;

/// An order as it was read, as it is now, and what follows from the difference.
#[derive(Clone)]
pub struct OrderUpdate {
    pub(in crate::store) before: Order,
    pub order: Order,
    pub effects: Effects,
}

impl OrderUpdate {
    pub fn new(order: Order) -> Self {
        Self { before: order.clone(), order, effects: Effects::default() }
    }

    /// Whether one statement can save it: it touches no refund, no anomaly and no other order.
    pub fn is_simple(&self) -> bool {
        let Self { order, effects, .. } = self;
        let is_its_own = |job: &Job| job.task.columns().order_id == Some(&order.id);
        order.trades.iter().all(|trade| trade.refunds.is_empty())
            && !order.shares_its_number()
            && effects.alerts.is_empty()
            && effects.cleared.is_empty()
            && effects.jobs.iter().all(is_its_own)
    }

    pub fn is_newly_paid(&self) -> bool {
        self.before.paid_by.is_none() && self.order.paid_by.is_some()
    }

    pub fn is_newly_held(&self) -> bool {
        self.order.status() == Status::Held && self.before.status() != Status::Held
    }
}

/// Reads an order and locks it until the transaction ends.
pub async fn lock(tx: &mut PgConnection, id: &str) -> Result<Option<OrderUpdate>> {
    let lock = sqlx::query_as!(
        OrderRow,
        "select *, xmin::text as version from orders where id = $1 for update",
        id
    );
    Ok(rows::fetch(tx, lock).await?.pop().map(OrderUpdate::new))
}
