//! `/v1/orders/{id}/refunds`

use axum::Json;
use axum::response::{IntoResponse, Response};

use super::input::{Id, NoParams, Object, Paging, Params};
use super::{Caller, List, placed_status};
use crate::domain::{InvalidField, Money, Refund, RefundDraft, RefundView};
use crate::http::{Problem, State};
use crate::payments::Placed;

/// Describes what [`RefundDraft::read`] takes.
#[derive(utoipa::ToSchema)]
#[expect(dead_code, reason = "only its shape is used")]
#[schema(description = "A request for a refund.")]
struct NewRefund {
    /// The shop's number for the refund, unique within the order.
    #[schema(pattern = "^[A-Za-z0-9_-]{1,64}$")]
    out_request_no: String,
    amount: Money,
    #[schema(min_length = 1, max_length = 256)]
    reason: Option<String>,
}

/// Refund an order, in full or in part
///
/// The refund starts as `pending`. `refund.succeeded` or `refund.failed` follows.
#[utoipa::path(
    post, path = "/v1/orders/{id}/refunds", operation_id = "create_refund", tag = "refunds",
    params(("id" = String, Path)),
    request_body = NewRefund,
    responses(
        (status = 201, description = "Reserved", body = RefundView),
        (status = 200, description = "The same request was made before", body = RefundView),
    ),
)]
pub async fn create(
    app: State,
    access: Caller,
    Id(id): Id,
    _: NoParams,
    Object(body): Object,
) -> Result<Response, Problem> {
    let (draft, order) = (RefundDraft::read(body)?, access.order(&id).await?);
    let Placed { value: (order, refund), is_new } =
        app.payments.request_refund(&order, draft).await?;
    Ok((placed_status(is_new), Json(refund.view(&order))).into_response())
}

/// List an order's refunds, oldest first
#[utoipa::path(
    get, path = "/v1/orders/{id}/refunds", operation_id = "list_refunds", tag = "refunds",
    params(("id" = String, Path), Paging),
    responses((status = 200, description = "Refunds", body = List<RefundView>)),
)]
pub async fn list(access: Caller, Id(id): Id, params: Params) -> Result<Response, Problem> {
    let (cursor, order) = (params.cursor()?, access.order(&id).await?);
    // A cursor may name a refund that was lost with a backup. Its reader then starts again.
    let seen = match &cursor.after {
        Some(after) if !Refund::is_id(after) => {
            return Err(InvalidField::unknown_cursor().into());
        }
        after => order.refunds().iter().position(|refund| Some(&refund.id) == after.as_ref()),
    };
    let rest = order.refunds().iter().skip(seen.map_or(0, |index| index + 1));
    Ok(Json(List::from(cursor.page(rest.map(|refund| refund.view(&order)).collect())))
        .into_response())
}
