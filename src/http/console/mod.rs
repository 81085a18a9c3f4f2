//! The operator's console. Every handler but the login takes an [`Operator`] or an [`Action`], so
//! none can forget to check the login or the CSRF token.

mod actions;
mod anomalies;
mod bills;
mod export;
mod home;
mod labels;
mod login;
mod mending;
mod operator;
mod orders;
mod refused;

use std::sync::Arc;

use askama::Template;
use axum::Router;
use axum::extract::{DefaultBodyLimit, RawQuery};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};

use self::operator::{Action, Operator};
use super::{App, Lang, Problem, page};
use crate::alipay::form::Form;
use crate::payments::Error;

pub fn router() -> Router<Arc<App>> {
    let upload = post(bills::upload).layer(DefaultBodyLimit::max(bills::MAX_UPLOAD_BYTES));
    Router::new()
        .route("/console", get(home::show))
        .route("/console/", get(home::show))
        .route("/console/login", get(login::form).post(login::log_in))
        .route("/console/logout", post(login::log_out))
        .route("/console/orders", get(orders::list))
        .route("/console/orders.csv", get(export::orders))
        .route("/console/orders/{id}", get(orders::show))
        .route("/console/orders/{id}/ask", post(actions::ask))
        .route("/console/orders/{id}/close", post(actions::close))
        .route("/console/orders/{id}/refund", post(actions::refund))
        .route("/console/orders/{id}/give-up", post(actions::give_up))
        .route("/console/orders/{id}/decide", post(actions::decide))
        .route("/console/orders/{id}/refund-second", post(actions::refund_second))
        .route("/console/orders/{id}/end-hold", post(actions::end_hold))
        .route("/console/orders/{id}/refund-total", post(actions::refund_total))
        .route("/console/events/{id}/resend", post(actions::resend))
        .route("/console/anomalies", get(anomalies::list))
        .route("/console/anomalies/{id}/apply", post(mending::apply))
        .route("/console/anomalies/{id}/claim", post(mending::claim))
        .route("/console/anomalies/{id}/hand-over", post(mending::hand_over))
        .route("/console/anomalies/{id}/resolve", post(mending::resolve))
        .route("/console/bills", get(bills::list).merge(upload))
        .route("/console/bills/{id}", get(bills::show))
        .route("/console/refused", get(refused::list))
        .route("/console/refused/{id}", get(refused::show))
}

/// What every page of the console needs.
#[derive(Clone)]
pub struct Frame {
    lang: Lang,
    /// The console's path, with any prefix.
    root: String,
    /// The first step of the path below it, such as `/orders`.
    section: String,
    /// Empty before logging in.
    csrf: String,
    /// What the last action did.
    notice: Option<&'static str>,
}

/// A page's query string. One that cannot be read counts as empty.
fn query(RawQuery(text): RawQuery) -> Form {
    Form::parse(text.unwrap_or_default().as_bytes()).unwrap_or_default()
}

/// A finished page, whether it reports success or failure.
type Reply = Result<Response, Failure>;

pub struct Failure(Box<Response>);

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        *self.0
    }
}

#[derive(Template)]
#[template(path = "console/failure.html")]
struct FailurePage<'a> {
    lang: Lang,
    frame: &'a Frame,
    title: &'a str,
    detail: &'a str,
    back: &'a str,
}

impl Frame {
    fn ok(page: &impl Template) -> Reply {
        Ok(page::render(StatusCode::OK, page))
    }

    /// Goes on to a page of the console, which says what was `done`.
    fn proceed(&self, path: &str, done: &str) -> Reply {
        Ok(page::see_other(&format!("{}{path}?done={done}", self.root)))
    }

    fn refuse(&self, problem: Problem, back: &str) -> Failure {
        let title = labels::problem(self.lang, problem.code);
        let page =
            FailurePage { lang: self.lang, frame: self, title, detail: &problem.detail, back };
        Failure(Box::new(page::render(problem.status(), &page)))
    }

    /// For `map_err`.
    fn fail<E: Into<Error>>(&self) -> impl Fn(E) -> Failure {
        |error| self.refuse(error.into().into(), "")
    }
}
