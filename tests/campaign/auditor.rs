//! The auditor. It knows the product only by its promises, and shares no code with it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::evidence::{Acknowledged, Event, Evidence, Fen, Order, Trade};

pub fn audit(evidence: &Evidence) -> Vec<String> {
    let mut audit = Audit {
        evidence,
        trades: evidence.ledger.iter().map(|trade| (&*trade.out_trade_no, trade)).collect(),
        findings: Vec::new(),
    };
    audit.notifications();
    audit.orders();
    audit.refunds();
    audit.events();
    let stranded = evidence.leftover_jobs.iter().map(|job| format!("a job is stranded: {job}"));
    audit.findings.into_iter().chain(stranded).chain(evidence.mishaps.clone()).collect()
}

struct Audit<'a> {
    evidence: &'a Evidence,
    /// By out_trade_no.
    trades: HashMap<&'a str, &'a Trade>,
    findings: Vec<String>,
}

impl Audit<'_> {
    fn expect(&mut self, holds: bool, finding: impl FnOnce() -> String) {
        self.findings.extend((!holds).then(finding));
    }

    fn expect_same<T: Ord + std::fmt::Debug>(
        &mut self,
        what: &str,
        a: BTreeSet<T>,
        b: BTreeSet<T>,
    ) {
        self.findings.extend(a.symmetric_difference(&b).map(|odd| format!("{what}: {odd:?}")));
    }

    fn notifications(&mut self) {
        let Evidence { acknowledged, notify_ids, forgeries, anomalies, .. } = self.evidence;
        for one in acknowledged {
            // A query could have mended the order since, but would not have brought the message back.
            self.expect(notify_ids.contains(&one.said.notify_id), || {
                format!("answered success, and lost: {one:?}")
            });
            self.expect(one.is_in_effect(), || {
                format!("answered success, but not in effect: {one:?}")
            });
        }
        for one in forgeries {
            let refusal = if one.is_well_signed { 422 } else { 400 };
            self.expect(one.status == refusal && one.text == "fail", || {
                format!("a forgery was answered wrongly: {one:?}")
            });
        }
        for one in anomalies.iter().filter(|one| one.kind == "alert") {
            self.expect(one.resolved_at.is_some(), || format!("an alert is still open: {one:?}"));
        }
        let signed = forgeries.iter().filter(|one| one.is_well_signed);
        let rejections = anomalies.iter().filter(|one| one.kind == "rejection");
        self.expect_same(
            "a rejection is missing, or has no cause",
            signed.map(|one| (Some(&one.order_id), "wrong_amount")).collect(),
            rejections.map(|one| (one.order_id.as_ref(), one.code.as_str())).collect(),
        );
    }

    fn orders(&mut self) {
        let Evidence { created, orders, .. } = self.evidence;
        self.expect_same(
            "an order is not as it was created",
            created.iter().map(|(id, amount)| (id, amount.0)).collect(),
            orders.iter().map(|order| (&order.id, order.amount.0)).collect(),
        );
        for order in orders {
            let trade = self.trades.get(&*order.out_trade_no).copied();
            self.expect(agrees(order, trade), || {
                format!("the books differ: {order:?} against {trade:?}")
            });
        }
    }

    /// Alipay has no cause here to refuse a refund that the API was right to accept. So each of those
    /// is paid out and listed as such, and nothing else is paid out but the console's.
    fn refunds(&mut self) {
        let Evidence { orders, refunds, accepted_refunds, refunded_at_alipay, .. } = self.evidence;
        let accepted = accepted_refunds.iter().flat_map(|(order_id, all)| {
            all.iter().map(move |(number, amount)| (order_id, Some(number), amount.0, "succeeded"))
        });
        let listed = refunds.iter().filter(|refund| refund.origin == "api").map(|refund| {
            (&refund.order_id, refund.out_request_no.as_ref(), refund.amount.0, &*refund.status)
        });
        self.expect_same(
            "a refund is not as it was accepted",
            accepted.collect(),
            listed.collect(),
        );

        for order in orders {
            let mut owed = accepted_refunds.get(&order.id).cloned().unwrap_or_default();
            let trade = self.trades.get(&*order.out_trade_no).copied();
            let paid_out = trade.iter().flat_map(|trade| &trade.refunds);
            let unasked =
                paid_out.filter(|one| owed.remove(&one.out_request_no) != Some(one.amount));
            let is_right = unasked.count() == usize::from(refunded_at_alipay.contains(&order.id));
            self.expect(is_right && owed.is_empty(), || {
                format!("the wrong refunds were paid out: {trade:?}")
            });
        }
    }

    fn events(&mut self) {
        let Evidence { orders, events, webhooks, feed, .. } = self.evidence;
        let mut told: HashMap<&String, BTreeMap<&String, &Event>> = HashMap::new();
        for event in webhooks {
            told.entry(&event.data.order.id).or_default().insert(&event.id, event);
        }
        for order in orders {
            let events = told.remove(&order.id).unwrap_or_default();
            self.expect(was_told(order, events.values().copied()), || {
                format!("the shop was told wrongly: {order:?} by {events:?}")
            });
        }
        self.expect(ids(feed).eq(ids(events)), || {
            "the feed's reader missed or repeated events".into()
        });
        self.expect_same(
            "only in the feed or only delivered",
            ids(events).collect(),
            ids(webhooks).collect(),
        );
    }
}

fn ids(events: &[Event]) -> impl Iterator<Item = &String> {
    events.iter().map(|event| &event.id)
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
                && (order.amount, order.amount_refunded) == (trade.amount, trade.refunded)
                && (!order.finished || trade.status.as_deref() == Some("TRADE_FINISHED"))
        }
    }
}

/// `events` are those delivered for the order, each id once.
fn was_told<'a>(order: &Order, events: impl Iterator<Item = &'a Event> + Clone) -> bool {
    let of = |kind: &'static str| events.clone().filter(move |event| event.kind == kind);
    let refunded: u64 =
        of("refund.succeeded").map(|event| event.data.refund.as_ref().unwrap().amount.0).sum();
    of("order.paid").count() == usize::from(order.status != "closed")
        && of("order.paid").map(|event| &event.data.order).all(|then| {
            ["paid", "refunded"].contains(&&*then.status)
                && (then.amount, &then.trade_no) == (order.amount, &order.trade_no)
        })
        && of("order.closed").count() == usize::from(order.status == "closed" || order.paid_late)
        && of("order.refunded").count() == usize::from(order.status == "refunded")
        && of("order.held").count() <= usize::from(order.status != "closed")
        && of("refund.failed").count() == 0
        && Fen(refunded) == order.amount_refunded
}
