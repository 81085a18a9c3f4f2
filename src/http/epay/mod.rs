//! EPay's three routes.

mod api;
mod pay;

use std::sync::Arc;

use axum::Json;
use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::Response;
use axum::routing::{any, get};
use serde_json::Value;

use super::request::body::BodyError;
use super::request::visitor::Visitor;
use super::{App, Problem, Route, State, page};
use crate::domain::{Conflict, FailureReason};
use crate::epay::{self, Code, EpayError};
use crate::payments::Error;
use crate::wire::form::Pairs;

const SCRIPTS: [&str; 3] = ["submit.php", "mapi.php", "api.php"];

pub fn routes() -> Vec<Route> {
    vec![
        ("/submit.php", get(pay::submit).post(pay::submit)),
        ("/mapi.php", get(pay::create).post(pay::create)),
        ("/api.php", get(api::answer).post(api::answer)),
        ("/api/pay/submit", any(pay::submit_v2)),
        ("/api/pay/create", any(pay::create_v2)),
    ]
}

/// Serves a path that a shop has joined badly, such as `//submit.php` or `/submit.php/submit.php`.
/// `None` if it is no such path.
pub async fn misjoined(app: &Arc<App>, visitor: Visitor, request: Request) -> Option<Response> {
    let path = request.uri().path();
    let below_prefix = path.strip_prefix(app.payments.site.prefix()).and_then(last_script);
    let app = axum::extract::State(Arc::clone(app));
    Some(match below_prefix.or(last_script(path))? {
        "submit.php" => pay::submit(app, visitor, request).await,
        "mapi.php" => pay::create(app, request).await,
        _ => api::answer(app, request).await,
    })
}

/// The last script in a path that has nothing but slashes and scripts' names.
fn last_script(mut path: &str) -> Option<&'static str> {
    let mut last = None;
    while let rest @ [_, ..] = path.trim_start_matches('/').as_bytes() {
        let script = SCRIPTS.into_iter().find(|script| rest.starts_with(script.as_bytes()))?;
        (last, path) = (Some(script), path.trim_start_matches('/').strip_prefix(script)?);
    }
    last
}

/// An error, and the HTTP status that says whose fault it is.
struct ErrorReply(StatusCode, EpayError);

type Outcome<T> = Result<T, ErrorReply>;

impl From<EpayError> for ErrorReply {
    fn from(error: EpayError) -> Self {
        Self(StatusCode::BAD_REQUEST, error)
    }
}

impl From<BodyError> for ErrorReply {
    fn from(error: BodyError) -> Self {
        Self(error.status(), EpayError::Unreadable { why: error.to_string() })
    }
}

impl From<Error> for ErrorReply {
    fn from(error: Error) -> Self {
        let reason = error.reason();
        let why = Box::new(reason.clone());
        let status = Problem::from(error).status();
        let error = match reason {
            FailureReason::NotFound { .. } => EpayError::NoSuchOrder { why },
            FailureReason::Throttled => EpayError::SentTooOften,
            FailureReason::Conflict { conflict } => match *conflict {
                Conflict::NotPaid { .. } => EpayError::NotPaid { why },
                Conflict::OverRemainder { .. } => EpayError::OverRemainder { why },
                Conflict::RefundNumberTaken | Conflict::AlreadyPaidOut => {
                    EpayError::RefundNumberTaken { why }
                }
                Conflict::Finished => EpayError::Finished { why },
                Conflict::RefundsNotSupported => EpayError::RefundsNotSupported { why },
                _ => EpayError::Other { why },
            },
            _ if status.is_server_error() => EpayError::Unavailable { why },
            _ => EpayError::Other { why },
        };
        Self(status, error)
    }
}

/// Shops read `code`, and many drop the body of any status but 200. Only our own failures get another.
fn answer_in_json(outcome: Outcome<Value>) -> Response {
    page::private(match outcome {
        Ok(answer) => (StatusCode::OK, Json(answer)),
        Err(ErrorReply(status, error)) if status.is_server_error() => {
            (status, Json(error.to_json()))
        }
        Err(ErrorReply(_, error)) => (StatusCode::OK, Json(error.to_json())),
    })
}

/// Keeps a request whose signature has failed for the console to diagnose.
fn keep_if_unproven(app: &State, pairs: &Pairs, error: EpayError) -> EpayError {
    if error.code() == Code::Credentials {
        keep(app, pairs);
    }
    error
}

fn keep(app: &State, pairs: &Pairs) {
    app.payments.refuse_epay(|| epay::explain::keepable(pairs, &app.payments.shops));
}
