//! Background work under leases. Every job may run twice, and is written so that this is harmless.

pub mod alerts;
mod bills;
mod deliveries;
mod dispatcher;
mod sweep;

use std::collections::HashMap;
use std::sync::Arc;

use reqwest::Client;
use time::Duration;

use crate::domain::{Job, JobKind};
use crate::payments::{self, Payments};
use crate::store::{Claimed, Finished, Store};

/// Runs this instance's share of the jobs.
pub struct Worker {
    payments: Arc<Payments>,
    store: Store,
    /// By job target.
    shop_of_endpoint: HashMap<String, String>,
    retention: Option<Duration>,
    http: Client,
}

impl Worker {
    pub fn new(
        payments: Arc<Payments>,
        store: Store,
        retention: Option<Duration>,
        http: Client,
    ) -> Self {
        [true, false].into_iter().for_each(|outcome| deliveries::deliveries(outcome).increment(0));
        let endpoints = payments.shops.iter().flat_map(|shop| {
            shop.webhooks.iter().map(|endpoint| (endpoint.target.clone(), shop.name.clone()))
        });
        Self { shop_of_endpoint: endpoints.collect(), payments, store, retention, http }
    }

    /// Each kind and target that this instance serves, and how many such jobs may run at once.
    fn queues(&self) -> Vec<(JobKind, &str, i32)> {
        // Every order has an expiry job, and a lane does at most its slots' worth in one commit.
        let mut queues = vec![
            (JobKind::Expire, "", 64),
            (JobKind::Close, "", 4),
            (JobKind::AwaitNotification, "", 4),
            (JobKind::Sweep, "", 1),
        ];
        for shop in self.payments.shops.iter() {
            queues
                .extend(shop.webhooks.iter().map(|it| (JobKind::Webhook, it.target.as_str(), 32)));
            queues.extend(shop.epay.iter().map(|_| (JobKind::Callback, shop.name.as_str(), 32)));
        }
        for account in self.payments.accounts.values() {
            let kinds = [(JobKind::Watch, 16), (JobKind::SizeRefund, 2), (JobKind::Refund, 8)];
            let kinds =
                kinds.into_iter().chain(account.reconciles_daily.then_some((JobKind::Bill, 1)));
            queues.extend(kinds.map(|(kind, slots)| (kind, account.name.as_str(), slots)));
        }
        queues
    }

    /// The jobs that recur for ever. Any instance that starts makes sure of them.
    fn standing_jobs(&self) -> Vec<Job> {
        let standing = self
            .queues()
            .into_iter()
            .filter(|(kind, ..)| matches!(kind, JobKind::Sweep | JobKind::Bill));
        standing.map(|(kind, target, _)| Job::new(kind, target, "")).collect()
    }

    /// One turn of one job.
    async fn perform(&self, job: Claimed) -> Finished {
        let (payments, subject) = (&self.payments, job.subject.as_str());
        let turn = match job.lane.kind {
            JobKind::Webhook => return self.deliver(job).await,
            JobKind::Callback => return self.call_back(job).await,
            JobKind::Close => payments.close_if_open(subject).await.map(|()| None),
            JobKind::Expire => payments.expire(subject, !job.lane.retry).await,
            JobKind::AwaitNotification => payments.await_notification(subject).await.map(|()| None),
            JobKind::Watch => payments.poll_trade(subject).await,
            JobKind::SizeRefund => payments.query_refund_total(subject, job.age).await,
            JobKind::Sweep => self.sweep().await,
            JobKind::Refund => {
                let (order_id, refund_id) = subject.split_once('/').unwrap_or_default();
                payments.execute_refund(order_id, refund_id, job.age).await
            }
            JobKind::Bill => self.bill(&job.lane.target, subject, job.age).await,
        };
        match turn {
            Ok(again_in) => Finished { job, again_in, attempt: None },
            Err(payments::Error::Throttled) => {
                Finished { job, again_in: Some(jittered(Duration::seconds(2))), attempt: None }
            }
            Err(error) => failed(job, error),
        }
    }
}

/// Reschedules a job that broke off: in a second at first, and in at most a minute.
fn failed(job: Claimed, why: impl std::fmt::Display) -> Finished {
    tracing::error!(job = job.lane.kind.as_str(), subject = job.subject, "job failed: {why}");
    let again_in = jittered(Duration::seconds(job.attempts.clamp(1, 60).into()));
    Finished { job, again_in: Some(again_in), attempt: None }
}

/// Within a tenth either way, so that what failed together does not retry together.
fn jittered(delay: Duration) -> Duration {
    delay * rand::random_range(900..=1100) / 1000
}
