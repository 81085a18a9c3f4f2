//! The auditor. It knows the product only by its promises, and shares no code with it.

mod restore;
mod shops;
mod till;

use std::collections::{BTreeSet, HashMap};

use crate::evidence::{Acknowledged, Evidence, Fen, Order, Refund, Trade};

pub fn audit(mut evidence: Evidence) -> Vec<String> {
    let ledger = std::mem::take(&mut evidence.ledger);
    let mut findings = Audit::run(&evidence, &ledger, |audit| {
        audit.feeds();
        audit.trespasses();
        audit.strangers();
        audit.loose_ends();
        audit.repaid_by_hand();
        audit.till_sales();
    });
    let (lost, rewound) = (evidence.lost.clone(), evidence.rewound.clone());
    evidence.split_off(&lost);
    findings.extend(Audit::run(&evidence.split_off(&rewound), &ledger, Audit::rewound_orders));
    findings.extend(Audit::run(&evidence, &ledger, |audit| {
        audit.notifications();
        audit.anomalies();
        audit.orders();
        audit.refunds();
        audit.events();
        audit.callbacks();
        audit.raised_prices();
    }));
    findings
}

struct Audit<'a> {
    evidence: &'a Evidence,
    /// By out_trade_no.
    trades: HashMap<&'a str, &'a Trade>,
    findings: Vec<String>,
}

impl<'a> Audit<'a> {
    fn run(
        evidence: &'a Evidence,
        ledger: &'a [Trade],
        checks: impl FnOnce(&mut Self),
    ) -> Vec<String> {
        let trades = ledger.iter().map(|trade| (&*trade.out_trade_no, trade)).collect();
        let mut audit = Self { evidence, trades, findings: Vec::new() };
        checks(&mut audit);
        audit.findings
    }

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

    /// What Alipay has under the numbers that the order's buyer reached the cashier with. A payment that
    /// a cancel gave back counts as none.
    fn trades_of(&self, order: &Order) -> Vec<&'a Trade> {
        let numbers = self.evidence.numbers.get(&order.id).into_iter().flatten();
        numbers.map(|number| self.trades[number.as_str()]).filter(|it| !it.is_cancelled).collect()
    }

    fn notifications(&mut self) {
        let Evidence { acknowledged, notify_ids, forgeries, .. } = self.evidence;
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
    }

    fn loose_ends(&mut self) {
        let Evidence { anomalies, leftover_jobs, takings_errors, mishaps, .. } = self.evidence;
        let open = anomalies.iter().filter(|one| one.kind == "alert" && one.resolved_at.is_none());
        self.findings.extend(open.map(|one| format!("an alert is still open: {one:?}")));
        self.findings.extend(leftover_jobs.iter().map(|job| format!("a job is stranded: {job}")));
        self.findings
            .extend(takings_errors.iter().map(|it| format!("the takings are off by {it}")));
        self.findings.extend(mishaps.clone());
    }

    fn anomalies(&mut self) {
        let Evidence { orders, anomalies, forgeries, planted, upgraded, .. } = self.evidence;
        let planted: HashMap<_, _> =
            planted.iter().map(|trade| (&trade.out_trade_no, trade)).collect();
        let in_the_way = orders.iter().filter_map(|order| {
            let is_alike = planted.get(&order.first_number())?.amount == order.amount;
            Some((Some(&order.id), if is_alike { "foreign_trade" } else { "wrong_amount" }))
        });
        let forged = forgeries.iter().filter(|one| one.is_well_signed);
        let forged: BTreeSet<_> = forged.map(|one| (Some(&one.order_id), "wrong_amount")).collect();
        let raised = |kind, code: Option<&'static str>| -> BTreeSet<_> {
            let all = anomalies.iter().filter(move |one| one.kind == kind);
            let all = all.filter(move |one| code.is_none_or(|code| one.code == code));
            all.map(|one| (one.order_id.as_ref(), one.code.as_str())).collect()
        };
        let mut rejections = raised("rejection", None);
        // Format 1 could not read a query's reply that has no trade_no.
        rejections.retain(|&(id, code)| {
            code != "unreadable" || !id.is_some_and(|id| upgraded.contains(id))
        });
        // A forgery makes the service drop the number, perhaps before it has met the trade there.
        let met = in_the_way
            .filter(|one| rejections.contains(one) || !forged.contains(&(one.0, "wrong_amount")));
        let causes = met.chain(forged.iter().copied()).collect();
        self.expect_same("a rejection is missing, or has no cause", causes, rejections);
        let payments = |order| self.trades_of(order).iter().filter(|t| t.paid_at.is_some()).count();
        let paid_twice = orders.iter().filter(|order| payments(order) > 1);
        self.expect_same(
            "a second payment was not reported, or did not happen",
            paid_twice.map(|order| (Some(&order.id), "second_payment")).collect(),
            raised("alert", Some("second_payment")),
        );
    }

    /// Other systems' trades are untouched, and the bills complain only of them and of lost orders'.
    fn strangers(&mut self) {
        let Evidence { planted, reports, anomalies, lost, numbers, .. } = self.evidence;
        for then in planted {
            let now = self.trades[then.out_trade_no.as_str()];
            self.expect(now == then, || {
                format!("another's trade was touched: {then:?} is {now:?}")
            });
        }
        self.expect(!reports.is_empty(), || "no bill was compared".into());
        for report in reports {
            // A trade's number begins with its day.
            let day = report.date.replace('-', "");
            let orphans = lost.iter().filter_map(|id| numbers.get(id)).flatten();
            let sales = planted.iter().chain(orphans.map(|number| self.trades[number.as_str()]));
            let sales = sales.filter(|t| t.paid_at.is_some() && t.trade_no.starts_with(&day));
            let rows: usize = sales.map(|trade| 1 + trade.refunds.len()).sum();
            let tallies = report.payments.iter().chain(&report.refunds);
            let odd: usize =
                tallies.filter(|(name, _)| *name != "matched").map(|(_, t)| t.count).sum();
            self.expect([odd, report.not_ours.count] == [rows; 2], || {
                format!("the bill does not have {rows} rows of strangers: {report:?}")
            });
        }
        let about_none = Vec::from_iter(anomalies.iter().filter(|one| one.order_id.is_none()));
        let count = |code| about_none.iter().filter(|one| one.code == code).count();
        let (restored, strangers) = (count("restored"), count("bill_difference"));
        // The postman does lose three notifications in a row now and then.
        let explained = restored + strangers + count("notifications_missing");
        // A day's strangers are reported again if they have changed since the recovery's run. That run's
        // bill came early, so it also lacks more of the later payments than a report lists.
        let most = reports.len() * (1 + 2 * restored);
        self.expect(explained == about_none.len() && restored <= 1 && strangers <= most, || {
            format!("these anomalies have no order: {about_none:?}")
        });
    }

    fn orders(&mut self) {
        let Evidence { created, orders, .. } = self.evidence;
        self.expect_same(
            "an order is not as it was created",
            created.iter().map(|(id, shop, amount)| (id, *shop, amount.0)).collect(),
            orders.iter().map(|order| (&order.id, &*order.shop, order.amount.0)).collect(),
        );
        for order in orders {
            let trades = self.trades_of(order);
            self.expect(agrees(order, &trades), || {
                format!("the books differ: {order:?} against {trades:?}")
            });
        }
    }

    /// Each refund that the API accepted has succeeded if Alipay paid it out, and failed if not.
    /// Nothing else was paid out but the console's, and the list adds up to the order's total.
    fn refunds(&mut self) {
        let Evidence { orders, refunds, accepted_refunds, refunded_at_alipay, .. } = self.evidence;
        let mut lists: HashMap<&String, Vec<&Refund>> = HashMap::new();
        refunds.iter().for_each(|refund| lists.entry(&refund.order_id).or_default().push(refund));
        for order in orders {
            let trades = self.trades_of(order);
            let paying =
                trades.iter().find(|trade| Some(&trade.trade_no) == order.trade_no.as_ref());
            let paid_out = paying.iter().flat_map(|trade| &trade.refunds);
            let mut paid_out: HashMap<_, _> =
                paid_out.map(|r| (&r.out_request_no, r.amount)).collect();
            let accepted = accepted_refunds.get(&order.id).into_iter().flatten();
            let expected = accepted.map(|(number, amount)| {
                let was = paid_out.remove(number);
                let status = if was.is_some() { "succeeded" } else { "failed" };
                (&order.id, Some(number), was.unwrap_or(*amount).0, status)
            });
            let list = lists.remove(&order.id).unwrap_or_default();
            let listed = list.iter().filter(|refund| refund.origin == "api");
            let listed =
                listed.map(|r| (&order.id, r.out_request_no.as_ref(), r.amount.0, &*r.status));
            self.expect_same(
                "a refund is not as Alipay has it",
                expected.collect(),
                listed.collect(),
            );

            let by_console = refunded_at_alipay.get(&order.id).copied().unwrap_or(0);
            self.expect(paid_out.len() == by_console, || {
                format!("the wrong refunds were paid out: {paying:?}")
            });
            let total = list.iter().filter(|r| r.status == "succeeded").map(|r| r.amount.0).sum();
            self.expect(list.is_empty() || Fen(total) == order.amount_refunded, || {
                format!("the refunds do not add up: {list:?} of {order:?}")
            });
        }
    }
}

