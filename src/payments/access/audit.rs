//! Putting what an operator does on record.

use crate::domain::{FailureReason, OperatorAction};
use crate::payments::{Placed, Result, ScopedAccess};
use crate::store::{AuditEntry, RecentAction};

impl ScopedAccess {
    pub async fn recent_actions(&self) -> Result<Vec<RecentAction>> {
        Ok(self.store().recent_actions(self.scope(), self.operator.as_deref()).await?)
    }

    fn entry<'a>(
        &'a self,
        order_id: Option<&'a str>,
        action: &'a OperatorAction,
    ) -> AuditEntry<'a> {
        AuditEntry { order_id, action, operator: self.operator.as_deref(), failure: None }
    }

    /// Adds what the operator has done to the audit trail, and to an order's timeline.
    pub async fn record(&self, order_id: Option<&str>, action: &OperatorAction) -> Result<()> {
        Ok(self.store().record_action(self.entry(order_id, action), true).await.map(drop)?)
    }

    /// Does `work`, and leaves one entry that says how it ended. The entry is written first, as
    /// unfinished, so that a crash cannot hide who acted. Work that had been done before leaves none.
    pub async fn audited<T>(
        &self,
        order_id: Option<&str>,
        action: &OperatorAction,
        work: impl Future<Output = Result<Placed<T>>>,
    ) -> Result<Placed<T>> {
        let (store, entry) = (self.store(), self.entry(order_id, action));
        // Two refunds of one amount can both be meant. Their numbers tell a double tap.
        let merges_double_tap = !matches!(action, OperatorAction::Refund { .. });
        let begun = AuditEntry { failure: Some(&FailureReason::Unfinished), ..entry };
        let id = store.record_action(begun, merges_double_tap).await?;
        let outcome = work.await;
        let settled = match (id, &outcome) {
            (Some(id), Ok(done)) if done.is_new => store.settle_action(id, None).await,
            (Some(id), Ok(_)) => store.withdraw_action(id).await,
            (Some(id), Err(error)) => store.settle_action(id, Some(&error.reason())).await,
            (None, Ok(_)) => Ok(()),
            (None, Err(error)) => {
                let failed = AuditEntry { failure: Some(&error.reason()), ..entry };
                store.record_action(failed, false).await.map(drop)
            }
        };
        if let Err(error) = settled {
            tracing::warn!(order = order_id, "an action's outcome could not be recorded: {error}");
        }
        outcome
    }
}
