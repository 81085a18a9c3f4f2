//! Coming back to a day whose bill differed from the books.

use std::collections::BTreeSet;

use time::Date;

use super::BATCH_ROWS;
use super::run::Run;
use crate::domain::{
    AlertCode, AnomalyCause, BillError, BillRow, Difference, Job, Money, Order, Outcome, Report,
    Task, clock,
};
use crate::payments::{CallClass, Payments, Result, Scoped, SystemAccess};
use crate::store::{AnomalyFilter, Cursor, Days, Scope};

const DIFFERENCES_OF_ONE_ORDER: Cursor = Cursor { after: None, limit: 100 };

impl Payments {
    /// Compares a day's stored bill with the books as they are now. `None` if there is none.
    pub async fn compare_stored_bill(&self, account: &str, day: Date) -> Result<Option<Report>> {
        let account = self.account(account)?;
        let Some(bill) = self.store.current_bill(&account.seller_id, day).await? else {
            return Ok(None);
        };
        let mut run = Run::new(self, account, day);
        let mut done = 0;
        loop {
            let rows = self.store.bill_rows(bill, done, BATCH_ROWS).await?;
            if rows.is_empty() {
                return self.keep(run.finish().await?, Some(bill)).await.map(Some);
            }
            run.add_rows(&rows).await?;
            done += rows.len() as u64;
        }
    }

    /// For the operator. A bill that is not stored is fetched, if one of the seller's accounts can do that.
    pub async fn compare_again(&self, earlier: &Report) -> Result<Report> {
        let day = clock::parse_day(&earlier.date).map_err(|_| BillError::NotStored)?;
        let accounts = || self.accounts.values().filter(|it| it.seller_id == earlier.seller_id);
        let own = accounts().find(|it| it.name == earlier.account).or(accounts().next());
        let own = own.ok_or(BillError::NotStored)?;
        if let Some(report) = self.compare_stored_bill(&own.name, day).await? {
            return Ok(report);
        }
        let fetcher = [own].into_iter().chain(accounts()).find(|it| it.can_refund());
        let fetcher = fetcher.ok_or(BillError::NotStored)?;
        let fetched = self.reconcile_day(&fetcher.name, day, &|_, _| {}).await?;
        Ok(fetched.ok_or(BillError::NotStored)?)
    }

    /// Asks Alipay for each refund of this order that only a bill has shown, and has the days on which
    /// the order differed compared again. Says whether it found a refund.
    pub async fn follow_bill_differences(&self, order: &Scoped<Order>) -> Result<bool> {
        let filter = AnomalyFilter {
            order_id: Some(order.id.clone()),
            codes: Some(vec![AlertCode::BillDifference.into()]),
            ..AnomalyFilter::default()
        };
        let anomalies =
            self.store.anomalies(&Scope::All, &filter, &DIFFERENCES_OF_ONE_ORDER).await?;
        let causes = anomalies.iter().flat_map(|page| &page.items).flat_map(|it| &it.cause.0);
        let days = BTreeSet::from_iter(causes.filter_map(AnomalyCause::bill_day));
        let mut has_any = false;
        for day in days {
            for report in
                self.store.day_results(Days::One(day)).await?.into_iter().map(|it| it.report)
            {
                let is_its = |one: &&Difference| one.order_id.as_ref() == Some(&order.id);
                let its = Vec::from_iter(report.differences.iter().filter(is_its));
                for difference in its.iter().filter(|it| it.outcome != Outcome::OnlyHere) {
                    has_any |= self.ask_about_billed(&order.id, difference).await?;
                }
                if !its.is_empty() && self.account(&report.account).is_ok() {
                    let task = Task::CompareBill { account: report.account.clone(), day };
                    self.store.enqueue(vec![Job::new(task)]).await?;
                }
            }
        }
        Ok(has_any)
    }

    async fn ask_about_billed(&self, order_id: &str, difference: &Difference) -> Result<bool> {
        let Difference { kind, trade_no, out_trade_no, out_request_no, amount, .. } =
            difference.clone();
        let row =
            BillRow { kind, trade_no, out_trade_no, out_request_no, amount, fee: Money::ZERO };
        let order = self.load_order(order_id).await?;
        self.ask_about_refund(self.account_of(&order)?, &row, &order, CallClass::Operator).await
    }
}

impl SystemAccess {
    /// Queues a comparison of each bill that differs from an order which has changed since.
    pub async fn plan_comparisons(&self) -> Result<()> {
        let outdated = self.store.outdated_bills().await?.into_iter();
        let served = outdated.filter(|(account, _)| self.accounts.contains_key(account));
        let jobs = served.map(|(account, day)| Job::new(Task::CompareBill { account, day }));
        Ok(self.store.enqueue(jobs.collect()).await?)
    }
}
