//! `submit.php`, to which the buyer's browser brings a request, and `mapi.php`, to which the shop does.

use askama::Template;
use axum::http::StatusCode;
use axum::response::Response;
use serde_json::Value;

use super::{ErrorReply, Incoming, Outcome, answer_in_json, keep, keep_if_unproven};
use crate::domain::{Localize, Order};
use crate::epay::{self, Code, EpayError, home, payment};
use crate::http::{Lang, State, page};
use crate::payments::Submitted;
use crate::wire::form::Pairs;

#[derive(Template)]
#[template(path = "epay_error.html")]
struct ErrorPage {
    lang: Lang,
    cause: String,
    is_paid: bool,
    home: Option<String>,
}

pub(super) async fn submit(app: &State, lang: Lang, incoming: Outcome<Incoming>) -> Response {
    let pairs = match incoming {
        Ok(incoming) => signed_pairs(incoming),
        Err(reply) => return error_page(lang, &reply, None),
    };
    match place(app, &pairs).await {
        Ok(order) => page::see_other(&app.payments.site.checkout_url(&order.id)),
        Err(reply) => error_page(lang, &reply, home::of_request(&pairs, &app.payments.shops)),
    }
}

/// Where shops that are set to version 2 send their buyers.
pub async fn submit_v2(lang: Lang) -> Response {
    error_page(lang, &EpayError::VersionTwo.into(), None)
}

pub async fn create_v2() -> Response {
    answer_in_json(Err(EpayError::VersionTwo.into()))
}

fn error_page(lang: Lang, ErrorReply(status, why): &ErrorReply, home: Option<String>) -> Response {
    page::render(
        *status,
        &ErrorPage {
            lang,
            cause: why.localize(lang),
            is_paid: *why == EpayError::AlreadyPaid,
            home,
        },
    )
}

pub(super) async fn create(app: &State, incoming: Incoming) -> Outcome<Value> {
    let order = place(app, &signed_pairs(incoming)).await?;
    Ok(payment::created(&order, &app.payments.site))
}

/// The query or the body, never both, so that no field can be added beside the signed fields.
fn signed_pairs(Incoming { in_query, in_body, .. }: Incoming) -> Pairs {
    let is_in_query = in_body.is_empty() || in_query.iter().any(|(name, _)| name == "pid");
    if is_in_query { in_query } else { in_body }
}

async fn place(app: &State, pairs: &Pairs) -> Outcome<Box<Order>> {
    let request = epay::Request::signed(pairs, &app.payments.shops)
        .map_err(|error| keep_if_unproven(app, pairs, error))?;
    let terms = request.terms().inspect_err(|error| {
        // A buyer can choose another way of paying. Only the shop's owner can fix the other errors.
        if error.code() != Code::Channel {
            keep(app, pairs);
        }
    })?;
    match app.payments.shop_access(request.shop).await?.submit(terms, request.buyer_ip()).await? {
        Submitted::Open(order) => Ok(order),
        Submitted::Paid => Err(ErrorReply(StatusCode::CONFLICT, EpayError::AlreadyPaid)),
        Submitted::NotEpays => Err(ErrorReply(StatusCode::CONFLICT, EpayError::NumberTaken)),
    }
}
