//! A request's id, its log line and its metrics. Only the route's pattern is recorded: paths and
//! queries hold signatures and the keys to buyers' pages.

use std::time::Instant;

use axum::extract::{MatchedPath, Request};
use axum::http::{HeaderValue, StatusCode};
use axum::middleware::Next;
use axum::response::Response;
use tracing::Instrument;

use crate::domain::id;

const REQUEST_ID: &str = "x-request-id";

pub async fn observe(request: Request, next: Next) -> Response {
    let given = request.headers().get(REQUEST_ID).and_then(|value| value.to_str().ok());
    let request_id =
        given.filter(|text| id::is_plain(text, 64)).map_or_else(id::random_hex, Into::into);
    let route =
        request.extensions().get::<MatchedPath>().map_or("other", MatchedPath::as_str).to_owned();
    let span = tracing::info_span!("request", request_id);
    let started = Instant::now();

    let mut response = next.run(request).instrument(span.clone()).await;

    let status = response.status();
    tracing::debug!(parent: &span, route, status = status.as_u16(), "answered");
    metrics::histogram!("daozhang_request_seconds", "route" => route.clone())
        .record(started.elapsed());
    requests(route, status).increment(1);
    if let Ok(value) = HeaderValue::try_from(request_id) {
        response.headers_mut().insert(REQUEST_ID, value);
    }
    response
}

/// Shows a route's counters of failures from the start, at zero.
pub fn announce_counters(route: &str) {
    let failures = [
        StatusCode::INTERNAL_SERVER_ERROR,
        StatusCode::BAD_GATEWAY,
        StatusCode::SERVICE_UNAVAILABLE,
    ];
    failures.into_iter().for_each(|status| requests(route.to_owned(), status).increment(0));
}

fn requests(route: String, status: StatusCode) -> metrics::Counter {
    let status = status.as_str().to_owned();
    metrics::counter!("daozhang_requests_total", "route" => route, "status" => status)
}
