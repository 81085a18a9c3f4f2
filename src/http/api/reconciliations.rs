//! `/v1/reconciliations`

use axum::Json;

use super::input::{Id, NoParams, Paging, Params};
use super::{Caller, List};
use crate::domain::{InvalidField, Report, clock};
use crate::http::Problem;
use crate::store::ReportFilter;

/// List the comparisons of Alipay's bills with the books, oldest first
///
/// A bill covers every shop, so only the default shop's keys see any.
#[utoipa::path(
    get, path = "/v1/reconciliations", operation_id = "list_reconciliations", tag = "reconciliations",
    params(
        ("account" = Option<String>, Query),
        ("date" = Option<String>, Query, description = "The bill's day, such as 2026-01-31"),
        Paging,
    ),
    responses((status = 200, description = "Reconciliations", body = List<Report>)),
)]
pub async fn list(access: Caller, mut params: Params) -> Result<Json<List<Report>>, Problem> {
    let day = |text: String| clock::parse_day(&text).map_err(|why| InvalidField::new("date", why));
    let filter = ReportFilter {
        account: params.word("account")?.map(|name| name.to_lowercase()),
        day: params.word("date")?.map(day).transpose()?,
        id: None,
    };
    Ok(Json(access.reports(&filter, &params.cursor()?).await?.into()))
}

/// Fetch a reconciliation
#[utoipa::path(
    get, path = "/v1/reconciliations/{id}", operation_id = "get_reconciliation", tag = "reconciliations",
    params(("id" = String, Path)),
    responses((status = 200, description = "The reconciliation", body = Report)),
)]
pub async fn show(access: Caller, Id(id): Id, _: NoParams) -> Result<Json<Report>, Problem> {
    Ok(Json(access.report(&id).await?))
}
