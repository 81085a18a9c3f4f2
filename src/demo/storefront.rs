//! The sample shop's pages.

use askama::Template;
use axum::Form;
use axum::extract::Path;
use axum::http::StatusCode;
use axum::response::Response;
use serde::Deserialize;

use super::State;
use crate::http::{Lang, page};

struct Item {
    key: &'static str,
    /// In Chinese and in English.
    name: (&'static str, &'static str),
    blurb: (&'static str, &'static str),
    price: &'static str,
}

const CATALOGUE: [Item; 3] = [
    Item {
        key: "longjing",
        name: ("西湖龙井 100 克", "Longjing green tea, 100 g"),
        blurb: ("明前采摘，清香回甘", "Picked in early spring"),
        price: "128.00",
    },
    Item {
        key: "gaiwan",
        name: ("白瓷盖碗", "Porcelain gaiwan"),
        blurb: ("150 毫升，薄胎透光", "150 ml, thin and white"),
        price: "59.90",
    },
    Item {
        key: "sample",
        name: ("试饮装", "Tasting sachet"),
        blurb: ("一分钱，尝一泡", "One brew for one fen"),
        price: "0.01",
    },
];

#[derive(Template)]
#[template(path = "demo/shop.html")]
struct ShopPage<'a> {
    lang: Lang,
    view: View<'a>,
}

enum View<'a> {
    Catalogue { failed: bool },
    Receipt { number: &'a str, fulfilled: bool },
}

#[derive(Deserialize)]
pub struct Basket {
    item: String,
}

pub async fn catalogue(lang: Lang) -> Response {
    page::render_with_way_out(
        StatusCode::OK,
        &ShopPage { lang, view: View::Catalogue { failed: false } },
    )
}

pub async fn buy(shop: State, lang: Lang, Form(basket): Form<Basket>) -> Response {
    let failed = |status| {
        page::render_with_way_out(
            status,
            &ShopPage { lang, view: View::Catalogue { failed: true } },
        )
    };
    let Some(item) = CATALOGUE.iter().find(|item| item.key == basket.item) else {
        return failed(StatusCode::UNPROCESSABLE_ENTITY);
    };
    let number = format!("TEA{:012}", rand::random_range(0..10_u64.pow(12)));
    match shop.checkout(&number, lang.of(item.name.0, item.name.1), item.price).await {
        Ok(checkout_url) => page::see_other(&checkout_url),
        Err(_) => failed(StatusCode::BAD_GATEWAY),
    }
}

/// Arriving here proves nothing. The page only shows what the webhook has done.
pub async fn receipt(shop: State, lang: Lang, Path(number): Path<String>) -> Response {
    let view = View::Receipt { number: &number, fulfilled: shop.fulfilled().contains(&number) };
    page::render_with_way_out(StatusCode::OK, &ShopPage { lang, view })
}
