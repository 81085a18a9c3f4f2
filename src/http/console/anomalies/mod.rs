//! The anomalies that are still open, newest first.

pub mod actions;
pub mod unverified;

use askama::Template;
use axum::extract::RawQuery;

use self::actions::Remedy;
use super::Notice;
use super::{AdminForm, PageContext, PageResult, Session};
use crate::alipay::explain;
use crate::domain::{
    AlertCode, AnomalyCode, Field, FieldProblem, Localize, TradeSummary, clock, id,
};
use crate::http::{Lang, State};
use crate::store::{Anomaly, AnomalyFilter, AnomalyGroup, Cursor, Page, Selection};

const PAGE_ROWS: u16 = 30;

#[derive(Template)]
#[template(path = "console/anomalies/list.html")]
struct AnomaliesPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    /// A code, or `other` for all that the home page does not count apart.
    only: &'a str,
    /// The span that an alert reported, or empty.
    raised: &'a str,
    found: Page<Anomaly>,
    anomaly_groups: Vec<AnomalyGroup>,
    accounts: Vec<&'a str>,
}

impl AnomaliesPage<'_> {
    fn total(&self) -> i64 {
        self.anomaly_groups.iter().map(|group| group.count).sum()
    }

    /// The kind that the page is filtered by, if all of it can be marked at once.
    fn group_to_dismiss(&self) -> Option<&AnomalyGroup> {
        let group = self
            .anomaly_groups
            .iter()
            .find(|group| group.code.as_str() == self.only && group.count > 1);
        group.filter(|group| self.context.may_act() && group.code.can_be_dismissed())
    }

    fn offers_ticks(&self) -> bool {
        self.context.may_act()
            && self.found.items.iter().filter(|one| can_be_ticked(one)).count() > 1
    }
}

fn can_be_ticked(anomaly: &Anomaly) -> bool {
    anomaly.code.can_be_dismissed() && anomaly.resolved_at.is_none()
}

/// The shop's number and the amount: its order's, or else those that its message gives.
fn about(anomaly: &Anomaly) -> TradeSummary {
    match (&anomaly.order, &anomaly.fields) {
        (Some((number, amount)), _) => {
            TradeSummary { number: Some(number.clone()), amount: Some(*amount), trade_no: None }
        }
        (None, Some(fields)) => explain::summarise(fields),
        (None, None) => TradeSummary::default(),
    }
}

pub async fn list(app: State, Session { context, access }: Session, query: RawQuery) -> PageResult {
    let query = super::query(query);
    let word = |name| query.text(name).filter(|text| id::is_plain(text, 64));
    let counted_apart = [AlertCode::RefundStuck, AlertCode::BillDifference].map(AnomalyCode::from);
    let codes = word("only").map(|only| match only {
        "other" => AnomalyCode::all().filter(|code| !counted_apart.contains(code)).collect(),
        code => Vec::from_iter(code.parse().ok()),
    });
    // An alert's link shows what it reported, even if someone has dealt with that since.
    let reported = word("raised").and_then(|span| span.split_once('-'));
    let reported = reported.and_then(|(first, last)| first.parse().ok().zip(last.parse().ok()));
    let (first, last) = reported.unwrap_or((0, i64::MAX));
    let before = word("before").and_then(|text| text.parse::<i64>().ok());
    let filter = AnomalyFilter {
        resolved: reported.is_none().then_some(false),
        codes,
        raised: Some(first..=before.map_or(last, |it| last.min(it.saturating_sub(1)))),
        ..AnomalyFilter::default()
    };
    let cursor = Cursor { after: None, limit: PAGE_ROWS };
    let (found, anomaly_groups) =
        tokio::try_join!(access.anomalies(&filter, &cursor), access.anomaly_groups())
            .map_err(context.fail())?;
    PageContext::ok(&AnomaliesPage {
        lang: context.lang,
        context: &context,
        only: word("only").unwrap_or_default(),
        raised: word("raised").filter(|_| reported.is_some()).unwrap_or_default(),
        found,
        anomaly_groups,
        accounts: app.payments.accounts.keys().map(String::as_str).collect(),
    })
}

/// Each tick is a field that is named by its anomaly's id.
pub async fn resolve_ticked(action: AdminForm) -> PageResult {
    let ticked = action.form.iter().filter(|(name, _)| id::time_of("ano", name).is_some());
    let ids = Vec::from_iter(ticked.map(|(id, _)| id.to_owned()));
    resolve(&action, (!ids.is_empty()).then_some(Selection::Ids(ids))).await
}

pub async fn resolve_all(action: AdminForm) -> PageResult {
    let code = action.form.text("code").and_then(|code| code.parse().ok());
    let latest = action.form.text("latest").and_then(|text| text.parse().ok());
    resolve(
        &action,
        code.zip(latest).map(|(code, latest)| Selection::AnomalyGroup { code, latest }),
    )
    .await
}

async fn resolve(
    AdminForm { context, access, .. }: &AdminForm,
    selection: Option<Selection>,
) -> PageResult {
    let nothing =
        || context.refuse(Field::Anomalies.invalid(FieldProblem::NoneTicked), "/anomalies");
    let count = access.dismiss(&selection.ok_or_else(nothing)?).await.map_err(context.fail())?;
    context.proceed("/anomalies", if count == 0 { Notice::NoneResolved } else { Notice::Resolved })
}
