//! EPay's three routes.

mod api;
mod pay;
mod script;

use axum::Json;
use axum::extract::Request;
use axum::http::header::ACCEPT;
use axum::http::{Method, StatusCode};
use axum::response::Response;
use axum::routing::{any, get};
use serde_json::Value;

use self::script::Script;
use super::request::body::{self, BodyError};
use super::{Lang, Problem, Route, State, page};
use crate::domain::{Conflict, FailureReason};
use crate::epay::{self, Code, EpayError};
use crate::payments::Error;
use crate::wire::form::Pairs;

pub fn routes() -> Vec<Route> {
    let route = |script| {
        let handler = async move |app: State, lang: Lang, request: Request| {
            serve(&app, lang, script, Incoming::read(request).await).await
        };
        get(handler).post(handler)
    };
    vec![
        ("/submit.php", route(Script::Submit)),
        ("/mapi.php", route(Script::Mapi)),
        ("/api.php", route(Script::Api)),
        ("/api/pay/submit", any(pay::submit_v2)),
        ("/api/pay/create", any(pay::create_v2)),
    ]
}

/// A request's fields.
struct Incoming {
    in_query: Pairs,
    in_body: Pairs,
    is_post: bool,
}

impl Incoming {
    async fn read(request: Request) -> Outcome<Self> {
        let is_post = request.method() == Method::POST;
        let (in_query, in_body) = body::fields(request).await?;
        Ok(Self { in_query, in_body, is_post })
    }

    fn has(&self, field: &str) -> bool {
        self.in_query.iter().chain(&self.in_body).any(|(name, _)| name == field)
    }
}

async fn serve(app: &State, lang: Lang, script: Script, incoming: Outcome<Incoming>) -> Response {
    match script {
        Script::Submit => pay::submit(app, lang, incoming).await,
        Script::Mapi => answer_in_json(async { pay::create(app, incoming?).await }.await),
        Script::Api => answer_in_json(async { api::act(app, incoming?).await }.await),
    }
}

/// Serves a request at a path that has no route, if it is a shop's. People enter the gateway's address
/// in many ways, and shops join it to the script's name in many more, or not at all.
pub async fn misaddressed(app: &State, lang: Lang, request: Request) -> Option<Response> {
    if ![Method::GET, Method::HEAD, Method::POST].contains(request.method()) {
        return None;
    }
    let path = request.uri().path().to_owned();
    let accept = request.headers().get(ACCEPT).and_then(|value| value.to_str().ok());
    let is_from_a_browser = accept.is_some_and(|kinds| kinds.contains("text/html"));
    let incoming = Incoming::read(request).await;

    let below_prefix = path.strip_prefix(app.payments.site.prefix()).and_then(Script::alone_in);
    let script = below_prefix.or(Script::alone_in(&path)).or_else(|| {
        let fields = incoming.as_ref().ok()?;
        let is_a_shops = fields.has("pid") && (fields.has("sign") || fields.has("key"));
        is_a_shops.then(|| match Script::last_in(&path) {
            _ if fields.has("act") => Script::Api,
            Some(script @ (Script::Submit | Script::Mapi)) => script,
            Some(Script::Api) if path.ends_with("/api.php") => Script::Api,
            _ if fields.is_post && !is_from_a_browser => Script::Mapi,
            _ => Script::Submit,
        })
    })?;
    Some(serve(app, lang, script, incoming).await)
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
            FailureReason::AccountGone { .. } => EpayError::AccountMissing { why },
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
