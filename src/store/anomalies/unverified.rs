//! The last messages that failed verification, kept for the operator to diagnose.

use crate::domain::{Money, Timestamp, TradeSummary, Translated};
use crate::store::db::stored;
use crate::store::{Result, Store, Stored};

pub struct NewUnverified {
    /// `None` for an EPay request.
    pub account: Option<String>,
    pub body: Vec<u8>,
    pub cause: Translated,
    pub claims: TradeSummary,
}

/// All of one but its body.
pub struct UnverifiedMessage {
    pub id: i64,
    pub account: Option<String>,
    pub received_at: Timestamp,
    pub cause: Stored<Translated>,
    pub claims: TradeSummary,
}

impl Store {
    /// Overwrites the oldest of the table's hundred rows, so strangers cannot make it grow.
    pub async fn add_unverified(&self, message: &NewUnverified) -> Result<()> {
        let insert = sqlx::query!(
            "insert into refused_messages (account, body, cause, out_trade_no, trade_no, amount)
             values ($1, $2, $3::text::json, $4, $5, $6)
             on conflict ((id % 100)) do update
             set id = excluded.id, account = $1, body = $2, cause = excluded.cause, out_trade_no = $4,
                 trade_no = $5, amount = $6, received_at = now()",
            message.account,
            message.body,
            stored::json(Some(&message.cause)),
            message.claims.number,
            message.claims.trade_no,
            message.claims.amount.map(Money::fen),
        );
        self.execute(insert).await.map(drop)
    }

    /// Newest first.
    pub async fn unverified_messages(&self) -> Result<Vec<UnverifiedMessage>> {
        let select = sqlx::query!(
            "select id, account, received_at, cause, out_trade_no, trade_no, amount
             from refused_messages order by id desc"
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        let messages = rows.into_iter().map(|row| UnverifiedMessage {
            id: row.id,
            account: row.account,
            received_at: row.received_at,
            cause: row.cause.into(),
            claims: TradeSummary {
                number: row.out_trade_no,
                trade_no: row.trade_no,
                amount: row.amount.map(Money::from_fen),
            },
        });
        Ok(messages.collect())
    }

    pub async fn unverified_body(&self, id: i64) -> Result<Option<Vec<u8>>> {
        let select = sqlx::query_scalar!("select body from refused_messages where id = $1", id);
        self.run(|mut db| async move { Ok(select.fetch_optional(&mut *db).await?) }).await
    }
}
