//! Finding orders.

use sqlx::{Connection, PgConnection};

use super::rows::{self, OrderRow, ReadsOrder, Select};
use crate::domain::{Order, Status, id, number};
use crate::store::db::error::for_caller;
use crate::store::db::paging::plan_for_these_values;
use crate::store::{Cursor, Page, Result, Scope, Store};

#[derive(Clone, Copy)]
pub enum OrderKey<'a> {
    Id(&'a str),
    /// A shop, and its number. Of several orders, this finds the order that money came for, or else the
    /// latest.
    OutTradeNo(&'a str, &'a str),
    /// The number that an EPay shop was given.
    EpayTradeNo(&'a str),
    /// Any of its numbers at Alipay.
    Number(&'a str),
}

#[derive(Default)]
pub struct OrderFilter {
    pub out_trade_no: Option<String>,
    pub status: Option<Status>,
    pub account: Option<String>,
    pub link: Option<String>,
}

impl Store {
    pub async fn order(&self, scope: &Scope, key: OrderKey<'_>) -> Result<Option<Order>> {
        let mut found = match key {
            OrderKey::Id(text) | OrderKey::Number(text) | OrderKey::EpayTradeNo(text)
                if !id::is_plain(text, 64) =>
            {
                vec![]
            }
            OrderKey::Number(number) => self.orders_numbered(&[number]).await?,
            OrderKey::Id(id) => {
                // Unlike `any`, this keeps its plan.
                let select = sqlx::query_as!(
                    OrderRow,
                    "select *, xmin::text as version from orders where id = $1",
                    id
                );
                self.fetch_orders(select).await?
            }
            OrderKey::OutTradeNo(shop, number) => {
                let select = sqlx::query_as!(
                    OrderRow,
                    "select *, xmin::text as version from orders where out_trade_no = $1 and shop || '' = $2
                     order by trade_no is null or withheld, status not in ('paid', 'held'), edition desc
                     limit 1",
                    number,
                    shop,
                );
                self.fetch_orders(select).await?
            }
            OrderKey::EpayTradeNo(number) => {
                let select = sqlx::query_as!(
                    OrderRow,
                    r#"select *, xmin::text as version from orders
                       where epay is not null and (epay->>'trade_no') collate "C" = $1"#,
                    number
                );
                self.fetch_orders(select).await?
            }
        };
        Ok(found.pop().filter(|order| scope.holds(order)))
    }

    /// The newest order whose shop's number starts so. There must be few.
    pub async fn latest_numbered(&self, scope: &Scope, start: &str) -> Result<Option<Order>> {
        let select = sqlx::query_as!(
            OrderRow,
            "select *, xmin::text as version from orders where id = (
                 select max(id || '') from orders where out_trade_no between $1 and $1 || '~'
                   and ($2::text[] is null or shop || '' = any($2)))",
            start,
            scope.shops(),
        );
        Ok(self.page_of_orders(select, &Cursor::FIRST).await?.items.pop())
    }

    /// The orders that have any of these numbers at Alipay.
    pub async fn orders_numbered(&self, numbers: &[&str]) -> Result<Vec<Order>> {
        let ids: Vec<&str> = numbers.iter().filter_map(|number| number::order_of(number)).collect();
        let select = sqlx::query_as!(
            OrderRow,
            "select *, xmin::text as version from orders where number = any($1) or id = any($2)",
            numbers as _,
            &ids as _,
        );
        self.fetch_orders(select).await
    }

    #[track_caller]
    pub(in crate::store) fn fetch_orders(
        &self,
        select: Select<'_, impl ReadsOrder>,
    ) -> impl Future<Output = Result<Vec<Order>>> {
        for_caller(self.run(move |mut db| async move { rows::fetch(&mut db, select).await }))
    }

    /// The orders that exist, unsorted.
    pub async fn orders_by_id(&self, ids: &[&str]) -> Result<Vec<Order>> {
        self.run(|mut db| async move { by_id(&mut db, ids).await }).await
    }

    /// As [`Self::orders_by_id`], for buyers who are about to pay.
    pub async fn orders_at_checkout(&self, ids: &[&str]) -> Result<Vec<Order>> {
        self.run_hot(|mut db| async move { by_id(&mut db, ids).await }).await
    }

    /// Oldest first.
    pub async fn orders(
        &self,
        scope: &Scope,
        filter: &OrderFilter,
        cursor: &Cursor,
    ) -> Result<Page<Order>> {
        let select = sqlx::query_as!(
            OrderRow,
            "select *, xmin::text as version from orders
             where id > $1
               and case when cardinality($6::text[]) = 1 and $2::text is null then shop = $6[1]
                   else $6 is null or shop || '' = any($6) end
               and ($2 is null or out_trade_no = $2)
               and ($3::text is null or status = $3)
               and ($4::text is null or account = $4)
               and ($7::text is null or link_id = $7)
             order by id limit $5",
            cursor.after.as_deref().unwrap_or_default(),
            filter.out_trade_no,
            filter.status.map(Status::as_str),
            filter.account,
            cursor.rows(),
            scope.shops(),
            filter.link,
        );
        self.page_of_orders(select, cursor).await
    }

    /// Runs a query with optional filters, and gives its orders whole.
    #[track_caller]
    pub(in crate::store) fn page_of_orders(
        &self,
        select: Select<'_, impl ReadsOrder>,
        cursor: &Cursor,
    ) -> impl Future<Output = Result<Page<Order>>> {
        for_caller(self.run(move |mut db| async move {
            let mut tx = db.begin().await?;
            plan_for_these_values(&mut tx).await?;
            Ok(cursor.page(rows::fetch(&mut tx, select).await?))
        }))
    }
}

async fn by_id(db: &mut PgConnection, ids: &[&str]) -> Result<Vec<Order>> {
    let select = sqlx::query_as!(
        OrderRow,
        "select *, xmin::text as version from orders where id = any($1)",
        ids as _
    );
    rows::fetch(db, select).await
}
