//! The auditor. It knows the product only by its promises, and shares no code with it.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use serde::{Deserialize, Deserializer};

#[derive(Default)]
pub struct Evidence {
    /// Alipay's books.
    pub ledger: Vec<Trade>,
    /// What the API says at the end.
    pub orders: Vec<Order>,
    pub refunds: Vec<Refund>,
    pub events: Vec<Event>,
    pub leftover_jobs: Vec<String>,
    /// What was seen on the way.
    pub created: Vec<String>,
    pub refunded_orders: Vec<String>,
    pub acknowledged: Vec<Acknowledged>,
    /// An order's number, and the answer to a forged notification about it.
    pub forgeries: Vec<(String, String)>,
    pub webhooks: Vec<Event>,
    pub feed: Vec<Event>,
    /// Panics, and requests that were answered 500.
    pub crashes: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
struct Fen(u64);

impl<'de> Deserialize<'de> for Fen {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(String::deserialize(deserializer)?.replace('.', "").parse().unwrap()))
    }
}

#[derive(Debug, Deserialize)]
pub struct Trade {
    out_trade_no: String,
    trade_no: String,
    status: Option<String>,
    paid_at: Option<String>,
    amount: Fen,
    refunded: Fen,
    refunds: Vec<PaidOut>,
}

#[derive(Debug, Deserialize)]
struct PaidOut {
    out_request_no: String,
    amount: Fen,
}

#[derive(Debug, Deserialize)]
pub struct Order {
    id: String,
    account: String,
    out_trade_no: String,
    status: String,
    trade_no: Option<String>,
    paid_at: Option<String>,
    paid_late: bool,
    finished: bool,
    amount_refunded: Fen,
}

#[derive(Debug, Deserialize)]
pub struct Refund {
    order_id: String,
    out_request_no: Option<String>,
    origin: String,
    status: String,
    amount: Fen,
}

#[derive(Debug, Deserialize)]
pub struct Event {
    id: String,
    #[serde(rename = "type")]
    kind: String,
    data: EventData,
}

#[derive(Debug, Deserialize)]
struct EventData {
    order: Order,
    refund: Option<Refund>,
}

/// A notification that got `success`, and its order straight afterwards.
#[derive(Debug)]
pub struct Acknowledged {
    pub said: Notification,
    pub then: Order,
}

#[derive(Debug, Deserialize)]
pub struct Notification {
    status: String,
    refunded: Fen,
}

impl Acknowledged {
    fn is_in_effect(&self) -> bool {
        let Self { said, then } = self;
        let is_paid = ["paid", "refunded"].contains(&then.status.as_str());
        // A WAP notification does not say how much was refunded.
        let has_total = then.account.starts_with("wap") || then.amount_refunded >= said.refunded;
        match said.status.as_str() {
            "TRADE_SUCCESS" => is_paid && has_total,
            "TRADE_FINISHED" => is_paid && then.finished,
            "TRADE_PENDING" => is_paid || then.status == "held",
            "TRADE_CLOSED" if said.refunded > Fen(0) => then.status == "refunded",
            "TRADE_CLOSED" => then.status == "closed",
            _ => true,
        }
    }
}

