//! Comparing a bill with the books, both ways, a row and an order at a time.

use std::collections::{HashMap, HashSet};

use time::Date;

use super::{
    BillRow, Difference, Money, Order, Outcome, RefundOrigin, RefundStatus, Report, RowKind,
    Status, Tallies, Timestamp, clock, id,
};

/// The most differences listed. Rows of orders that are unknown here have a share of their own, so
/// that a seller's other sales cannot crowd out what concerns us.
const MAX_LISTED_OURS: usize = 5000;
const MAX_LISTED_FOREIGN: usize = 1000;

/// Stands for a row in a set that may hold a million.
type Key = u128;

fn key(trade_no: &str, out_request_no: Option<&str>) -> Key {
    u128::from_str_radix(&id::digest([trade_no].into_iter().chain(out_request_no)), 16)
        .unwrap_or_default()
}

pub struct Comparison {
    day: Date,
    report: Report,
    listed_foreign: usize,
    in_bill: HashSet<Key>,
    /// By order id.
    billed: HashMap<String, Billed>,
}

/// How much of an order's refunds made elsewhere the bills have accounted for.
#[derive(Clone, Copy, Default)]
struct Billed {
    today: Money,
    other_days: Money,
}

impl Billed {
    fn unaccounted(self, order: &Order) -> Money {
        order.refund_sum(RefundOrigin::Alipay, RefundStatus::Succeeded)
            - self.today
            - self.other_days
    }
}

/// How a row or a record compares, and why.
type Finding = (Outcome, String);

const MATCHED: Finding = (Outcome::Matched, String::new());

impl Comparison {
    pub fn new(account: &str, seller_id: &str, day: Date, now: Timestamp) -> Self {
        let report = Report {
            id: id::new("rec"),
            account: account.to_owned(),
            seller_id: seller_id.to_owned(),
            date: day.to_string(),
            agrees: true,
            payments: Tallies::default(),
            refunds: Tallies::default(),
            fees: Money::ZERO,
            differences: Vec::new(),
            unlisted: 0,
            created_at: now,
        };
        Self { day, report, listed_foreign: 0, in_bill: HashSet::new(), billed: HashMap::new() }
    }

    /// Whether Alipay's signed word might explain a row that the order does not.
    pub fn is_worth_asking(row: &BillRow, order: &Order) -> bool {
        let is_ours =
            row.out_request_no.as_ref().is_some_and(|n| order.refund_numbered(n).is_some());
        order.facts.payment.is_none()
            || (row.kind == RowKind::Refund && !is_ours && order.status() == Status::Paid)
    }

    /// Takes in one of the bill's rows, with its order if we have it.
    pub fn add_row(&mut self, row: &BillRow, order: Option<&Order>) {
        self.report.fees += row.fee;
        let number = (row.kind == RowKind::Refund)
            .then(|| row.out_request_no.as_deref().unwrap_or_default());
        let is_repeat = !self.in_bill.insert(key(&row.trade_no, number)) && number != Some("");
        let finding = match order {
            None => (Outcome::OnlyAtAlipay, "There is no such order here.".to_owned()),
            Some(_) if is_repeat => (Outcome::OnlyAtAlipay, "The bill has it twice.".to_owned()),
            Some(order) => self.judge(row, order),
        };
        self.record(finding, row, order);
    }

    fn judge(&mut self, row: &BillRow, order: &Order) -> Finding {
        let Some(payment) = &order.facts.payment else {
            return (Outcome::OnlyAtAlipay, format!("The order is {} here.", order.status()));
        };
        if payment.trade_no != row.trade_no {
            return (
                Outcome::OnlyAtAlipay,
                format!("Trade {} paid the order here.", payment.trade_no),
            );
        }
        if row.kind == RowKind::Payment {
            return self.compare(row, order.terms.amount, payment.paid_at);
        }
        let numbered = row.out_request_no.as_ref().and_then(|number| order.refund_numbered(number));
        match numbered.filter(|refund| refund.origin == RefundOrigin::Api) {
            Some(ours) if ours.status == RefundStatus::Succeeded => {
                self.compare(row, ours.amount, ours.refunded_at)
            }
            Some(ours) => (Outcome::Differing, format!("It is {} here.", ours.status)),
            None => self.account_for_outside_refund(row, order),
        }
    }

    fn compare(&self, row: &BillRow, amount: Money, at: Option<Timestamp>) -> Finding {
        match at.map(clock::day_of) {
            _ if amount != row.amount => (Outcome::Differing, format!("It is {amount} here.")),
            Some(day) if day != self.day => {
                (Outcome::Differing, format!("It falls on {day} here."))
            }
            _ => MATCHED,
        }
    }

