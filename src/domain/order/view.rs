//! Orders, trades, refunds and events as the shop sees them, in the API and in webhooks alike.

use serde::Serialize;
use time::serde::rfc3339;
use utoipa::ToSchema;

use crate::domain::Site;
use crate::domain::{
    Event, EventType, Metadata, Money, Order, Product, Refund, RefundOrigin, RefundStatus, Status,
    Timestamp, Trade, TradeState,
};

#[derive(Serialize, ToSchema)]
#[schema(as = Order)]
pub struct OrderView<'a> {
    /// Unguessable: it is the key to the buyer's page.
    id: &'a str,
    /// The name of the shop's section in the config, or `default`.
    shop: &'a str,
    account: &'a str,
    out_trade_no: &'a str,
    subject: &'a str,
    amount: Money,
    status: Status,
    amount_refunded: Money,
    /// Alipay's number for the trade that holds the buyer's money.
    trade_no: Option<&'a str>,
    /// Alipay's payment time.
    #[serde(with = "rfc3339::option")]
    #[schema(value_type = Option<String>, format = DateTime)]
    paid_at: Option<Timestamp>,
    /// The money arrived after the order was closed.
    paid_late: bool,
    /// Alipay has made the trade final, so it cannot be refunded.
    finished: bool,
    out_user: Option<&'a str>,
    success_url: Option<&'a str>,
    cancel_url: Option<&'a str>,
    #[schema(value_type = Object)]
    metadata: &'a Metadata,
    /// The link that a buyer made it from.
    link_id: Option<&'a str>,
    /// What that buyer wrote. Treat it as untrusted text.
    note: Option<&'a str>,
    expires_in: i64,
    #[serde(with = "rfc3339")]
    #[schema(value_type = String, format = DateTime)]
    created_at: Timestamp,
    #[serde(with = "rfc3339")]
    #[schema(value_type = String, format = DateTime)]
    expires_at: Timestamp,
    /// The buyer's page, in every status.
    checkout_url: String,
    /// Leads straight to Alipay.
    pay_url: String,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Trade)]
pub struct TradeView<'a> {
    /// What Alipay calls `out_trade_no`.
    number: &'a str,
    /// Null if daozhang has no record of sending a buyer to this trade.
    product: Option<Product>,
    /// Alipay's own number, once Alipay has shown the trade.
    trade_no: Option<&'a str>,
    status: TradeState,
    amount_refunded: Money,
}

/// A trade, and what a shop's own screen needs to have it paid. For `jsapi` that is its `trade_no`.
#[derive(Serialize, ToSchema)]
#[schema(as = StartedTrade)]
pub struct StartedView<'a> {
    #[serde(flatten)]
    trade: TradeView<'a>,
    /// For `wap` and `page`: where to send the buyer's browser.
    #[serde(skip_serializing_if = "Option::is_none")]
    url: Option<&'a str>,
    /// For `precreate`: what to draw as a QR code.
    #[serde(skip_serializing_if = "Option::is_none")]
    qr_code: Option<&'a str>,
    /// For `app`: what to give Alipay's library on the phone, unchanged.
    #[serde(skip_serializing_if = "Option::is_none")]
    order_string: Option<&'a str>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Refund)]
pub struct RefundView<'a> {
    id: &'a str,
    order_id: &'a str,
    /// Can be null on a refund that was not made through this API.
    out_request_no: Option<&'a str>,
    amount: Money,
    status: RefundStatus,
    origin: RefundOrigin,
    reason: Option<&'a str>,
    /// Why it failed, or what keeps it pending.
    problem: Option<String>,
    /// Alipay's time of the refund.
    #[serde(with = "rfc3339::option")]
    #[schema(value_type = Option<String>, format = DateTime)]
    refunded_at: Option<Timestamp>,
}

/// An entry of the feed, and the body of a webhook.
#[derive(Serialize, ToSchema)]
#[schema(as = Event)]
pub struct EventBody<'a> {
    id: &'a str,
    #[serde(rename = "type")]
    kind: EventType,
    #[serde(with = "rfc3339")]
    #[schema(value_type = String, format = DateTime)]
    timestamp: Timestamp,
    data: EventData<'a>,
}

#[derive(Serialize, ToSchema)]
struct EventData<'a> {
    /// The order as the event's transaction left it.
    order: OrderView<'a>,
    refund: Option<RefundView<'a>>,
}

impl Order {
    pub fn view(&self, site: &Site) -> OrderView<'_> {
        let terms = &self.terms;
        OrderView {
            id: &self.id,
            shop: &self.shop,
            account: &self.account,
            out_trade_no: &terms.out_trade_no,
            subject: &terms.subject,
            amount: terms.amount,
            status: self.status(),
            amount_refunded: self.amount_refunded(),
            trade_no: self.trade_no(),
            paid_at: self.paid_at(),
            paid_late: self.paid_late,
            finished: self.is_finished(),
            out_user: terms.out_user.as_deref(),
            success_url: terms.success_url.as_deref(),
            cancel_url: terms.cancel_url.as_deref(),
            metadata: &terms.metadata,
            link_id: terms.link.as_ref().map(|link| link.id.as_str()),
            note: self.note(),
            expires_in: terms.expires_in.whole_seconds(),
            created_at: self.created_at,
            expires_at: self.expires_at,
            checkout_url: site.checkout_url(&self.id),
            pay_url: site.pay_url(&self.id),
        }
    }
}

impl Trade {
    pub fn started_view<'a>(&'a self, instruction: &'a str) -> StartedView<'a> {
        let of = |products: &[Product]| {
            self.product.filter(|own| products.contains(own)).map(|_| instruction)
        };
        StartedView {
            trade: self.view(),
            url: of(&[Product::Wap, Product::Page]),
            qr_code: of(&[Product::Precreate]),
            order_string: of(&[Product::App]),
        }
    }

    pub fn view(&self) -> TradeView<'_> {
        TradeView {
            number: &self.number,
            product: self.product,
            trade_no: self.trade_no.as_deref(),
            status: self.state(),
            amount_refunded: self.amount_refunded(),
        }
    }
}

impl Refund {
    pub fn view<'a>(&'a self, order: &'a Order) -> RefundView<'a> {
        RefundView {
            id: &self.id,
            order_id: &order.id,
            out_request_no: self.out_request_no.as_deref(),
            amount: self.amount,
            status: self.status,
            origin: self.origin,
            reason: self.reason.as_deref(),
            problem: self.problem.as_ref().map(ToString::to_string),
            refunded_at: self.refunded_at.filter(|_| self.has_succeeded()),
        }
    }
}

impl Event {
    pub fn body<'a>(
        &self,
        id: &'a str,
        timestamp: Timestamp,
        order: &'a Order,
        site: &Site,
    ) -> EventBody<'a> {
        let refund = self.refund_id.as_deref().and_then(|id| order.refund(id));
        let refund = refund.map(|(_, refund)| refund.view(order));
        let data = EventData { order: order.view(site), refund };
        EventBody { id, kind: self.kind, timestamp, data }
    }
}
