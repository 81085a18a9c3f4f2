//! What the auditor is given.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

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
    /// The last comparison with each day's bill.
    pub reports: Vec<Report>,

    // What the database holds at the end.
    pub leftover_jobs: Vec<String>,
    pub notify_ids: HashSet<String>,
    pub takings_errors: Vec<String>,

    // What the restore did, by order id.
    /// They were made after the backup.
    pub lost: HashSet<String>,
    /// They had changed since the backup, or another under the same number had.
    pub rewound: HashSet<String>,
    /// A refund of this amount was pending in the backup, and was then given up and made by hand.
    pub repaid_by_hand: HashMap<String, Fen>,

    // What was seen on the way.
    /// Each order's id, its shop, and the amount that the shop asked for.
    pub created: Vec<(String, &'static str, Fen)>,
    /// The orders that were scanned at a till.
    pub till_sales: HashSet<String>,
    /// The orders that format 1 may have handled.
    pub upgraded: HashSet<String>,
    /// The EPay orders that format 2 may have handled.
    pub early_epay_orders: HashSet<String>,
    /// The id of the order that has each EPay trade_no.
    pub epay_numbers: HashMap<String, String>,
    /// By order id: the numbers under which the cashier took its buyer.
    pub numbers: HashMap<String, BTreeSet<String>>,
    /// Other systems' trades, as they were left.
    pub planted: Vec<Trade>,
    /// By order id: the refunds that the API accepted, by their numbers.
    pub accepted_refunds: BTreeMap<String, BTreeMap<String, Fen>>,
    /// By order id: how many refunds were made in Alipay's console.
    pub refunded_at_alipay: HashMap<String, usize>,
    /// How often the operator did each thing.
    pub actions: BTreeMap<&'static str, usize>,
    pub acknowledged: Vec<Acknowledged>,
    pub forgeries: Vec<Forgery>,
    pub webhooks: Vec<Event>,
    /// Those that were answered `success`.
    pub callbacks: Vec<Callback>,
    pub feed_before_restore: Vec<Event>,
    pub feed: Vec<Event>,
    pub trespasses: Vec<Trespass>,
    /// Panics, and answers that are wrong whatever else has happened.
    pub mishaps: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fen(pub u64);

impl<'de> Deserialize<'de> for Fen {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(String::deserialize(deserializer)?.replace('.', "").parse().unwrap()))
    }
}

#[derive(Debug, PartialEq, Deserialize)]
pub struct Trade {
    pub out_trade_no: String,
    pub trade_no: String,
    pub status: Option<String>,
    pub paid_at: Option<String>,
    pub amount: Fen,
    pub refunded: Fen,
    pub refunds: Vec<PaidOut>,
    /// It was paid, and a cancel gave the money back.
    pub is_cancelled: bool,
}

