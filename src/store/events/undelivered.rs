//! The events that have not reached their shops: those being retried, and those that were given up.

use time::Duration;

use crate::domain::{EventType, FailureReason, Money, Timestamp};
use crate::store::db::error::named;
use crate::store::{Cursor, Page, Result, Scope, Store, Stored, micros};

const BATCH_ROWS: i64 = 5000;
/// An instance that still had the endpoint would have claimed a delivery by then.
pub const ORPHANED_AFTER: Duration = Duration::minutes(5);

pub struct Undelivered {
    pub event_id: String,
    pub kind: EventType,
    pub created_at: Timestamp,
    pub order_id: String,
    pub out_trade_no: String,
    pub amount: Money,
    pub shop: String,
    /// `None` if it has been given up.
    pub next_try: Option<Timestamp>,
    /// When the last try failed, and why.
    pub tried_at: Option<Timestamp>,
    pub why: Option<FailureReason>,
}

/// A part of the list, and the length of the whole.
pub struct UndeliveredPage {
    pub page: Page<Undelivered>,
    /// From the cursor on.
    pub total: i64,
}

impl Store {
    /// Newest first. `only_given_up` leaves out those that are being retried.
    pub async fn undelivered(
        &self,
        scope: &Scope,
        only_given_up: bool,
        cursor: &Cursor,
    ) -> Result<UndeliveredPage> {
        let select = sqlx::query!(
            r#"with troubled as (
                   select subject as id, due_at from jobs
                   where kind in ('webhook', 'callback') and (retry or attempts > 1) and not $2
                     and ($1::text[] is null or (select shop from events where id = subject) = any($1))
                   union all
                   select events.id, null from anomalies join events using (order_id)
                   where code = 'webhook_abandoned' and resolved_at is null
                     and starts_with(key, 'webhook_abandoned:' || events.id || ':')
                     and ($1 is null or anomalies.shop = any($1))
               ), part as (
                   select id, min(due_at) as next_try, count(*) over () as total from troubled
                   where $3::text is null or id < $3 group by id order by id desc limit $4
               )
               select events.id, type as kind, events.created_at, order_id, out_trade_no, amount,
                      events.shop, next_try, total as "total!", error as "error?", cause, latest.created_at as "tried_at?"
               from part join events using (id) join orders on orders.id = order_id
               left join lateral (select error, cause, created_at from webhook_attempts
                                  where event_id = events.id and error is not null
                                  order by id desc limit 1) latest on true
               order by events.id desc"#,
            scope.shops(),
            only_given_up,
            cursor.after,
            cursor.rows(),
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        let total = rows.first().map_or(0, |row| row.total);
        let events = rows.into_iter().map(|row| {
            Ok(Undelivered {
                event_id: row.id,
                kind: named(&row.kind)?,
                created_at: row.created_at,
                order_id: row.order_id,
                out_trade_no: row.out_trade_no,
                amount: Money::from_fen(row.amount),
                shop: row.shop,
                next_try: row.next_try,
                tried_at: row.tried_at,
                why: Stored::from(row.cause).or_english(row.error),
            })
        });
        Ok(UndeliveredPage { page: cursor.page(events.collect::<Result<_>>()?), total })
    }

    /// Makes every delivery that waits for a retry due now. They keep to the retries' workers, so today's
    /// payments do not queue behind them. One whose endpoint has left the config is left to the sweep,
    /// as overdue.
    pub async fn retry_deliveries_now(&self, scope: &Scope) -> Result<()> {
        let mut after = Some(String::new());
        while let Some(last) = after {
            let update = sqlx::query_scalar!(
                "with hastened as (
                     update jobs
                     set due_at = least(due_at, now() - interval '1 microsecond'
                         * case when kind = 'webhook' and target <> all($2) then $3::bigint else 0 end)
                     where name = any(array(
                         select name from jobs
                         where kind in ('webhook', 'callback') and retry and name > $4
                           and ($1::text[] is null or (select shop from events where id = subject) = any($1))
                         order by name limit $5 for update skip locked))
                     returning name
                 )
                 select max(name) from hastened",
                scope.shops(),
                self.subscriptions.endpoints() as _,
                micros(ORPHANED_AFTER),
                last,
                BATCH_ROWS,
            );
            after = self.run(|mut db| async move { Ok(update.fetch_one(&mut *db).await?) }).await?;
        }
        Ok(())
    }

    /// Whether an EPay shop has confirmed this event's callback.
    pub async fn has_confirmed_callback(&self, event_id: &str) -> Result<bool> {
        let select = sqlx::query!(
            "select from webhook_attempts where event_id = $1 and is_callback and error is null",
            event_id
        );
        Ok(self.execute(select).await? > 0)
    }
}
