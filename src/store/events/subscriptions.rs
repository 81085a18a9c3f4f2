//! Which endpoints get the events of each shop.

use std::collections::BTreeMap;

use crate::domain::{Job, Order, Site, Task};

/// The target of a delivery for a shop that this instance does not know. No worker serves it. It
/// waits for the shop to be configured, and then goes to that shop's endpoints.
pub const UNADDRESSED: &str = "";

#[derive(Default)]
pub struct Subscriptions {
    pub site: Site,
    pub shops: BTreeMap<String, ShopSubscription>,
}

pub struct ShopSubscription {
    /// The job target of each webhook endpoint.
    pub endpoints: Vec<String>,
    pub speaks_epay: bool,
}

impl Subscriptions {
    /// One job for each endpoint of the order's shop.
    pub fn webhooks(&self, order: &Order, event_id: &str) -> Vec<Job> {
        let job = |endpoint: &str| {
            Job::new(Task::Webhook {
                order_id: order.id.clone(),
                endpoint: endpoint.to_owned(),
                event_id: event_id.to_owned(),
            })
        };
        match self.shops.get(&order.shop) {
            Some(subscription) => subscription.endpoints.iter().map(|target| job(target)).collect(),
            None => vec![job(UNADDRESSED)],
        }
    }

    /// The job that takes an `order.paid` to an EPay shop.
    pub fn callback(order: &Order, event_id: &str) -> Option<Job> {
        order.reportable().map(|_| {
            Job::new(Task::Callback {
                order_id: order.id.clone(),
                shop: order.shop.clone(),
                event_id: event_id.to_owned(),
            })
        })
    }

    pub(in crate::store) fn names(&self) -> Vec<&str> {
        self.shops.keys().map(String::as_str).collect()
    }

    pub(in crate::store) fn epay_names(&self) -> Vec<&str> {
        self.shops.iter().filter(|(_, it)| it.speaks_epay).map(|(name, _)| name.as_str()).collect()
    }

    pub(in crate::store) fn endpoints(&self) -> Vec<&str> {
        self.shops
            .values()
            .flat_map(|subscription| &subscription.endpoints)
            .map(String::as_str)
            .collect()
    }
}
