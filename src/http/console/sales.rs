//! All that a cashier sees of the orders: today's, with nothing about the buyers.

use askama::Template;

use super::{PageContext, PageResult};
use crate::domain::{Figures, Order, Site, Status, clock};
use crate::http::Lang;
use crate::http::page::Qr;
use crate::payments::{Error, ScopedAccess};
use crate::store::{Cursor, ListedOrder, Page, Search, Told};

const LATEST: Cursor = Cursor { after: None, limit: 100 };

#[derive(Template)]
#[template(path = "console/sales/today.html")]
struct TodayPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    total: Figures,
    orders: Page<ListedOrder>,
}

pub async fn today(context: &PageContext, access: &ScopedAccess) -> PageResult {
    let today = clock::day_of(clock::now());
    let search = Search { from: Some(today), ..Search::default() };
    let both =
        tokio::try_join!(access.takings(today, today), access.search_orders(&search, &LATEST));
    let (takings, found) = both.map_err(context.fail())?;
    let page =
        TodayPage { lang: context.lang, context, total: takings.total(), orders: found.page };
    PageContext::ok(&page)
}

#[derive(Template)]
#[template(path = "console/sales/one.html")]
struct SalePage<'a> {
    lang: Lang,
    context: &'a PageContext,
    order: &'a Order,
    checkout_url: String,
    qr: Option<Qr>,
}

/// A link that was made on an earlier day is seen for as long as it can be paid.
pub fn one(context: &PageContext, site: &Site, order: &Order) -> PageResult {
    let is_open_link = order.is_console_link() && order.status() == Status::Pending;
    let latest = order.paid_at().unwrap_or(order.created_at).max(order.created_at);
    if !is_open_link && clock::day_of(latest) != clock::day_of(clock::now()) {
        return Err(context.refuse(Error::NotFound("order"), ""));
    }
    let checkout_url = site.checkout_url(&order.id);
    let qr = is_open_link.then(|| Qr::of(&checkout_url)).flatten();
    PageContext::ok(&SalePage { lang: context.lang, context, order, checkout_url, qr })
}
