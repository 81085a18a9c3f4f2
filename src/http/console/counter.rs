//! The screen behind a counter: today's payments, as they arrive. Every role may see it.

use askama::Template;
use axum::Json;
use axum::extract::RawQuery;
use serde_json::json;

use super::{AnySession, PageContext, PageResult};
use crate::domain::{Figures, Timestamp, clock};
use crate::http::{Lang, page};
use crate::payments::{self, ScopedAccess};
use crate::store::{ARRIVAL_OVERLAP, Arrival};

const MAX_ROWS: u16 = 100;

#[derive(Template)]
#[template(path = "console/counter/screen.html")]
struct CounterPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    now: Timestamp,
    total: Figures,
    arrivals: Vec<Arrival>,
}

#[derive(Template)]
#[template(path = "console/counter/arrivals.html")]
struct Rows<'a> {
    lang: Lang,
    context: &'a PageContext,
    arrivals: &'a [Arrival],
}

async fn total_of(access: &ScopedAccess, now: Timestamp) -> payments::Result<Figures> {
    let today = clock::day_of(now);
    Ok(access.takings(today, today).await?.total())
}

pub async fn show(AnySession { context, access, .. }: AnySession) -> PageResult {
    let now = clock::now();
    // With the overlap, what the first poll brings again is on the page already, even at midnight.
    let since = clock::start_of(clock::day_of(now)).min(now - ARRIVAL_OVERLAP);
    let arrivals = access.arrivals(since, MAX_ROWS).await.map_err(context.fail())?;
    let total = total_of(&access, now).await.map_err(context.fail())?;
    PageContext::ok(&CounterPage { lang: context.lang, context: &context, now, total, arrivals })
}

/// What the screen's script polls. `since` is the `now` of the last answer that it had.
pub async fn news(AnySession { context, access, .. }: AnySession, query: RawQuery) -> PageResult {
    let now = clock::now();
    let since = super::query(query).text("since").and_then(|text| text.parse().ok());
    let since = since.and_then(|it| Timestamp::from_unix_timestamp(it).ok()).unwrap_or(now);
    let midnight = clock::start_of(clock::day_of(now));
    let from = since.clamp(midnight, now) - ARRIVAL_OVERLAP;
    let arrivals = access.arrivals(from, MAX_ROWS).await.map_err(context.fail())?;
    let is_new_day = since < midnight;
    let total = match is_new_day || !arrivals.is_empty() {
        true => Some(total_of(&access, now).await.map_err(context.fail())?),
        false => None,
    };
    Ok(page::private(Json(json!({
        "now": now.unix_timestamp(),
        "is_new_day": is_new_day,
        "rows": Rows { lang: context.lang, context: &context, arrivals: &arrivals }.to_string(),
        "total": total.map(|it| json!({ "paid": it.paid, "payments": it.payments })),
    }))))
}
