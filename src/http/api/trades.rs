//! `/v1/orders/{id}/trades`

use axum::Json;
use axum::response::{IntoResponse, Response};

use super::input::{Id, NoParams};
use super::{Caller, List};
use crate::domain::{Trade, TradeView};
use crate::http::Problem;

/// List an order's trades at Alipay, oldest first
///
/// There are few, so the list is always whole. It is empty until a buyer sets out.
#[utoipa::path(
    get, path = "/v1/orders/{id}/trades", operation_id = "list_trades", tag = "orders",
    params(("id" = String, Path)),
    responses((status = 200, description = "Trades", body = List<TradeView>)),
)]
pub async fn list(desk: Caller, Id(id): Id, _: NoParams) -> Result<Response, Problem> {
    let order = desk.order(&id).await?;
    let data = order.trades.iter().filter(|trade| trade.has_begun()).map(Trade::view).collect();
    Ok(Json(List { data, has_more: false }).into_response())
}
