//! The feed of a shop's events.
//!
//! Transactions commit in another order than they write, so a reader who followed the order of
//! writing could pass an event that had yet to commit. An event therefore gets its place in the
//! feed only afterwards, from a reader, and readers take turns at giving places.
//!
//! Places are given one by one, except to a long backlog. Once all its writers have finished, its
//! order of writing is final, and one row of `feed_spans` places all of it.

use sqlx::postgres::PgArguments;
use sqlx::query::Query;
use sqlx::{Connection, Postgres};

use super::find::{EventBodies, bodies};
use crate::store::db::error::for_caller;
use crate::store::db::paging::resume_from;
use crate::store::{Cursor, Lock, Result, Scope, Store};

/// The most events placed one by one in one transaction.
const PLACING_BATCH: i64 = 2000;

/// The events written so far, and the transactions that may still commit some of them.
struct Backlog {
    last_serial: Option<i64>,
    writers: Vec<String>,
}

impl Store {
    /// All of a shop's events, in an order that never changes. `None` if the cursor is no event's id.
    pub async fn feed(&self, shop: &str, cursor: &Cursor) -> Result<Option<EventBodies>> {
        let after = match &cursor.after {
            None => Some(0),
            Some(id) => match self.position_of(shop, id).await? {
                None => self.position_before_lost(shop, id).await?,
                known => known,
            },
        };
        let Some(after) = after else { return Ok(None) };
        self.place_events(shop, cursor.rows()).await?;
        let select = sqlx::query_scalar!(
            r#"select body as "body!" from (
                   (select position, body from events where shop = $3 and position > $1
                    order by position limit $2)
                   union all
                   select serial + shift, body from feed_spans,
                   lateral (select serial, body from events
                            where shop = $3 and position is null and serial <= last_serial
                              and serial > greatest(after_serial, $1 - shift)
                            order by serial limit $2) spanned
                   where shop = $3
               ) placed order by position limit $2"#,
            after,
            cursor.rows(),
            shop,
        );
        self.run(|mut db| async move { bodies(cursor, select.fetch_all(&mut *db).await?) }).await
    }

    async fn position_before_lost(&self, shop: &str, event_id: &str) -> Result<Option<i64>> {
        let Some(start) = resume_from("evt", event_id) else { return Ok(None) };
        let select = sqlx::query_scalar!(
            "select max(id) from events where id < $1 and shop = $2",
            start,
            shop
        );
        match self.run(|mut db| async move { Ok(select.fetch_one(&mut *db).await?) }).await? {
            Some(earlier) => self.position_of(shop, &earlier).await,
            None => Ok(Some(0)),
        }
    }

    /// A reader may start from an event that it knows from a webhook, and that has no place yet.
    async fn position_of(&self, shop: &str, event_id: &str) -> Result<Option<i64>> {
        let scope = Scope::Shop(shop.to_owned());
        let mut backlog = None;
        loop {
            let Some(event) = self.event(&scope, event_id).await? else { return Ok(None) };
            match (event.position, &backlog) {
                (Some(position), _) => return Ok(Some(position)),
                (None, None) => backlog = Some(self.backlog(shop).await?),
                (None, Some(backlog)) => self.place_backlog(shop, backlog).await?,
            }
            self.place_events(shop, PLACING_BATCH).await?;
        }
    }

    async fn backlog(&self, shop: &str) -> Result<Backlog> {
        // A writer takes this lock before it draws a serial, and keeps it until it has committed. A copy of
        // this database has tables of the same oids, and its locks are listed too.
        let select = sqlx::query_as!(
            Backlog,
            r#"select (select max(serial) from events where shop = $1 and position is null)
                      as last_serial,
                      array(select virtualtransaction from pg_locks
                            where relation = 'events'::regclass and mode = 'RowExclusiveLock'
                              and database = (select oid from pg_database
                                              where datname = current_database()))
                      as "writers!""#,
            shop,
        );
        self.run(|mut db| async move { Ok(select.fetch_one(&mut *db).await?) }).await
    }

    /// Does nothing while any of its writers is still at work.
    async fn place_backlog(&self, shop: &str, backlog: &Backlog) -> Result<()> {
        self.under_feed_lock(
            shop,
            sqlx::query!(
                "insert into feed_spans (shop, after_serial, last_serial, shift)
             select $3, after_serial, $1, last_position from feed_end($3)
             where after_serial < $1
               and not exists (select from pg_locks where virtualtransaction = any($2))",
                backlog.last_serial,
                &backlog.writers,
                shop,
            ),
        )
        .await
    }

    async fn place_events(&self, shop: &str, at_most: i64) -> Result<()> {
        self.under_feed_lock(
            shop,
            sqlx::query!(
                "update events set position = (select last_position from feed_end($2)) + next.rank
             from (select id, row_number() over (order by serial) as rank from events
                   where shop = $2 and position is null
                     and serial > (select after_serial from feed_end($2))
                   order by serial limit $1) next
             where events.id = next.id",
                at_most,
                shop,
            ),
        )
        .await
    }

    /// Runs a statement that gives places, under the lock of the shop's feed.
    #[track_caller]
    fn under_feed_lock(
        &self,
        shop: &str,
        placing: Query<'_, Postgres, PgArguments>,
    ) -> impl Future<Output = Result<()>> {
        for_caller(self.run(move |mut db| async move {
            let mut tx = db.begin().await?;
            Lock::Feed.take_for(&mut tx, &[shop]).await?;
            placing.execute(&mut *tx).await?;
            Ok(tx.commit().await?)
        }))
    }
}
