//! Finding an order, and showing it with its timeline.

pub mod actions;
pub mod checklist;
pub mod collect;
pub mod timeline;

use askama::Template;
use axum::extract::{Path, RawQuery};

use self::checklist::{Checklist, Stage, Standing};
use super::anomalies::actions::Remedy;
use super::{AnySession, ErrorResponse, PageContext, PageResult, Session, sales};
use crate::domain::typed::half_width;

use crate::domain::{Field, Localize, Money, Order, RefundStage, Status, Trade, TradeState, clock};
use crate::http::page::Qr;
use crate::http::{Lang, State};
use crate::store::{Cursor, Found, Page, Search, TimelineEntry, TimelineItem};
use crate::wire::form::Form;

const PAGE_ROWS: u16 = 30;
const TIMELINE_LINES: u16 = 500;

/// The search form, as typed and as understood.
pub struct Filters {
    typed: Form,
    pub search: Search,
    after: Option<String>,
}

impl Filters {
    pub fn read(context: &PageContext, query: RawQuery) -> Result<Self, ErrorResponse> {
        let mut typed = super::query(query);
        let given = |name: &str| typed.text(name).map(half_width).filter(|text| !text.is_empty());
        let day = |field: Field| {
            let read = given(&field.to_string()).map(|text| clock::parse_day(&text));
            read.transpose().map_err(|problem| field.invalid(problem)).map_err(context.fail())
        };
        let status = given("status").map(|text| Field::Status.parse(&text));
        let search = Search {
            number: given("q"),
            status: status.transpose().map_err(context.fail())?,
            link: given("link"),
            from: day(Field::From)?,
            to: day(Field::To)?,
        };
        let after = given("after");
        typed.remove("after");
        Ok(Self { typed, search, after })
    }

    fn value(&self, name: &str) -> &str {
        self.typed.text(name).unwrap_or_default()
    }
}

#[derive(Template)]
#[template(path = "console/orders/list.html")]
struct OrdersPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    filters: Filters,
    found: Page<Order>,
    is_too_broad: bool,
}

pub async fn list(Session { context, access }: Session, query: RawQuery) -> PageResult {
    let filters = Filters::read(&context, query)?;
    let cursor = Cursor { after: filters.after.clone(), limit: PAGE_ROWS };
    let Found { page: found, is_too_broad } =
        access.search_orders(&filters.search, &cursor).await.map_err(context.fail())?;
    PageContext::ok(&OrdersPage {
        lang: context.lang,
        context: &context,
        filters,
        found,
        is_too_broad,
    })
}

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
}

impl OrderPage<'_> {
    fn is_one_fen(&self) -> bool {
        self.order.terms.amount == Money::from_fen(1)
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
) -> PageResult {
    let payments = &app.payments;
    let order = access.order(&id).await.map_err(context.fail())?;
    if !context.may_read() {
        return sales::one(&context, &payments.site, &order);
    }
    let account = payments.account(&order.account).ok();
    let can_query = account.is_some_and(|account| account.can_query());
    let can_refund = account.is_some_and(|account| account.can_refund());
    let has_webhooks =
        payments.shops.get(&order.shop).is_some_and(|shop| !shop.webhooks.is_empty());
    let timeline = &access.timeline(&order, TIMELINE_LINES).await.map_err(context.fail())?;
    let tells_the_shop = has_webhooks || order.terms.epay.is_some();
    let checkout_url = payments.site.checkout_url(&id);
    let is_open_link = order.is_console_link() && order.status() == Status::Pending;
    PageContext::ok(&OrderPage {
        lang: context.lang,
        context: &context,
        order: &order,
        timeline,
        has_account: account.is_some(),
        renamed_account: payments.renamed_account(&order).map(|account| account.name.as_str()),
        can_query,
        can_refund,
        can_resend: has_webhooks || order.terms.epay.is_none(),
        qr: is_open_link.then(|| Qr::of(&checkout_url)).flatten(),
        checklist: Checklist { order: &order, timeline, can_query, can_refund, tells_the_shop },
        checkout_url,
    })
}
