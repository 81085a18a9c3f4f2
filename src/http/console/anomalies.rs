//! The anomalies that are still open.

use askama::Template;
use axum::extract::RawQuery;

use super::mending::{self, Remedy};
use super::{Frame, Operator, Reply};
use crate::domain::{clock, codes, id};
use crate::http::{Lang, State};
use crate::store::{Anomaly, AnomalyFilter, Cursor, Page};

const PAGE_ROWS: u16 = 30;

#[derive(Template)]
#[template(path = "console/anomalies.html")]
struct AnomaliesPage<'a> {
    lang: Lang,
    frame: &'a Frame,
    /// A code, or `other` for all that the home page does not count apart.
    only: &'a str,
    found: Page<Anomaly>,
    accounts: Vec<&'a str>,
}

pub async fn list(app: State, Operator { frame, desk }: Operator, query: RawQuery) -> Reply {
    let query = super::query(query);
    let word = |name| query.text(name).filter(|text| id::is_plain(text, 64));
    let mut filter = AnomalyFilter { resolved: Some(false), ..AnomalyFilter::default() };
    match word("only") {
        Some("other") => {
            filter.except = vec!["refund_stuck".to_owned(), "bill_difference".to_owned()]
        }
        code => filter.code = code.map(str::to_owned),
    }
    let cursor = Cursor { after: word("after").map(str::to_owned), limit: PAGE_ROWS };
    let found = desk.anomalies(&filter, &cursor).await.map_err(frame.fail())?;
    Frame::ok(&AnomaliesPage {
        lang: frame.lang,
        frame: &frame,
        only: word("only").unwrap_or_default(),
        found,
        accounts: app.payments.accounts.keys().map(String::as_str).collect(),
    })
}
