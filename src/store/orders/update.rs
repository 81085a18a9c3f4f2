//! An order that is being changed.

use sqlx::PgConnection;

use super::rows::{self, OrderRow};
use crate::domain::{Effects, Order, Status};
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

    pub fn is_newly_paid(&self) -> bool {
        self.before.paid_by.is_none() && self.order.paid_by.is_some()
    }

    pub fn is_newly_held(&self) -> bool {
        self.order.status() == Status::Held && self.before.status() != Status::Held
    }
}

/// Reads an order and locks it until the transaction ends.
pub async fn lock(tx: &mut PgConnection, id: &str) -> Result<Option<OrderUpdate>> {
    let lock = sqlx::query_as!(OrderRow, "select * from orders where id = $1 for update", id);
    Ok(rows::fetch(tx, lock).await?.pop().map(OrderUpdate::new))
}