    /// Tells it what other days' bills have accounted for of some orders' outside refunds.
    pub fn recall(&mut self, billed: impl IntoIterator<Item = (String, Money)>) {
        for (order_id, amount) in billed {
            self.billed.entry(order_id).or_default().other_days = amount;
        }
    }

    /// Of refunds made elsewhere Alipay signs only running totals, from which their sizes and days
    /// cannot always be told. So a row matches if the total has room for it after other days' rows.
    fn account_for_outside_refund(&mut self, row: &BillRow, order: &Order) -> Finding {
        let billed = self.billed.entry(order.id.clone()).or_default();
        let left = billed.unaccounted(order).clamp(Money::ZERO, row.amount);
        billed.today += left;
        match left {
            _ if left == row.amount => MATCHED,
            Money::ZERO => (Outcome::OnlyAtAlipay, "No signed message has reported it.".to_owned()),
            _ => (Outcome::Differing, format!("It is {left} here.")),
        }
    }

    /// How much of an order's outside refunds belongs to this day and is in no bill.
    fn unbilled_outside_refunds(&self, order: &Order) -> Money {
        let billed = self.billed.get(&order.id).copied().unwrap_or_default();
        let outside = order.refunds.iter().filter(|refund| refund.origin == RefundOrigin::Alipay);
        let today =
            outside.filter(|refund| refund.refunded_at.map(clock::day_of) == Some(self.day));
        billed
            .unaccounted(order)
            .min(today.map(|refund| refund.amount).sum::<Money>() - billed.today)
    }

    /// Takes in an order that has a payment, or refunds, on this day. Call it after the last row.
    pub fn add_order(&mut self, order: &Order, kind: RowKind) {
        let trade_no = order.trade_no().unwrap_or_default();
        let mut missing = Vec::new();
        if kind == RowKind::Payment {
            missing.extend(
                (!self.in_bill.contains(&key(trade_no, None)))
                    .then_some((None, order.terms.amount)),
            );
        } else {
            let ours = order.refunds.iter().filter(|refund| {
                refund.origin == RefundOrigin::Api
                    && refund.refunded_at.map(clock::day_of) == Some(self.day)
                    && !self.in_bill.contains(&key(trade_no, refund.out_request_no.as_deref()))
            });
            missing.extend(ours.map(|refund| (refund.out_request_no.clone(), refund.amount)));
            let rest = self.unbilled_outside_refunds(order);
            missing.extend((rest > Money::ZERO).then_some((None, rest)));
        }
        for (out_request_no, amount) in missing {
            let (trade_no, out_trade_no) = (trade_no.to_owned(), order.terms.out_trade_no.clone());
            let row =
                BillRow { kind, trade_no, out_trade_no, out_request_no, amount, fee: Money::ZERO };
            self.record(
                (Outcome::OnlyHere, "It is not in the bill.".to_owned()),
                &row,
                Some(order),
            );
        }
    }

    fn record(&mut self, (outcome, detail): Finding, row: &BillRow, order: Option<&Order>) {
        let report = &mut self.report;
        let tallies =
            if row.kind == RowKind::Payment { &mut report.payments } else { &mut report.refunds };
        let tally = tallies.slot(outcome);
        tally.count += 1;
        tally.amount += row.amount;
        if outcome == Outcome::Matched {
            return;
        }
        report.agrees = false;
        let has_room = match order {
            Some(_) => report.differences.len() - self.listed_foreign < MAX_LISTED_OURS,
            None => self.listed_foreign < MAX_LISTED_FOREIGN,
        };
        if !has_room {
            report.unlisted += 1;
            return;
        }
        self.listed_foreign += usize::from(order.is_none());
        report.differences.push(Difference {
            outcome,
            kind: row.kind,
            order_id: order.map(|order| order.id.clone()),
            out_trade_no: row.out_trade_no.clone(),
            trade_no: row.trade_no.clone(),
            out_request_no: row.out_request_no.clone(),
            amount: row.amount,
            detail,
        });
    }

    /// The report, and what this bill accounts for of each order's outside refunds.
    pub fn finish(self) -> (Report, Vec<(String, Money)>) {
        let billed = self.billed.into_iter().map(|(order_id, billed)| (order_id, billed.today));
        (self.report, billed.filter(|(_, amount)| *amount > Money::ZERO).collect())
    }
}
