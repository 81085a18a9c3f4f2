//! Anomalies: each is stored once, and stays until it is resolved.

use serde::Serialize;
use sqlx::types::Json;
use sqlx::{Connection, PgConnection};
use time::serde::rfc3339;

use crate::domain::{
    Alert, AlertCode, AnomalyCause, KeptFields, Lang, Message, Rejection, Timestamp, guidance, id,
};
use crate::store::db::paging::{plan_for_these_values, resume_from};
use crate::store::db::stored;
use crate::store::{Cursor, Lock, Page, Result, Scope, Store, Stored, column};

/// Something a person should look at.
#[derive(Serialize, utoipa::ToSchema)]
pub struct Anomaly {
    pub id: String,
    /// `rejection`: a signed message that could not be applied. `alert`: anything else.
    pub kind: String,
    pub code: String,
    pub detail: String,
    /// Its order's shop, or `default` if it has no order.
    pub shop: String,
    pub account: Option<String>,
    pub order_id: Option<String>,
    /// How a rejected message came: `notification`, `query` or `refund`.
    pub source: Option<String>,
    /// Every field of a rejected message.
    #[schema(value_type = Option<Object>)]
    pub fields: Option<Json<KeptFields>>,
    #[serde(with = "rfc3339")]
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Timestamp,
    /// When its cause passed, or someone dealt with it.
    #[serde(with = "rfc3339::option")]
    #[schema(value_type = Option<String>, format = DateTime)]
    pub resolved_at: Option<Timestamp>,
    #[serde(skip)]
    pub key: String,
    /// When the message in `fields` arrived.
    #[serde(skip)]
    pub heard_at: Timestamp,
    #[serde(skip)]
    pub cause: Stored<AnomalyCause>,
}

impl Anomaly {
    /// For `account_missing`.
    pub fn missing_account(&self) -> Option<&str> {
        self.account.as_deref().filter(|_| self.code == AlertCode::AccountMissing.as_str())
    }

    /// What happened, and what to do.
    pub fn explanation(&self, lang: Lang) -> String {
        let what_happened = self.cause.localize_or(lang, &self.detail);
        guidance::with_advice(lang, &self.code, &what_happened)
    }
}

#[derive(Default)]
pub struct AnomalyFilter {
    pub id: Option<String>,
    pub order_id: Option<String>,
    pub resolved: Option<bool>,
    pub code: Option<String>,
    /// Codes to leave out.
    pub except: Vec<String>,
}

pub struct NewAnomaly {
    key: String,
    kind: &'static str,
    code: &'static str,
    detail: String,
    cause: AnomalyCause,
    account: Option<String>,
    order_id: Option<String>,
    source: Option<&'static str>,
    fields: Option<String>,
}

pub fn message_key(message: &Message) -> String {
    format!("message:{}", message.fingerprint())
}

impl NewAnomaly {
    pub fn alert(alert: &Alert, account: Option<&str>, order_id: Option<&str>) -> Self {
        Self {
            key: alert.key.clone(),
            kind: "alert",
            code: alert.code.as_str(),
            detail: alert.detail(),
            cause: alert.cause.clone(),
            account: account.map(str::to_owned),
            order_id: order_id.map(str::to_owned),
            source: None,
            fields: None,
        }
    }

    pub fn rejection(message: &Message, why: &Rejection, order_id: Option<String>) -> Result<Self> {
        let (key, code, cause) = (String::new(), why.code.as_str(), (*why.cause).clone());
        let (account, detail) = (Some(message.account.clone()), cause.to_string());
        let (kind, source, fields) = ("rejection", None, None);
        Self { key, kind, code, detail, cause, account, order_id, source, fields }.keeping(message)
    }

    /// Makes this the anomaly of a message, which it holds and whose acceptance resolves it.
    pub fn keeping(self, message: &Message) -> Result<Self> {
        let fields = Some(serde_json::to_string(&message.fields)?);
        Ok(Self {
            key: message_key(message),
            source: Some(message.source.as_str()),
            fields,
            ..self
        })
    }
}

