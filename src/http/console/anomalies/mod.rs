//! The anomalies that are still open.

pub mod actions;
pub mod unverified;

use askama::Template;
use axum::extract::RawQuery;

use self::actions::{Remedy, can_dismiss};
use super::{Action, Frame, Login, Reply};
use crate::domain::{Invalid, clock, guidance, id};
use crate::http::{Lang, State};
use crate::store::{Anomaly, AnomalyFilter, Cursor, Heap, Page, Selection};

const PAGE_ROWS: u16 = 30;

#[derive(Template)]
#[template(path = "console/anomalies/list.html")]
struct AnomaliesPage<'a> {
    lang: Lang,
    frame: &'a Frame,
    /// A code, or `other` for all that the home page does not count apart.
    only: &'a str,
    found: Page<Anomaly>,
    heaps: Vec<Heap>,
    accounts: Vec<&'a str>,
}

impl AnomaliesPage<'_> {
    fn total(&self) -> i64 {
        self.heaps.iter().map(|heap| heap.count).sum()
    }

    /// The kind that the page is filtered by, if all of it can be marked at once.
    fn heap_to_dismiss(&self) -> Option<&Heap> {
        let heap = self.heaps.iter().find(|heap| heap.code == self.only && heap.count > 1);
        heap.filter(|heap| self.frame.may_act && can_dismiss(&heap.code))
    }

    fn offers_ticks(&self) -> bool {
        self.frame.may_act
            && self.found.items.iter().filter(|one| can_dismiss(&one.code)).count() > 1
    }
}

pub async fn list(app: State, Login { frame, desk, .. }: Login, query: RawQuery) -> Reply {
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
    let (found, heaps) =
        tokio::try_join!(desk.anomalies(&filter, &cursor), desk.heaps()).map_err(frame.fail())?;
    Frame::ok(&AnomaliesPage {
        lang: frame.lang,
        frame: &frame,
        only: word("only").unwrap_or_default(),
        found,
        heaps,
        accounts: app.payments.accounts.keys().map(String::as_str).collect(),
    })
}

/// Each tick is a field that is named by its anomaly's id.
pub async fn resolve_ticked(action: Action) -> Reply {
    let ticked = action.form.iter().filter(|(name, _)| id::time_of("ano", name).is_some());
    let ids = Vec::from_iter(ticked.map(|(id, _)| id.to_owned()));
    resolve(&action, (!ids.is_empty()).then_some(Selection::Ids(ids))).await
}

pub async fn resolve_all(action: Action) -> Reply {
    let code = action.form.text("code").filter(|code| id::is_plain(code, 64)).map(str::to_owned);
    let latest = action.form.text("latest").and_then(|text| text.parse().ok());
    resolve(&action, code.zip(latest).map(|(code, latest)| Selection::Heap { code, latest })).await
}

async fn resolve(Action { frame, desk, .. }: &Action, selection: Option<Selection>) -> Reply {
    let nothing =
        || frame.refuse(Invalid::new("anomalies", "have to be ticked first").into(), "/anomalies");
    let count = desk.dismiss(&selection.ok_or_else(nothing)?).await.map_err(frame.fail())?;
    frame.proceed("/anomalies", if count == 0 { "none_resolved" } else { "resolved" })
}
