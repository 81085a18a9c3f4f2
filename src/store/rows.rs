//! Orders and refunds, from rows and back.

use serde_json::value::RawValue;
use sqlx::PgConnection;
use time::Duration;

use super::error::named;
use super::{Result, column};
use crate::domain::{
    Checkout, Facts, Link, Metadata, Money, Order, Payment, Refund, Terms, Timestamp,
};

pub struct OrderRow {
    pub id: String,
    pub account: String,
    pub out_trade_no: String,
    pub subject: String,
    pub amount: i64,
    pub out_user: Option<String>,
    pub success_url: Option<String>,
    pub cancel_url: Option<String>,
    pub expires_in: i64,
    pub metadata: String,
    pub created_at: Timestamp,
    pub expires_at: Timestamp,
    pub trade_no: Option<String>,
    pub paid_at: Option<Timestamp>,
    pub paid_late: bool,
    pub finished: bool,
    pub reported_refunds: i64,
    pub outside_refund_at: Option<Timestamp>,
    pub held_trades: Vec<String>,
    pub closed_trades: Vec<String>,
    pub closed_here: bool,
    #[expect(dead_code, reason = "stored for searching; an order reads it off its facts")]
    pub status: String,
    #[expect(dead_code, reason = "stored for reporting; an order reads it off its facts")]
    pub amount_refunded: i64,
    pub has_refunds: bool,
    pub sent_at: Option<Timestamp>,
    pub returned_at: Option<Timestamp>,
    pub close_sent: bool,
    pub link: Option<String>,
    pub link_obtained_at: Option<Timestamp>,
}

impl OrderRow {
    fn into_order(self) -> Result<Order> {
        let payment = self.trade_no.map(|trade_no| Payment {
            trade_no,
            paid_at: self.paid_at,
            late: self.paid_late,
            finished: self.finished,
            reported_refunds: Money::from_fen(self.reported_refunds),
            outside_refund_at: self.outside_refund_at,
        });
        let link = self.link.zip(self.link_obtained_at);
        Ok(Order {
            id: self.id,
            account: self.account,
            terms: Terms {
                out_trade_no: self.out_trade_no,
                subject: self.subject,
                amount: Money::from_fen(self.amount),
                out_user: self.out_user,
                success_url: self.success_url,
                cancel_url: self.cancel_url,
                expires_in: Duration::seconds(self.expires_in),
                metadata: Metadata(RawValue::from_string(self.metadata)?),
            },
            created_at: self.created_at,
            expires_at: self.expires_at,
            facts: Facts {
                payment,
                held_trades: self.held_trades.into_iter().collect(),
                closed_trades: self.closed_trades.into_iter().collect(),
                closed_here: self.closed_here,
            },
            refunds: Vec::new(),
            checkout: Checkout {
                sent_at: self.sent_at,
                returned_at: self.returned_at,
                close_sent: self.close_sent,
                link: link.map(|(url, obtained_at)| Link { url, obtained_at }),
            },
        })
    }
}

/// Makes orders of rows, fetching the refunds of those that have any.
pub async fn hydrate(db: &mut PgConnection, rows: Vec<OrderRow>) -> Result<Vec<Order>> {
    let refunded: Vec<String> =
        rows.iter().filter(|row| row.has_refunds).map(|row| row.id.clone()).collect();
    let mut orders = rows.into_iter().map(OrderRow::into_order).collect::<Result<Vec<_>>>()?;
    if refunded.is_empty() {
        return Ok(orders);
    }
    let refunds =
        sqlx::query!("select * from refunds where order_id = any($1) order by position", &refunded);
    for row in refunds.fetch_all(db).await? {
        let Some(order) = orders.iter_mut().find(|order| order.id == row.order_id) else {
            continue;
        };
        order.refunds.push(Refund {
            id: row.id,
            origin: named(&row.origin)?,
            out_request_no: row.out_request_no,
            amount: Money::from_fen(row.amount),
            reason: row.reason,
            status: named(&row.status)?,
            open_attempts: row.open_attempts,
            problem: row.problem,
            refunded_at: row.refunded_at,
        });
    }
    Ok(orders)
}

