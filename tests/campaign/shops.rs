//! The shops: the default one on the API, and two that speak EPay and use its numbers too.

use std::sync::atomic::Ordering::Relaxed;

use reqwest::Method;

use crate::evidence::{Callback, Fen, Trespass};
use crate::support::epay::{self, Fields};
use crate::support::{API_KEY, Order, Reply, SECRET, json, query_of, text};
use crate::world::World;

#[derive(Clone, Copy, PartialEq)]
pub struct Shop {
    pub name: &'static str,
    pub api_key: &'static str,
    /// Its pid, its key and its account.
    pub epay: Option<(&'static str, &'static str, &'static str)>,
}

pub const SHOPS: [Shop; 3] = [
    Shop { name: "default", api_key: API_KEY, epay: None },
    Shop { name: "blog", api_key: epay::BLOG_API_KEY, epay: Some(("1001", epay::KEY, "openapi")) },
    Shop {
        name: "cards",
        api_key: "the-api-key-of-the-shop-called-cards",
        epay: Some(("1002", "the-epay-key-of-the-shop-called-cards", "wap-md5")),
    },
];

pub fn yuan(fen: u32) -> String {
    format!("{}.{:02}", fen / 100, fen % 100)
}

impl Shop {
    /// Its sections of the config.
    pub fn settings(self, site: &str) -> String {
        let Self { name, api_key, epay } = self;
        let webhook = format!("webhooks = [{{ url = '{site}/{name}', secret = '{SECRET}' }}]");
        match epay {
            None => format!("api_keys = '{api_key}'\n{webhook}\n"),
            Some((pid, key, account)) => format!(
                "[shops.{name}]\napi_keys = '{api_key}'\naccounts = '{account}'\n{webhook}\n\
                 epay = {{ pid = {pid}, key = '{key}', hosts = '127.0.0.1', refunds = true }}\n"
            ),
        }
    }

    /// Gives the order under its first number at Alipay. Only the API can choose the account.
    pub async fn place(self, world: &World, number: &str, fen: u32, account: &str) -> Order {
        let order = match self.epay {
            Some((pid, key, _)) => self.submit(world, pid, key, number, fen).await,
            None => {
                let request = json!({ "out_trade_no": number, "subject": "茶 & 杯", "amount": yuan(fen), "account": account });
                Order::from(&world.post("/v1/orders", request).await.json())
            }
        };
        world.evidence.lock().unwrap().created.push((order.id.clone(), self.name, Fen(fen.into())));
        order
    }

    /// A buyer types the amount on the page of a new link, whose form is sent until it is answered.
    pub async fn place_by_link(self, world: &World, fen: u32, account: &str) -> Order {
        let link = world
            .post("/v1/links", json!({ "subject": "茶 & 杯", "account": account }))
            .await
            .json();
        let form = format!("amount={}&nonce=from-its-page", yuan(fen));
        let pay_url =
            world.insist(Method::POST, &format!("/l/{}", text(&link["id"])), form).await.redirect();
        let id = pay_url.split('/').rev().nth(1).unwrap();
        world.evidence.lock().unwrap().created.push((id.to_owned(), self.name, Fen(fen.into())));
        Order::from(&world.get(&format!("/v1/orders/{id}")).await.json())
    }

    async fn submit(self, world: &World, pid: &str, key: &str, number: &str, fen: u32) -> Order {
        let notify_url = format!("{}/{}", world.site, self.name);
        let fields = [
            ("pid", pid),
            ("out_trade_no", number),
            ("name", "茶 & 杯"),
            ("money", &yuan(fen)),
            ("notify_url", &notify_url),
        ];
        let request = epay::encode(&epay::sign(epay::with(Fields::new(), &fields), key));
        let is_early = !world.is_upgraded();
        let created = world.insist(Method::POST, "/mapi.php", request).await.json();
        let id = text(&created["payurl"]).rsplit('/').next().unwrap();
        world.owners.lock().unwrap().insert(id.to_owned(), self);
        if is_early {
            world.evidence.lock().unwrap().early_epay_orders.insert(id.to_owned());
        }
        world
            .evidence
            .lock()
            .unwrap()
            .epay_numbers
            .insert(text(&created["trade_no"]).into(), id.into());
        let order = Order::from(&world.get(&format!("/v1/orders/{id}")).await.json());
        Order { number: format!("{}_{number}", self.name), ..order }
    }

    /// Asks for a refund as 彩虹's own client does. Gives what the API's status and code would be.
    pub async fn refund_by_epay(
        self,
        world: &World,
        id: &str,
        number: &str,
        fen: u32,
    ) -> (u16, Option<String>) {
        let (pid, key, _) = self.epay.unwrap();
        let trade_no = {
            let evidence = world.evidence.lock().unwrap();
            evidence.epay_numbers.iter().find(|(_, order)| *order == id).unwrap().0.clone()
        };
        // Format 2 knows a shop's number only under the other name.
        let name = if world.is_upgraded() { "refund_no" } else { "out_refund_no" };
        let fields = [
            ("pid", pid),
            ("key", key),
            ("trade_no", &trade_no),
            (name, number),
            ("money", &yuan(fen)),
        ];
        let request = epay::encode(&epay::with(Fields::new(), &fields));
        let answer = world.insist(Method::POST, "/api.php?act=refund", request).await.json();
        let says = |words| text(&answer["msg"]).contains(words);
        match answer["code"] == 1 || says("退款已受理") || says("退款失败") {
            true => (200, None),
            false if says("超出可退金额") => (409, Some("over_remainder".into())),
            false if says("订单尚未支付") => (409, Some("order_not_paid".into())),
            false => (400, Some(answer.to_string())),
        }
    }

    pub fn neighbour(self, is_next: bool) -> Self {
        let own = SHOPS.iter().position(|shop| *shop == self).unwrap();
        SHOPS[(own + if is_next { 1 } else { 2 }) % SHOPS.len()]
    }

    /// Tries to see, close and refund an order that is another shop's.
    pub async fn trespass(self, world: &World, id: &str) {
        let refund = json!({ "out_request_no": "theft", "amount": "0.01" }).to_string();
        for (method, path, body) in [
            (Method::GET, format!("orders/{id}"), ""),
            (Method::GET, format!("orders/{id}/trades"), ""),
            (Method::GET, format!("events?order={id}"), ""),
            (Method::GET, format!("anomalies?order={id}"), ""),
            (Method::POST, format!("orders/{id}/close"), ""),
            (Method::POST, format!("orders/{id}/refunds"), &refund),
        ] {
            let path = format!("{}/v1/{path}", self.name);
            let Reply { status, text, .. } = world.insist(method, &path, body.to_owned()).await;
            world.evidence.lock().unwrap().trespasses.push(Trespass { path, status, text });
        }
    }

    /// Its notify_url. Half of its failures have the status 200.
    pub fn take_callback(self, world: &World, query: &str) -> (u16, &'static str) {
        if rand::random_range(0..100) < world.shop_fails.load(Relaxed) {
            return if rand::random() { (200, "fail: TRADE_SUCCESS") } else { (502, "success") };
        }
        let (fields, (pid, key, _)) = (query_of(query), self.epay.unwrap());
        if fields != epay::sign(fields.clone(), key) || fields["pid"] != pid {
            world.mishap(format!("a callback to {} was badly signed", self.name));
        }
        world.evidence.lock().unwrap().callbacks.push(Callback {
            shop: self.name,
            out_trade_no: fields["out_trade_no"].clone(),
            trade_no: fields["trade_no"].clone(),
            money: serde_json::from_value(json!(fields["money"])).unwrap(),
        });
        (200, "success")
    }
}
