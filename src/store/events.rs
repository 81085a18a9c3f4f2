//! Reading events: an order's own, and the feed of all.
//!
//! Transactions commit in another order than they write, so a reader who followed the order of
//! writing could pass an event that had yet to commit. An event therefore gets its place in the
//! feed only afterwards, from a reader, and readers take turns at giving places.

use serde_json::value::RawValue;
use sqlx::Connection;

use super::paging::resume_from;
use super::{Cursor, Lock, Page, Result, Store};
use crate::domain::id;

/// The most events placed in one transaction.
const PLACING_BATCH: i64 = 5000;

/// Where an event stands.
pub struct EventPlace {
    pub order_id: String,
    serial: i64,
    position: Option<i64>,
}

type Bodies = Page<Box<RawValue>>;

impl Store {
    pub async fn event(&self, id: &str) -> Result<Option<EventPlace>> {
        if !id::is_plain(id, 64) {
            return Ok(None);
        }
        let select = sqlx::query_as!(
            EventPlace,
            "select order_id, serial, position from events where id = $1",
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

    /// All events, in an order that never changes. `None` if the cursor is no event's id.
    pub async fn feed(&self, cursor: &Cursor) -> Result<Option<Bodies>> {
        let after = match &cursor.after {
            None => Some(0),
            Some(id) => match self.position_of(id).await? {
                None => self.position_before_lost(id).await?,
                known => known,
            },
        };
        let Some(after) = after else { return Ok(None) };
        self.place_events(cursor.rows()).await?;
        let select = sqlx::query_scalar!(
            "select body from events where position > $1 order by position limit $2",
            after,
            cursor.rows(),
        );
        self.run(|mut db| async move { bodies(cursor, select.fetch_all(&mut *db).await?) }).await
    }

    async fn position_before_lost(&self, event_id: &str) -> Result<Option<i64>> {
        let Some(start) = resume_from("evt", event_id) else { return Ok(None) };
        let select = sqlx::query_scalar!("select max(id) from events where id < $1", start);
        match self.run(|mut db| async move { Ok(select.fetch_one(&mut *db).await?) }).await? {
            Some(earlier) => self.position_of(&earlier).await,
            None => Ok(Some(0)),
        }
    }

    /// A reader may start from an event that it knows from a webhook, and that has no place yet.
    async fn position_of(&self, event_id: &str) -> Result<Option<i64>> {
        loop {
            match self.event(event_id).await? {
                Some(EventPlace { position: None, .. }) => self.place_events(PLACING_BATCH).await?,
                placed => return Ok(placed.and_then(|event| event.position)),
            }
        }
    }

    async fn place_events(&self, at_most: i64) -> Result<()> {
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            Lock::Feed.take(&mut tx).await?;
            sqlx::query!(
                "update events
                 set position = (select coalesce(max(position), 0) from events) + next.rank
                 from (select id, row_number() over (order by serial) as rank
                       from events where position is null order by serial limit $1) next
                 where events.id = next.id",
                at_most,
            )
            .execute(&mut *tx)
            .await?;
            Ok(tx.commit().await?)
        })
        .await
    }
}

fn bodies(cursor: &Cursor, texts: Vec<String>) -> Result<Option<Bodies>> {
    let bodies = texts.into_iter().map(RawValue::from_string).collect::<serde_json::Result<_>>()?;
    Ok(Some(cursor.page(bodies)))
}
