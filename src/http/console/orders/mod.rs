//! An order's page, with its timeline.

pub mod actions;
pub mod checklist;
pub mod collect;
pub mod list;
pub mod refund;
pub mod timeline;

use askama::Template;
use axum::extract::{Path, RawQuery};

use self::checklist::{Checklist, Stage, Standing};
use super::anomalies::actions::Remedy;
use super::input::Typed;
use super::{AnySession, Notice, PageContext, PageResult, sales};
use crate::domain::{
    Localize, Money, Order, Refund, RefundStage, RefundStatus, Status, Trade, TradeState, clock,
};
use crate::http::page::Qr;
use crate::http::{App, Lang, State};
use crate::payments::{Payments, Scoped, ScopedAccess};
use crate::store::{TimelineEntry, TimelineItem, Told, UnverifiedMessage};

const TIMELINE_LINES: u16 = 500;

#[derive(Template)]
#[template(path = "console/orders/order.html")]
struct OrderPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    order: &'a Order,
    timeline: &'a [TimelineEntry],
    checkout_url: String,
    has_account: bool,
    /// The account that can take the order, if its own has left the config.
    renamed_account: Option<&'a str>,
    can_query: bool,
    can_refund: bool,
    /// False for an EPay order of a shop that has no webhooks.
    can_resend: bool,
    /// The QR code of a payment link that was made in the console and can still be paid.
    qr: Option<Qr>,
    checklist: Checklist<'a>,
    payments: &'a Payments,
    told: Option<Told>,
    fee: Option<Money>,
    refused: Option<UnverifiedMessage>,
    /// One of the page's forms after a mistake, or else its query.
    typed: &'a Typed,
}

impl OrderPage<'_> {
    fn is_one_fen(&self) -> bool {
        self.order.terms.amount == Money::from_fen(1)
    }

    fn all_refunds(&self) -> impl Iterator<Item = &Refund> {
        self.order.trades.iter().flat_map(|trade| &trade.refunds)
    }

    /// The one that has just been asked for.
    fn awaited_refund(&self) -> Option<&Refund> {
        Some(self.order.refund(self.typed.value("refund"))?.1)
    }

    /// What the page waits to see changed, if anything. A link's own panel waits for its payment.
    fn awaited_state(&self) -> Option<String> {
        let has_sequel = self.context.notice.is_some_and(Notice::has_a_sequel);
        let is_waiting = has_sequel
            || self.all_refunds().any(Refund::is_unsettled)
            || self.told == Some(Told::Soon);
        (is_waiting && self.typed.fault.is_none() && self.qr.is_none()).then(|| self.state())
    }

    /// A refund that is retried adds to the timeline each time, and that is no news.
    fn state(&self) -> String {
        let is_news = |entry: &&TimelineEntry| match &entry.item {
            TimelineItem::Anomaly(anomaly) => anomaly.resolved_at.is_none(),
            item => matches!(item, TimelineItem::Attempt { .. }),
        };
        let refunds =
            self.all_refunds().map(|it| format!(" {}-{}", it.status, it.problem.is_some()));
        let news = self.timeline.iter().filter(is_news).count();
        format!("{} {news}{}", self.order.status(), String::from_iter(refunds))
    }

    fn can_refund_duplicate(&self, trade: &Trade) -> bool {
        !trade.is_finished() && self.payments.refunder(self.order, trade).is_ok()
    }

    fn is_callback_marked(&self) -> bool {
        self.timeline.iter().any(|entry| entry.item.confirms_callback())
    }

    /// Whether the latest try at the EPay callback succeeded, or the operator says that it did.
    fn last_callback(&self) -> Option<bool> {
        self.timeline.iter().rev().find_map(|entry| match &entry.item {
            TimelineItem::Attempt { attempt, .. } if attempt.is_callback => {
                Some(attempt.succeeded())
            }
            item => item.confirms_callback().then_some(true),
        })
    }
}

pub async fn show(
    app: State,
    AnySession { context, access, .. }: AnySession,
    Path(id): Path<String>,
    query: RawQuery,
) -> PageResult {
    let order = access.order(&id).await.map_err(context.fail())?;
    if !context.may_read() {
        return sales::one(&context, &app.payments.site, &order);
    }
    page(&app, &context, &access, &order, &Typed::new(super::query(query))).await
}

async fn page(
    app: &App,
    context: &PageContext,
    access: &ScopedAccess,
    order: &Scoped<Order>,
    typed: &Typed,
) -> PageResult {
    let payments = &app.payments;
    let account = payments.account(&order.account).ok();
    let can_query = account.is_some_and(|account| account.can_query());
    let can_refund = account.is_some_and(|account| account.can_refund());
    let has_webhooks =
        payments.shops.get(&order.shop).is_some_and(|shop| !shop.webhooks.is_empty());
    let (timeline, listed, refused) = tokio::try_join!(
        access.timeline(order, TIMELINE_LINES),
        access.listed(order),
        access.unverified_about(order),
    )
    .map_err(context.fail())?;
    let timeline = &timeline;
    let tells_the_shop = has_webhooks || order.terms.epay.is_some();
    let checkout_url = payments.site.checkout_url(&order.id);
    let is_open_link = order.is_console_link() && order.status() == Status::Pending;
    typed.render(&OrderPage {
        lang: context.lang,
        context,
        order,
        payments,
        told: listed.told,
        fee: listed.fee,
        refused,
        typed,
        timeline,
        has_account: account.is_some(),
        renamed_account: payments.renamed_account(order).map(|account| account.name.as_str()),
        can_query,
        can_refund,
        can_resend: has_webhooks || order.terms.epay.is_none(),
        qr: is_open_link.then(|| Qr::of(&checkout_url)).flatten(),
        checklist: Checklist { order, timeline, can_query, can_refund, tells_the_shop },
        checkout_url,
    })
}
