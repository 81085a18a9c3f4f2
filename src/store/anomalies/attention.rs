//! What the console's home page shows as needing attention.

use crate::domain::FailureReason;
use crate::store::{Result, Scope, Store, Stored};

/// What may need the operator.
pub struct Attention {
    pub anomalies: i64,
    pub stuck_refunds: i64,
    pub bill_differences: i64,
    pub failing_webhooks: i64,
}

/// A webhook or callback that is being retried.
pub struct FailingWebhook {
    pub order_id: String,
    pub kind: String,
    pub shop: String,
    pub attempts: i32,
    pub error: Option<String>,
    pub cause: Stored<FailureReason>,
}

impl Store {
    pub async fn attention(&self, scope: &Scope) -> Result<Attention> {
        let select = sqlx::query_as!(
            Attention,
            r#"select count(*) filter (where code not in ('refund_stuck', 'bill_difference')) as "anomalies!",
                      count(*) filter (where code = 'refund_stuck') as "stuck_refunds!",
                      count(*) filter (where code = 'bill_difference') as "bill_differences!",
                      (select count(*) from jobs where kind in ('webhook', 'callback') and retry
                         and ($1::text[] is null or (select shop from events where id = subject) = any($1)))
                      as "failing_webhooks!"
               from anomalies
               where resolved_at is null and ($1::text[] is null or shop = any($1))
                 and ($2 or order_id is not null)"#,
            scope.shops(),
            scope.sees_unscoped(),
        );
        self.run(|mut db| async move { Ok(select.fetch_one(&mut *db).await?) }).await
    }

    /// Whether a notification has ever come for an order that is paid.
    pub async fn has_notified_payment(&self) -> Result<bool> {
        let select = sqlx::query!(
            "select from messages
             where source = 'notification' and (select trade_no from orders where id = order_id) is not null
             limit 1"
        );
        Ok(self.execute(select).await? > 0)
    }

    /// The newest five.
    pub async fn failing_webhooks(&self, scope: &Scope) -> Result<Vec<FailingWebhook>> {
        let select = sqlx::query_as!(
            FailingWebhook,
            r#"select events.order_id, type as kind, shop, attempts as "attempts!", error as "error?", cause
               from (select subject, attempts from jobs where kind in ('webhook', 'callback') and retry
                       and ($1::text[] is null or (select shop from events where id = subject) = any($1))
                     order by subject desc limit 5) failing
               join events on events.id = subject
               left join lateral (select error, cause from webhook_attempts
                                  where event_id = events.id and error is not null
                                  order by id desc limit 1) latest on true
               order by subject desc"#,
            scope.shops(),
        );
        self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await
    }
}
