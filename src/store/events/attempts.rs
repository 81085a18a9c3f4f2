//! The record of each try at delivering a webhook or an EPay callback.

use sqlx::PgConnection;

use crate::domain::{FailureReason, Timestamp};
use crate::store::db::stored;
use crate::store::{Cursor, EventRef, Page, Result, Store, Stored, column};

/// One try at delivering an event.
#[derive(Debug)]
pub struct Attempt {
    pub id: String,
    pub event_id: String,
    /// The endpoint, without any password or query.
    pub url: String,
    pub is_callback: bool,
    /// The HTTP status, if the endpoint answered.
    pub status: Option<i32>,
    /// The cause in English. `None` on success.
    pub error: Option<String>,
    pub cause: Stored<FailureReason>,
    pub duration_ms: i32,
    pub created_at: Timestamp,
}

impl Attempt {
    pub fn succeeded(&self) -> bool {
        self.error.is_none()
    }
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
            "select * from webhook_attempts where event_id = $1 and id > $2 order by id limit $3",
            event.id,
            cursor.after.as_deref().unwrap_or_default(),
            cursor.rows(),
        );
        self.run(|mut db| async move { Ok(cursor.page(select.fetch_all(&mut *db).await?)) }).await
    }
}
