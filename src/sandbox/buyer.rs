//! What a person has chosen at the cashier.

use axum::extract::Path;
use axum::response::Response;

use super::State;
use super::actions::{Action, Options};
use super::cashier::{self, refusal};
use super::notifier::Delivery;
use super::request::Params;
use crate::http::{Lang, page};

pub async fn choose(
    sandbox: State,
    lang: Lang,
    Path(number): Path<String>,
    Params(form): Params,
) -> Response {
    let (action, notify) = match form.text("choice").unwrap_or_default() {
        "pay" => (Action::Pay, None),
        "frozen" => (Action::Hold, None),
        "give_up" => (Action::LogIn, None),
        other => match other.parse::<Delivery>() {
            Ok(delivery) => (Action::Pay, Some(delivery)),
            Err(_) => return refusal(lang, "ILLEGAL_ARGUMENT", "choice"),
        },
    };
    let buyer_id = form.text("buyer_id").map(str::to_owned);
    let options = Options { notify, buyer_id, ..Options::default() };
    let trade = match sandbox.act(&number, action, &options) {
        Ok(trade) => trade,
        Err(code) => return refusal(lang, code, ""),
    };
    let paid = trade.paid_at.is_some();
    match if paid { sandbox.return_link(&trade) } else { trade.intent.quit_url } {
        Some(url) => page::see_other(&url),
        None => cashier::done(lang, paid),
    }
}
