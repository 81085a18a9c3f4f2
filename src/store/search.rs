//! The console's search for orders.

use time::Date;

use super::rows::OrderRow;
use super::{Cursor, Page, Result, Scope, Store};
use crate::domain::{Order, Status, clock, id, number};

/// Which orders the operator is looking for.
#[derive(Clone, Default)]
pub struct Search {
    /// Our id, or all or the start of the shop's number, a number at Alipay, or Alipay's or EPay's
    /// trade_no.
    pub number: Option<String>,
    pub status: Option<Status>,
    /// The first and last day of creation, in Beijing.
    pub from: Option<Date>,
    pub to: Option<Date>,
}

/// Far more than share a number, even among a hundred shops.
const WHOLE_MATCHES: Cursor = Cursor { after: None, limit: 1000 };

impl Store {
    /// Newest first, but those that have the whole number head the first page.
    pub async fn search_orders(
        &self,
        scope: &Scope,
        search: &Search,
        cursor: &Cursor,
    ) -> Result<Page<Order>> {
        let mut page = self.search(scope, search, false, cursor).await?;
        if search.number.is_some() && cursor.after.is_none() {
            let whole = self.search(scope, search, true, &WHOLE_MATCHES).await?;
            page.items.splice(..0, whole.items);
        }
        Ok(page)
    }

    async fn search(
        &self,
        scope: &Scope,
        search: &Search,
        is_whole: bool,
        cursor: &Cursor,
    ) -> Result<Page<Order>> {
        // Ids begin with the time, so a span of days is a span of the primary key.
        let bound = |day: Date| id::lowest("ord", clock::start_of(day));
        let ends = search.to.and_then(Date::next_day).map(bound).into_iter();
        let number = search.number.as_deref();
        let select = sqlx::query_as!(
            OrderRow,
            r#"select * from orders
               where ($1::text is null or id >= $1) and ($2::text is null or id < $2)
                 and ($3::text is null or status = $3)
                 and case cardinality($7::text[]) when 1 then shop = $7[1]
                     else $7 is null or shop = any($7) end
                 and case when $4::text is null then true
                     when $8 then id = $6 or out_trade_no = $4 or number = $4 or trade_no = $4
                          or (other_trades is not null and $4 = any(other_trades))
                          or (epay is not null and (epay->>'trade_no') collate "C" = $4)
                     else (out_trade_no between $4 and $9 or number between $4 and $9
                           or trade_no between $4 and $9
                           or (epay is not null and (epay->>'trade_no') collate "C" between $4 and $9))
                          and array_position(array[id, out_trade_no, number, trade_no, epay->>'trade_no']
                                             || other_trades, $4) is null end
               order by id desc limit $5"#,
            search.from.map(bound),
            ends.chain(cursor.after.clone()).min(),
            search.status.map(Status::as_str),
            number,
            cursor.rows(),
            number.map(|text| number::order_of(text).unwrap_or(text)),
            scope.shops(),
            is_whole,
            number.map(|start| format!("{start}{}", char::MAX)),
        );
        self.page_of_orders(select, cursor).await
    }
}
