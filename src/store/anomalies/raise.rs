//! Raising and clearing anomalies. Each is stored once, and stays until it is resolved.

use sqlx::{Connection, PgConnection};

use crate::domain::{
    Alert, AlertCode, AnomalyCause, AnomalyCode, AnomalyKind, Message, Rejection, id,
};
use crate::store::db::stored;
use crate::store::{Lock, Result, Store, column};

pub struct NewAnomaly {
    key: String,
    kind: AnomalyKind,
    code: AnomalyCode,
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
            kind: AnomalyKind::Alert,
            code: alert.code.into(),
            detail: alert.detail(),
            cause: alert.cause.clone(),
            account: account.map(str::to_owned),
            order_id: order_id.map(str::to_owned),
            source: None,
            fields: None,
        }
    }

    pub fn rejection(message: &Message, why: &Rejection, order_id: Option<String>) -> Result<Self> {
        let anomaly = Self {
            key: String::new(),
            kind: AnomalyKind::Rejection,
            code: why.code.into(),
            detail: why.cause.to_string(),
            cause: (*why.cause).clone(),
            account: Some(message.account.clone()),
            order_id,
            source: None,
            fields: None,
        };
        anomaly.keeping(message)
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
        column(&distinct, |anomaly| anomaly.kind.as_str()) as _,
        column(&distinct, |anomaly| anomaly.code.as_str()) as _,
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
}
