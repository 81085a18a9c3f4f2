//! The buyer's pages.

use askama::Template;
use axum::Json;
use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use serde_json::json;
use time::Duration;

use super::page::{self, Qr};
use super::visitor::Visitor;
use super::{App, Lang, Problem, State};
use crate::domain::{Order, Status, Timestamp, clock, named};
use crate::payments::{self, Departure, Error};

/// How long after a return the page still expects the payment to show at any moment.
const CONFIRMING_FOR: Duration = Duration::minutes(10);

named! {
    pub enum Look {
        ToPay = "to_pay",
        Confirming = "confirming",
        /// The buyer came back long ago, and still Alipay has said nothing.
        Unconfirmed = "unconfirmed",
        Paid = "paid",
        Held = "held",
        Closed = "closed",
        Refunded = "refunded",
        AlipayUnavailable = "alipay_unavailable",
        NotFound = "not_found",
        BadReturn = "bad_return",
        Down = "down",
    }
}

impl Look {
    fn of(order: &Order, now: Timestamp) -> Self {
        let returned = order.checkout.returned_at.filter(|_| order.facts.closed_trades.is_empty());
        match (order.status(), returned) {
            (Status::Paid, _) => Self::Paid,
            (Status::Held, _) => Self::Held,
            (Status::Refunded, _) => Self::Refunded,
            (_, Some(at)) if now - at < CONFIRMING_FOR => Self::Confirming,
            (_, Some(_)) => Self::Unconfirmed,
            _ if order.is_payable(now) => Self::ToPay,
            _ => Self::Closed,
        }
    }

    /// Whether the page should look for a change by itself.
    fn is_live(self) -> bool {
        matches!(self, Self::ToPay | Self::Confirming | Self::Unconfirmed | Self::Held)
    }
}

#[derive(Template)]
#[template(path = "checkout.html")]
struct CheckoutPage<'a> {
    lang: Lang,
    visitor: Visitor,
    shop_name: Option<&'a str>,
    look: Look,
    order: Option<&'a Order>,
    /// The path of the order's page.
    path: String,
    seconds_left: i64,
    qr: Option<Qr>,
}

impl App {
    fn checkout_page(
        &self,
        visitor: Visitor,
        status: StatusCode,
        look: Look,
        order: Option<&Order>,
    ) -> Response {
        let site = &self.payments.site;
        let for_phone = order.filter(|_| look == Look::ToPay && !visitor.on_phone);
        let page = CheckoutPage {
            lang: visitor.lang,
            visitor,
            shop_name: self.shop_name.as_deref(),
            look,
            order,
            path: order
                .map_or_else(String::new, |order| format!("{}/pay/{}", site.prefix(), order.id)),
            seconds_left: order
                .map_or(0, |order| (order.expires_at - clock::now()).whole_seconds()),
            qr: for_phone.and_then(|order| Qr::of(&site.checkout_url(&order.id))),
        };
        page::render(status, &page)
    }

    /// A polite page. The cause is for the operator, and is in the log.
    pub(super) fn error_page(
        &self,
        visitor: Visitor,
        error: Error,
        order: Option<&Order>,
    ) -> Response {
        let status = Problem::from(error).status();
        let look = match status {
            StatusCode::NOT_FOUND => Look::NotFound,
            StatusCode::BAD_REQUEST => Look::BadReturn,
            StatusCode::BAD_GATEWAY | StatusCode::TOO_MANY_REQUESTS => Look::AlipayUnavailable,
            _ => Look::Down,
        };
        self.checkout_page(visitor, status, look, order)
    }

    async fn order_at(&self, id: OrderId) -> payments::Result<Order> {
        self.payments.order(&id.map_err(|_| Error::NotFound("order"))?).await
    }
}

type OrderId = Result<Path<String>, PathRejection>;

pub async fn show(app: State, visitor: Visitor, id: OrderId) -> Response {
    match app.order_at(id).await {
        Ok(order) => {
            app.checkout_page(visitor, StatusCode::OK, Look::of(&order, clock::now()), Some(&order))
        }
        Err(error) => app.error_page(visitor, error, None),
    }
}

pub async fn go(app: State, visitor: Visitor, id: OrderId) -> Response {
    let order = match app.order_at(id).await {
        Ok(order) => order,
        Err(error) => return app.error_page(visitor, error, None),
    };
    let departure = match visitor.in_wechat {
        true => Ok(Departure::Stay),
        false => app.payments.start_payment(&order).await,
    };
    match departure {
        Ok(Departure::To(url)) => page::see_other(&url),
        Ok(Departure::Stay) => page::see_other(&app.payments.site.checkout_url(&order.id)),
        Err(error) => app.error_page(visitor, error, Some(&order)),
    }
}

/// What the page's script polls.
pub async fn status(app: State, id: OrderId) -> Result<Response, Problem> {
    let order = app.order_at(id).await?;
    let look = Look::of(&order, clock::now());
    Ok(page::private(Json(json!({ "status": order.status(), "look": look }))))
}

/// Any other path: a problem document for programs, and a page for people.
pub async fn nowhere(app: State, visitor: Visitor, uri: Uri) -> Response {
    let error = Error::NotFound("route");
    match uri.path().contains("/v1/") {
        true => Problem::from(error).into_response(),
        false => app.error_page(visitor, error, None),
    }
}
