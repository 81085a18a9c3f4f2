//! `/v1/orders`

use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

use super::input::{Id, NoParams, Object, Paging, Params};
use super::{Caller, List, placed_status};
use crate::domain::{Money, OrderDraft, OrderView, Status};
use crate::http::request::visitor::Visitor;
use crate::http::{Problem, State};
use crate::payments::{Device, Placed};
use crate::store::OrderFilter;

/// Describes what [`OrderDraft::read`] takes.
#[derive(utoipa::ToSchema)]
#[expect(dead_code, reason = "only its shape is used")]
#[schema(description = "A request for an order.")]
struct NewOrder {
    /// The shop's number for the order, unique within the shop.
    #[schema(pattern = "^[A-Za-z0-9_-]{1,64}$")]
    out_trade_no: String,
    #[schema(min_length = 1, max_length = 256)]
    subject: String,
    amount: Money,
    account: Option<String>,
    /// A logged-in buyer, who can then make small payments without a password.
    #[schema(pattern = "^[A-Za-z0-9_-]{1,32}$")]
    out_user: Option<String>,
    /// For Alipay's risk control. Default: the address that the buyer's browser comes from.
    buyer_ip: Option<String>,
    success_url: Option<String>,
    cancel_url: Option<String>,
    /// Seconds.
    #[schema(minimum = 60, maximum = 1_296_000, default = 1800)]
    expires_in: Option<u32>,
    /// At most 4 KiB.
    #[schema(value_type = Option<Object>)]
    metadata: (),
}

/// Create an order
#[utoipa::path(
    post, path = "/v1/orders", operation_id = "create_order", tag = "orders",
    params(("redirect" = Option<bool>, Query, description = "Answer 303 to Alipay's cashier")),
    request_body = NewOrder,
    responses(
        (status = 201, description = "Created", body = OrderView),
        (status = 200, description = "The same request was made before", body = OrderView),
        (status = 303, description = "To the cashier, or to the order's page if it cannot be paid"),
    ),
)]
pub async fn create(
    app: State,
    access: Caller,
    visitor: Visitor,
    mut params: Params,
    Object(body): Object,
) -> Result<Response, Problem> {
    let redirect = params.flag("redirect")?.unwrap_or(false);
    params.finish()?;
    let payments = &app.payments;
    let Placed { value: order, is_new } = access.create_order(OrderDraft::read(body)?).await?;
    let view = Json(order.view(&payments.site));
    if !redirect {
        return Ok((placed_status(is_new), view).into_response());
    }
    // The connection is the shop's, not the buyer's.
    let device = Device { address: None, ..visitor.device() };
    let location = payments.start_payment(&order, device).await?;
    let location = location.unwrap_or_else(|| payments.site.checkout_url(&order.id));
    Ok((StatusCode::SEE_OTHER, [(header::LOCATION, location)], view).into_response())
}

/// List orders, oldest first
#[utoipa::path(
    get, path = "/v1/orders", operation_id = "list_orders", tag = "orders",
    params(
        ("out_trade_no" = Option<String>, Query),
        ("status" = Option<Status>, Query),
        ("account" = Option<String>, Query),
        Paging,
    ),
    responses((status = 200, description = "Orders", body = List<OrderView>)),
)]
pub async fn list(app: State, access: Caller, mut params: Params) -> Result<Response, Problem> {
    let filter = OrderFilter {
        out_trade_no: params.out_trade_no()?,
        status: params.parsed("status")?,
        account: params.word("account")?.map(|name| name.to_lowercase()),
    };
    let page = access.orders(&filter, &params.cursor()?).await?;
    let data = page.items.iter().map(|order| order.view(&app.payments.site)).collect();
    Ok(Json(List { data, has_more: page.has_more }).into_response())
}

/// Fetch an order
#[utoipa::path(
    get, path = "/v1/orders/{id}", operation_id = "get_order", tag = "orders",
    params(("id" = String, Path)),
    responses((status = 200, description = "The order", body = OrderView)),
)]
pub async fn show(
    app: State,
    access: Caller,
    Id(id): Id,
    _: NoParams,
) -> Result<Response, Problem> {
    Ok(Json(access.order(&id).await?.view(&app.payments.site)).into_response())
}

/// Close an order
///
/// 409 if it is paid, held or refunded. Money that arrives all the same makes it `paid`, with
/// `paid_late`.
#[utoipa::path(
    post, path = "/v1/orders/{id}/close", operation_id = "close_order", tag = "orders",
    params(("id" = String, Path)),
    responses((status = 200, description = "The closed order", body = OrderView)),
)]
pub async fn close(
    app: State,
    access: Caller,
    Id(id): Id,
    _: NoParams,
) -> Result<Response, Problem> {
    let closed = app.payments.close_order(&access.order(&id).await?).await?;
    Ok(Json(closed.view(&app.payments.site)).into_response())
}
