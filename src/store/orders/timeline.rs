//! What the console reads.

use sqlx::types::Json;

use crate::domain::{AnomalyCause, FailureReason, Fields, Order, Timestamp};
use crate::store::{Result, Scope, Store, Stored};

/// One line of an order's story.
pub struct TimelineEntry {
    pub at: Timestamp,
    /// `step`, `message`, `anomaly`, `event` or `attempt`.
    pub table: String,
    /// The step's kind, the message's source, the anomaly's code, the event's type, or the
    /// attempt's outcome.
    pub name: String,
    pub detail: String,
    /// Of an anomaly or event; of an operator's step, its order's.
    pub id: Option<String>,
    pub fields: Option<Json<Fields>>,
    pub repeats: i32,
    /// An anomaly that is not resolved.
    pub is_open: bool,
    /// How an anomaly's message came.
    pub source: Option<String>,
    /// An anomaly's key.
    pub key: Option<String>,
    /// An anomaly's.
    pub cause: Stored<AnomalyCause>,
    /// Why a step or an attempt failed.
    pub reason: Stored<FailureReason>,
    /// Who took the step, if they have a name.
    pub operator: Option<String>,
}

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
    /// The latest lines of an order's story, oldest first.
    pub async fn timeline(&self, order: &Order, lines: i64) -> Result<Vec<TimelineEntry>> {
        let select = sqlx::query_as!(
            TimelineEntry,
            r#"select at as "at!", "table" as "table!", name as "name!", detail as "detail!", id,
                      fields as "fields: Json<Fields>", repeats as "repeats!", is_open as "is_open!",
                      source, key, case when "table" = 'anomaly' then cause end as cause,
                      case when "table" <> 'anomaly' then cause end as reason, operator
               from (
                   select created_at, 'step', kind, detail, null, null::json, 0, false, null, null,
                          cause, operator
                   from steps where order_id = $1
                   union all
                   select received_at, 'message', source, '', null, fields, repeats, false, null, null,
                          null, null
                   from messages where order_id = $1
                   union all
                   select created_at, 'anomaly', code, detail, id, fields, 0, resolved_at is null,
                          source, key, cause, null
                   from anomalies where order_id = $1
                   union all
                   select created_at, 'event', type, '', id, null, 0, false, null, null, null, null
                   from events where order_id = $1
                   union all
                   select attempt.created_at, 'attempt',
                          case when is_callback and error is null then 'called_back'
                               when is_callback then 'callback_failed'
                               when error is null then 'delivered' else 'undelivered' end,
                          concat_ws(' · ', case when not is_callback then type end, url,
                                    case when cause is null then coalesce(error, 'HTTP ' || status) end),
                          null, null, 0, false, null, null, cause, null
                   from events join webhook_attempts attempt on event_id = events.id
                   where order_id = $1
                   order by 1 desc limit $2
               ) as story (at, "table", name, detail, id, fields, repeats, is_open, source, key, cause,
                           operator)
               order by at"#,
            order.id,
            lines,
        );
        self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await
    }

    /// What operators did last, newest first. Of what is about no order, one with shops sees their own.
    pub async fn recent_actions(
        &self,
        scope: &Scope,
        operator: Option<&str>,
    ) -> Result<Vec<TimelineEntry>> {
        let select = sqlx::query_as!(
            TimelineEntry,
            r#"select created_at as at, 'step' as "table!", kind as name, detail, order_id as id,
                      null::json as "fields: Json<Fields>", 0 as "repeats!", false as "is_open!",
                      null as source, null as key, null::json as cause, cause as reason,
                      operator
               from steps where kind = 'operator'
                 and ($1::text[] is null or (select shop from orders where id = order_id) = any($1)
                      or order_id is null and operator = $2)
               order by steps.id desc limit 10"#,
            scope.shops(),
            operator,
        );
        self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await
    }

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

    /// The newest of them.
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
