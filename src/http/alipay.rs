//! Alipay's two ways back: the buyer's browser, and the notification.

use axum::extract::rejection::PathRejection;
use axum::extract::{Path, RawQuery, Request};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};

use super::request::body;
use super::request::visitor::Visitor;
use super::{App, Problem, State, checkout};
use crate::domain::Verdict;
use crate::payments::Error;

#[derive(Default, serde::Deserialize)]
pub struct Address {
    account: String,
    #[serde(default)]
    suffix: String,
}

type InPath = Result<Path<Address>, PathRejection>;

fn address(path: InPath) -> Address {
    let Address { account, suffix } = path.map(|Path(address)| address).unwrap_or_default();
    Address { account: account.to_lowercase(), suffix }
}

pub async fn handle_return(
    app: State,
    visitor: Visitor,
    path: InPath,
    query: RawQuery,
) -> Response {
    let account = address(path).account;
    let query = query.0.unwrap_or_default();
    match app.payments.receive_return(&account, query.as_bytes()).await {
        Ok((order, number)) => checkout::welcome_back(&app, &order, &number),
        Err(error) => app.error_page(visitor, error, None),
    }
}

/// Alipay understands `success` and nothing else. A stranger learns no more than the status.
pub async fn notify(app: State, path: InPath, request: Request) -> Response {
    let (status, verdict) = match receive(&app, &address(path), request).await {
        Ok(verdict @ Verdict::Rejected(_)) => (StatusCode::UNPROCESSABLE_ENTITY, verdict.as_str()),
        Ok(verdict) => (StatusCode::OK, verdict.as_str()),
        Err(status) if status.is_server_error() => (status, "unavailable"),
        Err(status) => (status, "refused"),
    };
    notifications(verdict).increment(1);
    (status, if status.is_success() { "success" } else { "fail" }).into_response()
}

pub fn announce_counters() {
    let verdicts = ["applied", "repeat", "kept", "rejected", "refused", "unavailable"];
    verdicts.into_iter().for_each(|verdict| notifications(verdict).increment(0));
}

fn notifications(verdict: &'static str) -> metrics::Counter {
    metrics::counter!("daozhang_notifications_total", "verdict" => verdict)
}

async fn receive(app: &App, address: &Address, request: Request) -> Result<Verdict, StatusCode> {
    if request.method() != Method::POST {
        return Err(StatusCode::METHOD_NOT_ALLOWED);
    }
    let body = body::read(request.into_body()).await.map_err(|error| error.status())?;
    let Address { account, suffix } = address;
    app.payments.receive_notification(account, suffix, &body).await.map_err(|error| match error {
        Error::Alipay(error) => {
            tracing::warn!(account, "notify_verify: {error}");
            StatusCode::SERVICE_UNAVAILABLE
        }
        error => Problem::from(error).status(),
    })
}

pub fn crashed() -> Response {
    (StatusCode::INTERNAL_SERVER_ERROR, "fail").into_response()
}
