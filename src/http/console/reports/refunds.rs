//! The refunds that the takings count, by the day of the refund, and those that have lately failed.

use askama::Template;
use axum::extract::RawQuery;

use crate::domain::{Localize, Money, clock};
use crate::http::Lang;
use crate::http::console::input::{self, Typed};
use crate::http::console::{PageContext, PageResult, Session};
use crate::payments::{self, ScopedAccess};
use crate::store::{Cursor, ListedRefund, Page, RefundFilter};
use crate::wire::form::Form;

const PAGE_ROWS: u16 = 30;

#[derive(Template)]
#[template(path = "console/reports/refunds.html")]
struct RefundsPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    typed: &'a Typed,
    /// With their sum, if the list has a first and a last day. `None` after a mistake in the form.
    found: Option<(Page<ListedRefund>, Option<Money>)>,
}

impl RefundsPage<'_> {
    /// The query of the same list from its start, without its shop. It ends in `&`.
    fn filters(&self) -> String {
        self.typed.query_start(&["from", "to", "month", "failed"])
    }

    fn lists_failures(&self) -> bool {
        self.typed.form.bytes("failed").is_some()
    }
}

async fn look(
    access: &ScopedAccess,
    form: &Form,
) -> payments::Result<(Page<ListedRefund>, Option<Money>)> {
    let cursor = Cursor { after: input::word(form, "after"), limit: PAGE_ROWS };
    if form.bytes("failed").is_some() {
        return Ok((access.refunds(RefundFilter::Failed, &cursor).await?, None));
    }
    let [from, to] = input::days(form)?;
    let total = match from.zip(to) {
        Some((from, to)) => Some(access.takings(from, to).await?.total().refunded),
        None => None,
    };
    Ok((access.refunds(RefundFilter::Counted { from, to }, &cursor).await?, total))
}

pub async fn list(Session { context, access }: Session, query: RawQuery) -> PageResult {
    let form = crate::http::console::query(query);
    let (found, typed) = match look(&access, &form).await {
        Ok(found) => (Some(found), Typed::new(form)),
        Err(error) => (None, Typed::after(&context, form, error, "")?),
    };
    typed.render(&RefundsPage { lang: context.lang, context: &context, typed: &typed, found })
}
