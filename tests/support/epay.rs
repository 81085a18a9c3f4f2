//! Ready-made shop software, as the tests play it.

use std::collections::BTreeMap;
use std::ops::Deref;

use md5::{Digest, Md5};
use sha2::Sha256;

use super::*;

pub const KEY: &str = "an-epay-key-that-only-the-tests-know";
pub const BLOG_API_KEY: &str = "the-api-key-of-the-shop-called-blog";

pub type Fields = BTreeMap<String, String>;

/// The fields that most shops sign, joined.
pub fn signed_text(fields: &Fields) -> String {
    let signed =
        fields.iter().filter(|(name, value)| !name.starts_with("sign") && !value.is_empty());
    wap::joined(signed.map(|(name, value)| (name.as_str(), value.as_str())))
}

pub fn md5(text: &str, key: &str) -> String {
    hex::encode(Md5::digest(format!("{text}{key}")))
}

pub fn sha256(text: &str, key: &str) -> String {
    hex::encode(Sha256::digest(format!("{text}{key}")))
}

pub fn with(mut fields: Fields, changes: &[(&str, &str)]) -> Fields {
    fields.extend(changes.iter().map(|(name, value)| (name.to_string(), value.to_string())));
    fields.retain(|_, value| value != "-");
    fields
}

pub fn sign(fields: Fields, key: &str) -> Fields {
    let signature = md5(&signed_text(&fields), key);
    with(fields, &[("sign", &signature)])
}

pub fn encode(fields: &Fields) -> String {
    form(fields.iter().map(|(name, value)| (name.as_str(), value.as_str())))
}

pub fn success() -> Answer {
    Answer::Text(200, "success".to_owned())
}

/// An installation with the EPay shop `blog`, whose pid is 1001, and that shop's own site.
pub struct Blog {
    pub install: Shop,
    pub site: Receiver,
}

impl Deref for Blog {
    type Target = Shop;

    fn deref(&self) -> &Shop {
        &self.install
    }
}

impl Blog {
    pub async fn start() -> Self {
        Self::with(&[]).await
    }

    pub async fn with(more: &[(&str, &str)]) -> Self {
        Self::on(Database::create().await, more).await
    }

    pub async fn on(db: Database, more: &[(&str, &str)]) -> Self {
        let settings = [
            ("shops.blog.name", "我的博客"),
            ("shops.blog.api_keys", BLOG_API_KEY),
            ("shops.blog.default_account", "openapi"),
            ("shops.blog.epay.pid", "1001"),
            ("shops.blog.epay.key", KEY),
            ("shops.blog.epay.hosts", "127.0.0.1"),
            console_on(),
        ];
        let install = Shop::on(db, &[&settings, more].concat()).await;
        Self { install, site: Receiver::start(success()).await }
    }

    /// An unsigned request for 12.50 under a new number, but for `changes`, in which `-` removes.
    pub fn fields(&self, changes: &[(&str, &str)]) -> Fields {
        let usual = [
            ("pid", "1001"),
            ("type", "alipay"),
            ("out_trade_no", &unique()),
            ("name", "会员 VIP"),
            ("money", "12.50"),
            ("notify_url", &self.site.url),
            ("return_url", &format!("{}/back", self.site.url)),
            ("sign_type", "MD5"),
        ];
        with(with(Fields::new(), &usual), changes)
    }

    pub fn signed(&self, changes: &[(&str, &str)]) -> Fields {
        sign(self.fields(changes), KEY)
    }

    /// In the query of a GET, or the body of a POST.
    pub async fn send(&self, method: &str, path: &str, fields: &Fields) -> Reply {
        let url = format!("{}{path}", self.url);
        let request = match method {
            "GET" => client().get(format!("{url}?{}", encode(fields))),
            _ => client().post(url).form(fields),
        };
        send(request.header("accept-language", "en")).await
    }

    pub async fn mapi(&self, fields: &Fields) -> Value {
        self.send("POST", "/mapi.php", fields).await.expect(200).json()
    }

    /// With the pid and the key.
    pub async fn api(&self, method: &str, fields: &[(&str, &str)]) -> Value {
        let fields = with(with(Fields::new(), &[("pid", "1001"), ("key", KEY)]), fields);
        self.send(method, "/api.php", &fields).await.expect(200).json()
    }

    /// Brings a request to submit.php, and gives the order that it leads to.
    pub async fn submit(&self, fields: &Fields) -> Order {
        self.order_at(&self.send("GET", "/submit.php", fields).await.redirect()).await
    }

    pub async fn order_at(&self, checkout_url: &str) -> Order {
        let id = checkout_url.rsplit('/').next().unwrap();
        let order = Order::from(&self.own(&format!("/v1/orders/{id}")).await);
        assert_eq!(order.checkout_url, checkout_url);
        order
    }

    /// What the API shows this shop.
    pub async fn own(&self, path: &str) -> Value {
        self.call_as(BLOG_API_KEY, "GET", path, Value::Null).await.expect(200).json()
    }

    pub async fn status(&self, order: &Order) -> String {
        text(&self.own(&format!("/v1/orders/{}", order.id)).await["status"]).to_owned()
    }

    /// The codes of its open anomalies.
    pub async fn alerts(&self) -> Vec<String> {
        each(&self.own("/v1/anomalies?resolved=false").await["data"], "code")
    }

    /// Takes the buyer to the cashier, and gives the order under the number that it has there.
    pub async fn set_out(&self, order: &Order) -> Order {
        self.alipay.visit(order).await;
        let trades = self.own(&format!("/v1/orders/{}/trades", order.id)).await;
        Order { number: each(&trades["data"], "number").pop().unwrap(), ..order.clone() }
    }

    /// Pays at a cashier that is open, and waits until all that follows has been done.
    pub async fn pay_there(&self, trade: &Order) {
        self.alipay.act(trade, "pay", json!({})).await;
        self.alipay.answered(trade).await;
        self.settle().await;
    }

    pub async fn pay(&self, order: &Order) -> Order {
        let trade = self.set_out(order).await;
        self.pay_there(&trade).await;
        trade
    }

    /// The fields of each callback so far.
    pub fn callbacks(&self) -> Vec<Fields> {
        self.site.deliveries().iter().map(|delivery| query_of(&delivery.line)).collect()
    }

    /// Where the paid page leads on to, if anywhere.
    pub async fn onward(&self, order: &Order) -> Option<String> {
        let page = send(client().get(&order.checkout_url)).await.expect(200);
        let link = page.between("id=\"onward\" class=\"button\" href=\"", "\"").pop();
        assert_eq!(link.is_some(), page.text.contains("sign="));
        link.map(|link| link.replace("&#38;", "&").replace("&amp;", "&"))
    }
}
