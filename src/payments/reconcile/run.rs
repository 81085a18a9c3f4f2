//! One reconciliation in progress: it feeds the comparison with rows and their orders.

use std::collections::HashSet;

use time::Date;

use super::matching::Found;
use crate::alipay::{Account, TradeKey};
use crate::domain::{
    BillRow, Comparison, Job, Money, Order, Report, RowKind, Trade, TradeState, clock,
};
use crate::payments::{CallClass, Error, Payments, Result};

/// After this many queries in a row have failed, the rest are left to polling.
const MAX_FAILED_QUERIES: u32 = 3;

/// What [`Comparison::finish`] gives.
pub type Findings = (Report, Vec<(String, Money)>);

pub struct Run<'a> {
    payments: &'a Payments,
    seller_id: &'a str,
    day: Date,
    comparison: Comparison,
    failed_queries: u32,
}

impl<'a> Run<'a> {
    pub fn new(payments: &'a Payments, account: &'a Account, day: Date) -> Self {
        let comparison = Comparison::new(&account.name, &account.seller_id, day, clock::now());
        Self { payments, seller_id: &account.seller_id, day, comparison, failed_queries: 0 }
    }

    pub async fn add_rows(&mut self, rows: &[BillRow]) -> Result<()> {
        let store = &self.payments.store;
        let numbers: Vec<&str> = rows.iter().map(|row| row.out_trade_no.as_str()).collect();
        let mut orders = Found::default();
        orders.extend(store.orders_numbered(&numbers).await?);
        // A spreadsheet drops the leading zeros of an order's number, but the trade's still fits.
        let unknown = rows.iter().filter(|row| orders.of(row).is_none());
        let trades: Vec<&str> = unknown.map(|row| row.trade_no.as_str()).collect();
        orders.extend(store.orders_paid_by(&trades).await?);

        for row in refunded_trades_last(rows) {
            if let Some(order) = orders.of(row).filter(|order| self.is_worth_asking(row, order)) {
                let fresh = self.ask(row, order).await?;
                orders.extend(vec![fresh]);
            }
        }
        self.recall(orders.by_id.values()).await?;
        for row in rows {
            let order = orders.of(row).filter(|order| self.is_sellers(order, &row.trade_no));
            self.comparison.add_row(row, order);
        }
        Ok(())
    }

    async fn recall(&mut self, orders: impl Iterator<Item = &Order>) -> Result<()> {
        let refunded = orders.flat_map(|order| &order.trades).filter(|t| !t.refunds.is_empty());
        let refunded: Vec<&str> = refunded.filter_map(|trade| trade.trade_no.as_deref()).collect();
        if !refunded.is_empty() {
            self.comparison
                .recall(self.payments.store.billed_on_other_days(&refunded, self.day).await?);
        }
        Ok(())
    }

    /// Where the trade does not say, its account does. One that has left the config is taken to
    /// have been this seller's.
    fn is_sellers(&self, order: &Order, trade_no: &str) -> bool {
        let recorded = order.trade(trade_no).and_then(|trade| trade.payee.as_ref());
        let payee = recorded.or(self.payments.account_of(order).ok().map(Account::payee));
        payee.is_none_or(|payee| payee.seller_id == self.seller_id)
    }

    /// Whether Alipay's signed word might explain a row that the order does not.
    fn is_worth_asking(&self, row: &BillRow, order: &Order) -> bool {
        let Ok(account) = self.payments.account_of(order) else { return false };
        let is_explained = order.trade(&row.trade_no).is_some_and(|trade| match row.kind {
            _ if trade.is_cancelled_payment() => true,
            RowKind::Payment => trade.payment.is_some(),
            RowKind::Refund => match &row.out_request_no {
                Some(number) if account.can_refund() => trade.has_record_of(number),
                _ => trade.state() == TradeState::Refunded,
            },
        });
        !(is_explained && self.is_sellers(order, &row.trade_no))
            && account.can_query()
            && account.seller_id == self.seller_id
            && self.comparison.concerns(row, order)
    }

    /// A bill is unsigned and pays nothing. A signed answer does.
    async fn ask(&mut self, row: &BillRow, order: &Order) -> Result<Order> {
        let payments = self.payments;
        while self.failed_queries < MAX_FAILED_QUERIES {
            match self.ask_once(row, order).await {
                Ok(fresh) => {
                    self.failed_queries = 0;
                    return Ok(fresh);
                }
                Err(Error::Throttled) => {}
                Err(Error::Alipay(_)) => self.failed_queries += 1,
                Err(error) => return Err(error),
            }
        }
        let watch = order.unpaid_trade(&row.out_trade_no).map(|t| Job::watch(order, &t.number));
        payments.store.enqueue(Vec::from_iter(watch)).await?;
        payments.load_order(&order.id).await
    }

