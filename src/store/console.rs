//! What the console reads.

use sqlx::types::Json;
use time::Date;

use super::rows::OrderRow;
use super::{Cursor, Page, Result, Scope, Store, Stored};
use crate::domain::{Cause, Fields, Money, Order, Status, Timestamp, Trouble, clock, id, number};

/// Which orders the operator is looking for.
#[derive(Clone, Default)]
pub struct Search {
    /// Our id, the shop's number, a number at Alipay, or Alipay's or EPay's trade_no.
    pub number: Option<String>,
    pub status: Option<Status>,
    /// The first and last day of creation, in Beijing.
    pub from: Option<Date>,
    pub to: Option<Date>,
}

/// One line of an order's story.
pub struct Entry {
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
    pub cause: Stored<Cause>,
    /// Why a step or an attempt failed.
    pub trouble: Stored<Trouble>,
}

/// What may need the operator.
pub struct Attention {
    pub anomalies: i64,
    pub stuck_refunds: i64,
    pub bill_differences: i64,
    pub failing_webhooks: i64,
}

pub struct Takings {
    pub day: Date,
    pub orders: i64,
    pub paid: Money,
    pub refunded: Money,
}

pub struct ShopTakings {
    pub shop: String,
    pub today: Money,
    pub paid: Money,
    pub refunded: Money,
}

/// A webhook or callback that is being retried.
pub struct FailingWebhook {
    pub order_id: String,
    pub kind: String,
    pub shop: String,
    pub attempts: i32,
    pub error: Option<String>,
    pub cause: Stored<Trouble>,
}

impl Store {
    /// Newest first.
    pub async fn search_orders(
        &self,
        scope: &Scope,
        search: &Search,
        cursor: &Cursor,
    ) -> Result<Page<Order>> {
        // Ids begin with the time, so a span of days is a span of the primary key.
        let bound = |day: Date| id::lowest("ord", clock::start_of(day));
        let end = search
            .to
            .and_then(Date::next_day)
            .map(bound)
            .into_iter()
            .chain(cursor.after.clone())
            .min();
        let select = sqlx::query_as!(
            OrderRow,
            "select * from orders
             where ($1::text is null or id >= $1) and ($2::text is null or id < $2)
               and ($3::text is null or status = $3) and ($7::text is null or shop = $7)
               and ($4::text is null or id = $6 or out_trade_no = $4 or number = $4 or trade_no = $4
                    or (other_trades is not null and $4 = any(other_trades))
                    or (epay is not null and epay->>'trade_no' = $4))
             order by id desc limit $5",
            search.from.map(bound),
            end,
            search.status.map(Status::as_str),
            search.number,
            cursor.rows(),
            search.number.as_deref().map(|text| number::order_of(text).unwrap_or(text)),
            scope.shop(),
        );
        self.page_of_orders(select, cursor).await
    }

    /// The latest lines of an order's story, oldest first.
    pub async fn story(&self, order: &Order, lines: i64) -> Result<Vec<Entry>> {
        let select = sqlx::query_as!(
            Entry,
            r#"select at as "at!", "table" as "table!", name as "name!", detail as "detail!", id,
                      fields as "fields: Json<Fields>", repeats as "repeats!", is_open as "is_open!",
                      source, key, case when "table" = 'anomaly' then cause end as cause,
                      case when "table" <> 'anomaly' then cause end as trouble
               from (
                   select created_at, 'step', kind, detail, null, null::json, 0, false, null, null,
                          cause
                   from steps where order_id = $1
                   union all
                   select received_at, 'message', source, '', null, fields, repeats, false, null, null,
                          null
                   from messages where order_id = $1
                   union all
                   select created_at, 'anomaly', code, detail, id, fields, 0, resolved_at is null,
                          source, key, cause
                   from anomalies where order_id = $1
                   union all
                   select created_at, 'event', type, '', id, null, 0, false, null, null, null
                   from events where order_id = $1
                   union all
                   select attempt.created_at, 'attempt',
                          case when is_callback and error is null then 'called_back'
                               when is_callback then 'callback_failed'
                               when error is null then 'delivered' else 'undelivered' end,
                          concat_ws(' · ', case when not is_callback then type end, url,
                                    case when cause is null then coalesce(error, 'HTTP ' || status) end),
                          null, null, 0, false, null, null, cause
                   from events join webhook_attempts attempt on event_id = events.id
                   where order_id = $1
                   order by 1 desc limit $2
               ) as story (at, "table", name, detail, id, fields, repeats, is_open, source, key, cause)
               order by at"#,
            order.id,
            lines,
        );
        self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await
    }

