//! Finding an order, and its story.

pub mod actions;
pub mod checklist;
pub mod collect;

use askama::Template;
use axum::extract::{Path, RawQuery};

use self::checklist::{Proof, Stage, Standing};
use super::anomalies::actions::{Remedy, can_dismiss};
use super::input::half_width;
use super::{Failure, Frame, Login, Reply, labels};

use crate::domain::{Invalid, Money, Order, RefundStage, Status, Trade, TradeState, Worded, clock};
use crate::http::page::Qr;
use crate::http::{Lang, State};
use crate::store::{Cursor, Entry, Found, Page, Search};
use crate::wire::form::Form;

const PAGE_ROWS: u16 = 30;
const STORY_LINES: i64 = 500;

/// The search form, as typed and as understood.
pub struct Filters {
    typed: Form,
    pub search: Search,
    after: Option<String>,
}

impl Filters {
    pub fn read(frame: &Frame, query: RawQuery) -> Result<Self, Failure> {
        let mut typed = super::query(query);
        let given = |name| typed.text(name).map(half_width).filter(|text| !text.is_empty());
        let day = |name| {
            let read =
                |text: String| clock::parse_day(&text).map_err(|why| Invalid::new(name, why));
            given(name).map(read).transpose().map_err(frame.fail())
        };
        let status =
            given("status").map(|text| text.parse().map_err(|why| Invalid::new("status", why)));
        let status = status.transpose().map_err(frame.fail())?;
        let (search, after) = (
            Search { number: given("q"), status, from: day("from")?, to: day("to")? },
            given("after"),
        );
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
    frame: &'a Frame,
    filters: Filters,
    found: Page<Order>,
    is_too_broad: bool,
}

pub async fn list(Login { frame, desk, .. }: Login, query: RawQuery) -> Reply {
    let filters = Filters::read(&frame, query)?;
    let cursor = Cursor { after: filters.after.clone(), limit: PAGE_ROWS };
    let Found { page: found, is_too_broad } =
        desk.search_orders(&filters.search, &cursor).await.map_err(frame.fail())?;
    Frame::ok(&OrdersPage { lang: frame.lang, frame: &frame, filters, found, is_too_broad })
}

#[derive(Template)]
#[template(path = "console/orders/order.html")]
struct OrderPage<'a> {
    lang: Lang,
    frame: &'a Frame,
    order: &'a Order,
    story: &'a [Entry],
    checkout_url: String,
    can_query: bool,
    can_refund: bool,
    /// False for an EPay order of a shop that has no webhooks.
    can_resend: bool,
    /// Of a link from the console that can still be paid.
    qr: Option<Qr>,
    proof: Proof<'a>,
}

impl OrderPage<'_> {
    fn is_one_fen(&self) -> bool {
        self.order.terms.amount == Money::from_fen(1)
    }

    /// Whether the latest try at the EPay callback succeeded.
    fn last_callback(&self) -> Option<bool> {
        let is_try =
            |entry: &&Entry| ["called_back", "callback_failed"].contains(&entry.name.as_str());
        self.story.iter().rfind(is_try).map(|entry| entry.name == "called_back")
    }
}

pub async fn show(app: State, Login { frame, desk, .. }: Login, Path(id): Path<String>) -> Reply {
    let payments = &app.payments;
    let order = desk.order(&id).await.map_err(frame.fail())?;
    let account = payments.account(&order.account).ok();
    let can_query = account.is_some_and(|account| account.can_query());
    let can_refund = account.is_some_and(|account| account.can_refund());
    let has_webhooks =
        payments.shops.get(&order.shop).is_some_and(|shop| !shop.webhooks.is_empty());
    let story = &desk.story(&order, STORY_LINES).await.map_err(frame.fail())?;
    let tells_the_shop = has_webhooks || order.terms.epay.is_some();
    let checkout_url = payments.site.checkout_url(&id);
    let is_open_link = collect::made(&order) && order.status() == Status::Pending;
    Frame::ok(&OrderPage {
        lang: frame.lang,
        frame: &frame,
        order: &order,
        story,
        can_query,
        can_refund,
        can_resend: has_webhooks || order.terms.epay.is_none(),
        qr: is_open_link.then(|| Qr::of(&checkout_url)).flatten(),
        proof: Proof { order: &order, story, can_query, can_refund, tells_the_shop },
        checkout_url,
    })
}
