//! The buyer's pages.

use std::convert::Infallible;

use askama::Template;
use axum::extract::{FromRequestParts, Path, RawQuery};
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::Response;
use axum::routing::{get, post};
use axum::{Extension, Json};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::json;
use time::Duration;

use super::page::{self, Qr};
use super::request::visitor::Visitor;
use super::{App, Lang, Problem, Route, State};
use crate::domain::{Order, Product, Status, clock, string_enum};
use crate::epay::callback;
use crate::payments::{self, BuyerAccess, Device, Error};

/// How long after a return the page still expects the payment to show at any moment.
const CONFIRMING_FOR: Duration = Duration::minutes(10);

string_enum! {
    pub enum CheckoutState {
        ToPay = "to_pay",
        /// The order's account has no product that a browser can use.
        InApp = "in_app",
        Confirming = "confirming",
        /// The buyer came back long ago, and still Alipay has said nothing.
        Unconfirmed = "unconfirmed",
        /// Too late to start paying, though a buyer at the cashier may still finish.
        Expiring = "expiring",
        Paid = "paid",
        Held = "held",
        Closed = "closed",
        /// Another EPay order under its number has the buyer's money.
        PaidAlready = "paid_already",
        Refunded = "refunded",
        AlipayUnavailable = "alipay_unavailable",
        NotFound = "not_found",
        BadReturn = "bad_return",
        Down = "down",
    }
}

impl CheckoutState {
    /// Whether the page should look for a change by itself.
    fn is_live(self) -> bool {
        matches!(
            self,
            Self::ToPay
                | Self::InApp
                | Self::Confirming
                | Self::Unconfirmed
                | Self::Expiring
                | Self::Held
        )
    }
}

#[derive(Template)]
#[template(path = "checkout.html")]
struct CheckoutPage<'a> {
    lang: Lang,
    visitor: Visitor,
    shop_name: Option<&'a str>,
    state: CheckoutState,
    order: Option<&'a Order>,
    /// The path of the order's page.
    path: String,
    /// Where a buyer who has paid goes on to.
    onward: Option<String>,
    seconds_left: i64,
    qr: Option<Qr>,
    /// What the QR code says, if it is Alipay's own and not this page's address.
    code: Option<String>,
    /// The account has a product that leads to a cashier in the browser.
    has_cashier: bool,
    /// A buyer has been sent to the trade that the next one would be sent to.
    has_tried: bool,
    is_replaced: bool,
}

impl CheckoutPage<'_> {
    /// Opens a code in the Alipay app's own browser, and leaves this page where it is.
    fn in_the_app(&self, code: &str) -> String {
        let code = utf8_percent_encode(code, NON_ALPHANUMERIC);
        format!("alipays://platformapi/startapp?appId=20000067&url={code}")
    }
}

impl App {
    fn state(&self, order: &Order) -> CheckoutState {
        let now = clock::now();
        match (order.status(), order.unconfirmed_return()) {
            (Status::Paid, _) => CheckoutState::Paid,
            (Status::Held, _) => CheckoutState::Held,
            (Status::Refunded, _) => CheckoutState::Refunded,
            (_, Some(at)) if now - at < CONFIRMING_FOR => CheckoutState::Confirming,
            (_, Some(_)) => CheckoutState::Unconfirmed,
            (Status::Closed, _) => CheckoutState::Closed,
            _ if self.payments.time_to_pay(order, now).is_none() => CheckoutState::Expiring,
            _ if self.payments.products_for(order, Device::default()).is_empty() => {
                CheckoutState::InApp
            }
            _ => CheckoutState::ToPay,
        }
    }

    /// With no order to go by, only a lone shop is named.
    fn shop_name(&self, order: Option<&Order>) -> Option<&str> {
        let shops = &self.payments.shops;
        let shop = match order {
            Some(order) => shops.get(&order.shop),
            None => shops.iter().next().filter(|_| !shops.are_several()),
        };
        shop?.title.as_deref()
    }

    fn onward(&self, order: &Order) -> Option<String> {
        match order.terms.epay {
            Some(_) => callback::return_url(order, self.payments.shops.epay_of(&order.shop)?),
            None => order.terms.success_url.clone(),
        }
    }

