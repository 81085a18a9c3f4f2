//! The last messages that failed verification, kept for the operator to diagnose.

use crate::domain::Timestamp;
use crate::store::{Result, Store};

pub struct UnverifiedMessage {
    pub id: i64,
    /// `None` for an EPay request.
    pub account: Option<String>,
    pub body: Vec<u8>,
    pub received_at: Timestamp,
}

impl Store {
    /// Overwrites the oldest of the table's hundred rows, so strangers cannot make it grow.
    pub async fn add_unverified(&self, account: Option<&str>, body: &[u8]) -> Result<()> {
        let insert = sqlx::query!(
            "insert into refused_messages (account, body) values ($1, $2)
             on conflict ((id % 100)) do update
             set id = excluded.id, account = $1, body = $2, received_at = now()",
            account,
            body,
        );
        self.execute(insert).await.map(drop)
    }

    /// All of them, newest first, or the one with this id.
    pub async fn unverified_messages(&self, id: Option<i64>) -> Result<Vec<UnverifiedMessage>> {
        let select = sqlx::query_as!(
            UnverifiedMessage,
            "select * from refused_messages where $1::bigint is null or id = $1 order by id desc",
            id,
        );
        self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await
    }
}