    async fn ask_once(&self, row: &BillRow, order: &Order) -> Result<Order> {
        let payments = self.payments;
        let account = self.payments.account_of(order)?;
        let was_paid = order.trade(&row.trade_no).is_some_and(|trade| trade.payment.is_some());
        if !(was_paid && payments.ask_about_refund(account, row, order, CallClass::Bills).await?) {
            let known = order.trade(&row.trade_no);
            let number = known.map_or(&row.out_trade_no, |trade| &trade.number);
            let key = TradeKey { number, trade_no: Some(&row.trade_no) };
            payments.query(account, order, key, CallClass::Bills).await?;
        }
        if !was_paid {
            let order = payments.load_order(&order.id).await?;
            payments.ask_about_refund(account, row, &order, CallClass::Bills).await?;
        }
        payments.load_order(&order.id).await
    }

    /// Goes through our own payments and refunds of the day.
    pub async fn finish(mut self) -> Result<Findings> {
        let store = &self.payments.store;
        let sellers =
            self.payments.accounts.values().filter(|account| account.seller_id == self.seller_id);
        let accounts: Vec<String> = sellers.map(|account| account.name.clone()).collect();
        let (day, accounts) = (self.day, accounts.as_slice());

        let mut paid = store.payments_of_day(accounts, day, None).await?;
        while let Some(last) = paid.last() {
            let unbilled = paid.iter().filter(|it| !self.comparison.has_payment(&it.trade_no));
            let unbilled = Vec::from_iter(unbilled.map(|it| it.order_id.as_str()));
            if !unbilled.is_empty() {
                let mut orders = store.orders_by_id(&unbilled).await?;
                orders.sort_by_cached_key(|order| (order.paid_at(), order.id.clone()));
                self.add_orders(&orders, accounts, Scan::Payments).await?;
            }
            paid = store.payments_of_day(accounts, day, Some(last)).await?;
        }

        let mut orders = store.orders_with_other_trades(None).await?;
        while let Some(last) = orders.last() {
            self.add_orders(&orders, accounts, Scan::SecondPayments).await?;
            orders = store.orders_with_other_trades(Some(last)).await?;
        }

        let mut orders = store.orders_refunded_on(accounts, day, None).await?;
        while let Some(last) = orders.last() {
            self.add_orders(&orders, accounts, Scan::Refunds).await?;
            orders = store.orders_refunded_on(accounts, day, Some(last)).await?;
        }
        Ok(self.comparison.finish())
    }

    async fn add_orders(
        &mut self,
        orders: &[Order],
        accounts: &[String],
        scan: Scan,
    ) -> Result<()> {
        self.recall(orders.iter()).await?;
        for order in orders.iter().filter(|order| accounts.contains(&order.account)) {
            let trades = order.trades.iter().filter(|trade| scan.covers(order, trade));
            for trade in trades.filter(|trade| trade.is_with(self.seller_id)) {
                self.comparison.add_trade(order, trade, scan.kind());
            }
        }
        Ok(())
    }
}

/// Of an order's two payments, the one that is found first pays it. That should be the one that the
/// seller has kept. If their rows are in different batches, an alert may report the kept one as second.
fn refunded_trades_last(rows: &[BillRow]) -> Vec<&BillRow> {
    let refunds = rows.iter().filter(|row| row.kind == RowKind::Refund);
    let refunded: HashSet<&str> = refunds.map(|row| row.trade_no.as_str()).collect();
    let mut rows = Vec::from_iter(rows);
    rows.sort_by_cached_key(|row| refunded.contains(row.trade_no.as_str()));
    rows
}

impl Payments {
    /// An OpenAPI trade does not show its partial refunds, so each is asked for by the bill's
    /// number. Says whether Alipay has it.
    pub(super) async fn ask_about_refund(
        &self,
        account: &Account,
        row: &BillRow,
        order: &Order,
        class: CallClass,
    ) -> Result<bool> {
        let paid = order.trade(&row.trade_no).filter(|trade| trade.payment.is_some());
        let (RowKind::Refund, Some(trade), Some(number), true) =
            (row.kind, paid, &row.out_request_no, account.can_refund())
        else {
            return Ok(false);
        };
        self.throttle(account, order, class).await?;
        let record = account.query_refund(order, trade, number).await?;
        let Some(record) = record.filter(|record| record.amount == row.amount) else {
            return Ok(false);
        };
        self.apply(record.into_billed()).await.map(|_| true)
    }
}

/// One pass over our books.
#[derive(Clone, Copy)]
enum Scan {
    Payments,
    SecondPayments,
    Refunds,
}

impl Scan {
    fn kind(self) -> RowKind {
        if matches!(self, Self::Refunds) { RowKind::Refund } else { RowKind::Payment }
    }

    fn covers(self, order: &Order, trade: &Trade) -> bool {
        match self {
            Self::Payments => !order.is_second_payment(trade),
            Self::SecondPayments => order.is_second_payment(trade),
            Self::Refunds => true,
        }
    }
}
