//! Storing new orders.

use sqlx::types::Json;
use sqlx::{Connection, PgConnection};

use super::commit::Changes;
use super::shared_numbers::lock_number;
use super::update::lock;
use crate::domain::{JobKind, Order, clock};
use crate::store::{Result, Store, column};

/// Stores new orders with the jobs that will expire them. False for an order if any of its numbers is
/// taken.
async fn insert(db: &mut PgConnection, orders: &[&Order]) -> Result<Vec<bool>> {
    let terms = column(orders, |order| &order.terms);
    let now = clock::now();
    // Sorted, so that instances which race for the same numbers cannot deadlock. The job is
    // `Job::expire`, made here so that one statement does both.
    let insert = sqlx::query_scalar!(
        "with created as (
             insert into orders (out_trade_no, id, account, subject, amount, out_user,
                 success_url, cancel_url, expires_in, metadata, created_at, expires_at,
                 number, trades, shop, edition, epay, buyer_ip, link_id, note)
             select * from unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::bigint[],
                 $6::text[], $7::text[], $8::text[], $9::bigint[], $10::text[],
                 $11::timestamptz[], $12::timestamptz[], $15::text[], $16::jsonb[], $17::text[],
                 $18::int[], $19::jsonb[], $20::text[], $21::text[], $22::text[])
             order by 1, 15
             on conflict do nothing
             returning id, expires_at
         )
         insert into jobs (name, kind, target, subject, order_id, due_at)
         select $13 || '  ' || id, $13, '', id, id, now() + (expires_at - $14) from created
         returning subject",
        column(&terms, |terms| terms.out_trade_no.as_str()) as _,
        column(orders, |order| order.id.as_str()) as _,
        column(orders, |order| order.account.as_str()) as _,
        column(&terms, |terms| terms.subject.as_str()) as _,
        &column(&terms, |terms| terms.amount.fen()),
        column(&terms, |terms| terms.out_user.as_deref()) as _,
        column(&terms, |terms| terms.success_url.as_deref()) as _,
        column(&terms, |terms| terms.cancel_url.as_deref()) as _,
        &column(&terms, |terms| terms.expires_in.whole_seconds()),
        column(&terms, |terms| terms.metadata.as_str()) as _,
        &column(orders, |order| order.created_at),
        &column(orders, |order| order.expires_at),
        JobKind::Expire.as_str(),
        now,
        column(orders, |order| order.first_number()) as _,
        column(orders, |order| Json(&order.trades)) as _,
        column(orders, |order| order.shop.as_str()) as _,
        &column(orders, |order| order.edition),
        column(&terms, |terms| terms.epay.as_ref().map(Json)) as _,
        column(orders, |order| order.buyer_ip.map(|ip| ip.to_string())) as _,
        column(&terms, |terms| terms.link.as_ref().map(|link| link.id.as_str())) as _,
        column(orders, |order| order.note()) as _,
    );
    let created = insert.fetch_all(db).await?;
    Ok(column(orders, |order| created.contains(&order.id)))
}

impl Store {
    /// See [`insert`].
    pub async fn insert_orders(&self, orders: &[&Order]) -> Result<Vec<bool>> {
        self.run_hot(|mut db| async move { insert(&mut db, orders).await }).await
    }

    /// Closes an order and stores the order that replaces it, both or neither. False if money has come under
    /// their number, or another order has got in first.
    pub async fn replace_order(&self, earlier_id: &str, replacement: &Order) -> Result<bool> {
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            let Some(mut earlier) = lock(&mut tx, earlier_id).await? else {
                return Ok(false);
            };
            let others = lock_number(&mut tx, &earlier.order).await?;
            let is_replaced = !others.any_paid
                && !others.any_held
                && earlier.order.close_in_favour_of(replacement, &mut earlier.effects)
                && insert(&mut tx, &[replacement]).await? == [true];
            if is_replaced {
                let orders = std::slice::from_mut(&mut earlier);
                self.commit(tx, Changes { orders, ..Changes::default() }).await?;
            }
            Ok(is_replaced)
        })
        .await
    }
}
