//! Orders and refunds, from rows and back.

use serde_json::value::RawValue;
use sqlx::postgres::{PgArguments, PgRow};
use sqlx::query::Map;
use sqlx::{PgConnection, Postgres};
use time::Duration;

use super::Result;
use super::error::named;
use crate::domain::{
    Checkout, Facts, Link, Metadata, Money, Order, Payment, Refund, Terms, Timestamp,
};

/// What `query_as!(OrderRow, …)` gives.
pub type Select<'q, Reader> = Map<'q, Postgres, Reader, PgArguments>;
pub trait ReadsOrder: FnMut(PgRow) -> sqlx::Result<OrderRow> + Send {}
impl<F: FnMut(PgRow) -> sqlx::Result<OrderRow> + Send> ReadsOrder for F {}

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

/// Runs a query for orders, and then one for the refunds of those that have any.
pub async fn fetch(
    db: &mut PgConnection,
    select: Select<'_, impl ReadsOrder>,
) -> Result<Vec<Order>> {
    let rows = select.fetch_all(&mut *db).await?;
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

/// The schema's type of the same name, whose fields are in this order.
#[derive(sqlx::Type)]
#[sqlx(type_name = "order_state")]
pub struct OrderState {
    id: String,
    trade_no: Option<String>,
    paid_at: Option<Timestamp>,
    paid_late: bool,
    finished: bool,
    reported_refunds: i64,
    outside_refund_at: Option<Timestamp>,
    held_trades: Vec<String>,
    closed_trades: Vec<String>,
    closed_here: bool,
    status: String,
    amount_refunded: i64,
    has_refunds: bool,
    sent_at: Option<Timestamp>,
    returned_at: Option<Timestamp>,
    close_sent: bool,
    link: Option<String>,
    link_obtained_at: Option<Timestamp>,
}

impl From<&Order> for OrderState {
    fn from(order: &Order) -> Self {
        let Order { facts, checkout, .. } = order;
        let (payment, link) = (facts.payment.as_ref(), checkout.link.as_ref());
        Self {
            id: order.id.clone(),
            trade_no: payment.map(|paid| paid.trade_no.clone()),
            paid_at: payment.and_then(|paid| paid.paid_at),
            paid_late: payment.is_some_and(|paid| paid.late),
            finished: payment.is_some_and(|paid| paid.finished),
            reported_refunds: payment.map_or(0, |paid| paid.reported_refunds.fen()),
            outside_refund_at: payment.and_then(|paid| paid.outside_refund_at),
            held_trades: facts.held_trades.iter().cloned().collect(),
            closed_trades: facts.closed_trades.iter().cloned().collect(),
            closed_here: facts.closed_here,
            status: order.status().as_str().to_owned(),
            amount_refunded: order.amount_refunded().fen(),
            has_refunds: !order.refunds.is_empty(),
            sent_at: checkout.sent_at,
            returned_at: checkout.returned_at,
            close_sent: checkout.close_sent,
            link: link.map(|link| link.url.clone()),
            link_obtained_at: link.map(|link| link.obtained_at),
        }
    }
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
