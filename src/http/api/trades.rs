//! `/v1/orders/{id}/trades`

use axum::Json;
use axum::response::{IntoResponse, Response};

use super::input::{Id, NoParams, Object};
use super::{Caller, List, placed_status};
use crate::domain::{Product, StartedView, Trade, TradeDraft, TradeView};
use crate::http::{Problem, State};

/// Describes what [`TradeDraft::read`] takes.
#[derive(utoipa::ToSchema)]
#[expect(dead_code, reason = "only its shape is used")]
#[schema(
    description = "A request for a trade. For `jsapi`, one of the last three fields names the buyer."
)]
struct NewTrade {
    product: Product,
    /// Alipay refuses some merchants' payments without it. A trade keeps its first.
    buyer_ip: Option<String>,
    /// From the mini-program's `my.getAuthCode`.
    auth_code: Option<String>,
    buyer_open_id: Option<String>,
    #[schema(pattern = "^2088[0-9]{12}$")]
    buyer_id: Option<String>,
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
    Object(body): Object,
) -> Result<Response, Problem> {
    let order = access.order(&id).await?;
    let started = app.payments.start_native_trade(&order, TradeDraft::read(body)?).await?;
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
