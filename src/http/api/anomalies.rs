//! `/v1/anomalies`

use axum::Json;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use time::serde::rfc3339;
use utoipa::ToSchema;

use super::input::{Paging, Params};
use super::{Caller, List};
use crate::domain::{Field, Fields, Source, Timestamp};
use crate::http::Problem;
use crate::store::{Anomaly, AnomalyFilter};

/// Something a person should look at.
#[derive(Serialize, ToSchema)]
#[schema(as = Anomaly)]
struct AnomalyView<'a> {
    id: &'a str,
    /// `rejection`: a signed message that could not be applied. `alert`: anything else.
    kind: &'a str,
    code: &'a str,
    detail: &'a str,
    /// Its order's shop, or `default` if it has no order.
    shop: &'a str,
    account: Option<&'a str>,
    order_id: Option<&'a str>,
    /// How a rejected message came: `notification`, `query` or `refund`.
    source: Option<&'a str>,
    /// Every field of a rejected message.
    #[schema(value_type = Option<Object>)]
    fields: Option<&'a Fields>,
    #[serde(with = "rfc3339")]
    #[schema(value_type = String, format = DateTime)]
    created_at: Timestamp,
    /// When its cause passed, or someone dealt with it.
    #[serde(with = "rfc3339::option")]
    #[schema(value_type = Option<String>, format = DateTime)]
    resolved_at: Option<Timestamp>,
}

impl<'a> From<&'a Anomaly> for AnomalyView<'a> {
    fn from(anomaly: &'a Anomaly) -> Self {
        Self {
            id: &anomaly.id,
            kind: anomaly.kind.as_str(),
            code: anomaly.code.as_str(),
            detail: &anomaly.detail,
            shop: &anomaly.shop,
            account: anomaly.account.as_deref(),
            order_id: anomaly.order_id.as_deref(),
            source: anomaly.source.map(Source::as_str),
            fields: anomaly.fields.as_deref(),
            created_at: anomaly.created_at,
            resolved_at: anomaly.resolved_at,
        }
    }
}

/// List anomalies, oldest first
#[utoipa::path(
    get, path = "/v1/anomalies", operation_id = "list_anomalies", tag = "anomalies",
    params(
        ("order" = Option<String>, Query, description = "Only this order's"),
        ("resolved" = Option<bool>, Query, description = "Only those that are, or are not, resolved"),
        Paging,
    ),
    responses((status = 200, description = "Anomalies", body = List<AnomalyView>)),
)]
pub async fn list(access: Caller, mut params: Params) -> Result<Response, Problem> {
    let filter = AnomalyFilter {
        order_id: params.word(Field::Order)?,
        resolved: params.flag(Field::Resolved)?,
        ..AnomalyFilter::default()
    };
    let page = access.anomalies(&filter, &params.cursor()?).await?;
    Ok(Json(List::of(&page, AnomalyView::from)).into_response())
}
