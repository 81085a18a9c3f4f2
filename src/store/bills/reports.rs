//! What reconciliations leave behind.

use sqlx::types::{Json, JsonValue};
use sqlx::{Connection, PgConnection};
use time::Date;

use super::rows::{self, BillId};
use crate::domain::{AlertCode, Money, Report, clock};
use crate::store::anomalies::raise::{self, NewAnomaly};
use crate::store::db::paging::plan_for_these_values;
use crate::store::{Cursor, Lock, Page, Result, Store, Stored, column};

#[derive(Default)]
pub struct ReportFilter {
    pub id: Option<String>,
    pub account: Option<String>,
    pub day: Option<Date>,
}

impl Store {
    /// What the bills of all days but one have accounted for of these trades' outside refunds.
    pub async fn billed_on_other_days(
        &self,
        trade_nos: &[&str],
        day: Date,
    ) -> Result<Vec<(String, Money)>> {
        let select = sqlx::query!(
            r#"select trade_no, sum(amount)::bigint as "fen!" from billed_refunds
               where trade_no = any($1) and day <> $2 group by trade_no"#,
            trade_nos as _,
            day,
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        Ok(rows.into_iter().map(|row| (row.trade_no, Money::from_fen(row.fen))).collect())
    }

    /// Stores a report, raises its differences, and resolves the day's earlier ones that have gone.
    pub async fn save_report(
        &self,
        report: &Report,
        billed: &[(String, Money)],
        bill: Option<BillId>,
    ) -> Result<()> {
        let day = clock::parse_day(&report.date).ok();
        let alerts = report.alerts();
        let keys: Vec<&str> = alerts.iter().map(|(alert, _)| alert.key.as_str()).collect();
        let raised = alerts
            .iter()
            .map(|(alert, order)| NewAnomaly::alert(alert, Some(&report.account), *order));
        let raised: Vec<NewAnomaly> = raised.collect();
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            sqlx::query!(
                "insert into reconciliations (id, account, day, report, causes)
                 values ($1, $2, $3, $4::text::json, $5::text::json)",
                report.id,
                report.account,
                day,
                serde_json::to_string(report)?,
                serde_json::to_string(&column(&report.differences, |one| &one.cause))?,
            )
            .execute(&mut *tx)
            .await?;
            Lock::Anomalies.take(&mut tx).await?;
            sqlx::query!(
                "with earlier as (delete from billed_refunds where seller_id = $1 and day = $2)
                 insert into billed_refunds (seller_id, day, trade_no, amount)
                 select $1, $2, * from unnest($3::text[], $4::bigint[])",
                report.seller_id,
                day,
                column(billed, |(trade_no, _)| trade_no.as_str()) as _,
                &column(billed, |(_, amount)| amount.fen()),
            )
            .execute(&mut *tx)
            .await?;
            save_fees(&mut tx, report, day).await?;
            rows::make_current(&mut tx, bill, report, day).await?;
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
            raise::insert(&mut tx, &raised).await?;
            Ok(tx.commit().await?)
        })
        .await
    }

    /// Oldest first.
    pub async fn reports(&self, filter: &ReportFilter, cursor: &Cursor) -> Result<Page<Report>> {
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            plan_for_these_values(&mut tx).await?;
            let select = sqlx::query!(
                r#"select report as "report: Json<Report>", causes from reconciliations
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
            let rows = select.fetch_all(&mut *tx).await?.into_iter();
            Ok(cursor.page(rows.map(|row| with_causes(row.report.0, row.causes)).collect()))
        })
        .await
    }
}

/// A later run of the same day replaces them.
async fn save_fees(tx: &mut PgConnection, report: &Report, day: Option<Date>) -> Result<()> {
    sqlx::query!(
        "delete from billed_fees where day = $1 and seller_id = $2",
        day,
        report.seller_id
    )
    .execute(&mut *tx)
    .await?;
    sqlx::query!(
        "insert into billed_fees select $1, $2, * from unnest($3::text[], $4::bigint[])",
        day,
        report.seller_id,
        &Vec::from_iter(report.fees_by_shop.keys().cloned()),
        &Vec::from_iter(report.fees_by_shop.values().map(|fees| fees.fen())),
    )
    .execute(tx)
    .await?;
    Ok(())
}

pub(super) fn with_causes(mut report: Report, causes: Option<JsonValue>) -> Report {
    let Stored::<Vec<_>>(causes) = causes.into();
    for (difference, cause) in report.differences.iter_mut().zip(causes.unwrap_or_default()) {
        difference.cause = cause;
    }
    report
}
