//! The console's search for orders.

use sqlx::Connection;
use time::Date;

use super::rows::OrderRow;
use crate::domain::{Order, Status, clock, id, number};
use crate::store::db::paging::plan_for_these_values;
use crate::store::{Cursor, Page, Result, Scope, Store};

/// An index gives numbers in their own order, so all that match have to be read to find the newest.
const MAX_MATCHES: usize = 10_000;

/// Which orders the operator is looking for.
#[derive(Clone, Default)]
pub struct Search {
    /// Our id, or all or the start of the shop's number, a number at Alipay, or Alipay's or EPay's
    /// trade_no.
    pub number: Option<String>,
    pub status: Option<Status>,
    /// Unless this, a number or a status is given, the links' unpaid orders are left out.
    pub link: Option<String>,
    /// The first and last day of creation, in Beijing.
    pub from: Option<Date>,
    pub to: Option<Date>,
}

pub struct Found {
    pub page: Page<Order>,
    /// Too many numbers start so, and only the orders that have the whole number are given.
    pub is_too_broad: bool,
}

impl Search {
    /// Ids begin with the time, so a span of days is a span of the primary key.
    fn span_of_ids(&self) -> [Option<String>; 2] {
        let bound = |day: Date| id::lowest("ord", clock::start_of(day));
        [self.from.map(bound), self.to.and_then(Date::next_day).map(bound)]
    }
}

impl Store {
    /// Newest first, but orders that match the whole number head the first page.
    pub async fn search_orders(
        &self,
        scope: &Scope,
        search: &Search,
        cursor: &Cursor,
    ) -> Result<Found> {
        let Some(number) = &search.number else {
            return Ok(Found {
                page: self.newest(scope, search, cursor).await?,
                is_too_broad: false,
            });
        };
        let (mut ids, mut rest) = self.matching_ids(scope, search, number).await?;
        let is_too_broad = rest.len() > MAX_MATCHES;
        let is_ahead = |id: &String| cursor.after.as_ref().is_none_or(|after| id < after);
        rest.retain(|id| !is_too_broad && is_ahead(id) && !ids.contains(id));
        ids.retain(|_| cursor.after.is_none());
        let Page { items, has_more } = cursor.page(rest);
        ids.extend(items);
        let mut items = self.orders_by_id(&Vec::from_iter(ids.iter().map(String::as_str))).await?;
        items.sort_by_cached_key(|order| ids.iter().position(|id| *id == order.id));
        Ok(Found { page: Page { items, has_more }, is_too_broad })
    }

    async fn newest(&self, scope: &Scope, search: &Search, cursor: &Cursor) -> Result<Page<Order>> {
        let [first, end] = search.span_of_ids();
        let select = sqlx::query_as!(
            OrderRow,
            "select * from orders
             where ($1::text is null or id >= $1) and ($2::text is null or id < $2)
               and ($3::text is null or status = $3)
               and case when $6::text is not null then link_id = $6
                   else $3 is not null or link_id is null or status not in ('pending', 'closed') end
               and case cardinality($4::text[]) when 1 then shop = $4[1]
                   else $4 is null or shop = any($4) end
             order by id desc limit $5",
            first,
            end.into_iter().chain(cursor.after.clone()).min(),
            search.status.map(Status::as_str),
            scope.shops(),
            cursor.rows(),
            search.link,
        );
        self.page_of_orders(select, cursor).await
    }

    /// The orders that match the whole number, and a page and one more of those that match its start.
    /// Newest first.
    async fn matching_ids(
        &self,
        scope: &Scope,
        search: &Search,
        number: &str,
    ) -> Result<(Vec<String>, Vec<String>)> {
        let [first, end] = search.span_of_ids();
        let select = sqlx::query!(
            r#"with wanted as not materialized (
                   select id, out_trade_no, number, trade_no, other_trades, epay from orders
                   where ($1::text is null or id >= $1) and ($2::text is null or id < $2)
                     and ($3::text is null or status = $3) and ($4::text[] is null or shop || '' = any($4))
                     and ($9::text is null or link_id || '' = $9)
               )
               select array(select id from wanted
                            where id = $6 or out_trade_no = $5 or number = $5 or trade_no = $5
                               or (other_trades is not null and $5 = any(other_trades))
                               or (epay is not null and (epay->>'trade_no') collate "C" = $5))
                      as "whole!",
                      array(select id from wanted
                            where out_trade_no between $5 and $7 or number between $5 and $7
                               or trade_no between $5 and $7
                               or (epay is not null and (epay->>'trade_no') collate "C" between $5 and $7)
                            limit $8)
                      as "starting!""#,
            first,
            end,
            search.status.map(Status::as_str),
            scope.shops(),
            number,
            number::order_of(number).unwrap_or(number),
            format!("{number}{}", char::MAX),
            MAX_MATCHES as i64 + 1,
            search.link,
        );
        let found = self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            plan_for_these_values(&mut tx).await?;
            // A scan would be planned in the hope of early matches, which may all be at its end.
            sqlx::query!("set local enable_seqscan = off").execute(&mut *tx).await?;
            Ok(select.fetch_one(&mut *tx).await?)
        });
        let mut found = found.await?;
        found.whole.sort_by(|a, b| b.cmp(a));
        found.starting.sort_by(|a, b| b.cmp(a));
        Ok((found.whole, found.starting))
    }
}
