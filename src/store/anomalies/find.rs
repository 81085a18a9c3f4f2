//! Reading anomalies.

use std::ops::RangeInclusive;

use sqlx::Connection;
use sqlx::types::Json;

use crate::domain::{
    AlertCode, AnomalyCause, AnomalyCode, AnomalyKind, KeptFields, Lang, Money, Source, Timestamp,
};
use crate::store::db::error::named;
use crate::store::db::paging::{plan_for_these_values, resume_from};
use crate::store::{Cursor, Page, Result, Scope, Store, Stored};

/// A search reads the messages of so many of the latest.
const SEARCHED_ANOMALIES: i64 = 5000;

/// Something a person should look at.
pub struct Anomaly {
    pub id: String,
    pub kind: AnomalyKind,
    pub code: AnomalyCode,
    /// One key is stored once.
    pub key: String,
    pub cause: Stored<AnomalyCause>,
    /// The cause in English.
    pub detail: String,
    pub shop: String,
    pub account: Option<String>,
    pub order_id: Option<String>,
    /// The shop's number for that order, and its amount.
    pub order: Option<(String, Money)>,
    /// How the message in `fields` came.
    pub source: Option<Source>,
    /// A rejected message's fields, until retention erases them.
    pub fields: Option<KeptFields>,
    /// When the message in `fields` arrived.
    pub heard_at: Timestamp,
    pub created_at: Timestamp,
    pub resolved_at: Option<Timestamp>,
    /// Its place among all that were raised or opened again.
    pub raised: i64,
}

impl Anomaly {
    pub fn what_happened(&self, lang: Lang) -> String {
        self.cause.localize_or(lang, &self.detail)
    }

    /// What happened, and what to do.
    pub fn explanation(&self, lang: Lang) -> String {
        self.code.with_guidance(lang, &self.what_happened(lang))
    }

    /// For `account_missing`.
    pub fn missing_account(&self) -> Option<&str> {
        self.account.as_deref().filter(|_| self.code == AlertCode::AccountMissing.into())
    }

    /// For `shop_missing`.
    pub fn missing_shop(&self) -> Option<&str> {
        match &self.cause.0 {
            Some(AnomalyCause::ShopMissing { shop, .. }) => Some(shop),
            _ => None,
        }
    }
}

#[derive(Default)]
pub struct AnomalyFilter {
    pub id: Option<String>,
    pub order_id: Option<String>,
    pub resolved: Option<bool>,
    /// Any of these.
    pub codes: Option<Vec<AnomalyCode>>,
    /// Lists those that were raised within this span, the latest first.
    pub raised: Option<RangeInclusive<i64>>,
    /// Only those that hold a message which was never applied, and has a field that ends so.
    pub unapplied_with: Option<String>,
}

impl Store {
    pub async fn anomaly(&self, scope: &Scope, id: &str) -> Result<Option<Anomaly>> {
        let filter = AnomalyFilter { id: Some(id.replace('\0', "")), ..AnomalyFilter::default() };
        let page = self.anomalies(scope, &filter, &Cursor::FIRST).await?;
        Ok(page.and_then(|mut page| page.items.pop()))
    }

    /// Oldest first, unless the filter says otherwise. `None` if the cursor is no anomaly's id.
    pub async fn anomalies(
        &self,
        scope: &Scope,
        filter: &AnomalyFilter,
        cursor: &Cursor,
    ) -> Result<Option<Page<Anomaly>>> {
        let codes =
            filter.codes.as_ref().map(|all| Vec::from_iter(all.iter().map(|it| it.as_str())));
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            plan_for_these_values(&mut tx).await?;
            let Some(after) = serial_after(&mut tx, scope, cursor).await? else { return Ok(None) };
            let select = sqlx::query!(
                r#"select id, kind, code, detail, shop, account, order_id, source,
                          fields as "fields: Json<KeptFields>", created_at, resolved_at, key, cause,
                          coalesce(heard_at, created_at) as "heard_at!", raised,
                          (select out_trade_no from orders where id = order_id) as number,
                          (select amount from orders where id = order_id) as amount
                   from anomalies
                   where serial > $1
                     and case cardinality($7::text[]) when 1 then shop = $7[1]
                                                      else $7 is null or shop = any($7) end
                     and ($8 or order_id is not null)
                     and ($2::text is null or id = $2)
                     and ($3::text is null or order_id = $3)
                     and ($4::bool is null or (resolved_at is not null) = $4)
                     and ($6::text[] is null or code = any($6))
                     and ($9::bigint is null or raised between $9 and $10)
                     and ($11::text is null or serial > (select max(serial) from anomalies) - $12
                          and (resolved_at is null or dismissed)
                          and strpos(lower(fields::text collate "C"), lower($11) || '"') > 0)
                   order by case when $9 is not null then raised end desc, serial limit $5"#,
                after,
                filter.id,
                filter.order_id,
                filter.resolved,
                cursor.rows(),
                codes as _,
                scope.shops(),
                scope.sees_unscoped(),
                filter.raised.as_ref().map(|span| *span.start()),
                filter.raised.as_ref().map(|span| *span.end()),
                filter.unapplied_with,
                SEARCHED_ANOMALIES,
            );
            let mut anomalies = Vec::new();
            for row in select.fetch_all(&mut *tx).await? {
                anomalies.push(Anomaly {
                    id: row.id,
                    kind: named(&row.kind)?,
                    code: named(&row.code)?,
                    key: row.key,
                    cause: row.cause.into(),
                    detail: row.detail,
                    shop: row.shop,
                    account: row.account,
                    order_id: row.order_id,
                    order: row.number.zip(row.amount.map(Money::from_fen)),
                    raised: row.raised,
                    source: row.source.as_deref().map(named).transpose()?,
                    fields: row.fields.map(|json| json.0),
                    heard_at: row.heard_at,
                    created_at: row.created_at,
                    resolved_at: row.resolved_at,
                });
            }
            Ok(Some(cursor.page(anomalies)))
        })
        .await
    }
}

/// The serial that a page starts after. `None` if the cursor is no anomaly's id.
async fn serial_after(
    db: &mut sqlx::PgConnection,
    scope: &Scope,
    cursor: &Cursor,
) -> Result<Option<i64>> {
    let Some(id) = &cursor.after else { return Ok(Some(0)) };
    let select = sqlx::query_scalar!(
        "select coalesce(
             (select serial from anomalies where id = $1 and ($3::text[] is null or shop = any($3))),
             (select serial from anomalies where id < $2 order by id desc limit 1),
             case when $2 is not null then 0 end)",
        id,
        resume_from("ano", id),
        scope.shops(),
    );
    Ok(select.fetch_one(db).await?)
}
