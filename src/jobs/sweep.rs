//! Housekeeping.

use time::Duration;

use super::{Worker, webhook};
use crate::domain::clock;
use crate::payments::Result;
use crate::store::NewAnomaly;

const EVERY: Duration = Duration::minutes(10);

impl Worker {
    pub(super) async fn sweep(&self) -> Result<Option<Duration>> {
        self.payments.store.sweep_budgets().await?;
        self.report_certificates().await?;
        self.report_orphaned_deliveries().await?;
        Ok(Some(EVERY))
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

    /// Another instance may still have the endpoint, so its deliveries get their three days.
    async fn report_orphaned_deliveries(&self) -> Result<()> {
        let (store, endpoints) =
            (&self.payments.store, Vec::from_iter(self.endpoints.keys().cloned()));
        for job in store.orphaned_deliveries(&endpoints, webhook::GIVE_UP_AFTER).await? {
            self.abandon(&job.subject, &job.target, "its endpoint has left the configuration.")
                .await?;
            store.discard(&job).await?;
        }
        Ok(())
    }
}
