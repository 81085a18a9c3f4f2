//! Finding an order, and its story.

use askama::Template;
use axum::extract::{Path, RawQuery};

use super::mending::{self, Remedy};
use super::{Failure, Frame, Operator, Reply, labels};
use crate::domain::{Invalid, Order, RefundStage, Status, Trade, TradeState, clock};
use crate::http::{Lang, State};
use crate::store::{Cursor, Entry, Page, Search};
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

/// What was meant by a number that was pasted from a chat or typed on a Chinese keyboard.
pub fn half_width(text: &str) -> String {
    let narrow = |c: char| match c {
        '。' => '.',
        '！'..='～' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
        _ => c,
    };
    text.chars()
        .filter(|c| !c.is_whitespace() && !c.is_control() && *c != '\u{200b}')
        .map(narrow)
        .collect()
}

#[derive(Template)]
#[template(path = "console/orders.html")]
struct OrdersPage<'a> {
    lang: Lang,
    frame: &'a Frame,
    filters: Filters,
    found: Page<Order>,
}

pub async fn list(app: State, Operator(frame): Operator, query: RawQuery) -> Reply {
    let filters = Filters::read(&frame, query)?;
    let cursor = Cursor { after: filters.after.clone(), limit: PAGE_ROWS };
    let found =
        app.payments.store.search_orders(&filters.search, &cursor).await.map_err(frame.fail())?;
    Frame::ok(&OrdersPage { lang: frame.lang, frame: &frame, filters, found })
}

#[derive(Template)]
#[template(path = "console/order.html")]
struct OrderPage<'a> {
    lang: Lang,
    frame: &'a Frame,
    order: &'a Order,
    story: Vec<Entry>,
    checkout_url: String,
    can_query: bool,
    can_refund: bool,
}

pub async fn show(app: State, Operator(frame): Operator, Path(id): Path<String>) -> Reply {
    let payments = &app.payments;
    let order = payments.order(&id).await.map_err(frame.fail())?;
    let account = payments.account(&order.account).ok();
    Frame::ok(&OrderPage {
        lang: frame.lang,
        frame: &frame,
        order: &order,
        story: payments.store.story(&id, STORY_LINES).await.map_err(frame.fail())?,
        checkout_url: payments.site.checkout_url(&id),
        can_query: account.is_some_and(|account| account.can_query()),
        can_refund: account.is_some_and(|account| account.can_refund()),
    })
}
