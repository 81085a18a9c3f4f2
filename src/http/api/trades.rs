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
use crate::payments::Error;

#[derive(utoipa::ToSchema)]
#[schema(
    description = "A request for a trade. For `jsapi`, one of the last three fields names the buyer."
)]
struct NewTrade {
    product: Product,
    /// Alipay refuses some merchants' payments without it. A trade keeps its first.
    #[schema(value_type = Option<String>)]
    buyer_ip: Option<IpAddr>,
    /// For `barcode`: the digits of the code on the buyer's phone. They are never stored.
    barcode: Option<String>,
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
            barcode: body.optional(Field::Barcode, string)?,
            auth_code: body.optional(Field::AuthCode, parsed)?,
            buyer_open_id: body.optional(Field::BuyerOpenId, parsed)?,
            buyer_id: body.optional(Field::BuyerId, user_id)?,
        };
        body.finish().map(|()| request)
    }

    fn take_barcode(&mut self) -> Result<Option<String>, InvalidField> {
        match (self.product == Product::Barcode, self.barcode.take()) {
            (true, None) => Err(Field::Barcode.invalid(FieldProblem::Required)),
            (false, Some(_)) => Err(Field::Barcode.invalid(FieldProblem::OnlyForBarcode)),
            (_, barcode) => Ok(barcode),
        }
    }

    fn into_draft(self) -> Result<TradeDraft, InvalidField> {
        let Self { product, buyer_ip, auth_code, buyer_open_id, buyer_id, .. } = self;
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
///
/// `barcode` charges the buyer at once, and gives a trade that is `paid` or still `pending`. After 422
/// `barcode_refused`, nothing was charged and the order can be scanned again.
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
    let mut request = NewTrade::read(body)?;
    let barcode = request.take_barcode()?;
    let draft = request.into_draft()?;
    if let Some(barcode) = barcode {
        let barcode = barcode.parse().map_err(Error::ScanRefused)?;
        let trade = app.payments.scan(&order, &barcode, draft.buyer_ip).await?;
        return Ok((placed_status(true), Json(trade.started_view(""))).into_response());
    }
    let started = app.payments.start_native_trade(&order, draft).await?;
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
