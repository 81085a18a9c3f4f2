//! The days whose bills are to be fetched, and the orders that a bill is compared with.

use sqlx::Connection;
use time::{Date, Duration};

use crate::domain::{Job, Order, Timestamp, clock};
use crate::store::jobs::queue;
use crate::store::orders::rows::OrderRow;
use crate::store::{Result, Store};

const SCAN_ROWS: i64 = 2000;

/// An order's first payment.
pub struct Paid {
    pub order_id: String,
    pub trade_no: String,
    at: Timestamp,
}

impl Store {
    pub async fn orders_paid_by(&self, trades: &[&str]) -> Result<Vec<Order>> {
        let select = sqlx::query_as!(
            OrderRow,
            "select *, xmin::text as version from orders where trade_no = any($1)",
            trades as _
        );
        self.fetch_orders(select).await
    }

    /// The next payments after `last` on a day in Beijing. A day may have a million, nearly all of which
    /// are in its bill, so their orders are not read.
    pub async fn payments_of_day(
        &self,
        accounts: &[String],
        day: Date,
        last: Option<&Paid>,
    ) -> Result<Vec<Paid>> {
        let start = clock::start_of(day);
        let select = sqlx::query_as!(
            Paid,
            r#"select id as order_id, trade_no as "trade_no!", paid_at as "at!" from orders
               where trade_no is not null and coalesce(paid_at, created_at) >= $1
                 and coalesce(paid_at, created_at) < $2 and (paid_at, id) > ($1, $3)
                 and account = any($4)
               order by coalesce(paid_at, created_at), id limit $5"#,
            last.map_or(start, |paid| paid.at),
            start + Duration::DAY,
            last.map_or("", |paid| &paid.order_id),
            accounts,
            SCAN_ROWS,
        );
        self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await
    }

    /// The next orders after `last` that have a refund on a day in Beijing.
    pub async fn orders_refunded_on(
        &self,
        accounts: &[String],
        day: Date,
        last: Option<&Order>,
    ) -> Result<Vec<Order>> {
        let start = clock::start_of(day);
        let select = sqlx::query_as!(
            OrderRow,
            "select *, xmin::text as version from orders
             where id in (select order_id from refunds
                          where refunded_at >= $1 and refunded_at < $2 and order_id > $3)
               and account = any($4)
             order by id limit $5",
            start,
            start + Duration::DAY,
            last.map_or("", |order| &order.id),
            accounts,
            SCAN_ROWS,
        );
        self.fetch_orders(select).await
    }

    /// The next orders after `last` that have a held trade or a second payment. There are few.
    pub async fn orders_with_other_trades(&self, last: Option<&Order>) -> Result<Vec<Order>> {
        let select = sqlx::query_as!(
            OrderRow,
            "select *, xmin::text as version from orders where other_trades is not null and id > $1 order by id limit $2",
            last.map_or("", |order| &order.id),
            SCAN_ROWS,
        );
        self.fetch_orders(select).await
    }

    pub async fn last_planned_day(&self, account: &str) -> Result<Option<Date>> {
        let select =
            sqlx::query_scalar!("select last_day from bill_plans where account = $1", account);
        self.run(|mut db| async move { Ok(select.fetch_optional(&mut *db).await?) }).await
    }

    /// Queues the jobs for an account's bills, and records how far they reach.
    pub async fn plan_bills(&self, account: &str, last_day: Date, days: Vec<Job>) -> Result<()> {
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            queue::insert(&mut tx, &days).await?;
            sqlx::query!(
                "insert into bill_plans (account, last_day) values ($1, $2)
                 on conflict (account) do update set last_day = greatest(bill_plans.last_day, $2)",
                account,
                last_day,
            )
            .execute(&mut *tx)
            .await?;
            Ok(tx.commit().await?)
        })
        .await
    }
}
