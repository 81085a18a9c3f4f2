//! Comparing the books with Alipay's bill.

use std::collections::HashMap;
use std::fs::File;
use std::sync::Arc;

use time::Date;
use tokio::sync::mpsc;
use tokio::task::spawn_blocking;

use super::{Error, Payments, Result};
use crate::alipay::Account;
use crate::alipay::bill::{self, BillError, Summary};
use crate::domain::{BillRow, Comparison, Job, Money, Order, Report, RowKind, clock};
use crate::store::{Cursor, ReportFilter};

const BATCH_ROWS: usize = 2000;
/// After this many queries in a row have failed, the rest are left to the watch jobs.
const MAX_FAILED_QUERIES: u32 = 3;

/// Told how many of how many rows have been compared.
pub type Progress<'a> = &'a (dyn Fn(u64, u64) + Sync);

/// What [`Comparison::finish`] gives.
type Findings = (Report, Vec<(String, Money)>);

impl Payments {
    /// Fetches a day's bill and reconciles it. `None` if Alipay has no bill for that day.
    pub async fn reconcile_day(
        &self,
        account: &str,
        day: Date,
        progress: Progress<'_>,
    ) -> Result<Option<Report>> {
        let Some(file) = self.account(account)?.download_bill(day).await? else { return Ok(None) };
        self.reconcile_file(account, file, Some(day), progress).await.map(Some)
    }

    /// The file is read twice: nothing is done on the word of a bill that may prove to be broken.
    pub async fn reconcile_file(
        &self,
        account: &str,
        file: File,
        day: Option<Date>,
        progress: Progress<'_>,
    ) -> Result<Report> {
        let (account, file) = (self.account(account)?, Arc::new(file));
        let summary = read(Arc::clone(&file), |_| true).await?;
        check(&summary, account, day)?;

        let (sender, mut rows) = mpsc::channel(2 * BATCH_ROWS);
        let reading = read(file, move |row| sender.blocking_send(row).is_ok());
        let comparing = async {
            let mut run = Run::new(self, account, summary.day);
            let (mut batch, mut done) = (Vec::new(), 0);
            while rows.recv_many(&mut batch, BATCH_ROWS).await > 0 {
                run.add_rows(&batch).await?;
                done += batch.len() as u64;
                progress(done, summary.payments.count + summary.refunds.count);
                batch.clear();
            }
            Ok(run)
        };
        let (again, run) = tokio::try_join!(reading, comparing)?;
        if again != summary {
            return Err(
                BillError::Unreadable("it changed while it was being read".to_owned()).into()
            );
        }
        self.keep(run.finish().await?).await
    }

    /// For a day on which Alipay has no bill. The report is kept only if we have nothing either.
    pub async fn reconcile_empty_day(&self, account: &str, day: Date) -> Result<bool> {
        let (report, billed) = Run::new(self, self.account(account)?, day).finish().await?;
        Ok(report.agrees && self.keep((report, billed)).await?.agrees)
    }

    pub async fn report(&self, id: &str) -> Result<Report> {
        let filter = ReportFilter { id: Some(id.replace('\0', "")), ..ReportFilter::default() };
        self.store
            .reports(&filter, &Cursor::FIRST)
            .await?
            .items
            .pop()
            .ok_or(Error::NotFound("reconciliation"))
    }

    async fn keep(&self, (report, billed): Findings) -> Result<Report> {
        self.store.save_report(&report, &billed).await?;
        tracing::info!(
            account = report.account,
            date = report.date,
            agrees = report.agrees,
            "bill reconciled"
        );
        Ok(report)
    }
}

async fn read(
    file: Arc<File>,
    mut take: impl FnMut(BillRow) -> bool + Send + 'static,
) -> Result<Summary> {
    let reading = spawn_blocking(move || bill::read(std::io::BufReader::new(&*file), &mut take));
    Ok(reading.await.map_err(|error| BillError::Unreadable(error.to_string()))??)
}

fn check(
    summary: &Summary,
    account: &Account,
    day: Option<Date>,
) -> std::result::Result<(), BillError> {
    let Account { name, seller_id, .. } = account;
    if summary.seller_id != *seller_id {
        let theirs = &summary.seller_id;
        return Err(BillError::Mismatch(format!(
            "it is seller {theirs}'s, and account {name} has seller_id {seller_id}"
        )));
    }
    match day {
        Some(day) if day != summary.day => {
            Err(BillError::Mismatch(format!("it is for {}, not {day}", summary.day)))
        }
        _ => Ok(()),
    }
}

/// One reconciliation in progress.
struct Run<'a> {
    payments: &'a Payments,
    seller_id: &'a str,
    day: Date,
    comparison: Comparison,
    failed_queries: u32,
}

impl<'a> Run<'a> {
    fn new(payments: &'a Payments, account: &'a Account, day: Date) -> Self {
        let comparison = Comparison::new(&account.name, &account.seller_id, day, clock::now());
        Self { payments, seller_id: &account.seller_id, day, comparison, failed_queries: 0 }
    }

    async fn add_rows(&mut self, rows: &[BillRow]) -> Result<()> {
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
    async fn finish(mut self) -> Result<Findings> {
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
