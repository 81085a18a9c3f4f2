//! Housekeeping.

use time::Duration;

use super::deliveries::Delivery;
use super::{Worker, bills};
use crate::backups::Backups;
use crate::domain::{AlertCode, AnomalyCause, Task, clock};
use crate::payments::Result;
use crate::store::{Disk, NewAnomaly, ORPHANED_AFTER, OrphanedWebhook, Scope, UNADDRESSED};

const EVERY: Duration = Duration::minutes(1);
/// By then a link's unpaid order has had its webhooks' three days, and its day's bill.
const ABANDONED_AFTER: Duration = Duration::days(7);

impl Worker {
    pub(super) async fn sweep(&self) -> Result<Option<Duration>> {
        // An account or an endpoint that was added a moment ago must not be taken for one that has left.
        if !self.has_latest_settings().await? {
            return Ok(Some(Duration::SECOND));
        }
        self.report_disk().await?;
        self.store.notice_restore().await?;
        self.payments.plan_recovery_bills(bills::READY_AFTER).await?;
        Backups::of(&self.settings, &self.store).report_overdue().await?;
        self.store.delete_full_rate_limits().await?;
        self.report_certificates().await?;
        self.payments.report_missing_accounts().await?;
        self.payments.report_missing_shops().await?;
        self.readdress_deliveries().await?;
        self.payments.plan_comparisons().await?;
        let mut has_more = self.store.sum_takings().await?;
        has_more |= self.store.delete_replaced_bills().await?;
        has_more |= self.store.delete_abandoned_link_orders(clock::now() - ABANDONED_AFTER).await?;
        if let Some(retention) = self.settings.config.server.retention {
            has_more |= self.store.erase_before(clock::now() - retention).await?;
        }
        Ok(Some(if has_more { Duration::ZERO } else { EVERY }))
    }

    async fn report_disk(&self) -> Result<()> {
        let Some(disk) = self.store.disk() else { return Ok(()) };
        let cause = AnomalyCause::DiskLow { free: disk.free, floor: Disk::FLOOR };
        // It is news again when backups are about to stop, even if it was marked as dealt with.
        let levels = [("reserve", disk.reserve()), ("warning", disk.warning_level())];
        let alerts =
            levels.map(|(name, level)| (AlertCode::DiskLow.about(name, cause.clone()), level));
        match alerts.iter().find(|(_, level)| disk.free < *level) {
            Some((alert, _)) => {
                self.store.raise_only(alert.code, &[NewAnomaly::alert(alert, None, None)]).await?
            }
            None => self.store.clear_alerts(&alerts.map(|(alert, _)| alert.key)).await?,
        }
        Ok(())
    }

    /// A warning at start-up is not enough for a process that runs for months.
    async fn report_certificates(&self) -> Result<()> {
        for account in self.payments.accounts.values() {
            for alert in account.expiring_certificates(clock::now()) {
                self.store.raise(&[NewAnomaly::alert(&alert, Some(&account.name), None)]).await?;
            }
        }
        Ok(())
    }

    /// Correcting an endpoint's URL is the usual answer to failing deliveries, so deliveries that wait
    /// for a URL that has left the config go to the same shop's present endpoints instead.
    async fn readdress_deliveries(&self) -> Result<()> {
        for orphan in self.store.orphaned_webhooks(ORPHANED_AFTER).await? {
            let OrphanedWebhook { order_id, endpoint, event_id, queued_at } = orphan;
            if let Some(event) = self.store.event(&Scope::All, &event_id).await?
                && self.payments.readdress_event(&event).await? == 0
                && endpoint != UNADDRESSED
            {
                let delivery = Delivery {
                    order_id: &order_id,
                    event_id: &event_id,
                    target: &endpoint,
                    queued_at,
                };
                self.abandon(delivery, AnomalyCause::NoEndpoint { event: event.id }).await?;
            }
            self.store.discard(&Task::Webhook { order_id, endpoint, event_id }).await?;
        }
        Ok(())
    }
}