/// Writers take turns, so that anomalies commit in their order and a reader skips none. They are
/// rare enough for that. One that is already stored takes on the latest explanation, and is
/// open again unless a person resolved it.
pub async fn insert(tx: &mut PgConnection, anomalies: &[NewAnomaly]) -> Result<()> {
    if anomalies.is_empty() {
        return Ok(());
    }
    Lock::Anomalies.take(tx).await?;
    let mut keys = std::collections::HashSet::new();
    let distinct: Vec<_> = anomalies.iter().filter(|anomaly| keys.insert(&anomaly.key)).collect();
    sqlx::query!(
        "insert into anomalies (id, key, kind, code, detail, account, order_id, source, fields,
                                cause, shop)
         select new.*, coalesce((select shop from orders where id = new.order_id), 'default')
         from unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::text[], $6::text[],
                     $7::text[], $8::text[], $9::text[]::json[], $10::text[]::json[])
              as new (id, key, kind, code, detail, account, order_id, source, fields, cause)
         on conflict (key) do update
         set code = excluded.code, detail = excluded.detail, cause = excluded.cause,
             order_id = excluded.order_id, shop = excluded.shop, fields = excluded.fields,
             heard_at = now(), resolved_at = null,
             raised = case when anomalies.resolved_at is null then anomalies.raised
                           else excluded.raised end
         where not anomalies.dismissed
           and (anomalies.resolved_at is not null or anomalies.detail <> excluded.detail)",
        &column(&distinct, |_| id::new("ano")),
        column(&distinct, |anomaly| anomaly.key.as_str()) as _,
        column(&distinct, |anomaly| anomaly.kind) as _,
        column(&distinct, |anomaly| anomaly.code) as _,
        column(&distinct, |anomaly| anomaly.detail.as_str()) as _,
        column(&distinct, |anomaly| anomaly.account.as_deref()) as _,
        column(&distinct, |anomaly| anomaly.order_id.as_deref()) as _,
        column(&distinct, |anomaly| anomaly.source) as _,
        column(&distinct, |anomaly| anomaly.fields.as_deref()) as _,
        column(&distinct, |anomaly| stored::json(Some(&anomaly.cause))) as _,
    )
    .execute(tx)
    .await?;
    Ok(())
}

/// Resolves an order's alerts whose cause has passed. Should it come back, so do they.
pub async fn clear(db: &mut PgConnection, order_id: &str, key_start: &str) -> Result<()> {
    sqlx::query!(
        "update anomalies set resolved_at = coalesce(resolved_at, now()), dismissed = false
         where order_id = $1 and starts_with(key || ':', $2 || ':')
           and (resolved_at is null or dismissed)",
        order_id,
        key_start,
    )
    .execute(db)
    .await?;
    Ok(())
}

impl Store {
    /// Stores anomalies that no change to an order goes with.
    pub async fn raise(&self, anomalies: &[NewAnomaly]) -> Result<()> {
        if anomalies.is_empty() {
            return Ok(());
        }
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            insert(&mut tx, anomalies).await?;
            Ok(tx.commit().await?)
        })
        .await
    }

    /// Makes these the only open alerts of their code.
    pub async fn raise_only(&self, code: AlertCode, anomalies: &[NewAnomaly]) -> Result<()> {
        let passed = sqlx::query!(
            "update anomalies set resolved_at = now()
             where resolved_at is null and code = $1 and key <> all($2)",
            code.as_str(),
            column(anomalies, |anomaly| anomaly.key.as_str()) as _,
        );
        self.execute(passed).await?;
        self.raise(anomalies).await
    }

    /// Resolves alerts whose cause has passed. Should it come back, so do they.
    pub async fn clear_alerts(&self, keys: &[String]) -> Result<()> {
        let update = sqlx::query!(
            "update anomalies set resolved_at = coalesce(resolved_at, now()), dismissed = false
             where key = any($1) and (resolved_at is null or dismissed)",
            keys,
        );
        self.execute(update).await.map(drop)
    }

    pub async fn anomaly(&self, scope: &Scope, id: &str) -> Result<Option<Anomaly>> {
        let filter = AnomalyFilter { id: Some(id.replace('\0', "")), ..AnomalyFilter::default() };
        Ok(self
            .anomalies(scope, &filter, &Cursor::FIRST)
            .await?
            .and_then(|mut page| page.items.pop()))
    }

    /// Oldest first. `None` if the cursor is no anomaly's id.
    pub async fn anomalies(
        &self,
        scope: &Scope,
        filter: &AnomalyFilter,
        cursor: &Cursor,
    ) -> Result<Option<Page<Anomaly>>> {
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            plan_for_these_values(&mut tx).await?;
            let after = match &cursor.after {
                None => Some(0),
                Some(id) => {
                    let select = sqlx::query_scalar!(
                        "select coalesce(
                             (select serial from anomalies where id = $1 and ($3::text[] is null or shop = any($3))),
                             (select serial from anomalies where id < $2 order by id desc limit 1),
                             case when $2 is not null then 0 end)",
                        id,
                        resume_from("ano", id),
                        scope.shops(),
                    );
                    select.fetch_one(&mut *tx).await?
                }
            };
            let Some(after) = after else { return Ok(None) };
            let select = sqlx::query_as!(
                Anomaly,
                r#"select id, kind, code, detail, shop, account, order_id, source,
                          fields as "fields: Json<KeptFields>", created_at, resolved_at, key, cause,
                          coalesce(heard_at, created_at) as "heard_at!"
                   from anomalies
                   where serial > $1
                     and case cardinality($8::text[]) when 1 then shop = $8[1]
                         else $8 is null or shop = any($8) end
                     and ($9 or order_id is not null)
                     and ($2::text is null or id = $2)
                     and ($3::text is null or order_id = $3)
                     and ($4::bool is null or (resolved_at is not null) = $4)
                     and ($6::text is null or code = $6) and code <> all($7)
                   order by serial limit $5"#,
                after,
                filter.id,
                filter.order_id,
                filter.resolved,
                cursor.rows(),
                filter.code,
                &filter.except, scope.shops(), scope.sees_unscoped(),
            );
            Ok(Some(cursor.page(select.fetch_all(&mut *tx).await?)))
        })
        .await
    }
}