impl Acknowledged {
    fn is_in_effect(&self) -> bool {
        let Self { said, trade: Some(trade), then } = self else { return false };
        let is_paid = [trade.status.as_str(), &then.status]
            .iter()
            .all(|it| ["paid", "refunded"].contains(it));
        // A WAP notification does not say how much was refunded.
        let has_total = then.account.starts_with("wap") || trade.amount_refunded >= said.refunded;
        match said.status.as_str() {
            "TRADE_SUCCESS" => is_paid && has_total,
            "TRADE_FINISHED" => is_paid && then.finished,
            "TRADE_PENDING" => is_paid || then.status == "held",
            "TRADE_CLOSED" if said.refunded > Fen(0) => is_paid && trade.status == "refunded",
            "TRADE_CLOSED" => trade.status == "closed",
            _ => true,
        }
    }
}

/// Every order has expired by now, so no trade of it is open. One of those that were paid has paid
/// it, and the operator has refunded the others.
fn agrees(order: &Order, trades: &[&Trade]) -> bool {
    let (paying, others): (Vec<&Trade>, Vec<&Trade>) =
        trades.iter().partition(|trade| Some(&trade.trade_no) == order.trade_no.as_ref());
    let is_over =
        |trade: &&Trade| trade.status.as_deref().is_none_or(|status| status == "TRADE_CLOSED");
    others.iter().all(is_over)
        && match paying[..] {
            [trade] => {
                order.status == if trade.refunded == trade.amount { "refunded" } else { "paid" }
                    && trade.paid_at.is_some()
                    && order.paid_at == trade.paid_at
                    && (order.amount, order.amount_refunded) == (trade.amount, trade.refunded)
                    && (!order.finished || trade.status.as_deref() == Some("TRADE_FINISHED"))
            }
            _ => order.status == "closed" && others.iter().all(|trade| trade.paid_at.is_none()),
        }
}
