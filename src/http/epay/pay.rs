//! `submit.php`, to which the buyer's browser brings a request, and `mapi.php`, to which the shop does.

use askama::Template;
use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::Response;

use super::{ErrorReply, Outcome, answer_in_json, keep, keep_if_unproven};
use crate::domain::{Localize, Order};
use crate::epay::{self, Code, EpayError, payment};
use crate::http::request::body;
use crate::http::request::visitor::Visitor;
use crate::http::{Lang, State, page};
use crate::payments::Submitted;

#[derive(Template)]
#[template(path = "epay_error.html")]
struct ErrorPage<'a> {
    lang: Lang,
    cause: &'a str,
}

pub async fn submit(app: State, Visitor { lang, .. }: Visitor, request: Request) -> Response {
    match place(&app, request).await {
        Ok(order) => page::see_other(&app.payments.site.checkout_url(&order.id)),
        Err(reply) => error_page(lang, &reply),
    }
}

/// Where shops that are set to version 2 send their buyers.
pub async fn submit_v2(lang: Lang) -> Response {
    error_page(lang, &EpayError::VersionTwo.into())
}

pub async fn create_v2() -> Response {
    answer_in_json(Err(EpayError::VersionTwo.into()))
}

fn error_page(lang: Lang, ErrorReply(status, why): &ErrorReply) -> Response {
    page::render(*status, &ErrorPage { lang, cause: &why.localize(lang) })
}

pub async fn create(app: State, request: Request) -> Response {
    answer_in_json(
        place(&app, request).await.map(|order| payment::created(&order, &app.payments.site)),
    )
}

async fn place(app: &State, request: Request) -> Outcome<Box<Order>> {
    // The query or the body, never both, so that no field can be added beside the signed fields.
    let (in_query, in_body) = body::fields(request).await?;
    let is_in_query = in_body.is_empty() || in_query.iter().any(|(name, _)| name == "pid");
    let pairs = if is_in_query { in_query } else { in_body };

    let request = epay::Request::signed(&pairs, &app.payments.shops)
        .map_err(|error| keep_if_unproven(app, &pairs, error))?;
    let terms = request.terms().inspect_err(|error| {
        // A buyer can choose another way of paying. Only the shop's owner can fix the other errors.
        if error.code() != Code::Channel {
            keep(app, &pairs);
        }
    })?;
    match app.payments.shop_access(request.shop).await?.submit(terms, request.buyer_ip()).await? {
        Submitted::Open(order) => Ok(order),
        Submitted::Paid => Err(ErrorReply(StatusCode::CONFLICT, EpayError::AlreadyPaid)),
        Submitted::NotEpays => Err(ErrorReply(StatusCode::CONFLICT, EpayError::NumberTaken)),
    }
}
