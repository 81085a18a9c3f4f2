//! The page on which a person plays the buyer.

use askama::Template;
use axum::extract::Path;
use axum::http::StatusCode;
use axum::response::Response;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::keys::{BUYER_ID, OTHER_BUYER_ID};
use super::ledger::Intent;
use super::{Sandbox, State};
use crate::http::{Lang, page};

#[derive(Template)]
#[template(path = "sandbox.html")]
struct CashierPage<'a> {
    lang: Lang,
    view: View<'a>,
}

enum View<'a> {
    Choose {
        intent: &'a Intent,
        action: String,
    },
    /// There is no page of the merchant's to go back to.
    Done {
        paid: bool,
    },
    Refused {
        code: &'a str,
        detail: &'a str,
    },
}

pub fn refusal(lang: Lang, code: &str, detail: &str) -> Response {
    page::render_with_way_out(
        StatusCode::BAD_REQUEST,
        &CashierPage { lang, view: View::Refused { code, detail } },
    )
}

pub fn done(lang: Lang, paid: bool) -> Response {
    page::render_with_way_out(StatusCode::OK, &CashierPage { lang, view: View::Done { paid } })
}

impl Sandbox {
    pub(super) fn open_cashier(&self, lang: Lang, intent: Intent) -> Response {
        let opened = self.ledger().open(intent.clone());
        opened.map_or_else(|code| refusal(lang, code, ""), |()| self.cashier(lang, &intent))
    }

    pub(super) fn cashier_url(&self, out_trade_no: &str) -> String {
        let number = utf8_percent_encode(out_trade_no, NON_ALPHANUMERIC);
        format!("{}/sandbox/cashier/{number}", self.base_url)
    }

    fn cashier(&self, lang: Lang, intent: &Intent) -> Response {
        let view = View::Choose { intent, action: self.cashier_url(&intent.out_trade_no) };
        page::render_with_way_out(StatusCode::OK, &CashierPage { lang, view })
    }
}

pub async fn show(sandbox: State, lang: Lang, Path(number): Path<String>) -> Response {
    let intent = sandbox.ledger().trade(&number).map(|trade| trade.intent.clone());
    intent.map_or_else(|code| refusal(lang, code, ""), |intent| sandbox.open_cashier(lang, intent))
}
