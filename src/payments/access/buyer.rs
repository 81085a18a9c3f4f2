//! A buyer's access. A buyer has no login: an order's id cannot be guessed, and is the key to it.

use std::sync::Arc;

use crate::domain::Order;
use crate::payments::{Payments, Result};

#[derive(Clone)]
pub struct BuyerAccess(pub(in crate::payments) Arc<Payments>);

impl BuyerAccess {
    /// The order is not [`Scoped`](super::scoped::Scoped), so it can be shown and paid, but not
    /// closed or refunded.
    pub async fn order(&self, id: &str) -> Result<Order> {
        self.0.load_order(id).await
    }
}
