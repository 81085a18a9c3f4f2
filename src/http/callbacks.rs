//! Alipay's two ways back: the buyer's browser, and the notification.

use axum::extract::rejection::PathRejection;
use axum::extract::{Path, RawQuery, Request};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};

use super::visitor::Visitor;
use super::{App, Problem, State, body, page};
use crate::domain::Verdict;
use crate::payments::Error;

type AccountName = Result<Path<String>, PathRejection>;

fn name(account: AccountName) -> String {
    account.map(|Path(name)| name.to_lowercase()).unwrap_or_default()
}

pub async fn come_back(
    app: State,
    visitor: Visitor,
    account: AccountName,
    query: RawQuery,
) -> Response {
    let (account, query) = (name(account), query.0.unwrap_or_default());
    match app.payments.receive_return(&account, query.as_bytes()).await {
        Ok(order) => page::see_other(&app.payments.site.checkout_url(&order.id)),
        Err(error) => app.error_page(visitor, error, None),
    }
}

/// Alipay understands `success` and nothing else. A stranger learns no more than the status.
pub async fn notify(app: State, account: AccountName, request: Request) -> Response {
    let (status, verdict) = match receive(&app, &name(account), request).await {
        Ok(verdict @ Verdict::Rejected(_)) => (StatusCode::UNPROCESSABLE_ENTITY, verdict.as_str()),
        Ok(verdict) => (StatusCode::OK, verdict.as_str()),
        Err(status) if status.is_server_error() => (status, "unavailable"),
        Err(status) => (status, "refused"),
    };
    metrics::counter!("daozhang_notifications_total", "verdict" => verdict).increment(1);
    (status, if status.is_success() { "success" } else { "fail" }).into_response()
}

async fn receive(app: &App, account: &str, request: Request) -> Result<Verdict, StatusCode> {
    if request.method() != Method::POST {
        return Err(StatusCode::METHOD_NOT_ALLOWED);
    }
    let body = body::read(request.into_body()).await.map_err(|error| error.status())?;
    app.payments.receive_notification(account, &body).await.map_err(|error| match error {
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
