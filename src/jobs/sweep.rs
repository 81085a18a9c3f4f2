//! Housekeeping.

use time::Duration;

use super::Worker;
use crate::domain::{Job, JobKind, clock};
use crate::payments::Result;
use crate::store::NewAnomaly;

const EVERY: Duration = Duration::minutes(1);
/// An instance that still served a job's target would have claimed it by then.
const ORPHANED_AFTER: Duration = Duration::minutes(5);

impl Worker {
    pub(super) async fn sweep(&self) -> Result<Option<Duration>> {
        self.payments.store.sweep_budgets().await?;
        self.report_certificates().await?;
        self.readdress_deliveries().await?;
        self.forget_unwanted_bills().await?;
        let has_more = match self.retention {
            Some(retention) => self.payments.store.erase_before(clock::now() - retention).await?,
            None => false,
        };
        Ok(Some(if has_more { Duration::ZERO } else { EVERY }))
    }

    /// A warning at start-up is not enough for a process that runs for months.
    async fn report_certificates(&self) -> Result<()> {
        for account in self.payments.accounts.values() {
            for alert in account.expiring_certificates(clock::now()) {
                self.payments
                    .store
                    .raise(&[NewAnomaly::alert(&alert, Some(&account.name), None)])
                    .await?;
            }
        }
        Ok(())
    }

    /// Mending an endpoint's URL is the usual answer to failing deliveries, so those that are
    /// waiting for a URL that has left the config go to the present endpoints instead.
    async fn readdress_deliveries(&self) -> Result<()> {
        for job in self.orphans(JobKind::Webhook).await? {
            if self.payments.resend_event(&job.subject).await? == 0 {
                self.abandon(&job.subject, &job.target, "no endpoint is configured.").await?;
            }
            self.payments.store.discard(&job).await?;
        }
        Ok(())
    }

    /// An account that has left the config, or has set `reconcile = false`, leaves its jobs behind.
    async fn forget_unwanted_bills(&self) -> Result<()> {
        for job in self.orphans(JobKind::Bill).await? {
            self.payments.store.discard(&job).await?;
        }
        Ok(())
    }

    /// Jobs whose target no instance serves.
    async fn orphans(&self, kind: JobKind) -> Result<Vec<Job>> {
        let served = self.queues().into_iter().filter(|queue| queue.0 == kind);
        let targets: Vec<&str> = served.map(|(_, target, _)| target).collect();
        Ok(self.payments.store.orphans(kind, &targets, ORPHANED_AFTER).await?)
    }
}
