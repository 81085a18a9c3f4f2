//! Payments in the order in which they became known, for a counter's screen and for the robots.

use time::Duration;

use crate::domain::{Money, Timestamp, id};
use crate::store::{Result, Scope, Store};

/// An event gets its time before its commit, and by its own instance's clock. So a reader looks back
/// this far each time, and skips what it has seen.
pub const ARRIVAL_OVERLAP: Duration = Duration::seconds(30);

pub struct Arrival {
    pub event_id: String,
    pub at: Timestamp,
    pub order_id: String,
    pub shop: String,
    pub number: String,
    pub subject: String,
    pub amount: Money,
    pub note: Option<String>,
}

impl Store {
    /// The latest so many since a moment, newest first. `except` has the ids of events.
    pub async fn arrivals(
        &self,
        scope: &Scope,
        since: Timestamp,
        except: &[String],
        limit: u16,
    ) -> Result<Vec<Arrival>> {
        let select = sqlx::query!(
            r#"select paid.id as "id!", order_id as "order_id!", shop, out_trade_no, subject, amount, note
               from (select id, order_id from events
                     where id >= $1 and type = 'order.paid' and id <> all($2)
                       and ($3::text[] is null or shop || '' = any($3))
                     order by id desc limit $4) paid,
                    lateral (select * from orders where id = paid.order_id limit 1) paid_order
               order by paid.id desc"#,
            id::lowest("evt", since),
            except,
            scope.shops(),
            i64::from(limit),
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        let arrivals = rows.into_iter().map(|row| Arrival {
            at: id::time_of("evt", &row.id).unwrap_or(since),
            event_id: row.id,
            order_id: row.order_id,
            shop: row.shop,
            number: row.out_trade_no,
            subject: row.subject,
            amount: Money::from_fen(row.amount),
            note: row.note,
        });
        Ok(arrivals.collect())
    }
}
