//! What the shops were told, and what they were kept from.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::Audit;
use crate::evidence::{Event, Evidence, Fen, Order, Refund};

impl<'a> Audit<'a> {
    /// A reader sees its shop's events once each, in their order. A restore takes it back some way.
    pub(super) fn feeds(&mut self) {
        let Evidence { events, feed, feed_before_restore, .. } = self.evidence;
        let shops = BTreeSet::from_iter(events.iter().chain(feed).map(|it| &it.data.order.shop));
        for shop in shops {
            let [all, read, read_before] = [events, feed, feed_before_restore].map(|events| {
                Vec::from_iter(
                    events.iter().filter(|it| it.data.order.shop == *shop).map(|it| &it.id),
                )
            });
            let (earlier, later) = all.split_at(all.len().saturating_sub(read.len()));
            let seen = BTreeSet::from_iter(&read_before);
            self.expect(
                later == read
                    && seen.len() == read_before.len()
                    && earlier.iter().all(|id| seen.contains(id)),
                || format!("the reader of {shop}'s feed missed or repeated events"),
            );
        }
    }

    /// To a shop, another's order does not exist.
    pub(super) fn trespasses(&mut self) {
        for one in &self.evidence.trespasses {
            let is_empty = one.status == 200 && one.text.starts_with(r#"{"data":[],"#);
            self.expect(one.status == 404 || is_empty, || {
                format!("a shop reached another's: {one:?}")
            });
        }
    }

    pub(super) fn events(&mut self) {
        let Evidence { orders, refunds, events, webhooks, acknowledged, .. } = self.evidence;
        let failed = refunds.iter().filter(|refund| refund.status == "failed");
        let said_to_fail = webhooks.iter().filter(|event| event.kind == "refund.failed");
        let name = |refund: &'a Refund| (&refund.order_id, &refund.out_request_no);
        self.expect_same(
            "refund.failed is missing, or untrue",
            failed.map(name).collect(),
            said_to_fail.map(|event| name(event.data.refund.as_ref().unwrap())).collect(),
        );
        let mut told: HashMap<&String, BTreeMap<&String, &Event>> = HashMap::new();
        for event in webhooks {
            told.entry(&event.data.order.id).or_default().insert(&event.id, event);
        }
        let held = acknowledged.iter().map(|one| &one.then).filter(|order| order.status == "held");
        let held = BTreeSet::from_iter(held.map(|order| &order.id));
        for order in orders {
            let events = told.remove(&order.id).unwrap_or_default();
            let is_hold_told =
                !held.contains(&order.id) || events.values().any(|it| it.kind == "order.held");
            self.expect(is_hold_told && was_told(order, events.values().copied()), || {
                format!("the shop was told wrongly: {order:?} by {events:?}")
            });
        }
        self.expect_same(
            "an event is only in the feed, or only delivered, or differs between them",
            events.iter().collect(),
            webhooks.iter().collect(),
        );
        for event in events {
            self.expect(is_true_to_its_type(event), || {
                format!("an event belies its type: {event:?}")
            });
        }
    }

    /// An EPay shop hears of one paid order under each number, with its true amount. Only an order
    /// that has gone back in full may go unreported, and a second one is an alert.
    pub(super) fn callbacks(&mut self) {
        let Evidence { orders, callbacks, epay_numbers, anomalies, .. } = self.evidence;
        let mut paid: HashMap<_, Vec<&Order>> = HashMap::new();
        for order in orders.iter().filter(|it| it.shop != "default" && it.trade_no.is_some()) {
            paid.entry((&*order.shop, &order.out_trade_no)).or_default().push(order);
        }
        let mut told: HashMap<_, BTreeSet<&String>> = HashMap::new();
        for one in callbacks {
            let (number, id) = ((one.shop, &one.out_trade_no), &epay_numbers[&one.trade_no]);
            let is_true = paid
                .get(&number)
                .into_iter()
                .flatten()
                .any(|it| (&it.id, it.amount) == (id, one.money));
            self.expect(is_true, || format!("a callback is untrue: {one:?}"));
            told.entry(number).or_default().insert(id);
        }
        let mut withheld = BTreeSet::new();
        for (number, orders) in paid {
            let told = told.remove(&number).unwrap_or_default();
            let is_excused = told.is_empty() && orders.iter().all(|it| it.status == "refunded");
            self.expect(told.len() == 1 || is_excused, || {
                format!("{told:?} were reported of {orders:?}")
            });
            let others = orders.iter().filter(|it| !is_excused && !told.contains(&it.id));
            withheld.extend(others.map(|order| &order.id));
        }
        let alerts = anomalies.iter().filter(|one| one.code == "number_paid_twice");
        let alerts = alerts.filter_map(|one| one.order_id.as_ref());
        self.expect_same(
            "a number paid twice was not reported, or was not",
            withheld,
            alerts.collect(),
        );
    }

    /// A shop that is told of a payment at a price that it had raised since gets an alert.
    pub(super) fn raised_prices(&mut self) {
        let Evidence { orders, callbacks, epay_numbers, anomalies, early_epay_orders, .. } =
            self.evidence;
        let mut highest = HashMap::new();
        for order in orders {
            let amount = highest.entry((&order.shop, &order.out_trade_no)).or_insert(order.amount);
            *amount = order.amount.max(*amount);
        }
        let told = BTreeSet::from_iter(callbacks.iter().map(|it| &epay_numbers[&it.trade_no]));
        let is_cheaper = |it: &&Order| it.amount < highest[&(&it.shop, &it.out_trade_no)];
        let cheaper =
            orders.iter().filter(is_cheaper).map(|it| &it.id).filter(|id| told.contains(id));
        let alerts = anomalies.iter().filter(|one| one.code == "cheaper_terms_paid");
        let alerts = BTreeSet::from_iter(alerts.filter_map(|one| one.order_id.as_ref()));
        // Format 2 has no such alert.
        let is_due = |id: &&String| !early_epay_orders.contains(*id) || alerts.contains(id);
        self.expect_same(
            "a payment at an earlier price was not reported, or did not happen",
            cheaper.filter(is_due).collect(),
            alerts.clone(),
        );
    }
}

/// `events` are those delivered for the order, each id once.
fn was_told<'a>(order: &Order, events: impl Iterator<Item = &'a Event> + Clone) -> bool {
    let of = |kind: &'static str| events.clone().filter(move |event| event.kind == kind);
    let refunded: u64 =
        of("refund.succeeded").map(|event| event.data.refund.as_ref().unwrap().amount.0).sum();
    of("order.paid").count() == usize::from(order.status != "closed")
        && of("order.paid")
            .map(|event| &event.data.order)
            .all(|then| (then.amount, &then.trade_no) == (order.amount, &order.trade_no))
        && of("order.closed").count() == usize::from(order.status == "closed" || order.paid_late)
        && of("order.refunded").count() == usize::from(order.status == "refunded")
        && of("order.held").count() <= usize::from(order.status != "closed")
        && Fen(refunded) == order.amount_refunded
}

/// Whether the order and the refund that an event carries are as its type says.
fn is_true_to_its_type(Event { kind, data, .. }: &Event) -> bool {
    let (order, refund) = (&data.order, data.refund.as_ref());
    let refund_is =
        |status| refund.is_some_and(|it| it.status == status && it.order_id == order.id);
    // One commit may take an order further, and its events carry it as it was committed.
    let is_paid = ["paid", "refunded"].contains(&&*order.status) && order.trade_no.is_some();
    match kind.as_str() {
        "order.paid" => is_paid && refund.is_none(),
        "order.held" => order.status == "held" || is_paid,
        "order.closed" => order.status == "closed" || order.paid_late,
        "order.refunded" => order.status == "refunded" && order.amount_refunded == order.amount,
        "refund.succeeded" => is_paid && refund_is("succeeded"),
        "refund.failed" => is_paid && refund_is("failed"),
        _ => false,
    }
}
