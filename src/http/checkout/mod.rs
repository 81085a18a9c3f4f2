//! The routes of the buyer's pages.

mod link;
mod view;

use std::convert::Infallible;

use axum::extract::{FromRequestParts, Path, RawQuery, Request};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Extension, Json};
use serde_json::json;
use time::Duration;

use self::view::CheckoutState;
use super::page::{self, Qr};
use super::request::visitor::Visitor;
use super::{App, Problem, Route, State, cookies, epay};
use crate::domain::{Money, Order};
use crate::payments::{self, BuyerAccess, Device, Error};

/// Holds the number of the trade from which this browser came back. It only chooses a page's words.
const RETURN_COOKIE: &str = "daozhang_returned";
/// Says that the paid page has taken this browser on to the shop.
const FORWARD_COOKIE: &str = "daozhang_forwarded";
const COOKIE_LIFE: Duration = Duration::DAY;

pub fn routes(buyers: &BuyerAccess) -> Vec<Route> {
    let routes = [
        ("/pay/{id}", get(show)),
        ("/pay/{id}/go", get(go)),
        ("/pay/{id}/restart", post(restart)),
        ("/pay/{id}/status", get(status)),
        ("/l/{id}", get(link::show).post(link::take_up)),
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

/// Sets a cookie that only this order's pages get.
fn cookie_for(app: &App, order: &Order, name: &str, value: &str) -> [(HeaderName, String); 1] {
    let site = &app.payments.site;
    let path = site.checkout_path(&order.id);
    [(header::SET_COOKIE, cookies::set(site.is_https(), &path, name, value, COOKIE_LIFE))]
}

/// Sends a buyer who has come back from Alipay to the order's page.
pub(super) fn welcome_back(app: &App, order: &Order, number: &str) -> Response {
    let page = page::see_other(&app.payments.site.checkout_url(&order.id));
    (cookie_for(app, order, RETURN_COOKIE, number), page).into_response()
}

async fn show(
    app: State,
    visitor: Visitor,
    BuyersOrder(order): BuyersOrder,
    request: Request,
) -> Response {
    let page = match order {
        Ok(order) => order_page(&app, visitor, order, request.headers()).await,
        // `/pay/submit.php` looks like an order's page.
        Err(error) => match epay::misaddressed(&app, visitor.lang, request).await {
            Some(response) => Ok(response),
            None => Err(error),
        },
    };
    page.unwrap_or_else(|error| app.error_page(visitor, error, None))
}

async fn order_page(
    app: &App,
    visitor: Visitor,
    order: Order,
    headers: &HeaderMap,
) -> payments::Result<Response> {
    let may_show_qr = |order: &Order| {
        app.state(order) == CheckoutState::ToPay && !(visitor.in_wechat && visitor.on_phone)
    };
    let (order, code) = match may_show_qr(&order) {
        true => app.payments.code_to_show(order, visitor.device()).await,
        false => (order, None),
    };
    let (state, paid_elsewhere) = state_of_number(app, &order).await?;

    let mut page = app.checkout_page(visitor, state, Some(&order));
    page.paid_elsewhere = paid_elsewhere;
    page.was_forwarded = cookies::read(headers, FORWARD_COOKIE).is_some();
    let returned_from = cookies::read(headers, RETURN_COOKIE);
    let under_number = order.trades.iter().filter(|it| Some(&*it.number) == returned_from);
    page.returned_from = under_number.max_by_key(|trade| trade.has_money());
    if may_show_qr(&order) {
        let own = (!visitor.on_phone).then(|| app.payments.site.checkout_url(&order.id));
        page.qr = code.as_ref().or(own.as_ref()).and_then(|text| Qr::of(text));
        page.code = code;
    }
    let cookie = page.forwards().then(|| cookie_for(app, &order, FORWARD_COOKIE, "yes"));
    Ok((cookie, page::render(StatusCode::OK, &page)).into_response())
}

/// The page's state, which for a closed order depends on the other orders under its EPay number. It
/// comes with the amount that one of those was paid.
async fn state_of_number(
    app: &App,
    order: &Order,
) -> payments::Result<(CheckoutState, Option<Money>)> {
    let state = app.state(order);
    let paid_elsewhere = match state {
        CheckoutState::Closed => app.payments.paid_through_another(order).await?,
        _ => None,
    };
    Ok((paid_elsewhere.map_or(state, |_| CheckoutState::PaidAlready), paid_elsewhere))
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

/// The order's id is the key to this as it is to the page, so it needs no token. The page gives its step
/// as the query, because showing it again can start the next trade, which a second tap would replace.
async fn restart(
    app: State,
    visitor: Visitor,
    BuyersOrder(order): BuyersOrder,
    RawQuery(query): RawQuery,
) -> Response {
    let restarted = async {
        let order = order?;
        let step = query.as_deref().and_then(|query| query.strip_prefix("step="));
        if step.is_none_or(|step| step == view::step(&order)) {
            app.payments.restart(&order).await?;
        }
        Ok(order.id)
    };
    match restarted.await {
        Ok(id) => page::see_other(&app.payments.site.checkout_url(&id)),
        Err(error) => app.error_page(visitor, error, None),
    }
}

/// What the page's script polls.
async fn status(app: State, BuyersOrder(order): BuyersOrder) -> Result<Response, Problem> {
    let order = order?;
    // The order's state is worth having even if Alipay cannot be asked now.
    let _ = app.payments.note_open_page(&order).await;
    let (look, _) = state_of_number(&app, &order).await?;
    let state = json!({ "status": order.status(), "look": look, "step": view::step(&order) });
    Ok(page::private(Json(state)))
}
