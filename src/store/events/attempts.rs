//! The record of each try at delivering a webhook or an EPay callback.

use crate::domain::{FailureReason, Timestamp};
use crate::store::{Cursor, EventRef, Page, Result, Store, Stored};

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
