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
        let id = self.store().record_action(self.entry(order_id, action)).await?;
        Ok(self.store().merge_double_tap(id).await?)
    }

    /// Does `work`, and leaves one entry that says how it ended. The entry is written first, as
    /// unfinished, so that a crash cannot hide who acted. Work that had been done before leaves none.
    pub async fn audited<T>(
        &self,
        order_id: Option<&str>,
        action: &OperatorAction,
        work: impl Future<Output = Result<Placed<T>>>,
    ) -> Result<Placed<T>> {
        let store = self.store();
        let begun = AuditEntry {
            failure: Some(&FailureReason::Unfinished),
            ..self.entry(order_id, action)
        };
        let id = store.record_action(begun).await?;
        let outcome = work.await;
        let settling = async {
            match &outcome {
                Err(error) => store.settle_action(id, Some(&error.reason())).await,
                Ok(done) if !done.is_new => store.withdraw_action(id).await,
                // Two refunds of one amount can both be meant.
                Ok(_) if action.is_a_refund() => store.settle_action(id, None).await,
                Ok(_) => {
                    store.settle_action(id, None).await?;
                    store.merge_double_tap(id).await
                }
            }
        };
        if let Err(error) = settling.await {
            tracing::warn!(order = order_id, "an action's outcome could not be recorded: {error}");
        }
        outcome
    }
}
