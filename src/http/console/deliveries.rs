//! The events that have not reached their shops, and sending them all again after an outage.

use askama::Template;
use axum::extract::RawQuery;

use super::{Notice, PageContext, PageResult, Session, SupportForm, input};
use crate::domain::{Localize, OperatorAction, clock};
use crate::http::Lang;
use crate::payments::Placed;
use crate::store::{Cursor, UndeliveredPage};

const PAGE_ROWS: u16 = 30;

#[derive(Template)]
#[template(path = "console/deliveries.html")]
struct DeliveriesPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    undelivered: UndeliveredPage,
    is_first_page: bool,
}

impl DeliveriesPage<'_> {
    /// The page changes as the deliveries end, and goes on saying why for a moment.
    fn address(&self) -> String {
        let context = self.context;
        let plain = || format!("/deliveries{}", context.same_shop('?'));
        let path = context.notice.map_or_else(plain, |done| context.saying("/deliveries", done));
        format!("{}{path}", context.root)
    }

    /// It changes with each try, whether or not that succeeds.
    fn state(&self) -> String {
        let tries = self.undelivered.page.items.iter().filter_map(|event| event.next_try);
        format!("{} {}", self.undelivered.total, tries.map(|at| at.unix_timestamp()).sum::<i64>())
    }
}

pub async fn list(Session { context, access }: Session, query: RawQuery) -> PageResult {
    let cursor = Cursor { after: input::word(&super::query(query), "after"), limit: PAGE_ROWS };
    let undelivered = access.undelivered(&cursor).await.map_err(context.fail())?;
    let is_first_page = cursor.after.is_none();
    PageContext::ok(&DeliveriesPage {
        lang: context.lang,
        context: &context,
        undelivered,
        is_first_page,
    })
}

pub async fn resend_all(SupportForm { context, access, .. }: SupportForm) -> PageResult {
    let action =
        OperatorAction::ResendAll { shop: context.shop.as_ref().map(|it| context.shop_title(it)) };
    let work = async { access.resend_undelivered().await.map(Placed::new) };
    let resent = access.audited(None, &action, work).await;
    let stranded = resent.map_err(|error| context.refuse(error, "/deliveries"))?.value;
    context
        .proceed("/deliveries", if stranded == 0 { Notice::ResentAll } else { Notice::ResentSome })
}
