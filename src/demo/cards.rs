//! A second sample shop, which stands for ready-made software: all that it knows of daozhang is an
//! EPay gateway's address, a pid and a key.

use std::collections::{BTreeMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use askama::Template;
use axum::Router;
use axum::extract::Query;
use axum::http::StatusCode;
use axum::response::Response;
use axum::routing::get;
use md5::{Digest, Md5};
use subtle::ConstantTimeEq;
use url::form_urlencoded;

use crate::domain::{Localize, localized};
use crate::http::{Lang, page};

const PRICE: &str = "10.00";

pub struct CardShop {
    /// Where buyers reach this shop and the gateway.
    pub url: String,
    /// Where the gateway reaches this shop.
    pub local_url: String,
    pub pid: u32,
    pub key: String,
    /// The numbers of the orders that have been credited.
    pub credited: Mutex<HashSet<String>>,
}

type State = axum::extract::State<Arc<CardShop>>;
type Fields = BTreeMap<String, String>;

#[derive(Template)]
#[template(path = "demo/cards.html")]
struct CardsPage {
    lang: Lang,
    cards: usize,
    /// For a buyer who has come back: whether the callback has come too.
    is_credited: Option<bool>,
}

impl CardShop {
    pub fn router(self) -> Router {
        Router::new()
            .route("/cards", get(show).post(buy))
            .route("/cards/notify", get(notify))
            .with_state(Arc::new(self))
    }

    fn sign(&self, fields: &Fields) -> String {
        let signed =
            fields.iter().filter(|(name, value)| !name.starts_with("sign") && !value.is_empty());
        let text = Vec::from_iter(signed.map(|(name, value)| format!("{name}={value}"))).join("&");
        hex::encode(Md5::digest(text + &self.key))
    }

    /// The order that these fields prove to be paid.
    fn paid_order<'a>(&self, fields: &'a Fields) -> Option<&'a String> {
        let is_signed = self.sign(fields).as_bytes().ct_eq(fields.get("sign")?.as_bytes()).into();
        let is_paid =
            fields.get("trade_status")? == "TRADE_SUCCESS" && fields.get("money")? == PRICE;
        fields.get("out_trade_no").filter(|_| is_signed && is_paid)
    }

    fn credited(&self) -> MutexGuard<'_, HashSet<String>> {
        self.credited.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The shop's page. It is also the return page, where arriving credits nothing.
async fn show(shop: State, lang: Lang, Query(fields): Query<Fields>) -> Response {
    let credited = shop.credited();
    let is_credited = shop.paid_order(&fields).map(|number| credited.contains(number));
    page::render_with_way_out(
        StatusCode::OK,
        &CardsPage { lang, cards: credited.len(), is_credited },
    )
}

localized! {
    enum Goods {
        Voucher => "10 元茶水券", "Tea voucher, 10 yuan";
    }
}

async fn buy(shop: State, lang: Lang) -> Response {
    let fields = [
        ("pid", shop.pid.to_string()),
        ("type", "alipay".to_owned()),
        ("out_trade_no", format!("CARD{:012}", rand::random_range(0..10_u64.pow(12)))),
        ("name", Goods::Voucher.localize(lang)),
        ("money", PRICE.to_owned()),
        ("notify_url", format!("{}/cards/notify", shop.local_url)),
        ("return_url", format!("{}/cards", shop.url)),
        ("sign_type", "MD5".to_owned()),
    ];
    let mut fields = Fields::from(fields.map(|(name, value)| (name.to_owned(), value)));
    fields.insert("sign".to_owned(), shop.sign(&fields));
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
    page::see_other(&format!("{}/submit.php?{query}", shop.url))
}

async fn notify(shop: State, Query(fields): Query<Fields>) -> &'static str {
    let Some(number) = shop.paid_order(&fields) else { return "fail" };
    shop.credited().insert(number.clone());
    "success"
}
