//! Keeps EPay orders that share one `out_trade_no` in step.
//!
//! A transaction that pays or replaces one such order takes the number's lock, after the order's
//! own lock, and so sees what has become of the other orders.

use std::collections::HashSet;

use sqlx::PgConnection;

use super::update::OrderUpdate;
use crate::domain::{Money, Order, OtherOrders};
use crate::store::{Lock, Result};

pub async fn lock_number(tx: &mut PgConnection, order: &Order) -> Result<OtherOrders> {
    Lock::Number.take_for(tx, &[&order.shop, &order.terms.out_trade_no]).await?;
    let select = sqlx::query!(
        r#"select coalesce(bool_or(trade_no is not null), false) as "any_paid!",
                  coalesce(bool_or(status = 'held'), false) as "any_held!",
                  coalesce(array_agg(id) filter (where status = 'pending'), '{}') as "open!",
                  max(amount) filter (where amount > $4 and edition > (
                      select min(edition) from orders
                      where out_trade_no = $1 and shop || '' = $2 and amount = $4)) as dearer
           from orders where out_trade_no = $1 and shop || '' = $2 and id <> $3"#,
        order.terms.out_trade_no,
        order.shop,
        order.id,
        order.terms.amount.fen(),
    );
    let row = select.fetch_one(tx).await?;
    Ok(OtherOrders {
        any_paid: row.any_paid,
        any_held: row.any_held,
        open: row.open,
        dearer: row.dearer.map(Money::from_fen),
    })
}

/// Decides which of the orders that have just been paid are the first under their numbers. Money
/// that Alipay holds closes the others as a payment does.
pub async fn rank_payments(tx: &mut PgConnection, orders: &mut [OrderUpdate]) -> Result<()> {
    let number = |one: &OrderUpdate| (one.order.shop.clone(), one.order.terms.out_trade_no.clone());
    let mut rivals: Vec<_> = orders
        .iter_mut()
        .filter(|one| one.order.shares_its_number() && (one.is_newly_paid() || one.is_newly_held()))
        .collect();
    // The numbers' locks are taken in one order. Of two in one batch, the later edition counts.
    rivals.sort_by_key(|one| (number(one), -one.order.edition));
    let mut paid_here = HashSet::new();
    for one in rivals {
        let others = lock_number(tx, &one.order).await?;
        let is_late = one.is_newly_paid() && (!paid_here.insert(number(one)) || others.any_paid);
        one.order.note_orders_sharing_number(is_late, &others, &mut one.effects);
    }
    Ok(())
}
