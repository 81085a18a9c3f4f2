//! The console's lists of orders, and its search.
//!
//! Indexes find a whole number or its start among all orders. Nothing else that a buyer may know has an
//! index, since each would slow every payment. So it is looked for in a window of the list.

use sqlx::Connection;
use sqlx::types::Json;
use time::Date;

use super::listed::ListedOrder;
use crate::domain::{
    Money, SearchText, Searchable, Status, Timestamp, clock, id, number, string_enum,
};
use crate::store::db::paging::plan_for_these_values;
use crate::store::{Cursor, Page, Result, Scope, Store};

/// How many orders one search reads through.
const WINDOW: u16 = 10_000;
/// An index gives numbers in their own order, so all that match have to be read to find the newest.
const MAX_PREFIX_MATCHES: usize = 2000;
/// A whole number of this length is not also the end of another, or an amount.
const UNMISTAKABLE_CHARS: usize = 8;

string_enum! {
    /// Which of an order's days a list goes by.
    #[derive(Default)]
    pub enum DayOf {
        #[default]
        Creation = "created",
        /// As the takings count it. Such a list has only orders that were paid.
        Payment = "paid",
    }
}

/// Which orders the operator is looking for.
#[derive(Clone, Default)]
pub struct Search {
    pub text: Option<SearchText>,
    pub status: Option<Status>,
    /// Unless this, a text or a status is given, the links' unpaid orders are left out.
    pub link: Option<String>,
    pub by: DayOf,
    /// The first and last day, in Beijing.
    pub from: Option<Date>,
    pub to: Option<Date>,
    /// The order at which an earlier window ended.
    pub older_than: Option<String>,
}

pub struct Found {
    pub page: Page<ListedOrder>,
    /// Where the window ended, if there are older orders.
    pub window_end: Option<WindowEnd>,
}

pub struct WindowEnd {
    pub order_id: String,
    pub at: Timestamp,
}

impl Search {
    /// Ids begin with the time, so a span of days of creation is a span of the primary key.
    fn span_of_ids(&self) -> [Option<String>; 2] {
        let bound = |at: Option<Timestamp>| Some(id::lowest("ord", at?));
        self.span(DayOf::Creation).map(bound)
    }

    fn span(&self, by: DayOf) -> [Option<Timestamp>; 2] {
        let days = [self.from, self.to.and_then(Date::next_day)];
        days.map(|day| day.filter(|_| self.by == by).map(clock::start_of))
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
        let Some(text) = &search.text else {
            let (ids, end) = self.read_list(scope, search, cursor).await?;
            let page = Page { items: self.listed_orders(&ids).await?, has_more: end.is_some() };
            return Ok(Found { page, window_end: None });
        };
        let (mut ids, mut rest) = match search.older_than {
            None => self.numbered_ids(scope, search, text).await?,
            Some(_) => Default::default(),
        };
        let mut window_end = None;
        if ids.is_empty() || text.number.len() < UNMISTAKABLE_CHARS {
            let window = Cursor { after: search.older_than.clone(), limit: WINDOW };
            let fitting;
            (fitting, window_end) = self.read_list(scope, search, &window).await?;
            rest.extend(fitting);
        }
        rest.retain(|id| cursor.after.as_ref().is_none_or(|after| id < after) && !ids.contains(id));
        for list in [&mut ids, &mut rest] {
            list.sort_by(|a, b| b.cmp(a));
            list.dedup();
        }
        ids.retain(|_| cursor.after.is_none());
        let Page { items, has_more } = cursor.page(rest);
        ids.extend(items);
        Ok(Found { page: Page { items: self.listed_orders(&ids).await?, has_more }, window_end })
    }