    fn checkout_page<'a>(
        &'a self,
        visitor: Visitor,
        state: CheckoutState,
        order: Option<&'a Order>,
    ) -> CheckoutPage<'a> {
        let payments = &self.payments;
        let prefix = self.payments.site.prefix();
        let time_left = order.and_then(|order| payments.time_to_pay(order, clock::now()));
        CheckoutPage {
            lang: visitor.lang,
            visitor,
            shop_name: self.shop_name(order),
            state,
            order,
            path: order.map_or_else(String::new, |order| format!("{prefix}/pay/{}", order.id)),
            onward: order
                .filter(|_| state == CheckoutState::Paid)
                .and_then(|order| self.onward(order)),
            seconds_left: time_left.unwrap_or_default().whole_seconds(),
            qr: None,
            code: None,
            has_tried: order.and_then(Order::current_trade).is_some_and(|t| t.sent_at.is_some()),
            is_replaced: order.is_some_and(|order| order.replaced),
            has_cashier: order.is_some_and(|order| {
                payments
                    .products_for(order, visitor.device())
                    .iter()
                    .any(|it| *it != Product::Precreate)
            }),
        }
    }

    /// A polite page. The cause is for the operator, and is in the log.
    pub(super) fn error_page(
        &self,
        visitor: Visitor,
        error: Error,
        order: Option<&Order>,
    ) -> Response {
        let status = Problem::from(error).status();
        let state = match status {
            StatusCode::NOT_FOUND => CheckoutState::NotFound,
            StatusCode::BAD_REQUEST => CheckoutState::BadReturn,
            StatusCode::BAD_GATEWAY | StatusCode::TOO_MANY_REQUESTS => {
                CheckoutState::AlipayUnavailable
            }
            _ => CheckoutState::Down,
        };
        page::render(status, &self.checkout_page(visitor, state, order))
    }
}

pub fn routes(buyers: &BuyerAccess) -> Vec<Route> {
    let routes = [
        ("/pay/{id}", get(show)),
        ("/pay/{id}/go", get(go)),
        ("/pay/{id}/restart", post(restart)),
        ("/pay/{id}/status", get(status)),
    ];
    routes.map(|(path, route)| (path, route.route_layer(Extension(buyers.clone())))).into()
}

/// The order that the path names, or why there is none.
struct BuyersOrder(payments::Result<Order>);

impl<S: Send + Sync> FromRequestParts<S> for BuyersOrder {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Infallible> {
        let id = Path::<String>::from_request_parts(parts, state).await;
        Ok(Self(match (parts.extensions.get::<BuyerAccess>(), id) {
            (Some(buyers), Ok(id)) => buyers.order(&id).await,
            _ => Err(Error::NotFound("order")),
        }))
    }
}

async fn show(app: State, visitor: Visitor, BuyersOrder(order): BuyersOrder) -> Response {
    let order = match order {
        Ok(order) => order,
        Err(error) => return app.error_page(visitor, error, None),
    };
    let state = match app.state(&order) {
        CheckoutState::Closed => match app.payments.is_paid_through_another(&order).await {
            Ok(true) => CheckoutState::PaidAlready,
            Ok(false) => CheckoutState::Closed,
            Err(error) => return app.error_page(visitor, error, None),
        },
        state => state,
    };
    let mut page = app.checkout_page(visitor, state, Some(&order));
    if page.state == CheckoutState::ToPay && !(visitor.in_wechat && visitor.on_phone) {
        page.code = app.payments.code_to_show(&order, visitor.device()).await;
        let own = (!visitor.on_phone).then(|| app.payments.site.checkout_url(&order.id));
        page.qr = page.code.as_ref().or(own.as_ref()).and_then(|text| Qr::of(text));
    }
    page::render(StatusCode::OK, &page)
}

/// With `?here`, the buyer has chosen to pay on this device rather than scan its screen.
async fn go(
    app: State,
    visitor: Visitor,
    BuyersOrder(order): BuyersOrder,
    RawQuery(query): RawQuery,
) -> Response {
    let order = match order {
        Ok(order) => order,
        Err(error) => return app.error_page(visitor, error, None),
    };
    let device = Device { pays_itself: query.as_deref() == Some("here"), ..visitor.device() };
    let cashier = match visitor.in_wechat {
        true => Ok(None),
        false => app.payments.start_payment(&order, device).await,
    };
    match cashier {
        Ok(url) => {
            page::see_other(&url.unwrap_or_else(|| app.payments.site.checkout_url(&order.id)))
        }
        Err(error) => app.error_page(visitor, error, Some(&order)),
    }
}

/// The order's id is the key to this as it is to the page, so it needs no token.
async fn restart(app: State, visitor: Visitor, BuyersOrder(order): BuyersOrder) -> Response {
    let restarted = async {
        let order = order?;
        app.payments.restart(&order).await.map(|()| order.id)
    };
    match restarted.await {
        Ok(id) => page::see_other(&app.payments.site.checkout_url(&id)),
        Err(error) => app.error_page(visitor, error, None),
    }
}

/// What the page's script polls.
async fn status(app: State, BuyersOrder(order): BuyersOrder) -> Result<Response, Problem> {
    let order = order?;
    Ok(page::private(Json(json!({ "status": order.status(), "look": app.state(&order) }))))
}
