//! Standing links, their takings, and deleting the orders that their buyers never paid.

use std::collections::HashMap;

use super::{Cursor, Page, Result, Scope, Store};
use crate::domain::{Link, LinkTakings, Money, Pricing, Timestamp, Wording, id};

const BATCH_ROWS: i64 = 1000;

struct LinkRow {
    id: String,
    shop: String,
    account: Option<String>,
    subject: String,
    note_label: Option<String>,
    amount: Option<i64>,
    min_amount: Option<i64>,
    max_amount: Option<i64>,
    success_url: Option<String>,
    expires_at: Option<Timestamp>,
    is_on: bool,
    created_at: Timestamp,
}

impl From<LinkRow> for Link {
    fn from(row: LinkRow) -> Self {
        let [amount, min, max] =
            [row.amount, row.min_amount, row.max_amount].map(|fen| fen.map(Money::from_fen));
        Self {
            id: row.id,
            shop: row.shop,
            account: row.account,
            wording: Wording { subject: row.subject, note_label: row.note_label },
            pricing: amount.map_or(Pricing::Open { min, max }, Pricing::Fixed),
            success_url: row.success_url,
            expires_at: row.expires_at,
            is_on: row.is_on,
            created_at: row.created_at,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Sorting {
    OldestFirst,
    NewestFirst,
}

impl Store {
    /// False if its id is taken.
    pub async fn insert_link(&self, link: &Link) -> Result<bool> {
        let [amount, min, max] = link.pricing.parts().map(|part| part.map(Money::fen));
        let insert = sqlx::query!(
            "insert into links (id, shop, account, subject, note_label, amount, min_amount, max_amount,
                                success_url, expires_at, is_on, created_at)
             values ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12) on conflict do nothing",
            link.id,
            link.shop,
            link.account,
            link.wording.subject,
            link.wording.note_label,
            amount,
            min,
            max,
            link.success_url,
            link.expires_at,
            link.is_on,
            link.created_at,
        );
        Ok(self.execute(insert).await? == 1)
    }

    pub async fn link(&self, scope: &Scope, id: &str) -> Result<Option<Link>> {
        if !id::is_plain(id, 64) {
            return Ok(None);
        }
        let select = sqlx::query_as!(LinkRow, "select * from links where id = $1", id);
        let row = self.run(|mut db| async move { Ok(select.fetch_optional(&mut *db).await?) });
        Ok(row.await?.map(Link::from).filter(|link| scope.covers_shop(&link.shop)))
    }

    pub async fn links(
        &self,
        scope: &Scope,
        sorting: Sorting,
        cursor: &Cursor,
    ) -> Result<Page<Link>> {
        let select = sqlx::query_as!(
            LinkRow,
            "select * from links
             where ($1::text[] is null or shop = any($1))
               and ($2::text is null or case when $3 then id < $2 else id > $2 end)
             order by case when $3 then id end desc, id limit $4",
            scope.shops(),
            cursor.after,
            sorting == Sorting::NewestFirst,
            cursor.rows(),
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        Ok(cursor.page(rows.into_iter().map(Link::from).collect()))
    }

    pub async fn reword_link(&self, id: &str, wording: &Wording) -> Result<()> {
        let update = sqlx::query!(
            "update links set subject = $2, note_label = $3 where id = $1",
            id,
            wording.subject,
            wording.note_label,
        );
        self.execute(update).await.map(drop)
    }

    pub async fn switch_link(&self, id: &str, is_on: bool) -> Result<()> {
        let update = sqlx::query!("update links set is_on = $2 where id = $1", id, is_on);
        self.execute(update).await.map(drop)
    }

    /// By the links' ids. One that has taken nothing is absent.
    pub async fn link_takings(&self, ids: &[&str]) -> Result<HashMap<String, LinkTakings>> {
        let select = sqlx::query!(
            r#"select link_id as "id!", count(*) as "payments!", sum(amount)::bigint as "paid!",
                      sum(amount_refunded)::bigint as "refunded!"
               from orders where link_id = any($1) and trade_no is not null group by link_id"#,
            ids as _,
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        let takings = rows.into_iter().map(|row| {
            let [paid, refunded] = [row.paid, row.refunded].map(Money::from_fen);
            (row.id, LinkTakings { payments: row.payments, paid, refunded })
        });
        Ok(takings.collect())
    }

    /// Deletes some of the links' orders that expired unpaid before `cutoff`, and says whether there may
    /// be more. One that has an anomaly, or that money has touched, stays. So does one that a job needs.
    pub async fn delete_abandoned_link_orders(&self, cutoff: Timestamp) -> Result<bool> {
        let delete = sqlx::query!(
            r#"with abandoned as (
                   select id from orders
                   where link_id is not null and status = 'closed' and expires_at < $1
                     and not trades @? '$[*] ? (@.was_held == true || exists(@.scan))'
                     and not exists (select from anomalies where order_id = orders.id)
                     and id not in (select order_id from jobs where order_id is not null)
                   limit $2 for update skip locked
               ), told as (
                   delete from events where order_id = any(array(select id from abandoned)) returning id
               ), tried as (
                   delete from webhook_attempts where event_id = any(array(select id from told))
               ), heard as (
                   delete from messages where order_id = any(array(select id from abandoned))
               ), noted as (
                   delete from steps where order_id = any(array(select id from abandoned))
               )
               delete from orders where id = any(array(select id from abandoned))"#,
            cutoff,
            BATCH_ROWS,
        );
        Ok(self.execute(delete).await? == BATCH_ROWS.unsigned_abs())
    }
}
