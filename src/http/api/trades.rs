//! `/v1/orders/{id}/trades`

use std::net::IpAddr;

use axum::Json;
use axum::response::{IntoResponse, Response};

use super::input::{Id, NoParams};
use super::json_body::{JsonObject, buyer_ip, parsed, string};
use super::{Caller, List, placed_status};
use crate::domain::{
    BuyerId, Field, FieldProblem, InvalidField, Payer, PlainId, Product, StartedView, Trade,
    TradeDraft, TradeView, id,
};
use crate::http::{Problem, State};

#[derive(utoipa::ToSchema)]
#[schema(
    description = "A request for a trade. For `jsapi`, one of the last three fields names the buyer."
)]
struct NewTrade {
    product: Product,
    /// Alipay refuses some merchants' payments without it. A trade keeps its first.
    #[schema(value_type = Option<String>)]
    buyer_ip: Option<IpAddr>,
    /// From the mini-program's `my.getAuthCode`.
    #[schema(value_type = Option<String>)]
    auth_code: Option<PlainId<128>>,
    #[schema(value_type = Option<String>)]
    buyer_open_id: Option<PlainId<128>>,
    #[schema(pattern = "^2088[0-9]{12}$")]
    buyer_id: Option<String>,
}

impl NewTrade {
    fn read(mut body: JsonObject) -> Result<Self, InvalidField> {
        let user_id = |raw: &_| {
            Some(string(raw)?)
                .filter(|text| id::is_alipay_user(text))
                .ok_or(FieldProblem::NotAnAlipayUser)
        };
        let request = Self {
            product: body.required(Field::Product, |raw| string(raw)?.to_lowercase().parse())?,
            buyer_ip: body.optional(Field::BuyerIp, buyer_ip)?.flatten(),
            auth_code: body.optional(Field::AuthCode, parsed)?,
            buyer_open_id: body.optional(Field::BuyerOpenId, parsed)?,
            buyer_id: body.optional(Field::BuyerId, user_id)?,
        };
        body.finish().map(|()| request)
    }

    fn into_draft(self) -> Result<TradeDraft, InvalidField> {
        let Self { product, buyer_ip, auth_code, buyer_open_id, buyer_id } = self;
        let payer = match (product == Product::Jsapi, auth_code, buyer_open_id, buyer_id) {
            (true, Some(code), None, None) => Some(Payer::AuthCode(code.into())),
            (true, None, Some(id), None) => Some(Payer::Known(BuyerId::OpenId(id.into()))),
            (true, None, None, Some(id)) => Some(Payer::Known(BuyerId::UserId(id))),
            (true, ..) => return Err(Field::AuthCode.invalid(FieldProblem::PayerRequired)),
            (false, None, None, None) => None,
            (false, ..) => return Err(Field::AuthCode.invalid(FieldProblem::PayerOnlyForJsapi)),
        };
        Ok(TradeDraft { product, buyer_ip, payer })
    }
}

/// Start a trade, for a shop with its own screen
///
/// 422 for a product that the account lacks, and 409 for an order that cannot be paid.
#[utoipa::path(
    post, path = "/v1/orders/{id}/trades", operation_id = "create_trade", tag = "orders",
    params(("id" = String, Path)),
    request_body = NewTrade,
    responses(
        (status = 201, description = "Started", body = StartedView),
        (status = 200, description = "The same request was made before", body = StartedView),
    ),
)]
pub async fn create(
    app: State,
    access: Caller,
    Id(id): Id,
    _: NoParams,
    body: JsonObject,
) -> Result<Response, Problem> {
    let order = access.order(&id).await?;
    let started =
        app.payments.start_native_trade(&order, NewTrade::read(body)?.into_draft()?).await?;
    let view = started.trade.started_view(&started.instruction);
    Ok((placed_status(started.is_new), Json(view)).into_response())
}

/// List an order's trades at Alipay, oldest first
///
/// There are few, so the list is always whole. It is empty until a buyer sets out.
#[utoipa::path(
    get, path = "/v1/orders/{id}/trades", operation_id = "list_trades", tag = "orders",
    params(("id" = String, Path)),
    responses((status = 200, description = "Trades", body = List<TradeView>)),
)]
pub async fn list(access: Caller, Id(id): Id, _: NoParams) -> Result<Response, Problem> {
    let order = access.order(&id).await?;
    let data = order.trades.iter().filter(|trade| trade.has_begun()).map(Trade::view).collect();
    Ok(Json(List { data, has_more: false }).into_response())
}
