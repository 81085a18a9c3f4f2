//! `/v1/orders/{id}/refunds`

use axum::Json;
use axum::response::{IntoResponse, Response};

use super::input::{Id, NoParams, Paging, Params};
use super::json_body::{JsonObject, parsed, price};
use super::{Caller, List, placed_status};
use crate::domain::{
    Field, FieldProblem, InvalidField, Money, PlainId, Price, Refund, RefundDraft, RefundView,
    ShortText,
};
use crate::http::{Problem, State};
use crate::payments::Placed;

#[derive(utoipa::ToSchema)]
#[schema(description = "A request for a refund.")]
struct NewRefund {
    /// The shop's number for the refund, unique within the order.
    #[schema(value_type = String, pattern = "^[A-Za-z0-9_-]{1,64}$")]
    out_request_no: PlainId<64>,
    #[schema(value_type = Money)]
    amount: Price,
    #[schema(value_type = Option<String>, min_length = 1, max_length = 256)]
    reason: Option<ShortText>,
}

impl NewRefund {
    fn read(mut body: JsonObject) -> Result<Self, InvalidField> {
        let request = Self {
            out_request_no: body.required(Field::OutRequestNo, parsed)?,
            amount: body.required(Field::Amount, price)?,
            reason: body.optional(Field::Reason, parsed)?,
        };
        body.finish().map(|()| request)
    }

    fn into_draft(self) -> RefundDraft {
        RefundDraft::new(self.out_request_no, self.amount, self.reason)
    }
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
    body: JsonObject,
) -> Result<Response, Problem> {
    let draft = NewRefund::read(body)?.into_draft();
    let order = access.order(&id).await?;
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
    let cursor = params.cursor()?;
    let order = access.order(&id).await?;
    // A cursor may name a refund that was lost with a backup. Its reader then starts again.
    let seen = match &cursor.after {
        Some(after) if !Refund::is_id(after) => {
            return Err(Field::After.invalid(FieldProblem::UnknownCursor).into());
        }
        after => order.refunds().iter().position(|refund| Some(&refund.id) == after.as_ref()),
    };
    let rest = order.refunds().iter().skip(seen.map_or(0, |index| index + 1));
    Ok(Json(List::from(cursor.page(rest.map(|refund| refund.view(&order)).collect())))
        .into_response())
}
