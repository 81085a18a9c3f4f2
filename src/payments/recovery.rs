//! The recovery after a restore: the bills that it needs, what it has found so far, and ending it.

use std::collections::BTreeMap;

use time::{Date, Duration};

use super::{Error, Payments, Result, ScopedAccess, SystemAccess};
use crate::alipay::Account;
use crate::domain::{Conflict, Job, Order, Refund, RefundStage, Task, Timestamp, clock};
use crate::store::{DayResult, Days, OpenOrders, Recovery};

/// The page lists no more days, or orders, than this.
const MAX_LISTED: usize = 100;

pub struct RecoveryProgress {
    pub recovery: Recovery,
    pub open_orders: OpenOrders,
    /// Open in the backup, and on an account that cannot ask Alipay.
    pub unaskable_orders: Vec<Order>,
    orders_with_refunds: Vec<Order>,
    pub bills: Vec<RecoveryBill>,
}

/// One seller's bill for one of the days since the backup.
pub struct RecoveryBill {
    pub day: Date,
    pub account: String,
    /// If not, it has to be uploaded.
    pub can_be_fetched: bool,
    /// The latest comparison since the backup.
    pub result: Option<DayResult>,
}

impl RecoveryProgress {
    /// Each refund that was pending in the backup, as it stands now.
    pub fn refunds(&self) -> Vec<(&Order, &Refund)> {
        let paused = &self.recovery.paused_refunds;
        let orders = self.orders_with_refunds.iter();
        orders
            .flat_map(|order| {
                paused.iter().filter_map(move |id| Some((order, order.refund(id)?.1)))
            })
            .collect()
    }

    /// Those that will be sent once the recovery ends.
    pub fn waiting_refunds(&self) -> Vec<(&Order, &Refund)> {
        let waits = |refund: &Refund| refund.is_unsettled() && refund.stage == RefundStage::Calling;
        self.refunds().into_iter().filter(|(_, refund)| waits(refund)).collect()
    }
}

impl Payments {
    pub async fn is_recovering(&self) -> Result<bool> {
        Ok(self.store.recovery().await?.is_some())
    }

    /// For each seller, the account that is best placed to get the bill. Only the OpenAPI has bills.
    fn bill_accounts(&self) -> impl Iterator<Item = &Account> {
        let mut accounts = Vec::from_iter(self.accounts.values().rev());
        accounts.sort_by_key(|account| (account.reconciles_daily, account.can_refund()));
        BTreeMap::from_iter(accounts.into_iter().map(|it| (&it.seller_id, it))).into_values()
    }
}

impl SystemAccess {
    /// Queues each day's bill since the backup, for the sellers whose bills are not fetched anyway.
    /// `ready_after` is counted from a day's start.
    pub async fn plan_recovery_bills(&self, ready_after: Duration) -> Result<()> {
        let Some(recovery) = self.store.recovery().await?.filter(|it| !it.has_planned_bills) else {
            return Ok(());
        };
        let accounts = self.bill_accounts().filter(|it| it.can_refund() && !it.reconciles_daily);
        let jobs = accounts.flat_map(|account| {
            recovery.days().map(move |day| {
                let ready_in = clock::start_of(day) + ready_after - clock::now();
                Job::new(Task::RecoveryBill { account: account.name.clone(), day })
                    .after(ready_in.max(Duration::ZERO))
            })
        });
        Ok(self.store.plan_recovery_bills(jobs.collect()).await?)
    }
}

impl ScopedAccess {
    /// The time of the backup, while a recovery is under way.
    pub async fn recovering_from(&self) -> Result<Option<Timestamp>> {
        Ok(self.payments.store.recovery().await?.map(|recovery| recovery.taken_at))
    }

    /// `None` unless one is under way. It concerns every shop.
    pub async fn recovery(&self) -> Result<Option<RecoveryProgress>> {
        let payments = &self.payments;
        let store = &payments.store;
        if !self.is_for_all_shops() {
            return Err(Error::NotFound("recovery"));
        }
        let Some(recovery) = store.recovery().await? else { return Ok(None) };
        let asking = payments.accounts.values().filter(|account| account.can_query());
        let asking = Vec::from_iter(asking.map(|account| account.name.as_str()));
        let reports = store.day_results(Days::Since(clock::day_of(recovery.taken_at))).await?;
        let mut bills = Vec::new();
        for day in recovery.days().take(MAX_LISTED) {
            for account in payments.bill_accounts() {
                let is_it = |it: &&DayResult| {
                    it.report.seller_id == account.seller_id && it.report.date == day.to_string()
                };
                let result = reports
                    .iter()
                    .find(is_it)
                    .filter(|it| it.report.created_at > recovery.taken_at)
                    .cloned();
                bills.push(RecoveryBill {
                    day,
                    account: account.name.clone(),
                    can_be_fetched: account.can_refund(),
                    result,
                });
            }
        }
        Ok(Some(RecoveryProgress {
            open_orders: store.orders_open_in_backup().await?,
            unaskable_orders: store.unpaid_since_backup(&asking, MAX_LISTED as i64).await?,
            orders_with_refunds: store.orders_with_paused_refunds().await?,
            recovery,
            bills,
        }))
    }

    /// The paused refunds are then sent, so the operator has to have approved each. False if it had ended.
    pub async fn end_recovery(&self, is_approved: impl Fn(&Refund) -> bool) -> Result<bool> {
        let Some(progress) = self.recovery().await? else { return Ok(false) };
        let waiting = progress.waiting_refunds();
        if !waiting.iter().all(|(_, refund)| is_approved(refund)) {
            return Err(Conflict::RefundsUndecided.into());
        }
        let jobs = waiting.iter().map(|(order, refund)| Job::refund(order, &refund.id));
        self.payments.store.end_recovery(jobs.collect()).await?;
        Ok(true)
    }
}
