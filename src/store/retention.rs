//! Erasing raw messages, buyers' details and the details of orders' timelines. Orders, refunds, events
//! and notify_ids stay.

use super::{Result, Store};
use crate::domain::Timestamp;

const BATCH_ROWS: i64 = 2000;

impl Store {
    /// Erases some of what is older than `cutoff`, and says whether there may be more.
    pub async fn erase_before(&self, cutoff: Timestamp) -> Result<bool> {
        let messages = sqlx::query!(
            "with next as (
                 select id, bool_and(received_at < $1) over (order by id) as is_old
                 from messages where id > (select last_message_id from erasure) order by id limit $2
             ), advanced as (
                 update erasure
                 set last_message_id = greatest(last_message_id, (select max(id) from next where is_old))
             )
             update messages set fields = null where id = any(array(select id from next where is_old))",
            cutoff,
            BATCH_ROWS,
        );
        // An anomaly that is still open keeps its message, which may yet be applied.
        let anomalies = sqlx::query!(
            "update anomalies set fields = null
             where id in (select id from anomalies
                          where fields is not null and resolved_at is not null and created_at < $1 limit $2)",
            cutoff,
            BATCH_ROWS,
        );
        let buyers = sqlx::query!(
            r#"with old as (
                   select id, out_user from orders
                   where (out_user is not null or buyer_ip is not null or trades @? '$[*].buyer')
                     and expires_at < $1
                   limit $2 for update skip locked
               ), in_events as (
                   update events set body = replace(body, '"out_user":"' || out_user || '"', '"out_user":null')
                   from old where order_id = old.id and out_user is not null
               )
               update orders
               set out_user = null, buyer_ip = null,
                   trades = (select jsonb_agg(trade - 'buyer' order by n)
                             from jsonb_array_elements(trades) with ordinality as each (trade, n))
               from old where orders.id = old.id"#,
            cutoff,
            BATCH_ROWS,
        );
        let notes = sqlx::query!(
            r#"with old as (
                   select id, note from orders where note is not null and expires_at < $1
                   limit $2 for update skip locked
               ), in_events as (
                   update events set body = replace(body, '"note":' || to_json(note), '"note":null')
                   from old where order_id = old.id
               )
               update orders set note = null from old where orders.id = old.id"#,
            cutoff,
            BATCH_ROWS,
        );
        let steps = sqlx::query!(
            "delete from steps
             where id = any(array(select id from steps order by id limit $2)) and created_at < $1",
            cutoff,
            BATCH_ROWS,
        );
        let attempts = sqlx::query!(
            "delete from webhook_attempts
             where ctid = any(array(select ctid from webhook_attempts where created_at < $1
                                    order by created_at limit $2))",
            cutoff,
            BATCH_ROWS,
        );
        let unverified_messages =
            sqlx::query!("delete from refused_messages where received_at < $1", cutoff);

        let mut most = 0;
        for statement in [messages, anomalies, buyers, notes, steps, attempts, unverified_messages]
        {
            most = most.max(self.execute(statement).await?);
        }
        Ok(most >= BATCH_ROWS.unsigned_abs())
    }
}