#[derive(Debug, PartialEq, Deserialize)]
pub struct PaidOut {
    pub out_request_no: String,
    pub amount: Fen,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
pub struct Order {
    pub id: String,
    /// Format 1 has one shop, and does not name it.
    #[serde(default = "default_shop")]
    pub shop: String,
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

fn default_shop() -> String {
    "default".to_owned()
}

impl Order {
    /// What its first trade's number would be, were that not taken.
    pub fn first_number(&self) -> String {
        format!("{}_{}", self.shop, self.out_trade_no).replace("default_", "")
    }
}

#[derive(Debug)]
pub struct Callback {
    pub shop: &'static str,
    pub out_trade_no: String,
    pub trade_no: String,
    pub money: Fen,
}

/// A trade as the API lists it.
#[derive(Debug, Deserialize)]
pub struct Listed {
    pub number: String,
    pub trade_no: Option<String>,
    pub status: String,
    pub amount_refunded: Fen,
}

#[derive(Debug, Deserialize)]
pub struct Report {
    pub date: String,
    pub payments: BTreeMap<String, Tally>,
    pub refunds: BTreeMap<String, Tally>,
    pub not_ours: Tally,
}

#[derive(Debug, Deserialize)]
pub struct Tally {
    pub count: usize,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
pub struct Refund {
    pub order_id: String,
    pub out_request_no: Option<String>,
    pub origin: String,
    pub status: String,
    pub amount: Fen,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
pub struct Event {
    pub id: String,
    #[serde(rename = "type")]
    pub kind: String,
    pub data: EventData,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
pub struct EventData {
    pub order: Order,
    pub refund: Option<Refund>,
}

/// A notification that got `success`, and its trade and order straight afterwards.
#[derive(Debug)]
pub struct Acknowledged {
    pub said: Notification,
    pub trade: Option<Listed>,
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
    pub id: String,
    pub detail: String,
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

/// A shop's request about another's order, and the answer to it.
#[derive(Debug)]
pub struct Trespass {
    #[expect(dead_code, reason = "a finding prints it")]
    pub path: String,
    pub status: u16,
    pub text: String,
}

impl Evidence {
    /// Takes out all that is about these orders.
    pub fn split_off(&mut self, ids: &HashSet<String>) -> Self {
        let has = |id: &String| ids.contains(id);
        Self {
            orders: self.orders.extract_if(.., |it| has(&it.id)).collect(),
            refunds: self.refunds.extract_if(.., |it| has(&it.order_id)).collect(),
            events: self.events.extract_if(.., |it| has(&it.data.order.id)).collect(),
            anomalies: self.anomalies.extract_if(.., |it| it.order_id.iter().any(has)).collect(),
            created: self.created.extract_if(.., |(id, ..)| has(id)).collect(),
            numbers: self.numbers.extract_if(|id, _| has(id)).collect(),
            acknowledged: self.acknowledged.extract_if(.., |it| has(&it.then.id)).collect(),
            forgeries: self.forgeries.extract_if(.., |it| has(&it.order_id)).collect(),
            webhooks: self.webhooks.extract_if(.., |it| has(&it.data.order.id)).collect(),
            callbacks: (self.callbacks.extract_if(.., |it| has(&self.epay_numbers[&it.trade_no])))
                .collect(),
            ..Self::default()
        }
    }

    pub fn events_by_type(&self) -> BTreeMap<&str, usize> {
        let mut counts = BTreeMap::new();
        self.events.iter().for_each(|event| *counts.entry(&*event.kind).or_default() += 1);
        counts
    }

    pub fn summary(&self) -> String {
        let count =
            |is: &dyn Fn(&Order) -> bool| self.orders.iter().filter(|order| is(order)).count();
        let distinct: HashSet<_> = self.webhooks.iter().map(|event| &event.id).collect();
        let refunds = |status| {
            self.refunds.iter().filter(|r| r.origin == "api" && r.status == status).count()
        };
        let raised = |code| {
            let all = self.anomalies.iter().filter(|one| one.code == code);
            all.map(|one| &one.order_id).collect::<HashSet<_>>().len()
        };
        format!(
            "orders: {} ({} paid or refunded, {} of them late); with several trades: {}; paid twice: {}\n\
             other systems' trades: {}; refunds paid out: {}, failed: {}, made at Alipay: {}\n\
             notifications answered success: {}; forgeries: {}\nevents: {:?}; delivered more than once: {}\n\
             EPay orders: {}; reported: {}; numbers paid twice: {}\n\
             till sales: {}; payments given back by a cancel: {}; paid after the till gave up: {}\n\
             requests about another shop's order: {}\n\
             lost with the restore: {}; taken back by it: {}\n\
             the operator: {:?}",
            self.orders.len(),
            count(&|order| order.trade_no.is_some()),
            count(&|order| order.paid_late),
            self.numbers.values().filter(|numbers| numbers.len() > 1).count(),
            raised("second_payment"),
            self.planted.len(),
            refunds("succeeded"),
            refunds("failed"),
            self.refunded_at_alipay.values().sum::<usize>(),
            self.acknowledged.len(),
            self.forgeries.len(),
            self.events_by_type(),
            self.webhooks.len() - distinct.len(),
            self.epay_numbers.len(),
            self.callbacks.iter().map(|one| &one.trade_no).collect::<HashSet<_>>().len(),
            raised("number_paid_twice"),
            self.till_sales.len(),
            self.ledger.iter().filter(|trade| trade.is_cancelled).count(),
            raised("scan_paid_late"),
            self.trespasses.len(),
            self.lost.len(),
            self.rewound.len(),
            self.actions,
        )
    }
}
