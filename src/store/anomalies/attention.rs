//! What the console's home page shows as needing attention.

use crate::store::{Result, Scope, Store};

/// What may need the operator.
pub struct Attention {
    pub anomalies: i64,
    pub stuck_refunds: i64,
    pub bill_differences: i64,
}

impl Store {
    pub async fn attention(&self, scope: &Scope) -> Result<Attention> {
        let select = sqlx::query_as!(
            Attention,
            r#"select count(*) filter (where code not in ('refund_stuck', 'bill_difference')) as "anomalies!",
                      count(*) filter (where code = 'refund_stuck') as "stuck_refunds!",
                      count(*) filter (where code = 'bill_difference') as "bill_differences!"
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
}
