//! Orders and refunds, from rows and back.

use std::panic::Location;

use serde_json::value::RawValue;
use sqlx::postgres::{PgArguments, PgRow};
use sqlx::query::Map;
use sqlx::types::{Json, JsonValue};
use sqlx::{PgConnection, Postgres};
use time::Duration;

use crate::domain::{LinkTerms, Metadata, Money, Order, Refund, Terms, Timestamp, Trade};
use crate::store::Error;
use crate::store::db::error::named;
use crate::store::db::stored;
use crate::store::{Result, Stored};

/// What `query_as!(OrderRow, …)` gives.
pub type Select<'q, Reader> = Map<'q, Postgres, Reader, PgArguments>;
pub trait ReadsOrder: FnMut(PgRow) -> sqlx::Result<OrderRow> + Send {}
impl<F: FnMut(PgRow) -> sqlx::Result<OrderRow> + Send> ReadsOrder for F {}

#[expect(dead_code, reason = "some are stored for searching; an order reads them off its trades")]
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
    pub trades: JsonValue,
    pub trade_no: Option<String>,
    pub paid_late: bool,
    pub closed: bool,
    pub has_refunds: bool,
    pub number: String,
    pub status: String,
    pub paid_at: Option<Timestamp>,
    pub amount_refunded: i64,
    pub other_trades: Option<Vec<String>>,
    pub shop: String,
    pub epay: Option<JsonValue>,
    pub edition: i32,
    pub replaced: bool,
    pub withheld: bool,
    pub buyer_ip: Option<String>,
    pub link_id: Option<String>,
    pub note: Option<String>,
    /// `xmin`, the transaction that wrote the row.
    pub version: Option<String>,
}

impl OrderRow {
    fn into_order(self) -> Result<Order> {
        Ok(Order {
            id: self.id,
            shop: self.shop,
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
                epay: self.epay.map(serde_json::from_value).transpose()?,
                link: self.link_id.map(|id| LinkTerms { id, note: self.note }),
            },
            buyer_ip: self.buyer_ip.and_then(|text| text.parse().ok()),
            created_at: self.created_at,
            expires_at: self.expires_at,
            trades: serde_json::from_value(self.trades)?,
            paid_by: self.trade_no,
            paid_late: self.paid_late,
            closed: self.closed,
            edition: self.edition,
            replaced: self.replaced,
            withheld: self.withheld,
            version: self.version,
        })
    }
}

/// Runs a query for orders, and then a second query for their refunds, if they have any.
#[track_caller]
pub fn fetch(
    db: &mut PgConnection,
    select: Select<'_, impl ReadsOrder>,
) -> impl Future<Output = Result<Vec<Order>>> {
    let site = Location::caller();
    async move {
        let rows = select.fetch_all(&mut *db).await.map_err(|error| Error::Query(error, site))?;
        with_refunds(db, rows).await
    }
}

async fn with_refunds(db: &mut PgConnection, rows: Vec<OrderRow>) -> Result<Vec<Order>> {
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
        let trade_no = row.second_trade_no.as_ref().or(order.paid_by.as_ref());
        // Without a lock, the refund's trade can have been paid since the order was read.
        let Some(trade) = order.trades.iter_mut().find(|t| t.trade_no.as_ref() == trade_no) else {
            continue;
        };
        trade.refunds.push(Refund {
            id: row.id,
            origin: named(&row.origin)?,
            out_request_no: row.out_request_no,
            amount: Money::from_fen(row.amount),
            reason: row.reason,
            status: named(&row.status)?,
            stage: named(&row.stage)?,
            open_attempts: row.open_attempts,
            quiet_at: row.quiet_at,
            is_on_record: row.is_on_record,
            problem: Stored::from(row.cause).or_english(row.problem),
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
    trades: Json<Vec<Trade>>,
    trade_no: Option<String>,
    paid_late: bool,
    closed: bool,
    status: String,
    paid_at: Option<Timestamp>,
    amount_refunded: i64,
    has_refunds: bool,
    other_trades: Option<Vec<String>>,
    replaced: bool,
    withheld: bool,
}

impl From<&Order> for OrderState {
    fn from(order: &Order) -> Self {
        let others = order.trades.iter().filter(|t| t.is_held() || order.is_second_payment(t));
        let others: Vec<String> = others.filter_map(|trade| trade.trade_no.clone()).collect();
        Self {
            id: order.id.clone(),
            trades: Json(order.trades.clone()),
            trade_no: order.paid_by.clone(),
            paid_late: order.paid_late,
            closed: order.closed,
            status: order.status().as_str().to_owned(),
            paid_at: order.paid_at(),
            amount_refunded: order.amount_refunded().fen(),
            has_refunds: order.trades.iter().any(|trade| !trade.refunds.is_empty()),
            other_trades: (!others.is_empty()).then_some(others),
            replaced: order.replaced,
            withheld: order.withheld,
        }
    }
}

/// Writes those of an order's refunds that are new or have changed.
pub async fn save_refunds(db: &mut PgConnection, before: &Order, order: &Order) -> Result<()> {
    for trade in &order.trades {
        let second_trade_no = trade.trade_no.as_ref().filter(|_| order.is_second_payment(trade));
        for (position, refund) in (0..).zip(&trade.refunds) {
            if before.refund(&refund.id).is_some_and(|(_, earlier)| earlier == refund) {
                continue;
            }
            let save = sqlx::query!(
                "insert into refunds (id, order_id, second_trade_no, position, origin, out_request_no,
                     amount, reason, status, stage, open_attempts, quiet_at, is_on_record, problem,
                     refunded_at, cause)
                 values ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15,
                     $16::text::json)
                 on conflict (id) do update
                 set status = $9, stage = $10, open_attempts = $11, quiet_at = $12, is_on_record = $13,
                     problem = $14, refunded_at = $15, out_request_no = $6, cause = excluded.cause",
                refund.id,
                order.id,
                second_trade_no,
                position,
                refund.origin.as_str(),
                refund.out_request_no,
                refund.amount.fen(),
                refund.reason,
                refund.status.as_str(),
                refund.stage.as_str(),
                refund.open_attempts,
                refund.quiet_at,
                refund.is_on_record,
                refund.problem.as_ref().map(ToString::to_string),
                refund.refunded_at,
                stored::json(refund.problem.as_ref()),
            );
            save.execute(&mut *db).await?;
        }
    }
    Ok(())
}
