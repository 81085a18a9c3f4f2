//! A second sample shop, which stands for ready-made software: all that it knows of daozhang is an
//! EPay gateway's address, a pid and a key.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use askama::Template;
use axum::Router;
use axum::extract::Query;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use md5::{Digest, Md5};
use reqwest::Client;
use serde_json::Value;
use subtle::ConstantTimeEq;
use url::form_urlencoded;

use super::ledger::{Ledger, Sale};
use super::storefront::Receipt;
use crate::domain::{Localize, localized};
use crate::http::{Lang, page};

const PRICE: &str = "10.00";

pub struct CardShop {
    /// Where buyers reach this shop and the gateway.
    pub url: String,
    /// Where the gateway and this shop reach each other.
    pub local_url: String,
    pub pid: u32,
    pub key: String,
    pub http: Client,
    pub ledger: Ledger,
}

type State = axum::extract::State<Arc<CardShop>>;
type Fields = BTreeMap<String, String>;

#[derive(Template)]
#[template(path = "demo/cards.html")]
struct CardsPage {
    lang: Lang,
    cards: usize,
    /// For a buyer who has come back.
    receipt: Option<Receipt>,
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

    /// EPay has no callback for a refund, so the shop asks. Status 2 is refunded, even in part.
    async fn is_refunded(&self, number: &str) -> reqwest::Result<bool> {
        let pid = self.pid.to_string();
        let fields = [("pid", pid.as_str()), ("key", &self.key), ("out_trade_no", number)];
        let request = self.http.post(format!("{}/api.php?act=order", self.local_url)).form(&fields);
        let answer: Value = request.timeout(Duration::from_secs(10)).send().await?.json().await?;
        Ok(answer.get("status").is_some_and(|status| status == 2))
    }

    async fn receipt(&self, number: &str) -> Receipt {
        match self.ledger.get(number) {
            None => Receipt::Unknown,
            Some(_) if self.is_refunded(number).await.unwrap_or(false) => Receipt::Refunded,
            Some(Sale::Fulfilled) => Receipt::Fulfilled,
            Some(Sale::Placed) => Receipt::Waiting,
        }
    }
}

/// The shop's page. It is also the return page, where arriving credits nothing.
async fn show(shop: State, lang: Lang, Query(fields): Query<Fields>) -> Response {
    let receipt = match shop.paid_order(&fields) {
        Some(number) => Some(shop.receipt(number).await),
        None => None,
    };
    let cards = shop.ledger.count_fulfilled();
    page::render_with_way_out(StatusCode::OK, &CardsPage { lang, cards, receipt })
}

localized! {
    enum Goods {
        Voucher => "10 元茶水券", "Tea voucher, 10 yuan";
    }
}

async fn buy(shop: State, lang: Lang) -> Response {
    let number = format!("CARD{:012}", rand::random_range(0..10_u64.pow(12)));
    if shop.ledger.place(&number).is_err() {
        return StatusCode::INTERNAL_SERVER_ERROR.into_response();
    }
    let fields = [
        ("pid", shop.pid.to_string()),
        ("type", "alipay".to_owned()),
        ("out_trade_no", number),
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
    let number = shop.paid_order(&fields).filter(|number| shop.ledger.get(number).is_some());
    // Only once the credit is on disk: `success` ends the retries.
    if number.is_some_and(|number| shop.ledger.fulfil(number).is_ok()) { "success" } else { "fail" }
}