    /// Reads so many orders of a list. Gives the ids of those that fit its text, and where it stopped
    /// if there are more.
    pub async fn read_list(
        &self,
        scope: &Scope,
        search: &Search,
        cursor: &Cursor,
    ) -> Result<(Vec<String>, Option<WindowEnd>)> {
        let [first_id, end_id] = search.span_of_ids();
        let [start, end] = search.span(DayOf::Payment);
        let select = sqlx::query!(
            r#"select id, amount, subject, note, out_trade_no, number, trade_no,
                      epay->>'trade_no' as epay_no,
                      case when $7 then coalesce(paid_at, created_at) else created_at end as "at!",
                      case when trade_no is null or jsonb_array_length(trades) > 1
                           then jsonb_path_query_array(trades, '$[*].number')
                                || jsonb_path_query_array(trades, '$[*].trade_no')
                      end as "other_numbers: Json<Vec<String>>"
               from orders
               where ($1::text is null or id >= $1) and ($2::text is null or id < $2)
                 and (not $7 or trade_no is not null)
                 and ($8::timestamptz is null or coalesce(paid_at, created_at) >= $8)
                 and ($9::timestamptz is null or coalesce(paid_at, created_at) < $9)
                 and case when $10::text is null then true
                          when $7 then (coalesce(paid_at, created_at), id)
                              < ((select coalesce(paid_at, created_at) from orders where id = $10), $10)
                          else id < $10 end
                 and ($3::text is null or status = $3)
                 and case when $6::text is not null then link_id = $6
                     else $11 or link_id is null or status not in ('pending', 'closed') end
                 and case cardinality($4::text[]) when 1 then shop = $4[1]
                     else $4 is null or shop = any($4) end
               order by case when $7 then coalesce(paid_at, created_at) end desc, id desc limit $5"#,
            first_id,
            end_id,
            search.status.map(Status::as_str),
            scope.shops(),
            cursor.rows(),
            search.link,
            search.by == DayOf::Payment,
            start,
            end,
            cursor.after,
            search.text.is_some() || search.status.is_some(),
        );
        let rows = self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            plan_for_these_values(&mut tx).await?;
            Ok(select.fetch_all(&mut *tx).await?)
        });
        let Page { items: mut rows, has_more } = cursor.page(rows.await?);
        let last = rows.last().filter(|_| has_more);
        let window_end = last.map(|row| WindowEnd { order_id: row.id.clone(), at: row.at });
        if let Some(text) = &search.text {
            rows.retain(|row| {
                let others = row.other_numbers.iter().flat_map(|all| &all.0);
                let numbers = [&row.out_trade_no, &row.number].into_iter();
                let numbers = numbers.chain(&row.trade_no).chain(&row.epay_no).chain(others);
                let order = Searchable {
                    amount: Money::from_fen(row.amount),
                    subject: &row.subject,
                    note: row.note.as_deref(),
                    numbers: &Vec::from_iter(numbers.map(String::as_str)),
                };
                text.fits(&order) || row.id.eq_ignore_ascii_case(&text.number)
            });
        }
        Ok((rows.into_iter().map(|row| row.id).collect(), window_end))
    }

    /// The orders that have the whole number, and those whose numbers start so unless they are too many.
    async fn numbered_ids(
        &self,
        scope: &Scope,
        search: &Search,
        text: &SearchText,
    ) -> Result<(Vec<String>, Vec<String>)> {
        let [first_id, end_id] = search.span_of_ids();
        let [start, end] = search.span(DayOf::Payment);
        let spellings = text.spellings();
        let lower = text.number.to_ascii_lowercase();
        let select = sqlx::query!(
            r#"with whole as (
                   select id from orders where id = $6
                   union all select id from orders where out_trade_no = any($5)
                   union all select id from orders where number = any($5)
                   union all select id from orders where trade_no = any($5)
                   union all select id from orders where other_trades is not null and other_trades && $5
                   union all select id from orders
                             where epay is not null and (epay->>'trade_no') collate "C" = any($5)
               ), starting as (
                   select id from unnest($7::text[]) as start, lateral (
                       (select id from orders where out_trade_no between start and start || '~'
                        order by out_trade_no limit $8)
                       union all (select id from orders where number between start and start || '~'
                                  order by number limit $8)
                       union all (select id from orders where trade_no between start and start || '~'
                                  order by trade_no limit $8)
                       union all (select id from orders where epay is not null
                                    and (epay->>'trade_no') collate "C" between start and start || '~'
                                  order by (epay->>'trade_no') collate "C" limit $8)
                   ) as each_index limit $8
               )
               select id as "id!", id in (select id from whole) as "is_whole!" from orders
               where id = any(array(select id from whole union all
                                    select id from starting where (select count(*) from starting) < $8))
                 and ($1::text is null or id || '' >= $1) and ($2::text is null or id || '' < $2)
                 and ($3::text is null or status || '' = $3) and ($4::text[] is null or shop || '' = any($4))
                 and ($9::text is null or link_id || '' = $9) and (not $10 or trade_no || '' is not null)
                 and tstzrange($11, $12) @> coalesce(paid_at, created_at)"#,
            first_id,
            end_id,
            search.status.map(Status::as_str),
            scope.shops(),
            &spellings,
            number::order_of(&lower).unwrap_or(&lower),
            if text.may_start_a_number() { &spellings[..] } else { &[] },
            MAX_PREFIX_MATCHES as i64 + 1,
            search.link,
            search.by == DayOf::Payment,
            start,
            end,
        );
        let rows = self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            plan_for_these_values(&mut tx).await?;
            // A scan would be planned in the hope of early matches, which may all be at its end.
            sqlx::query!("set local enable_seqscan = off").execute(&mut *tx).await?;
            Ok(select.fetch_all(&mut *tx).await?)
        });
        let (whole, starting): (Vec<_>, Vec<_>) =
            rows.await?.into_iter().partition(|it| it.is_whole);
        let [whole, starting] =
            [whole, starting].map(|rows| rows.into_iter().map(|it| it.id).collect());
        Ok((whole, starting))
    }
}
