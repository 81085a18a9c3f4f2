//! `/v1/anomalies`

use axum::Json;
use axum::response::{IntoResponse, Response};

use super::List;
use super::input::{Paging, Params, unknown_cursor};
use crate::http::{Problem, State};
use crate::store::{Anomaly, AnomalyFilter};

/// List anomalies, oldest first
#[utoipa::path(
    get, path = "/v1/anomalies", operation_id = "list_anomalies", tag = "anomalies",
    params(
        ("order" = Option<String>, Query, description = "Only this order's"),
        ("resolved" = Option<bool>, Query, description = "Only those that are, or are not, resolved"),
        Paging,
    ),
    responses((status = 200, description = "Anomalies", body = List<Anomaly>)),
)]
pub async fn list(app: State, mut params: Params) -> Result<Response, Problem> {
    let filter = AnomalyFilter {
        order_id: params.word("order")?,
        resolved: params.flag("resolved")?,
        ..AnomalyFilter::default()
    };
    let page = app.payments.store.anomalies(&filter, &params.cursor()?).await?;
    Ok(Json(List::from(page.ok_or_else(unknown_cursor)?)).into_response())
}
