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

/// Of a path that has nothing but slashes and scripts' names.
fn last_script(mut path: &str) -> Option<&'static str> {
    let mut last = None;
    while let rest @ [_, ..] = path.trim_start_matches('/').as_bytes() {
        let script = SCRIPTS.into_iter().find(|script| rest.starts_with(script.as_bytes()))?;
        (last, path) = (Some(script), path.trim_start_matches('/').strip_prefix(script)?);
    }
    last
}

/// A refusal, and the HTTP status that says whose fault it is.
struct Failure(StatusCode, EpayError);

type Outcome<T> = Result<T, Failure>;

impl From<EpayError> for Failure {
    fn from(error: EpayError) -> Self {
        Self(StatusCode::BAD_REQUEST, error)
    }
}

impl From<BodyError> for Failure {
    fn from(error: BodyError) -> Self {
        Self(
            error.status(),
            EpayError::new("无法读取请求内容。", format!("It cannot be read: {error}.")),
        )
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let problem = Problem::from(error);
        let chinese = match problem.code {
            "not_found" => "订单不存在。",
            "throttled" => "这个订单号提交得太频繁，请一分钟后再试。",
            "order_not_paid" => "订单尚未支付，无法退款。",
            "over_remainder" => "超出可退金额。",
            "out_request_no_taken" => "这个退款单号已用于另一笔退款。",
            "order_finished" => "交易已完结，无法退款，请改用转账。",
            "refund_not_supported" => "这个账户没有退款接口，请在支付宝商家平台退款。",
            _ if problem.status().is_server_error() => "服务暂时不可用，请稍后重试。",
            _ => "操作未成功。",
        };
        let english = match problem.code {
            "throttled" => "This number has been sent too often. Try again in a minute.".to_owned(),
            _ => format!("That did not work: {}.", problem.detail),
        };
        Self(problem.status(), EpayError::new(chinese, english))
    }
}

/// Shops read `code`, and many drop the body of any status but 200. Only our own failures get another.
fn answer_in_json(outcome: Outcome<Value>) -> Response {
    page::private(match outcome {
        Ok(answer) => (StatusCode::OK, Json(answer)),
        Err(Failure(status, error)) if status.is_server_error() => (status, Json(error.to_json())),
        Err(Failure(_, error)) => (StatusCode::OK, Json(error.to_json())),
    })
}

/// Keeps a request whose signature has failed for the console to diagnose.
fn keep_if_unproven(app: &State, pairs: &Pairs, error: EpayError) -> EpayError {
    if error.code == Code::Credentials {
        keep(app, pairs);
    }
    error
}

fn keep(app: &State, pairs: &Pairs) {
    app.payments.refuse_epay(|| epay::explain::keepable(pairs, &app.payments.shops));
}
