//! Orders that come through EPay: finding them, and keeping those that share a number in step.
//!
//! Whoever pays or replaces one of several such orders takes their number's lock, after the order's
//! own, and so sees what has become of the others.

use std::collections::HashSet;

use sqlx::{Connection, PgConnection};
use time::Date;

use super::commit::{Changes, OrderUpdate};
use super::find;
use super::rows::OrderRow;
use crate::domain::{Order, clock};
use crate::store::{Cursor, Lock, Result, Store};

/// How many EPay orders a shop has.
pub struct Counts {
    pub orders: i64,
    pub paid_today: i64,
    pub paid_yesterday: i64,
}

/// The other orders under an order's number.
struct OtherOrders {
    any_paid: bool,
    any_held: bool,
    open: Vec<String>,
}

async fn lock_number(tx: &mut PgConnection, order: &Order) -> Result<OtherOrders> {
    Lock::Number.take_for(tx, &[&order.shop, &order.terms.out_trade_no]).await?;
    let select = sqlx::query_as!(
        OtherOrders,
        r#"select coalesce(bool_or(trade_no is not null), false) as "any_paid!",
                  coalesce(bool_or(status = 'held'), false) as "any_held!",
                  coalesce(array_agg(id) filter (where status = 'pending'), '{}') as "open!"
           from orders where out_trade_no = $1 and shop || '' = $2 and id <> $3"#,
        order.terms.out_trade_no,
        order.shop,
        order.id,
    );
    Ok(select.fetch_one(tx).await?)
}

/// Decides which of the orders that have just been paid are the first under their numbers. Money
/// that Alipay holds closes the others as a payment does.
pub async fn rank_payments(tx: &mut PgConnection, orders: &mut [OrderUpdate]) -> Result<()> {
    let number = |one: &OrderUpdate| (one.order.shop.clone(), one.order.terms.out_trade_no.clone());
    let mut rivals: Vec<_> = orders
        .iter_mut()
        .filter(|one| one.order.shares_its_number() && (one.is_newly_paid() || one.is_newly_held()))
        .collect();
    // The numbers' locks are taken in one order. Of two in one slice, the later edition counts.
    rivals.sort_by_key(|one| (number(one), -one.order.edition));
    let mut paid_here = HashSet::new();
    for one in rivals {
        let others = lock_number(tx, &one.order).await?;
        let is_late = one.is_newly_paid() && (!paid_here.insert(number(one)) || others.any_paid);
        one.order.note_orders_sharing_number(is_late, &others.open, &mut one.effects);
    }
    Ok(())
}

impl Store {
    /// Closes an order and stores its successor, both or neither. False if money has come under
    /// their number, or another order has got in first.
    pub async fn replace_order(&self, earlier_id: &str, successor: &Order) -> Result<bool> {
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            let Some(mut earlier) = find::lock(&mut tx, earlier_id).await? else {
                return Ok(false);
            };
            let others = lock_number(&mut tx, &earlier.order).await?;
            let is_replaced = !others.any_paid
                && !others.any_held
                && earlier.order.close_in_favour_of(successor, &mut earlier.effects)
                && find::insert(&mut tx, &[successor]).await? == [true];
            if is_replaced {
                let orders = std::slice::from_mut(&mut earlier);
                self.commit(tx, Changes { orders, ..Changes::default() }).await?;
            }
            Ok(is_replaced)
        })
        .await
    }

    /// Those under one of a shop's numbers for which money has come.
    pub async fn paid_orders_sharing_number(
        &self,
        shop: &str,
        out_trade_no: &str,
    ) -> Result<Vec<Order>> {
        let select = sqlx::query_as!(
            OrderRow,
            "select * from orders
             where out_trade_no = $1 and shop || '' = $2 and (trade_no is not null or status = 'held')",
            out_trade_no,
            shop,
        );
        self.fetch_orders(select).await
    }

    /// Newest first.
    pub async fn epay_orders(&self, shop: &str, skip: u32, limit: u16) -> Result<Vec<Order>> {
        let cursor = Cursor { after: None, limit };
        let select = sqlx::query_as!(
            OrderRow,
            "select * from orders where shop = $1 and epay is not null
             order by id desc offset $2 limit $3",
            shop,
            i64::from(skip),
            cursor.rows(),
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