pub fn audit(evidence: &Evidence) -> Vec<String> {
    let mut findings = Vec::new();
    let mut expect =
        |holds: bool, finding: &dyn Fn() -> String| findings.extend((!holds).then(finding));
    let trades: HashMap<_, _> =
        evidence.ledger.iter().map(|trade| (&trade.out_trade_no, trade)).collect();
    let orders: HashMap<_, _> = evidence.orders.iter().map(|order| (&order.id, order)).collect();
    let mut told: HashMap<&String, BTreeMap<&String, &Event>> = HashMap::new();
    for event in &evidence.webhooks {
        told.entry(&event.data.order.id).or_default().insert(&event.id, event);
    }

    for one in &evidence.acknowledged {
        expect(one.is_in_effect(), &|| format!("answered success, but not in effect: {one:?}"));
    }
    for (number, answer) in &evidence.forgeries {
        expect(answer == "fail", &|| format!("a forgery for {number} was answered {answer}"));
    }
    for id in &evidence.created {
        expect(orders.contains_key(id), &|| format!("order {id} was created and is gone"));
    }
    expect(orders.len() == evidence.created.len(), &|| "an order was created twice".to_owned());
    for order in &evidence.orders {
        let (trade, events) =
            (trades.get(&order.out_trade_no).copied(), told.remove(&order.id).unwrap_or_default());
        expect(agrees(order, trade), &|| format!("the books differ: {order:?} against {trade:?}"));
        expect(was_told(order, events.values().copied()), &|| {
            format!("the shop was told wrongly: {order:?} by {events:?}")
        });
    }
    for refund in evidence.refunds.iter().filter(|refund| refund.origin == "api") {
        let trade = trades[&orders[&refund.order_id].out_trade_no];
        let paid_out = trade
            .refunds
            .iter()
            .find(|one| Some(&one.out_request_no) == refund.out_request_no.as_ref());
        let is_right = paid_out.map_or(refund.status == "failed", |one| {
            refund.status == "succeeded" && one.amount == refund.amount
        });
        expect(is_right, &|| format!("a refund differs: {refund:?} against {trade:?}"));
    }

    let ids = |events: &[Event]| events.iter().map(|event| event.id.clone()).collect::<Vec<_>>();
    expect(ids(&evidence.feed) == ids(&evidence.events), &|| {
        "the feed's reader missed or repeated events".to_owned()
    });
    let (delivered, all) =
        (BTreeSet::from_iter(ids(&evidence.webhooks)), BTreeSet::from_iter(ids(&evidence.events)));
    findings.extend(
        all.symmetric_difference(&delivered)
            .map(|id| format!("event {id} is only in the feed or only delivered")),
    );
    findings.extend(evidence.leftover_jobs.iter().map(|job| format!("a job is stranded: {job}")));
    findings.extend(
        evidence.crashes.iter().map(|crash| format!("the service failed of itself: {crash}")),
    );
    findings
}

/// Every order has expired by now, so one that is unpaid is closed, here and at Alipay.
fn agrees(order: &Order, trade: Option<&Trade>) -> bool {
    match trade.filter(|trade| trade.paid_at.is_some()) {
        None => {
            order.status == "closed"
                && trade.is_none_or(|trade| trade.status.as_deref() != Some("WAIT_BUYER_PAY"))
        }
        Some(trade) => {
            order.status == if trade.refunded == trade.amount { "refunded" } else { "paid" }
                && (order.trade_no.as_ref(), &order.paid_at)
                    == (Some(&trade.trade_no), &trade.paid_at)
                && order.amount_refunded == trade.refunded
        }
    }
}

/// `events` are those delivered for the order, each id once.
fn was_told<'a>(order: &Order, events: impl Iterator<Item = &'a Event> + Clone) -> bool {
    let of = |kind: &'static str| events.clone().filter(move |event| event.kind == kind);
    let refunded: u64 =
        of("refund.succeeded").map(|event| event.data.refund.as_ref().unwrap().amount.0).sum();
    of("order.paid").count() == usize::from(order.status != "closed")
        && of("order.closed").count() == usize::from(order.status == "closed" || order.paid_late)
        && of("order.refunded").count() == usize::from(order.status == "refunded")
        && Fen(refunded) == order.amount_refunded
}

impl Evidence {
    pub fn summary(&self) -> String {
        let count =
            |is: &dyn Fn(&Order) -> bool| self.orders.iter().filter(|order| is(order)).count();
        let distinct: HashSet<_> = self.webhooks.iter().map(|event| &event.id).collect();
        format!(
            "orders: {} ({} paid or refunded, {} of them late); refunds listed: {}\n\
             notifications answered success: {}; forgeries: {}\nevents: {}; delivered more than once: {}",
            self.orders.len(),
            count(&|order| order.trade_no.is_some()),
            count(&|order| order.paid_late),
            self.refunds.len(),
            self.acknowledged.len(),
            self.forgeries.len(),
            self.events.len(),
            self.webhooks.len() - distinct.len(),
        )
    }
}
