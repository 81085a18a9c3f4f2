//! The first page: what needs attention, and the takings.

use askama::Template;
use time::{Date, Duration};

use super::orders::timeline;
use super::{AnySession, PageContext, PageResult, sales};
use crate::backups::Overview;
use crate::config::Database;
use crate::domain::{Figures, Localize, Money, Takings, clock};
use crate::http::{Lang, State};
use crate::store::{
    Attention, Cursor, ListedRefund, Page, RecentAction, RefundFilter, UndeliveredPage,
};

const DAYS: i64 = 30;
const NEWEST: Cursor = Cursor { after: None, limit: 5 };
const CHART_HEIGHT: i128 = 100;

#[derive(Template)]
#[template(path = "console/home.html")]
struct HomePage<'a> {
    lang: Lang,
    context: &'a PageContext,
    /// For an owner, until a payment has proven the installation.
    shows_checklist: bool,
    is_recovering: bool,
    /// For someone of all shops, unless the database is backed up by other means.
    backups: Option<Overview>,
    attention: Attention,
    undelivered: UndeliveredPage,
    failed_refunds: Page<ListedRefund>,
    /// Every day, even one on which nothing happened.
    days: Vec<(Date, Figures)>,
    takings: Takings,
    actions: Vec<RecentAction>,
}

impl HomePage<'_> {
    /// The most that was taken, or refunded, on one day.
    fn highest(&self) -> Money {
        self.days.iter().map(|(_, day)| day.paid.max(day.refunded)).max().unwrap_or_default()
    }

    /// An empty day keeps a sliver, so that every day can be seen.
    fn bar_height(&self, amount: &Money) -> i128 {
        (i128::from(amount.fen()) * CHART_HEIGHT / i128::from(self.highest().fen().max(1))).max(1)
    }
}

pub async fn show(app: State, AnySession { context, access, .. }: AnySession) -> PageResult {
    if !context.may_read() {
        return sales::today(&context, &access).await;
    }
    let today = clock::day_of(clock::now());
    let first = today - Duration::days(DAYS - 1);
    let (attention, undelivered, failed_refunds, takings, actions) = tokio::try_join!(
        access.attention(),
        access.undelivered(&NEWEST),
        access.refunds(RefundFilter::Failed, &NEWEST),
        access.takings(first, today),
        access.recent_actions(),
    )
    .map_err(context.fail())?;
    let shows_checklist =
        context.is_owner() && !access.has_notified_payment().await.map_err(context.fail())?;
    let is_recovering =
        context.sees_all && app.payments.is_recovering().await.map_err(context.fail())?;
    let config = &app.settings.config;
    let backups = app.backups.overview(&config.backups).await.map_err(context.fail())?;
    let is_ours_to_back_up = backups.is_on
        || backups.last.is_some()
        || matches!(config.server.database, Database::Private(_));
    let by_day = takings.by_day();
    let days = (0..DAYS).map(|n| first + Duration::days(n));
    let days = days.map(|day| (day, by_day.get(&day).copied().unwrap_or_default())).collect();
    PageContext::ok(&HomePage {
        lang: context.lang,
        context: &context,
        shows_checklist,
        is_recovering,
        backups: (context.sees_all && is_ours_to_back_up).then_some(backups),
        attention,
        undelivered,
        failed_refunds,
        days,
        takings,
        actions,
    })
}
