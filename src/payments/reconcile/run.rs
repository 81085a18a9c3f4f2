//! One reconciliation in progress: it feeds the comparison with rows and their orders.

use std::collections::HashMap;

use time::Date;

use crate::alipay::Account;
use crate::domain::{BillRow, Comparison, Job, Money, Order, Report, RowKind, clock};
use crate::payments::{Error, Payments, Result};

/// After this many queries in a row have failed, the rest are left to the watch jobs.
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
        let mut orders: HashMap<String, Order> = HashMap::new();
        orders.extend(
            store
                .orders_numbered(&numbers)
                .await?
                .into_iter()
                .map(|o| (o.terms.out_trade_no.clone(), o)),
        );
        // A spreadsheet drops the leading zeros of an order's number, but the trade's still fits.
        let unknown = rows.iter().filter(|row| !orders.contains_key(&row.out_trade_no));
        let trades: Vec<&str> = unknown.map(|row| row.trade_no.as_str()).collect();
        let by_trade = store.orders_paid_by(&trades).await?;
        self.recall(orders.values().chain(&by_trade)).await?;

        for row in rows {
            let paid_by_it =
                || by_trade.iter().find(|order| order.trade_no() == Some(&row.trade_no));
            let mut order = orders
                .get(&row.out_trade_no)
                .or_else(paid_by_it)
                .filter(|order| self.is_sellers(order));
            let fresh;
            if let Some(stale) = order.filter(|order| Comparison::is_worth_asking(row, order)) {
                fresh = self.ask(stale).await?;
                order = Some(&fresh);
            }
            self.comparison.add_row(row, order);
        }
        Ok(())
    }

    async fn recall(&mut self, orders: impl Iterator<Item = &Order>) -> Result<()> {
        let refunded: Vec<&str> =
            orders.filter(|order| !order.refunds.is_empty()).map(|order| &*order.id).collect();
        if !refunded.is_empty() {
            self.comparison
                .recall(self.payments.store.billed_on_other_days(&refunded, self.day).await?);
        }
        Ok(())
    }

    /// An account that has left the config is taken to have been this seller's.
    fn is_sellers(&self, order: &Order) -> bool {
        self.payments
            .account_of(order)
            .ok()
            .is_none_or(|account| account.seller_id == self.seller_id)
    }

    /// A bill is unsigned and pays nothing. A signed answer does.
    async fn ask(&mut self, order: &Order) -> Result<Order> {
        let payments = self.payments;
        while payments.account_of(order).is_ok_and(Account::can_query) {
            if self.failed_queries >= MAX_FAILED_QUERIES {
                payments.store.enqueue(vec![Job::watch(order)]).await?;
                break;
            }
            match payments.ask(order).await {
                Ok(_) => {
                    self.failed_queries = 0;
                    break;
                }
                Err(Error::Throttled) => {
                    tokio::time::sleep(std::time::Duration::from_millis(200)).await
                }
                Err(Error::Alipay(_)) => self.failed_queries += 1,
                Err(error) => return Err(error),
            }
        }
        payments.order(&order.id).await
    }

    /// Goes through our own payments and refunds of the day.
    pub async fn finish(mut self) -> Result<Findings> {
        let sellers =
            self.payments.accounts.values().filter(|account| account.seller_id == self.seller_id);
        let accounts: Vec<String> = sellers.map(|account| account.name.clone()).collect();
        for &kind in RowKind::ALL {
            let mut last = None;
            loop {
                let mut orders = self
                    .payments
                    .store
                    .orders_of_day(kind, &accounts, self.day, last.as_ref())
                    .await?;
                self.recall(orders.iter()).await?;
                orders.iter().for_each(|order| self.comparison.add_order(order, kind));
                last = orders.pop();
                if last.is_none() {
                    break;
                }
            }
        }
        Ok(self.comparison.finish())
    }
}
