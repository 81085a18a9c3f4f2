//! `/v1/orders`

use std::net::IpAddr;

use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

use super::input::{Id, NoParams, Paging, Params};
use super::json_body::{JsonObject, buyer_ip, parsed, price, string, typed};
use super::{Caller, List, placed_status};
use crate::domain::{
    Expiry, Field, FieldProblem, InvalidField, Metadata, Money, OrderDraft, OrderOptions,
    OrderView, PlainId, Price, ShortText, Status, WebUrl,
};
use crate::http::request::visitor::Visitor;
use crate::http::{Problem, State};
use crate::payments::{Device, Placed};
use crate::store::OrderFilter;

#[derive(utoipa::ToSchema)]
#[schema(description = "A request for an order.")]
struct NewOrder {
    /// The shop's number for the order, unique within the shop.
    #[schema(value_type = String, pattern = "^[A-Za-z0-9_-]{1,64}$")]
    out_trade_no: PlainId<64>,
    #[schema(value_type = String, min_length = 1, max_length = 256)]
    subject: ShortText,
    #[schema(value_type = Money)]
    amount: Price,
    account: Option<String>,
    /// A logged-in buyer, who can then make small payments without a password.
    #[schema(value_type = Option<String>, pattern = "^[A-Za-z0-9_-]{1,32}$")]
    out_user: Option<PlainId<32>>,
    /// For Alipay's risk control. Default: the address that the buyer's browser comes from.
    #[schema(value_type = Option<String>)]
    buyer_ip: Option<IpAddr>,
    #[schema(value_type = Option<String>)]
    success_url: Option<WebUrl>,
    #[schema(value_type = Option<String>)]
    cancel_url: Option<WebUrl>,
    /// Seconds.
    #[schema(value_type = Option<u32>, minimum = 60, maximum = 1_296_000, default = 1800)]
    expires_in: Option<Expiry>,
    /// At most 4 KiB.
    #[schema(value_type = Option<Object>)]
    metadata: Option<Metadata>,
}

impl NewOrder {
    fn read(mut body: JsonObject) -> Result<Self, InvalidField> {
        let expiry = |raw: &_| Expiry::from_seconds(typed(raw, FieldProblem::NotAnExpiry)?);
        let request = Self {
            account: body.optional(Field::Account, string)?,
            buyer_ip: body.optional(Field::BuyerIp, buyer_ip)?.flatten(),
            out_trade_no: body.required(Field::OutTradeNo, parsed)?,
            subject: body.required(Field::Subject, parsed)?,
            amount: body.required(Field::Amount, price)?,
            out_user: body.optional(Field::OutUser, parsed)?,
            success_url: body.optional(Field::SuccessUrl, parsed)?,
            cancel_url: body.optional(Field::CancelUrl, parsed)?,
            expires_in: body.optional(Field::ExpiresIn, expiry)?,
            metadata: body.optional(Field::Metadata, |raw| Metadata::parse(raw.get()))?,
        };
        body.finish().map(|()| request)
    }

    fn into_draft(self) -> OrderDraft {
        let options = OrderOptions {
            account: self.account,
            buyer_ip: self.buyer_ip,
            out_user: self.out_user,
            success_url: self.success_url,
            cancel_url: self.cancel_url,
            expires_in: self.expires_in,
            metadata: self.metadata,
        };
        OrderDraft::new(self.out_trade_no, self.subject, self.amount, options)
    }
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
    body: JsonObject,
) -> Result<Response, Problem> {
    let redirect = params.flag(Field::Redirect)?.unwrap_or(false);
    params.finish()?;
    let payments = &app.payments;
    let Placed { value: order, is_new } =
        access.create_order(NewOrder::read(body)?.into_draft()).await?;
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
        ("link" = Option<String>, Query, description = "A link's id"),
        Paging,
    ),
    responses((status = 200, description = "Orders", body = List<OrderView>)),
)]
pub async fn list(app: State, access: Caller, mut params: Params) -> Result<Response, Problem> {
    let filter = OrderFilter {
        out_trade_no: params.out_trade_no()?,
        status: params.parsed(Field::Status, str::parse)?,
        account: params.word(Field::Account)?.map(|name| name.to_lowercase()),
        link: params.word(Field::Link)?,
    };
    let page = access.orders(&filter, &params.cursor()?).await?;
    Ok(Json(List::of(&page, |order| order.view(&app.payments.site))).into_response())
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
/// `paid_late`. A `barcode` trade that is still pending is cancelled.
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
