//! What the auditor is given.

use std::collections::{BTreeMap, HashMap, HashSet};

use serde::{Deserialize, Deserializer};

#[derive(Default)]
pub struct Evidence {
    /// Alipay's books.
    pub ledger: Vec<Trade>,

    // What the API says at the end.
    pub orders: Vec<Order>,
    pub refunds: Vec<Refund>,
    pub events: Vec<Event>,
    pub anomalies: Vec<Anomaly>,

    // What the database holds at the end.
    pub leftover_jobs: Vec<String>,
    pub notify_ids: HashSet<String>,

    // What was seen on the way.
    /// Each order's id, and the amount that the shop asked for.
    pub created: Vec<(String, Fen)>,
    /// By order id: the refunds that the API accepted, by their numbers.
    pub accepted_refunds: HashMap<String, BTreeMap<String, Fen>>,
    /// The ids of the orders that had one refund from Alipay's console.
    pub refunded_at_alipay: HashSet<String>,
    pub acknowledged: Vec<Acknowledged>,
    pub forgeries: Vec<Forgery>,
    pub webhooks: Vec<Event>,
    pub feed: Vec<Event>,
    /// Panics, and answers that are wrong whatever else has happened.
    pub mishaps: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Fen(pub u64);

impl<'de> Deserialize<'de> for Fen {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(String::deserialize(deserializer)?.replace('.', "").parse().unwrap()))
    }
}

#[derive(Debug, Deserialize)]
pub struct Trade {
    pub out_trade_no: String,
    pub trade_no: String,
    pub status: Option<String>,
    pub paid_at: Option<String>,
    pub amount: Fen,
    pub refunded: Fen,
    pub refunds: Vec<PaidOut>,
}

#[derive(Debug, Deserialize)]
pub struct PaidOut {
    pub out_request_no: String,
    pub amount: Fen,
}

#[derive(Debug, Deserialize)]
pub struct Order {
    pub id: String,
    pub account: String,
    pub out_trade_no: String,
    pub status: String,
    pub trade_no: Option<String>,
    pub paid_at: Option<String>,
    pub paid_late: bool,
    pub finished: bool,
    pub amount: Fen,
    pub amount_refunded: Fen,
}

#[derive(Debug, Deserialize)]
pub struct Refund {
    pub order_id: String,
    pub out_request_no: Option<String>,
    pub origin: String,
    pub status: String,
    pub amount: Fen,
}

#[derive(Debug, Deserialize)]
pub struct Event {
    pub id: String,
    #[serde(rename = "type")]
    pub kind: String,
    pub data: EventData,
}

#[derive(Debug, Deserialize)]
pub struct EventData {
    pub order: Order,
    pub refund: Option<Refund>,
}

/// A notification that got `success`, and its order straight afterwards.
#[derive(Debug)]
pub struct Acknowledged {
    pub said: Notification,
    pub then: Order,
}

#[derive(Debug, Deserialize)]
pub struct Notification {
    pub notify_id: String,
    pub status: String,
    pub refunded: Fen,
}

#[derive(Debug, Deserialize)]
pub struct Anomaly {
    pub order_id: Option<String>,
    pub kind: String,
    pub code: String,
    pub resolved_at: Option<String>,
}

/// A notification of a payment that did not happen, and the answer to it.
#[derive(Debug)]
pub struct Forgery {
    pub order_id: String,
    /// If so, it is for one fen. Otherwise it has the right amount and another message's signature.
    pub is_well_signed: bool,
    pub status: u16,
    pub text: String,
}

impl Evidence {
    pub fn summary(&self) -> String {
        let count =
            |is: &dyn Fn(&Order) -> bool| self.orders.iter().filter(|order| is(order)).count();
        let distinct: HashSet<_> = self.webhooks.iter().map(|event| &event.id).collect();
        format!(
            "orders: {} ({} paid or refunded, {} of them late); refunds accepted: {}\n\
             notifications answered success: {}; forgeries: {}\nevents: {}; delivered more than once: {}",
            self.orders.len(),
            count(&|order| order.trade_no.is_some()),
            count(&|order| order.paid_late),
            self.accepted_refunds.values().map(BTreeMap::len).sum::<usize>(),
            self.acknowledged.len(),
            self.forgeries.len(),
            self.events.len(),
            self.webhooks.len() - distinct.len(),
        )
    }
}
