//! Background work under leases. Every job may run twice, and is written so that this is harmless.

pub mod alerts;
mod bills;
mod certificate;
mod deliveries;
mod dispatcher;
mod sweep;

use std::collections::HashMap;
use std::sync::Arc;

use reqwest::Client;
use time::Duration;
use tokio::sync::watch;

use self::deliveries::Delivery;
pub use self::deliveries::webhook::send_test as send_test_webhook;
pub use self::dispatcher::start;
use crate::backups::{self, Backups};
use crate::domain::{Job, JobKind, TargetKind, Task};
use crate::payments::{self, SystemAccess};
use crate::settings::Settings;
use crate::store::{self, Claimed, Finished, Lane, Store};

/// The worker for the settings in force. The loops that outlive a change of settings hold only this.
pub type CurrentWorker = watch::Receiver<Arc<Worker>>;

/// Runs jobs under one snapshot of the settings.
pub struct Worker {
    settings: Arc<Settings>,
    payments: SystemAccess,
    store: Store,
    /// By job target.
    shop_of_endpoint: HashMap<String, String>,
    http: Client,
}

impl Worker {
    pub fn new(settings: Arc<Settings>, payments: SystemAccess, store: &Store) -> Self {
        [true, false].into_iter().for_each(|outcome| deliveries::deliveries(outcome).increment(0));
        let endpoints = payments.shops.iter().flat_map(|shop| {
            shop.webhooks.iter().map(|endpoint| (endpoint.target.clone(), shop.name.clone()))
        });
        Self {
            shop_of_endpoint: endpoints.collect(),
            store: settings.subscribe(store),
            http: settings.http.clone(),
            payments,
            settings,
        }
    }

    /// The accounts, endpoints or shops for which this instance runs jobs of a kind.
    fn targets(&self, kind: JobKind) -> Vec<&str> {
        let shops = self.payments.shops.iter();
        match kind.target_kind() {
            // These act on what is absent, such as an account that only a later revision has.
            TargetKind::None if self.settings.is_outdated => Vec::new(),
            TargetKind::None => vec![""],
            TargetKind::Account => {
                let accounts = self.payments.accounts.values();
                let served = accounts.filter(|it| match kind {
                    JobKind::Bill => it.reconciles_daily,
                    JobKind::RecoveryBill => it.can_refund(),
                    _ => true,
                });
                served.map(|account| account.name.as_str()).collect()
            }
            TargetKind::Host => {
                Vec::from_iter(self.settings.certificates(&self.store).map(|it| it.id.name))
            }
            TargetKind::Endpoint => {
                shops.flat_map(|shop| &shop.webhooks).map(|it| it.target.as_str()).collect()
            }
            TargetKind::EpayShop => {
                shops.filter(|shop| shop.epay.is_some()).map(|shop| shop.name.as_str()).collect()
            }
        }
    }

    /// The lanes that this instance serves, and how many jobs of each may run at once.
    fn lanes(&self) -> HashMap<Lane, i32> {
        let mut lanes = HashMap::new();
        for &kind in JobKind::ALL {
            for target in self.targets(kind) {
                for retry in [false, true] {
                    lanes.insert(Lane { kind, target: target.to_owned(), retry }, slots(kind));
                }
            }
        }
        lanes
    }

    /// The jobs that recur for ever. Each instance queues them when its settings change.
    fn standing_jobs(&self) -> Vec<Job> {
        let plan_bills = |account: &str| Task::PlanBills { account: account.to_owned() };
        let bills = self.targets(JobKind::Bill).into_iter().map(plan_bills);
        let backup = self.settings.config.backups.every.map(|_| Task::Backup);
        bills.chain([Task::Sweep]).chain(backup).map(Job::new).collect()
    }

