//! Reading one order's events.

use serde_json::value::RawValue;

use crate::domain::{EventType, Order, id};
use crate::store::db::paging::resume_from;
use crate::store::{Cursor, Page, Result, Scope, Store};

/// Where an event stands.
pub struct EventRef {
    pub id: String,
    pub order_id: String,
    kind: String,
    serial: i64,
    /// In the feed. `None` until a reader has given it one.
    pub(in crate::store) position: Option<i64>,
}

impl EventRef {
    pub fn is_payment(&self) -> bool {
        self.kind == EventType::OrderPaid.as_str()
    }
}

pub type EventBodies = Page<Box<RawValue>>;

impl Store {
    pub async fn event(&self, scope: &Scope, id: &str) -> Result<Option<EventRef>> {
        if !id::is_plain(id, 64) {
            return Ok(None);
        }
        let select = sqlx::query_as!(
            EventRef,
            "select id, order_id, type as kind, serial,
                    coalesce(position, (select serial + shift from feed_spans
                                        where shop = events.shop
                                          and serial > after_serial and serial <= last_serial))
                    as position
             from events where id = $1 and ($2::text[] is null or shop = any($2))",
            id,
            scope.shops(),
        );
        self.run(|mut db| async move { Ok(select.fetch_optional(&mut *db).await?) }).await
    }

    /// The id of its `order.paid`.
    pub async fn payment_event(&self, order: &Order) -> Result<Option<String>> {
        let select = sqlx::query_scalar!(
            "select id from events where order_id = $1 and type = 'order.paid'",
            order.id
        );
        self.run(|mut db| async move { Ok(select.fetch_optional(&mut *db).await?) }).await
    }

    /// One order's events, oldest first. `None` if the cursor is no event's id.
    pub async fn order_events(
        &self,
        scope: &Scope,
        order_id: &str,
        cursor: &Cursor,
    ) -> Result<Option<EventBodies>> {
        let after = match &cursor.after {
            None => Some(0),
            Some(id) => {
                let known = self.event(scope, id).await?.map(|event| event.serial);
                known.or(resume_from("evt", id).map(|_| 0))
            }
        };
        let Some(after) = after else { return Ok(None) };
        let select = sqlx::query_scalar!(
            "select body from events where order_id = $1 and serial > $2
               and ($4::text[] is null or shop = any($4))
             order by serial limit $3",
            order_id,
            after,
            cursor.rows(),
            scope.shops(),
        );
        self.run(|mut db| async move { bodies(cursor, select.fetch_all(&mut *db).await?) }).await
    }
}

pub(in crate::store) fn bodies(cursor: &Cursor, texts: Vec<String>) -> Result<Option<EventBodies>> {
    let bodies = texts.into_iter().map(RawValue::from_string).collect::<serde_json::Result<_>>()?;
    Ok(Some(cursor.page(bodies)))
}
