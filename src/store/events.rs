//! Reading one order's events.

use serde_json::value::RawValue;

use super::paging::resume_from;
use super::{Cursor, Page, Result, Store};
use crate::domain::id;

/// Where an event stands.
pub struct EventPlace {
    pub order_id: String,
    serial: i64,
    /// In the feed. `None` until a reader has given it one.
    pub(super) position: Option<i64>,
}

pub(super) type Bodies = Page<Box<RawValue>>;

impl Store {
    pub async fn event(&self, id: &str) -> Result<Option<EventPlace>> {
        if !id::is_plain(id, 64) {
            return Ok(None);
        }
        let select = sqlx::query_as!(
            EventPlace,
            "select order_id, serial,
                    coalesce(position, (select serial + shift from feed_spans
                                        where serial > after_serial and serial <= last_serial))
                    as position
             from events where id = $1",
            id
        );
        self.run(|mut db| async move { Ok(select.fetch_optional(&mut *db).await?) }).await
    }

    /// One order's events, oldest first. `None` if the cursor is no event's id.
    pub async fn order_events(&self, order_id: &str, cursor: &Cursor) -> Result<Option<Bodies>> {
        let after = match &cursor.after {
            None => Some(0),
            Some(id) => {
                let known = self.event(id).await?.map(|event| event.serial);
                known.or(resume_from("evt", id).map(|_| 0))
            }
        };
        let Some(after) = after else { return Ok(None) };
        let select = sqlx::query_scalar!(
            "select body from events where order_id = $1 and serial > $2 order by serial limit $3",
            order_id,
            after,
            cursor.rows(),
        );
        self.run(|mut db| async move { bodies(cursor, select.fetch_all(&mut *db).await?) }).await
    }
}

pub(super) fn bodies(cursor: &Cursor, texts: Vec<String>) -> Result<Option<Bodies>> {
    let bodies = texts.into_iter().map(RawValue::from_string).collect::<serde_json::Result<_>>()?;
    Ok(Some(cursor.page(bodies)))
}
