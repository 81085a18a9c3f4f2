//! The signed word that an order is paid, which goes to notify_url and with the buyer to return_url.

use secrecy::ExposeSecret;
use serde_json::Value;
use url::Url;

use super::{explain, signature};
use crate::config::epay::Confirmation;
use crate::config::{Epay, Shops};
use crate::domain::{Order, clock};
use crate::wire::form::{self, Form};

const EXCERPT_CHARS: usize = 200;

/// Exactly the standard fields, none of them blank: shops sign whatever arrives, or refuse more.
fn fields(order: &Order, epay: &Epay) -> Option<Form> {
    let terms = &order.terms;
    let own = order.reportable()?;
    let fields = [
        ("pid", epay.pid.to_string()),
        ("trade_no", own.trade_no.clone()),
        ("out_trade_no", terms.out_trade_no.clone()),
        ("type", own.kind.clone()),
        ("name", terms.subject.clone()),
        ("money", terms.amount.to_string()),
        ("trade_status", "TRADE_SUCCESS".to_owned()),
    ];
    let fields = fields.into_iter().chain(own.param.clone().map(|param| ("param", param)));
    Some(signature::sign(fields.collect(), own.sign_type, epay.key.expose_secret()))
}

/// At the very end, even of a fragment, which is where shops that have one look for them.
fn append(url: &str, fields: &Form) -> String {
    format!("{url}{}{}", if url.contains('?') { '&' } else { '?' }, fields.encode())
}

/// `None` unless the shop may be told that the order is paid.
pub fn notify_url(order: &Order, epay: &Epay) -> Option<Url> {
    let url = order.terms.epay.as_ref()?.notify_url.split('#').next()?;
    Url::parse(&append(url, &fields(order, epay)?)).ok()
}

/// As [`notify_url`], and only while it still leads to the shop and the payment is recent and whole.
pub fn return_url(order: &Order, epay: &Epay) -> Option<String> {
    let url = order.terms.success_url.as_ref()?;
    let is_due =
        Url::parse(url).is_ok_and(|url| epay.allows(&url)) && order.may_sign_return(clock::now());
    Some(append(url, &fields(order, epay).filter(|_| is_due)?))
}

/// Whether a shop's answer, of this HTTP status, says that it has credited the order.
pub fn is_confirmed(confirmation: Confirmation, status: u16, body: &[u8]) -> bool {
    let text = String::from_utf8_lossy(body).to_lowercase();
    // PHP files that were saved with a byte-order mark print it first.
    let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    match (confirmation, status) {
        (Confirmation::Strict, 200..300) => text == "success",
        (Confirmation::Contains, 200..300) => reported_outcome(text) == Some(true),
        (Confirmation::Status, 200..400) => reported_outcome(text) != Some(false),
        _ => false,
    }
}

/// Whether an answer reports success, if it reports anything. A failure outweighs a success. The word
/// has to stand by itself: error pages and their scripts are full of such words.
fn reported_outcome(text: &str) -> Option<bool> {
    let meaning = |word: &str| match word {
        "success" => Some(true),
        "fail" | "failed" | "failure" | "error" => Some(false),
        _ => None,
    };
    let outcomes = match serde_json::from_str(text) {
        Ok(Value::Object(members)) => {
            let words = members.values().filter_map(Value::as_str).filter_map(meaning);
            Vec::from_iter(words.chain(members.get("success").and_then(Value::as_bool)))
        }
        Ok(value) => Vec::from_iter(value.as_str().and_then(meaning)),
        // PHP prints its notices on lines of their own, before the answer or after it.
        Err(_) => {
            let mut parts = text.split(['\n', '<', '>']).map(str::trim);
            [parts.next(), parts.next_back()].into_iter().flatten().filter_map(meaning).collect()
        }
    };
    outcomes.into_iter().reduce(|all, one| all && one)
}

/// The start of a shop's answer, on one line. A shop's debugging output can hold its key.
pub fn excerpt(body: &[u8], shops: &Shops) -> String {
    let body = explain::without_keys(body, shops);
    // A body that was cut off may end in half a character.
    let text = match str::from_utf8(&body) {
        Err(error) if error.error_len().is_none() => String::from_utf8_lossy(&body),
        _ => form::decode(&body, None),
    };
    let words =
        text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|it| !it.is_empty());
    Vec::from_iter(words).join(" ").chars().take(EXCERPT_CHARS).collect()
}
