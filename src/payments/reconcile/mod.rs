//! Reconciling a bill: fetching it, checking that it is the right one, and keeping the report.

mod again;
mod matching;
mod run;

use std::fs::File;
use std::sync::Arc;

use time::Date;
use tokio::sync::mpsc;
use tokio::task::spawn_blocking;

use self::run::{Findings, Run};
use super::{Payments, Result};
use crate::alipay::Account;
use crate::alipay::DailyBill;
use crate::alipay::bill::{self, Summary};
use crate::domain::{BillError, BillRow, Report};
use crate::store::BillId;

const BATCH_ROWS: u16 = 2000;

/// Told how many of how many rows have been compared.
pub type Progress<'a> = &'a (dyn Fn(u64, u64) + Sync);

impl Payments {
    /// Fetches a day's bill and reconciles it. `None` if Alipay has no bill for that day.
    pub async fn reconcile_day(
        &self,
        account: &str,
        day: Date,
        progress: Progress<'_>,
    ) -> Result<Option<Report>> {
        let report = match self.account(account)?.download_bill(day).await? {
            DailyBill::File(file) => {
                self.reconcile_file(account, file, Some(day), progress).await?
            }
            DailyBill::NoTrades => {
                self.keep(Run::new(self, self.account(account)?, day).finish().await?, None).await?
            }
            DailyBill::Missing => return Ok(None),
        };
        Ok(Some(report))
    }

    /// The file is read twice: nothing is done on the word of a bill that may prove to be broken.
    pub async fn reconcile_file(
        &self,
        account: &str,
        file: File,
        day: Option<Date>,
        progress: Progress<'_>,
    ) -> Result<Report> {
        let account = self.account(account)?;
        let file = Arc::new(file);
        let summary = read(Arc::clone(&file), |_| true).await?;
        check(&summary, account, day)?;

        let stored = self.store.begin_bill(&account.name, &account.seller_id, summary.day).await?;
        let (sender, mut rows) = mpsc::channel(2 * usize::from(BATCH_ROWS));
        let content = read(file, move |row| sender.blocking_send(row).is_ok());
        let comparing = async {
            let mut run = Run::new(self, account, summary.day);
            let mut batch = Vec::new();
            let mut done = 0;
            while fill(&mut batch, &mut rows).await {
                let storing = async { Ok(self.store.add_bill_rows(stored, done, &batch).await?) };
                tokio::try_join!(run.add_rows(&batch), storing)?;
                done += batch.len() as u64;
                progress(done, summary.payments.count + summary.refunds.count);
                batch.clear();
            }
            Ok(run)
        };
        let (again, run) = tokio::try_join!(content, comparing)?;
        if again != summary {
            return Err(BillError::Changed.into());
        }
        self.keep(run.finish().await?, Some(stored)).await
    }

    /// For a day on which Alipay has no bill. The report is kept only if we have nothing either.
    pub async fn reconcile_empty_day(&self, account: &str, day: Date) -> Result<bool> {
        let (report, billed) = Run::new(self, self.account(account)?, day).finish().await?;
        Ok(report.agrees && self.keep((report, billed), None).await?.agrees)
    }

    async fn keep(&self, (report, billed): Findings, bill: Option<BillId>) -> Result<Report> {
        self.store.save_report(&report, &billed, bill).await?;
        tracing::info!(
            account = report.account,
            date = report.date,
            agrees = report.agrees,
            "bill reconciled"
        );
        Ok(report)
    }
}

/// Waits for a whole batch, so that what is compared together does not depend on timing. False once
/// there are no more rows.
async fn fill(batch: &mut Vec<BillRow>, rows: &mut mpsc::Receiver<BillRow>) -> bool {
    while rows.recv_many(batch, usize::from(BATCH_ROWS) - batch.len()).await > 0 {}
    !batch.is_empty()
}

async fn read(
    file: Arc<File>,
    mut take: impl FnMut(BillRow) -> bool + Send + 'static,
) -> Result<Summary> {
    let content = spawn_blocking(move || bill::read(std::io::BufReader::new(&*file), &mut take));
    Ok(content.await.map_err(|error| BillError::Unreadable { why: error.to_string() })??)
}

fn check(
    summary: &Summary,
    account: &Account,
    day: Option<Date>,
) -> std::result::Result<(), BillError> {
    let Account { name, seller_id, .. } = account;
    if summary.seller_id != *seller_id {
        return Err(BillError::OtherSeller {
            theirs: summary.seller_id.clone(),
            account: name.clone(),
            ours: seller_id.clone(),
        });
    }
    match day {
        Some(day) if day != summary.day => {
            Err(BillError::OtherDay { theirs: summary.day.to_string(), wanted: day.to_string() })
        }
        _ => Ok(()),
    }
}
