//! The audit trail of what operators did.

use sqlx::types::JsonValue;
use time::Duration;

use super::timeline::{StepRow, TimelineEntry};
use crate::domain::{FailureReason, OperatorAction};
use crate::store::db::stored;
use crate::store::{Result, Scope, Store, micros};

const RECENT_ACTIONS: i64 = 10;
/// A form that comes again this soon was sent twice by mistake.
pub const DOUBLE_TAP: Duration = Duration::seconds(3);

pub struct RecentAction {
    /// The order's id, and the shop's number for it.
    pub order: Option<(String, String)>,
    pub entry: TimelineEntry,
}

/// One entry of the audit trail.
#[derive(Clone, Copy)]
pub struct AuditEntry<'a> {
    pub order_id: Option<&'a str>,
    pub action: &'a OperatorAction,
    pub operator: Option<&'a str>,
    /// Why it was not done.
    pub failure: Option<&'a FailureReason>,
}

impl Store {
    /// What operators did last, newest first. An operator of some shops sees what was done to those
    /// shops' orders, and of the other actions only their own.
    pub async fn recent_actions(
        &self,
        scope: &Scope,
        operator: Option<&str>,
    ) -> Result<Vec<RecentAction>> {
        let select = sqlx::query!(
            "select created_at, order_id, kind, detail, cause, action, operator,
                    (select out_trade_no from orders where id = order_id) as number
             from steps where kind = 'operator'
               and ($1::text[] is null or (select shop from orders where id = order_id) = any($1)
                    or order_id is null and operator = $2)
             order by steps.id desc limit $3",
            scope.shops(),
            operator,
            RECENT_ACTIONS,
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        let actions = rows.into_iter().map(|row| {
            let step = StepRow {
                created_at: row.created_at,
                kind: row.kind,
                detail: row.detail,
                cause: row.cause.into(),
                action: row.action.into(),
                operator: row.operator,
            };
            Ok(RecentAction { order: row.order_id.zip(row.number), entry: step.into_entry()? })
        });
        actions.collect()
    }

    /// Gives the entry's id. `detail` says the same as `action`, for people who read the table.
    pub async fn record_action(&self, entry: AuditEntry<'_>) -> Result<i64> {
        let action = serde_json::to_value(entry.action)?;
        let insert = sqlx::query_scalar!(
            "insert into steps (order_id, kind, detail, action, operator, cause)
             values ($1, 'operator', concat_ws(' ', $2::text, nullif($3, '')), $4::text::json, $5, $6::text::json)
             returning id",
            entry.order_id,
            action.get("name").and_then(JsonValue::as_str),
            entry.action.object(),
            stored::json(Some(entry.action)),
            entry.operator,
            stored::json(entry.failure),
        );
        self.run(|mut db| async move { Ok(insert.fetch_one(&mut *db).await?) }).await
    }

    /// Deletes an entry if the one before it, a moment earlier, says that the same was done.
    pub async fn merge_double_tap(&self, id: i64) -> Result<()> {
        let delete = sqlx::query!(
            "delete from steps own
             using (select * from steps where kind = 'operator' and id < $1 order by id desc limit 1) earlier
             where own.id = $1 and earlier.cause is null
               and (own.order_id, own.action::text, own.operator)
                   is not distinct from (earlier.order_id, earlier.action::text, earlier.operator)
               and own.created_at < earlier.created_at + $2::bigint * interval '1 microsecond'",
            id,
            micros(DOUBLE_TAP),
        );
        self.execute(delete).await.map(drop)
    }

    /// Gives an entry its outcome.
    pub async fn settle_action(&self, id: i64, failure: Option<&FailureReason>) -> Result<()> {
        let cause = stored::json(failure);
        let update =
            sqlx::query!("update steps set cause = $2::text::json where id = $1", id, cause);
        self.execute(update).await.map(drop)
    }

    /// For an action that turned out to have been done before.
    pub async fn withdraw_action(&self, id: i64) -> Result<()> {
        self.execute(sqlx::query!("delete from steps where id = $1", id)).await.map(drop)
    }
}
