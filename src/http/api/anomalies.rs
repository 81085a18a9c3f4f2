//! `/v1/anomalies`

use axum::Json;
use axum::response::{IntoResponse, Response};

use super::input::{Paging, Params};
use super::{Caller, List};
use crate::http::Problem;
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
pub async fn list(access: Caller, mut params: Params) -> Result<Response, Problem> {
    let filter = AnomalyFilter {
        order_id: params.word("order")?,
        resolved: params.flag("resolved")?,
        ..AnomalyFilter::default()
    };
    Ok(Json(List::from(access.anomalies(&filter, &params.cursor()?).await?)).into_response())
}
