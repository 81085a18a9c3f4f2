//! The sample shop's pages.

use askama::Template;
use axum::Form;
use axum::extract::Path;
use axum::http::StatusCode;
use axum::response::Response;
use serde::Deserialize;

use super::State;
use super::ledger::Sale;
use crate::domain::{Localize, localized, string_enum};
use crate::http::{Lang, page};

struct Item {
    key: &'static str,
    name: Text,
    blurb: Text,
    price: &'static str,
}

const CATALOGUE: [Item; 3] = [
    Item { key: "longjing", name: Text::Longjing, blurb: Text::LongjingBlurb, price: "128.00" },
    Item { key: "gaiwan", name: Text::Gaiwan, blurb: Text::GaiwanBlurb, price: "59.90" },
    Item { key: "sample", name: Text::Sample, blurb: Text::SampleBlurb, price: "0.01" },
];

localized! {
    enum Text {
        Longjing => "西湖龙井 100 克", "Longjing green tea, 100 g";
        LongjingBlurb => "明前采摘，清香回甘", "Picked in early spring";
        Gaiwan => "白瓷盖碗", "Porcelain gaiwan";
        GaiwanBlurb => "150 毫升，薄胎透光", "150 ml, thin and white";
        Sample => "试饮装", "Tasting sachet";
        SampleBlurb => "一分钱，尝一泡", "One brew for one fen";
    }
}

#[derive(Template)]
#[template(path = "demo/shop.html")]
struct ShopPage<'a> {
    lang: Lang,
    view: View<'a>,
}

enum View<'a> {
    Catalogue { failed: bool, link_id: &'a str },
    Receipt { number: &'a str, receipt: Receipt, refunded: Option<String> },
}

string_enum! {
    pub enum Receipt {
        Unknown = "unknown",
        Waiting = "waiting",
        Fulfilled = "fulfilled",
        Refunded = "refunded",
        Closed = "closed",
    }
}

#[derive(Deserialize)]
pub struct Basket {
    item: String,
}

pub async fn catalogue(shop: State, lang: Lang) -> Response {
    page::render_with_way_out(
        StatusCode::OK,
        &ShopPage { lang, view: View::Catalogue { failed: false, link_id: &shop.link_id } },
    )
}

pub async fn buy(shop: State, lang: Lang, Form(basket): Form<Basket>) -> Response {
    let failed = |status| {
        page::render_with_way_out(
            status,
            &ShopPage { lang, view: View::Catalogue { failed: true, link_id: &shop.link_id } },
        )
    };
    let Some(item) = CATALOGUE.iter().find(|item| item.key == basket.item) else {
        return failed(StatusCode::UNPROCESSABLE_ENTITY);
    };
    let number = format!("TEA{:012}", rand::random_range(0..10_u64.pow(12)));
    match shop.checkout(&number, &item.name.localize(lang), item.price).await {
        Ok(checkout_url) => page::see_other(&checkout_url),
        Err(_) => failed(StatusCode::BAD_GATEWAY),
    }
}

/// Arriving here proves nothing. The page only shows what the webhook has done, and any refund.
pub async fn receipt(shop: State, lang: Lang, Path(number): Path<String>) -> Response {
    let sale = shop.ledger.get(&number);
    let found = if sale.is_some() { shop.find(&number).await } else { Ok(None) };
    let order = found.as_ref().ok().and_then(Option::as_ref);
    let receipt = match (order.map(|order| order.status.as_str()), sale) {
        (Some("refunded"), _) => Receipt::Refunded,
        (_, Some(Sale::Fulfilled)) => Receipt::Fulfilled,
        (Some("closed"), _) => Receipt::Closed,
        (None, _) if found.is_ok() => Receipt::Unknown,
        _ => Receipt::Waiting,
    };
    let refunded = order.map(|order| order.amount_refunded.clone()).filter(|sum| sum != "0.00");
    let status = if receipt == Receipt::Unknown { StatusCode::NOT_FOUND } else { StatusCode::OK };
    let view = View::Receipt { number: &number, receipt, refunded };
    page::render_with_way_out(status, &ShopPage { lang, view })
}
