//! The service's own access, which reaches every shop's orders by their ids alone.

use std::ops::Deref;
use std::sync::Arc;

use super::buyer::BuyerAccess;
use crate::domain::Order;
use crate::payments::{Payments, Result};
use crate::settings::Settings;
use crate::store::Store;

/// What jobs and commands hold. The use cases that take a bare id are its methods. Only starting the
/// service makes one, and no route is given it.
#[derive(Clone)]
pub struct SystemAccess(Arc<Payments>);

impl SystemAccess {
    pub fn start(store: &Store, settings: &Settings) -> Self {
        Self(Arc::new(Payments::new(store, settings)))
    }

    /// For the routes.
    pub fn payments(&self) -> Arc<Payments> {
        Arc::clone(&self.0)
    }

    /// For the routes of the buyer's pages, and for no others.
    pub fn buyer_access(&self) -> BuyerAccess {
        BuyerAccess(self.payments())
    }

    pub async fn order(&self, id: &str) -> Result<Order> {
        self.0.load_order(id).await
    }
}

impl Deref for SystemAccess {
    type Target = Payments;

    fn deref(&self) -> &Payments {
        &self.0
    }
}