/// Writes all that can change in these orders, whose locks the caller holds.
pub async fn save_orders(db: &mut PgConnection, orders: &[&Order]) -> Result<()> {
    let payments = column(orders, |order| order.facts.payment.as_ref());
    let links = column(orders, |order| order.checkout.link.as_ref());
    // An array of arrays cannot be ragged. Trade numbers hold no comma.
    let joined = |trades: &std::collections::BTreeSet<String>| {
        Vec::from_iter(trades.iter().cloned()).join(",")
    };
    sqlx::query!(
        "update orders set
             trade_no = new.trade_no, paid_at = new.paid_at, paid_late = new.paid_late,
             finished = new.finished, reported_refunds = new.reported_refunds,
             outside_refund_at = new.outside_refund_at,
             held_trades = string_to_array(new.held_trades, ','),
             closed_trades = string_to_array(new.closed_trades, ','),
             closed_here = new.closed_here, status = new.status,
             amount_refunded = new.amount_refunded, has_refunds = new.has_refunds,
             sent_at = new.sent_at, returned_at = new.returned_at, close_sent = new.close_sent,
             link = new.link, link_obtained_at = new.link_obtained_at
         from unnest(
             $1::text[], $2::text[], $3::timestamptz[], $4::bool[], $5::bool[], $6::bigint[],
             $7::timestamptz[], $8::text[], $9::text[], $10::bool[], $11::text[], $12::bigint[],
             $13::bool[], $14::timestamptz[], $15::timestamptz[], $16::bool[], $17::text[],
             $18::timestamptz[]
         ) as new (
             id, trade_no, paid_at, paid_late, finished, reported_refunds,
             outside_refund_at, held_trades, closed_trades, closed_here, status, amount_refunded,
             has_refunds, sent_at, returned_at, close_sent, link,
             link_obtained_at
         )
         where orders.id = new.id",
        column(orders, |order| order.id.as_str()) as _,
        column(&payments, |paid| paid.map(|paid| paid.trade_no.as_str())) as _,
        column(&payments, |paid| paid.and_then(|paid| paid.paid_at)) as _,
        &column(&payments, |paid| paid.is_some_and(|paid| paid.late)),
        &column(&payments, |paid| paid.is_some_and(|paid| paid.finished)),
        &column(&payments, |paid| paid.map_or(0, |paid| paid.reported_refunds.fen())),
        column(&payments, |paid| paid.and_then(|paid| paid.outside_refund_at)) as _,
        &column(orders, |order| joined(&order.facts.held_trades)),
        &column(orders, |order| joined(&order.facts.closed_trades)),
        &column(orders, |order| order.facts.closed_here),
        column(orders, |order| order.status().as_str()) as _,
        &column(orders, |order| order.amount_refunded().fen()),
        &column(orders, |order| !order.refunds.is_empty()),
        column(orders, |order| order.checkout.sent_at) as _,
        column(orders, |order| order.checkout.returned_at) as _,
        &column(orders, |order| order.checkout.close_sent),
        column(&links, |link| link.map(|link| link.url.as_str())) as _,
        column(&links, |link| link.map(|link| link.obtained_at)) as _,
    )
    .execute(db)
    .await?;
    Ok(())
}

pub async fn save_refund(
    db: &mut PgConnection,
    order_id: &str,
    position: i32,
    refund: &Refund,
) -> Result<()> {
    sqlx::query!(
        "insert into refunds (id, order_id, position, origin, out_request_no, amount, reason,
                              status, open_attempts, problem, refunded_at)
         values ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)
         on conflict (id) do update
         set status = $8, open_attempts = $9, problem = $10, refunded_at = $11",
        refund.id,
        order_id,
        position,
        refund.origin.as_str(),
        refund.out_request_no,
        refund.amount.fen(),
        refund.reason,
        refund.status.as_str(),
        refund.open_attempts,
        refund.problem,
        refund.refunded_at,
    )
    .execute(db)
    .await?;
    Ok(())
}