    /// One turn of one job.
    async fn perform(&self, job: Claimed) -> Finished {
        let payments = &self.payments;
        let turn = match &job.task {
            Task::Webhook { order_id, endpoint, event_id } => {
                let delivery =
                    Delivery { order_id, event_id, target: endpoint, queued_at: job.created_at };
                return self.send_webhook(&job, delivery).await;
            }
            Task::Callback { order_id, shop, event_id } => {
                let delivery =
                    Delivery { order_id, event_id, target: shop, queued_at: job.created_at };
                return self.send_callback(&job, delivery).await;
            }
            Task::Close { order_id } => payments.close_if_open(order_id).await.map(|()| None),
            Task::Expire { order_id } => payments.expire(order_id, !job.lane.retry).await,
            Task::AwaitNotification { order_id } => {
                payments.await_notification(order_id).await.map(|()| None)
            }
            Task::Watch { trade, .. } => payments.poll_trade(trade).await,
            Task::FollowScan { trade, .. } => payments.follow_scan(trade).await,
            Task::SizeRefund { trade, .. } => payments.query_refund_total(trade, job.age).await,
            Task::FindLostTrades { order_id, .. } => {
                payments.find_lost_trades(order_id, job.age).await
            }
            Task::Refund { order_id, refund_id, .. } => {
                payments.execute_refund(order_id, refund_id, job.age).await
            }
            Task::PlanBills { account } => self.plan_bills(account).await,
            Task::Bill { account, day } | Task::RecoveryBill { account, day } => {
                self.reconcile(account, *day, job.age).await
            }
            Task::CompareBill { account, day } => {
                payments.compare_stored_bill(account, *day).await.map(|_| None)
            }
            Task::Announce { id } => match self.announce(id, job.age).await {
                Ok(again_in) => Ok(again_in),
                Err(error) => return failed(job, error),
            },
            Task::Certificate { .. } => match self.get_certificate().await {
                Ok(()) => Ok(None),
                Err(error) => return failed(job, error),
            },
            Task::Backup => match self.back_up().await {
                Ok(again_in) => Ok(again_in),
                Err(error) => return failed(job, error),
            },
            Task::Sweep => self.sweep().await,
        };
        match turn {
            Ok(again_in) => Finished { job, again_in, attempt: None },
            Err(payments::Error::Throttled) => {
                Finished { job, again_in: Some(jittered(Duration::seconds(2))), attempt: None }
            }
            Err(error) => failed(job, error),
        }
    }

    async fn back_up(&self) -> backups::Result<Option<Duration>> {
        // It may have been asked for together with a new passphrase.
        if !self.has_latest_settings().await? {
            return Ok(Some(Duration::SECOND));
        }
        Backups::of(&self.settings, &self.store).run_routine(&self.http).await
    }

    async fn has_latest_settings(&self) -> store::Result<bool> {
        Ok(self.store.settings_revision().await? == self.settings.revision())
    }
}

/// How many jobs of one lane may run at once.
fn slots(kind: JobKind) -> i32 {
    match kind {
        // Every order has one, and a lane finishes at most its slots' worth in one commit.
        JobKind::Expire => 64,
        JobKind::Webhook | JobKind::Callback => 32,
        JobKind::Watch | JobKind::FollowScan => 16,
        JobKind::Refund => 8,
        JobKind::Close | JobKind::AwaitNotification | JobKind::Announce => 4,
        JobKind::SizeRefund | JobKind::FindLostTrades => 2,
        JobKind::Bill
        | JobKind::RecoveryBill
        | JobKind::CompareBill
        | JobKind::Certificate
        | JobKind::Backup
        | JobKind::Sweep => 1,
    }
}

/// Reschedules a job that broke off: in a second at first, and in at most a minute.
fn failed(job: Claimed, why: impl std::fmt::Display) -> Finished {
    let subject = job.task.columns().subject;
    tracing::error!(job = job.lane.kind.as_str(), subject = &*subject, "job failed: {why}");
    let again_in = jittered(Duration::seconds(job.attempts.clamp(1, 60).into()));
    Finished { job, again_in: Some(again_in), attempt: None }
}

/// Within a tenth either way, so that what failed together does not retry together.
fn jittered(delay: Duration) -> Duration {
    delay * rand::random_range(900..=1100) / 1000
}
