//! Comparing a bill with the books, both ways, a row and an order at a time.

use std::collections::{HashMap, HashSet};

use time::Date;

use crate::domain::trade::polling::AFTERLIFE;
use crate::domain::{
    BillRow, Difference, Discrepancy, Money, Order, Outcome, Refund, RefundOrigin, Report, RowKind,
    Tallies, Timestamp, Trade, clock, id, number,
};

/// The most differences listed. Rows that are not about our trades have a share of their own, so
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
    /// By trade_no.
    billed: HashMap<String, Billed>,
}

/// How much of a trade's refunds made elsewhere the bills have accounted for.
#[derive(Clone, Copy, Default)]
struct Billed {
    today: Money,
    other_days: Money,
}

impl Billed {
    fn unaccounted(self, trade: &Trade) -> Money {
        trade.refunded_by(RefundOrigin::Alipay) - self.today - self.other_days
    }
}

/// How a row or a record differs, if it does.
type Finding = Option<(Outcome, Discrepancy)>;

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
            fees_by_shop: Default::default(),
            differences: Vec::new(),
            not_ours: Default::default(),
            unlisted: 0,
            created_at: now,
        };
        Self { day, report, listed_foreign: 0, in_bill: HashSet::new(), billed: HashMap::new() }
    }

    /// Whether a row under one of the order's numbers can be about one of its trades. Another
    /// system may have used that number for another amount, or long after the order had ended.
    pub fn concerns(&self, row: &BillRow, order: &Order) -> bool {
        let is_foreign = order.trades.iter().any(|t| t.foreign_trades.contains_key(&row.trade_no));
        let could_pay_it = row.amount == order.terms.amount
            && self.day <= clock::day_of(order.expires_at + AFTERLIFE);
        order.trade(&row.trade_no).is_some()
            || number::parse(&row.out_trade_no).is_some()
            || !is_foreign && (row.kind == RowKind::Refund || could_pay_it)
    }

    /// Takes in one of the bill's rows, with the order that has its number if there is one.
    pub fn add_row(&mut self, row: &BillRow, order: Option<&Order>) {
        self.report.fees += row.fee;
        let number = (row.kind == RowKind::Refund)
            .then(|| row.out_request_no.as_deref().unwrap_or_default());
        let is_repeat = !self.in_bill.insert(key(&row.trade_no, number)) && number != Some("");
        let ours = order.filter(|order| self.concerns(row, order));
        if let Some(order) = ours {
            *self.report.fees_by_shop.entry(order.shop.clone()).or_default() += row.fee;
        }
        let unexplained = |why| Some((Outcome::OnlyAtAlipay, why));
        let finding = match (order, ours) {
            (None, _) => unexplained(Discrepancy::NoSuchOrder),
            (_, None) => unexplained(Discrepancy::OtherTrade),
            _ if is_repeat => unexplained(Discrepancy::Repeated),
            (_, Some(order)) => self.judge(row, order),
        };
        self.record(finding, row, ours);
    }

    fn judge(&mut self, row: &BillRow, order: &Order) -> Finding {
        // A payment that a cancel gave back is billed as a payment and a refund that no one asked for.
        if order.trade(&row.trade_no).is_some_and(Trade::is_cancelled_scan) {
            return self.compare(row, order.terms.amount, None);
        }
        let Some(trade) = order.trade(&row.trade_no).filter(|trade| trade.payment.is_some()) else {
            let why = match &order.paid_by {
                Some(trade_no) => Discrepancy::PaidBy { trade_no: trade_no.clone() },
                None => Discrepancy::OrderIs { status: order.status() },
            };
            return Some((Outcome::OnlyAtAlipay, why));
        };
        if row.kind == RowKind::Payment {
            return self.compare(row, order.terms.amount, trade.paid_at());
        }
        let numbered = row.out_request_no.as_ref().and_then(|number| trade.refund_numbered(number));
        match numbered.filter(|refund| refund.origin == RefundOrigin::Api) {
            Some(ours) if ours.has_succeeded() => self.compare(row, ours.amount, ours.refunded_at),
            Some(ours) if ours.is_unsettled() || !self.has_room_for(row, trade) => {
                Some((Outcome::Differing, Discrepancy::RefundIs { status: ours.status }))
            }
            // A refund that was lost in a restore is listed as made elsewhere, even if a later one
            // under its number has failed.
            _ => self.account_for_outside_refund(row, trade),
        }
    }

    /// Whether the refunds that were made elsewhere, and are in no bill yet, could hold the row.
    fn has_room_for(&self, row: &BillRow, trade: &Trade) -> bool {
        self.billed.get(&row.trade_no).copied().unwrap_or_default().unaccounted(trade) >= row.amount
    }

    fn compare(&self, row: &BillRow, amount: Money, at: Option<Timestamp>) -> Finding {
        match at.map(clock::day_of) {
            _ if amount != row.amount => {
                Some((Outcome::Differing, Discrepancy::AmountIs { amount }))
            }
            Some(day) if day != self.day => {
                Some((Outcome::Differing, Discrepancy::DayIs { day: day.to_string() }))
            }
            _ => None,
        }
    }

    /// Tells it what other days' bills have accounted for of some trades' outside refunds.
    pub fn recall(&mut self, billed: impl IntoIterator<Item = (String, Money)>) {
        for (trade_no, amount) in billed {
            self.billed.entry(trade_no).or_default().other_days = amount;
        }
    }

    /// For refunds made elsewhere, Alipay signs only running totals, which do not always show each
    /// refund's size and day. So a row matches if the total has room for it after other days' rows.
    fn account_for_outside_refund(&mut self, row: &BillRow, trade: &Trade) -> Finding {
        let billed = self.billed.entry(row.trade_no.clone()).or_default();
        let left = billed.unaccounted(trade).clamp(Money::ZERO, row.amount);
        billed.today += left;
        match left {
            _ if left == row.amount => None,
            Money::ZERO => Some((Outcome::OnlyAtAlipay, Discrepancy::Unreported)),
            _ => Some((Outcome::Differing, Discrepancy::AmountIs { amount: left })),
        }
    }

    /// The numbers and amounts of a trade's refunds on this day that are in no bill.
    fn unbilled_refunds(&self, trade: &Trade, trade_no: &str) -> Vec<(Option<String>, Money)> {
        let is_today = |refund: &&Refund| {
            refund.has_succeeded() && refund.refunded_at.map(clock::day_of) == Some(self.day)
        };
        let (ours, outside): (Vec<_>, Vec<_>) =
            trade.refunds.iter().filter(is_today).partition(|r| r.origin == RefundOrigin::Api);
        let billed = self.billed.get(trade_no).copied().unwrap_or_default();
        let outside: Money = outside.iter().map(|refund| refund.amount).sum();
        let rest = billed.unaccounted(trade).min(outside - billed.today);
        ours.into_iter()
            .filter(|refund| {
                !self.in_bill.contains(&key(trade_no, refund.out_request_no.as_deref()))
            })
            .map(|refund| (refund.out_request_no.clone(), refund.amount))
            .chain((rest > Money::ZERO).then_some((None, rest)))
            .collect()
    }

    /// Whether a row so far has been this trade's payment.
    pub fn has_payment(&self, trade_no: &str) -> bool {
        self.in_bill.contains(&key(trade_no, None))
    }

    /// Looks in the bill for a trade's payment, or its refunds, if they fall on this day. Call it
    /// after the last row.
    pub fn add_trade(&mut self, order: &Order, trade: &Trade, kind: RowKind) {
        let trade_no = trade.trade_no.as_deref().unwrap_or_default();
        let is_missing =
            trade.paid_at().map(clock::day_of) == Some(self.day) && !self.has_payment(trade_no);
        let missing = match kind {
            RowKind::Payment => Vec::from_iter(is_missing.then_some((None, order.terms.amount))),
            RowKind::Refund => self.unbilled_refunds(trade, trade_no),
        };
        for (out_request_no, amount) in missing {
            let trade_no = trade_no.to_owned();
            let out_trade_no = trade.number.clone();
            let row =
                BillRow { kind, trade_no, out_trade_no, out_request_no, amount, fee: Money::ZERO };
            self.record(Some((Outcome::OnlyHere, Discrepancy::NotInBill)), &row, Some(order));
        }
    }

    fn record(&mut self, finding: Finding, row: &BillRow, order: Option<&Order>) {
        let report = &mut self.report;
        let tallies =
            if row.kind == RowKind::Payment { &mut report.payments } else { &mut report.refunds };
        let tally =
            tallies.slot(finding.as_ref().map_or(Outcome::Matched, |(outcome, _)| *outcome));
        tally.count += 1;
        tally.amount += row.amount;
        let Some((outcome, cause)) = finding else { return };
        report.agrees = false;
        if order.is_none() {
            report.not_ours.count += 1;
            report.not_ours.amount +=
                if row.kind == RowKind::Refund { -row.amount } else { row.amount };
        }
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
            detail: cause.to_string(),
            cause: Some(cause),
        });
    }

    /// The report, and what this bill accounts for of each trade's outside refunds.
    pub fn finish(self) -> (Report, Vec<(String, Money)>) {
        let billed = self.billed.into_iter().map(|(trade_no, billed)| (trade_no, billed.today));
        (self.report, billed.filter(|(_, amount)| *amount > Money::ZERO).collect())
    }
}