    /// What the operator did last, newest first.
    pub async fn recent_actions(&self, scope: &Scope) -> Result<Vec<Entry>> {
        let select = sqlx::query_as!(
            Entry,
            r#"select created_at as at, 'step' as "table!", kind as name, detail, order_id as id,
                      null::json as "fields: Json<Fields>", 0 as "repeats!", false as "is_open!",
                      null as source, null as key, null::json as cause, cause as trouble
               from steps where kind = 'operator'
                 and ($1::text is null or $1 = (select shop from orders where id = order_id))
               order by steps.id desc limit 10"#,
            scope.shop(),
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
                         and ($1::text is null or $1 = (select shop from events where id = subject)))
                      as "failing_webhooks!"
               from anomalies where resolved_at is null and ($1::text is null or shop = $1)"#,
            scope.shop(),
        );
        self.run(|mut db| async move { Ok(select.fetch_one(&mut *db).await?) }).await
    }

    /// The newest of them.
    pub async fn failing_webhooks(&self, scope: &Scope) -> Result<Vec<FailingWebhook>> {
        let select = sqlx::query_as!(
            FailingWebhook,
            r#"select order_id, type as kind, shop, attempts as "attempts!", error as "error?", cause
               from (select subject, attempts from jobs where kind in ('webhook', 'callback') and retry
                       and ($1::text is null or $1 = (select shop from events where id = subject))
                     order by subject desc limit 5) failing
               join events on events.id = subject
               left join lateral (select error, cause from webhook_attempts
                                  where event_id = events.id and error is not null
                                  order by id desc limit 1) latest on true
               order by subject desc"#,
            scope.shop(),
        );
        self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await
    }

    /// Each day from `first` to `last` in Beijing, by Alipay's times.
    pub async fn takings(&self, scope: &Scope, first: Date, last: Date) -> Result<Vec<Takings>> {
        let select = sqlx::query!(
            r#"select n as "n!", paid.orders as "orders!", paid.fen as "paid!", refunded.fen as "refunded!"
               from generate_series(0, $2) n,
                    lateral (select $1::timestamptz + n * interval '24 hours' as start) day,
                    lateral (select count(*) as orders, coalesce(sum(amount), 0)::bigint as fen from orders
                             where paid_at >= start and paid_at < start + interval '24 hours'
                               and ($3::text is null or shop = $3)) paid,
                    lateral (select coalesce(sum(amount), 0)::bigint as fen from refunds
                             where status = 'succeeded' and second_trade_no is null
                               and ($3::text is null or $3 = (select shop from orders where id = order_id))
                               and (refunded_at >= start and refunded_at < start + interval '24 hours'
                                    or refunded_at is null and created_at >= start
                                       and created_at < start + interval '24 hours')) refunded
               order by n"#,
            clock::start_of(first),
            last.to_julian_day() - first.to_julian_day(),
            scope.shop(),
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        let days = rows.into_iter().map(|row| Takings {
            day: first + time::Duration::days(row.n.into()),
            orders: row.orders,
            paid: Money::from_fen(row.paid),
            refunded: Money::from_fen(row.refunded),
        });
        Ok(days.collect())
    }

    /// The shops that took or refunded anything from `first` to `today`, the largest first.
    pub async fn takings_by_shop(
        &self,
        scope: &Scope,
        first: Date,
        today: Date,
    ) -> Result<Vec<ShopTakings>> {
        let select = sqlx::query!(
            r#"select shop as "shop!", sum(today)::bigint as "today!", sum(paid)::bigint as "paid!",
                      sum(refunded)::bigint as "refunded!"
               from (select shop, case when paid_at >= $2 then amount else 0 end, amount, 0
                     from orders where paid_at >= $1
                     union all
                     select shop, 0, 0, refunds.amount from refunds join orders on orders.id = order_id
                     where refunds.status = 'succeeded' and second_trade_no is null
                       and (refunded_at >= $1 or refunded_at is null and refunds.created_at >= $1)
               ) as moves (shop, today, paid, refunded)
               where $3::text is null or shop = $3
               group by shop order by 3 desc, shop"#,
            clock::start_of(first),
            clock::start_of(today),
            scope.shop(),
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        let shops = rows.into_iter().map(|row| ShopTakings {
            shop: row.shop,
            today: Money::from_fen(row.today),
            paid: Money::from_fen(row.paid),
            refunded: Money::from_fen(row.refunded),
        });
        Ok(shops.collect())
    }
}
