//! Finding and counting the orders that came through EPay.

use time::Date;

use super::rows::OrderRow;
use crate::domain::{Order, clock};
use crate::store::{Cursor, Result, Store};

/// How many EPay orders a shop has.
pub struct Counts {
    pub orders: i64,
    pub paid_today: i64,
    pub paid_yesterday: i64,
}

impl Store {
    /// The orders under one of a shop's numbers for which money has come.
    pub async fn paid_orders_sharing_number(
        &self,
        shop: &str,
        out_trade_no: &str,
    ) -> Result<Vec<Order>> {
        let select = sqlx::query_as!(
            OrderRow,
            "select *, xmin::text as version from orders
             where out_trade_no = $1 and shop || '' = $2 and (trade_no is not null or status = 'held')",
            out_trade_no,
            shop,
        );
        self.fetch_orders(select).await
    }

    /// Newest first. `status` is 0 for unpaid or withheld, 1 for paid, and 2 for refunded even in part.
    pub async fn epay_orders(
        &self,
        shop: &str,
        status: Option<u32>,
        skip: u32,
        limit: u16,
    ) -> Result<Vec<Order>> {
        let cursor = Cursor { after: None, limit };
        let select = sqlx::query_as!(
            OrderRow,
            "select *, xmin::text as version from orders where shop = $1 and epay is not null
               and ($4::bigint is null
                    or $4 = case when withheld or status not in ('paid', 'refunded') then 0
                                 when amount_refunded = 0 then 1 else 2 end)
             order by id desc offset $2 limit $3",
            shop,
            i64::from(skip),
            cursor.rows(),
            status.map(i64::from),
        );
        Ok(self.page_of_orders(select, &cursor).await?.items)
    }

    pub async fn count_epay_orders(&self, shop: &str, today: Date) -> Result<Counts> {
        let select = sqlx::query_as!(
            Counts,
            r#"select count(*) as "orders!", count(*) filter (where paid_at >= $2) as "paid_today!",
                      count(*) filter (where paid_at < $2 and paid_at >= $2 - interval '24 hours')
                      as "paid_yesterday!"
               from orders where shop = $1 and epay is not null"#,
            shop,
            clock::start_of(today),
        );
        self.run(|mut db| async move { Ok(select.fetch_one(&mut *db).await?) }).await
    }
}
