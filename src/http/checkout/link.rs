//! A standing link's page, and the form on it that makes a buyer's order.

use askama::Template;
use axum::Extension;
use axum::body::Body;
use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use time::Duration;

use crate::domain::{Conflict, Field, InvalidField, Link, Localize, Order, Pricing, id, typed};
use crate::http::request::body;
use crate::http::request::visitor::Visitor;
use crate::http::{App, Lang, Problem, State, cookies, page};
use crate::payments::{self, BuyerAccess, Error, LinkVisit};
use crate::wire::form::Form;

/// Tells one browser from the others behind its address, for the limit on orders.
const BROWSER_COOKIE: &str = "daozhang_visitor";

#[derive(Clone, Copy, PartialEq)]
enum Refusal {
    NotFound,
    Inactive,
    Busy,
    Down,
}

#[derive(Template)]
#[template(path = "link.html")]
struct LinkPage<'a> {
    lang: Lang,
    visitor: Visitor,
    shop_name: Option<&'a str>,
    link: Option<&'a Link>,
    /// The form's own path.
    path: String,
    typed: &'a Form,
    nonce: String,
    invalid: Option<InvalidField>,
    refusal: Option<Refusal>,
}

impl LinkPage<'_> {
    fn value(&self, name: &str) -> &str {
        self.typed.text(name).unwrap_or_default()
    }

    /// Inside Alipay, a page that asks nothing goes on by itself.
    fn goes_on(&self) -> bool {
        let asks_nothing =
            |it: &Link| matches!(it.pricing, Pricing::Fixed(_)) && it.wording.note_label.is_none();
        let is_untouched = self.invalid.is_none() && self.refusal.is_none();
        self.visitor.in_alipay && is_untouched && self.link.is_some_and(asks_nothing)
    }
}

fn render(
    app: &App,
    visitor: Visitor,
    link: Option<&Link>,
    typed: &Form,
    error: Option<Error>,
) -> Response {
    let (status, invalid, refusal) = match error {
        None => (StatusCode::OK, None, None),
        Some(Error::Invalid(invalid)) => (StatusCode::UNPROCESSABLE_ENTITY, Some(invalid), None),
        Some(Error::NotFound(_)) => (StatusCode::NOT_FOUND, None, Some(Refusal::NotFound)),
        Some(Error::Conflict(it)) if *it == Conflict::LinkInactive => {
            (StatusCode::GONE, None, Some(Refusal::Inactive))
        }
        Some(Error::Throttled) => (StatusCode::TOO_MANY_REQUESTS, None, Some(Refusal::Busy)),
        Some(error) => (Problem::from(error).status(), None, Some(Refusal::Down)),
    };
    let shop = link.and_then(|link| app.payments.shops.get(&link.shop));
    let page = LinkPage {
        lang: visitor.lang,
        visitor,
        shop_name: shop.and_then(|shop| shop.title.as_deref()),
        link: link.filter(|_| refusal != Some(Refusal::Inactive)),
        path: format!("{}/l/{}", app.payments.site.prefix(), link.map_or("", |it| &it.id)),
        typed,
        nonce: id::random_hex(),
        invalid,
        refusal,
    };
    // The form's answer leads on to Alipay.
    page::render_with_way_out(status, &page)
}

type LinkId = Result<Path<String>, PathRejection>;

async fn find(buyers: &BuyerAccess, id: LinkId) -> payments::Result<Link> {
    buyers.link(&id.map_err(|_| Error::NotFound("link"))?).await
}

/// It creates nothing, since chat apps fetch the links that are posted in them.
pub async fn show(
    app: State,
    visitor: Visitor,
    Extension(buyers): Extension<BuyerAccess>,
    id: LinkId,
    headers: HeaderMap,
) -> Response {
    let link = match find(&buyers, id).await {
        Ok(link) => link,
        Err(error) => return render(&app, visitor, None, &Form::default(), Some(error)),
    };
    let site = &app.payments.site;
    let cookie = cookies::read(&headers, BROWSER_COOKIE).is_none().then(|| {
        let (path, mark) = (format!("{}/l", site.prefix()), id::random_hex());
        [(
            header::SET_COOKIE,
            cookies::set(site.is_https(), &path, BROWSER_COOKIE, &mark, Duration::DAY),
        )]
    });
    let page =
        render(&app, visitor, Some(&link), &Form::default(), buyers.ensure_open(&link).err());
    (cookie, page).into_response()
}

pub async fn take_up(
    app: State,
    visitor: Visitor,
    Extension(buyers): Extension<BuyerAccess>,
    id: LinkId,
    headers: HeaderMap,
    content: Body,
) -> Response {
    let form = match body::read(content).await {
        Ok(bytes) => Form::parse(&bytes).unwrap_or_default(),
        Err(error) => return Problem::from(error).into_response(),
    };
    let link = match find(&buyers, id).await {
        Ok(link) => link,
        Err(error) => return render(&app, visitor, None, &form, Some(error)),
    };
    let site = &app.payments.site;
    match order_from(&buyers, &link, &form, visitor, &headers).await {
        Ok(order) if visitor.on_phone => page::see_other(&site.pay_url(&order.id)),
        Ok(order) => page::see_other(&site.checkout_url(&order.id)),
        Err(error) => render(&app, visitor, Some(&link), &form, Some(error)),
    }
}

async fn order_from(
    buyers: &BuyerAccess,
    link: &Link,
    form: &Form,
    visitor: Visitor,
    headers: &HeaderMap,
) -> payments::Result<Order> {
    buyers.ensure_open(link)?;
    // A page on a site of the shop's own may post in GBK.
    let given = |name| form.bytes(name).map(|bytes| crate::wire::form::decode(bytes, None));
    let amount = given("amount").filter(|text| !text.trim().is_empty());
    let visit = LinkVisit {
        amount: amount.map(|text| Field::Amount.parse(&typed::amount(&text))).transpose()?,
        note: given("note").map(|text| Field::Note.parse(&text)).transpose()?,
        nonce: &given("nonce").map_or_else(id::random_hex, String::from),
        browser: cookies::read(headers, BROWSER_COOKIE).unwrap_or_default(),
        address: visitor.address,
    };
    buyers.take_up(link, &visit).await
}
