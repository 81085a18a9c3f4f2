//! `/v1/reconciliations`

use axum::Json;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use time::serde::rfc3339;
use utoipa::ToSchema;

use super::input::{Id, NoParams, Paging, Params};
use super::{Caller, List};
use crate::domain::{Field, Money, Outcome, Report, RowKind, Tallies, Tally, Timestamp, clock};
use crate::http::Problem;
use crate::store::ReportFilter;

/// One comparison of a bill with the books.
#[derive(Serialize, ToSchema)]
#[schema(as = Reconciliation)]
pub struct ReconciliationView<'a> {
    id: &'a str,
    account: &'a str,
    seller_id: &'a str,
    /// The day in Beijing, such as `2026-01-31`.
    date: &'a str,
    agrees: bool,
    payments: TalliesView,
    refunds: TalliesView,
    /// What Alipay charged, less what it gave back.
    fees: Money,
    differences: Vec<DifferenceView<'a>>,
    /// Those of the rows under `only_at_alipay` that are not about our trades. Refunds are negative.
    #[schema(required = false)]
    not_ours: TallyView,
    /// How many more differences there are than are listed.
    unlisted: u64,
    #[serde(with = "rfc3339")]
    #[schema(value_type = String, format = DateTime)]
    created_at: Timestamp,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Tallies)]
struct TalliesView {
    matched: TallyView,
    only_at_alipay: TallyView,
    only_here: TallyView,
    differing: TallyView,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Tally)]
struct TallyView {
    count: u64,
    /// Alipay's amounts, except under `only_here`.
    amount: Money,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Difference)]
struct DifferenceView<'a> {
    outcome: Outcome,
    kind: RowKind,
    order_id: Option<&'a str>,
    out_trade_no: &'a str,
    trade_no: &'a str,
    out_request_no: Option<&'a str>,
    /// Alipay's amount, or ours if Alipay has none.
    amount: Money,
    detail: &'a str,
}

impl<'a> From<&'a Report> for ReconciliationView<'a> {
    fn from(report: &'a Report) -> Self {
        let tally = |Tally { count, amount }| TallyView { count, amount };
        let tallies = |all: &Tallies| TalliesView {
            matched: tally(all.matched),
            only_at_alipay: tally(all.only_at_alipay),
            only_here: tally(all.only_here),
            differing: tally(all.differing),
        };
        let differences = report.differences.iter().map(|one| DifferenceView {
            outcome: one.outcome,
            kind: one.kind,
            order_id: one.order_id.as_deref(),
            out_trade_no: &one.out_trade_no,
            trade_no: &one.trade_no,
            out_request_no: one.out_request_no.as_deref(),
            amount: one.amount,
            detail: &one.detail,
        });
        Self {
            id: &report.id,
            account: &report.account,
            seller_id: &report.seller_id,
            date: &report.date,
            agrees: report.agrees,
            payments: tallies(&report.payments),
            refunds: tallies(&report.refunds),
            fees: report.fees,
            differences: differences.collect(),
            not_ours: tally(report.not_ours),
            unlisted: report.unlisted,
            created_at: report.created_at,
        }
    }
}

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
    responses((status = 200, description = "Reconciliations", body = List<ReconciliationView>)),
)]
pub async fn list(access: Caller, mut params: Params) -> Result<Response, Problem> {
    let filter = ReportFilter {
        account: params.word(Field::Account)?.map(|name| name.to_lowercase()),
        day: params.parsed(Field::Date, clock::parse_day)?,
        id: None,
    };
    let page = access.reports(&filter, &params.cursor()?).await?;
    Ok(Json(List::of(&page, ReconciliationView::from)).into_response())
}

/// Fetch a reconciliation
#[utoipa::path(
    get, path = "/v1/reconciliations/{id}", operation_id = "get_reconciliation", tag = "reconciliations",
    params(("id" = String, Path)),
    responses((status = 200, description = "The reconciliation", body = ReconciliationView)),
)]
pub async fn show(access: Caller, Id(id): Id, _: NoParams) -> Result<Response, Problem> {
    Ok(Json(ReconciliationView::from(&access.report(&id).await?)).into_response())
}
