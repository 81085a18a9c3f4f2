//! What reconciliation reads, and the reports that it leaves.

use sqlx::Connection;
use sqlx::types::Json;
use time::{Date, Duration};

use super::anomalies::{self, NewAnomaly};
use super::orders::plan_for_these_values;
use super::rows::{OrderRow, hydrate};
use super::{Cursor, Lock, Page, Result, Store, column, jobs};
use crate::domain::{AlertCode, Job, Money, Order, Report, RowKind, clock};

const SCAN_ROWS: i64 = 2000;

#[derive(Default)]
pub struct ReportFilter {
    pub id: Option<String>,
    pub account: Option<String>,
    pub day: Option<Date>,
}

impl Store {
    pub async fn orders_numbered(&self, numbers: &[&str]) -> Result<Vec<Order>> {
        self.run(|mut db| async move {
            let select = sqlx::query_as!(
                OrderRow,
                "select * from orders where out_trade_no = any($1)",
                numbers as _
            );
            let rows = select.fetch_all(&mut *db).await?;
            hydrate(&mut db, rows).await
        })
        .await
    }

    pub async fn orders_paid_by(&self, trades: &[&str]) -> Result<Vec<Order>> {
        self.run(|mut db| async move {
            let select = sqlx::query_as!(
                OrderRow,
                "select * from orders where trade_no = any($1)",
                trades as _
            );
            let rows = select.fetch_all(&mut *db).await?;
            hydrate(&mut db, rows).await
        })
        .await
    }

    /// The next orders after `last` that have a payment, or a refund, on a day in Beijing.
    pub async fn orders_of_day(
        &self,
        kind: RowKind,
        accounts: &[String],
        day: Date,
        last: Option<&Order>,
    ) -> Result<Vec<Order>> {
        let (start, last_id) = (clock::start_of(day), last.map_or("", |order| &order.id));
        let last_paid_at = last.and_then(|order| order.facts.payment.as_ref()?.paid_at);
        self.run(|mut db| async move {
            let rows = match kind {
                RowKind::Payment => {
                    let select = sqlx::query_as!(
                        OrderRow,
                        "select * from orders
                         where paid_at >= $1 and paid_at < $2 and (paid_at > $1 or id > $3)
                           and account = any($4)
                         order by paid_at, id limit $5",
                        last_paid_at.unwrap_or(start),
                        start + Duration::DAY,
                        last_id,
                        accounts,
                        SCAN_ROWS,
                    );
                    select.fetch_all(&mut *db).await?
                }
                RowKind::Refund => {
                    let select = sqlx::query_as!(
                        OrderRow,
                        "select * from orders
                         where id in (select order_id from refunds
                                      where refunded_at >= $1 and refunded_at < $2 and order_id > $3)
                           and account = any($4)
                         order by id limit $5",
                        start,
                        start + Duration::DAY,
                        last_id,
                        accounts,
                        SCAN_ROWS,
                    );
                    select.fetch_all(&mut *db).await?
                }
            };
            hydrate(&mut db, rows).await
        })
        .await
    }

    /// What the bills of all days but one have accounted for of these orders' outside refunds.
    pub async fn billed_on_other_days(
        &self,
        order_ids: &[&str],
        day: Date,
    ) -> Result<Vec<(String, Money)>> {
        let select = sqlx::query!(
            r#"select order_id, sum(amount)::bigint as "fen!" from billed_refunds
               where order_id = any($1) and day <> $2 group by order_id"#,
            order_ids as _,
            day,
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        Ok(rows.into_iter().map(|row| (row.order_id, Money::from_fen(row.fen))).collect())
    }

    /// Stores a report, raises its differences, and resolves the day's earlier ones that have gone.
    pub async fn save_report(&self, report: &Report, billed: &[(String, Money)]) -> Result<()> {
        let alerts = report.alerts();
        let keys: Vec<&str> = alerts.iter().map(|(alert, _)| alert.key.as_str()).collect();
        let raised = alerts
            .iter()
            .map(|(alert, order)| NewAnomaly::alert(alert, Some(&report.account), *order));
        let raised: Vec<NewAnomaly> = raised.collect();
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            sqlx::query!(
                "insert into reconciliations (id, account, day, report) values ($1, $2, $3, $4::text::json)",
                report.id,
                report.account,
                clock::parse_day(&report.date),
                serde_json::to_string(report)?,
            )
            .execute(&mut *tx)
            .await?;
            Lock::Anomalies.take(&mut tx).await?;
            sqlx::query!(
                "with earlier as (delete from billed_refunds where seller_id = $1 and day = $2)
                 insert into billed_refunds select $1, $2, * from unnest($3::text[], $4::bigint[])",
                report.seller_id,
                clock::parse_day(&report.date),
                column(billed, |(order_id, _)| order_id.as_str()) as _,
                &column(billed, |(_, amount)| amount.fen()),
            )
            .execute(&mut *tx)
            .await?;
            sqlx::query!(
                "update anomalies set resolved_at = now()
                 where resolved_at is null and (starts_with(key, $1) or key = $2)
                   and key not in (select unnest($3::text[]))",
                AlertCode::BillDifference.key(&report.subject()),
                AlertCode::BillUnavailable.key(&report.subject()),
                &keys as _,
            )
            .execute(&mut *tx)
            .await?;
            anomalies::insert(&mut tx, &raised).await?;
            Ok(tx.commit().await?)
        })
        .await
    }

    /// Oldest first.
    pub async fn reports(&self, filter: &ReportFilter, cursor: &Cursor) -> Result<Page<Report>> {
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            plan_for_these_values(&mut tx).await?;
            let select = sqlx::query_scalar!(
                r#"select report as "report: Json<Report>" from reconciliations
                   where id > $1
                     and ($2::text is null or id = $2)
                     and ($3::text is null or account = $3)
                     and ($4::date is null or day = $4)
                   order by id limit $5"#,
                cursor.after.as_deref().unwrap_or_default(),
                filter.id,
                filter.account,
                filter.day,
                cursor.rows(),
            );
            Ok(cursor
                .page(select.fetch_all(&mut *tx).await?.into_iter().map(|json| json.0).collect()))
        })
        .await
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
            jobs::insert(&mut tx, days).await?;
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
