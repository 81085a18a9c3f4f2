//! The record of each try at delivering a webhook or an EPay callback.

use serde::Serialize;
use sqlx::PgConnection;
use time::serde::rfc3339;

use crate::domain::{FailureReason, Timestamp};
use crate::store::db::stored;
use crate::store::{Cursor, EventRef, Page, Result, Store, Stored, column};

/// One try at delivering an event.
#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct Attempt {
    pub id: String,
    pub event_id: String,
    /// The endpoint, without any password or query.
    pub url: String,
    /// It went to an EPay order's `notify_url`.
    pub is_callback: bool,
    pub succeeded: bool,
    /// The HTTP status, if the endpoint answered.
    pub status: Option<i32>,
    pub error: Option<String>,
    #[serde(skip)]
    pub cause: Stored<FailureReason>,
    pub duration_ms: i32,
    #[serde(with = "rfc3339")]
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Timestamp,
}

pub async fn insert(db: &mut PgConnection, attempts: &[&Attempt]) -> Result<()> {
    if attempts.is_empty() {
        return Ok(());
    }
    sqlx::query!(
        "insert into webhook_attempts (id, event_id, url, status, error, duration_ms, created_at,
                                       is_callback, cause)
         select * from unnest($1::text[], $2::text[], $3::text[], $4::int[], $5::text[], $6::int[],
                              $7::timestamptz[], $8::bool[], $9::text[]::json[])
         on conflict do nothing",
        column(attempts, |attempt| attempt.id.as_str()) as _,
        column(attempts, |attempt| attempt.event_id.as_str()) as _,
        column(attempts, |attempt| attempt.url.as_str()) as _,
        column(attempts, |attempt| attempt.status) as _,
        column(attempts, |attempt| attempt.error.as_deref()) as _,
        &column(attempts, |attempt| attempt.duration_ms),
        &column(attempts, |attempt| attempt.created_at),
        &column(attempts, |attempt| attempt.is_callback),
        column(attempts, |attempt| stored::json(attempt.cause.0.as_ref())) as _,
    )
    .execute(db)
    .await?;
    Ok(())
}

impl Store {
    /// Oldest first.
    pub async fn attempts(&self, event: &EventRef, cursor: &Cursor) -> Result<Page<Attempt>> {
        let select = sqlx::query_as!(
            Attempt,
            r#"select *, error is null as "succeeded!" from webhook_attempts
               where event_id = $1 and id > $2 order by id limit $3"#,
            event.id,
            cursor.after.as_deref().unwrap_or_default(),
            cursor.rows(),
        );
        self.run(|mut db| async move { Ok(cursor.page(select.fetch_all(&mut *db).await?)) }).await
    }
}
