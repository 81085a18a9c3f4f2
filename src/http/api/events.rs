//! `/v1/events`

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use time::serde::rfc3339;

use super::input::{Id, NoParams, Paging, Params};
use super::{Caller, List};
use crate::domain::{EventBody, Field, Timestamp};
use crate::http::{Problem, State};
use crate::store::Attempt;

/// List events, oldest first
///
/// A reader that follows `after` never skips one.
#[utoipa::path(
    get, path = "/v1/events", operation_id = "list_events", tag = "events",
    params(("order" = Option<String>, Query, description = "Only this order's"), Paging),
    responses((status = 200, description = "Events", body = List<EventBody>)),
)]
pub async fn list(access: Caller, mut params: Params) -> Result<Response, Problem> {
    let order = params.word(Field::Order)?;
    let cursor = params.cursor()?;
    Ok(Json(List::from(access.events(order.as_deref(), &cursor).await?)).into_response())
}

/// One try at delivering an event.
#[derive(Serialize, utoipa::ToSchema)]
#[schema(as = Attempt)]
struct AttemptView<'a> {
    id: &'a str,
    event_id: &'a str,
    /// The endpoint, without any password or query.
    url: &'a str,
    /// It went to an EPay order's `notify_url`.
    is_callback: bool,
    succeeded: bool,
    /// The HTTP status, if the endpoint answered.
    status: Option<i32>,
    error: Option<&'a str>,
    duration_ms: i32,
    #[serde(with = "rfc3339")]
    #[schema(value_type = String, format = DateTime)]
    created_at: Timestamp,
}

impl<'a> From<&'a Attempt> for AttemptView<'a> {
    fn from(attempt: &'a Attempt) -> Self {
        Self {
            id: &attempt.id,
            event_id: &attempt.event_id,
            url: &attempt.url,
            is_callback: attempt.is_callback,
            succeeded: attempt.succeeded(),
            status: attempt.status,
            error: attempt.error.as_deref(),
            duration_ms: attempt.duration_ms,
            created_at: attempt.created_at,
        }
    }
}

/// List the attempts to deliver an event, oldest first
#[utoipa::path(
    get, path = "/v1/events/{id}/attempts", operation_id = "list_attempts", tag = "events",
    params(("id" = String, Path), Paging),
    responses((status = 200, description = "Attempts", body = List<AttemptView>)),
)]
pub async fn attempts(access: Caller, Id(id): Id, params: Params) -> Result<Response, Problem> {
    let event = access.event(&id).await?;
    let page = access.attempts(&event, &params.cursor()?).await?;
    Ok(Json(List::of(&page, AttemptView::from)).into_response())
}

#[derive(Serialize, utoipa::ToSchema)]
struct Resent {
    /// How many endpoints will get the event. For `order.paid`, an EPay order's `notify_url` is one.
    endpoints: usize,
}

/// Send an event again, to every endpoint, under the same `webhook-id`
#[utoipa::path(
    post, path = "/v1/events/{id}/resend", operation_id = "resend_event", tag = "events",
    params(("id" = String, Path)),
    responses((status = 202, description = "Queued", body = Resent)),
)]
pub async fn resend(
    app: State,
    access: Caller,
    Id(id): Id,
    _: NoParams,
) -> Result<Response, Problem> {
    let endpoints = app.payments.resend_event(&access.event(&id).await?).await?;
    Ok((StatusCode::ACCEPTED, Json(Resent { endpoints })).into_response())
}
