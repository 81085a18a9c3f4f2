//! One order's story, as the dice tell it.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use reqwest::Method;
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

use crate::evidence::Fen;
use crate::shops::{SHOPS, Shop, yuan};
use crate::support::{Order, Value, json, send, text, unique};
use crate::world::World;
use crate::{postman, till};

struct Story {
    world: Arc<World>,
    dice: StdRng,
    /// Under the number of the trade that the buyer is at.
    order: Order,
    fen: u32,
    /// It uses only what format 1 has.
    is_plain: bool,
    /// How many of each trade's notifications the postman has been given.
    posted: HashMap<String, usize>,
}

pub async fn story(world: &Arc<World>, seed: u64, n: u64) {
    let (_business, is_plain) = (world.business.read().await, world.has_format_1());
    let mut dice = StdRng::seed_from_u64(seed << 32 | n);
    let account = match dice.random_range(0..100) {
        0..40 => "wap-md5",
        40..52 => "wap-rsa",
        52..80 => "openapi",
        _ => "openapi-cert",
    };
    let fen = dice.random_range(100..100_000);
    // Of each five orders, the last two are the EPay shops', under the number of the first.
    let shop = SHOPS[if is_plain { 0 } else { (n % 5).saturating_sub(2) as usize }];
    let number = format!("N{}", if shop.epay.is_some() { n - n % 5 } else { n });
    let has_counter = shop.epay.is_none() && world.is_upgraded();
    if has_counter && dice.random_ratio(1, 4) {
        return till::story(world, &number, fen, dice.random()).await;
    }
    let order = match has_counter && dice.random_ratio(1, 6) {
        true => shop.place_by_link(world, fen, account).await,
        false => shop.place(world, &number, fen, account).await,
    };
    let mut story =
        Story { world: Arc::clone(world), dice, order, fen, is_plain, posted: HashMap::new() };
    let trespasser = (story.chance(4) && !is_plain).then(|| shop.neighbour(story.dice.random()));
    let id = story.order.id.clone();
    world.evidence.lock().unwrap().upgraded.extend(is_plain.then(|| id.clone()));
    if let Some(other) = trespasser {
        other.trespass(world, &id).await;
    }
    match shop.epay.is_some() && story.chance(15) {
        true => story.come_back_changed(shop, &number).await,
        false => story.tell().await,
    }
    if let Some(other) = trespasser {
        other.trespass(world, &id).await;
    }
}

/// An OpenAPI order of 100 yuan that is simply paid.
pub async fn pay_one(world: &Arc<World>, number: &str) -> Order {
    let (fen, dice) = (10_000, StdRng::seed_from_u64(0));
    let order = SHOPS[0].place(world, number, fen, "openapi").await;
    let mut story = Story {
        world: Arc::clone(world),
        dice,
        order,
        fen,
        is_plain: false,
        posted: HashMap::new(),
    };
    story.set_out().await;
    story.pay("pay").await;
    story.order
}

impl Story {
    async fn tell(mut self) {
        if self.chance(8) && !self.is_plain {
            self.share_the_seller().await;
        }
        if self.chance(10) {
            postman::forge(&self.world, &self.order, self.dice.random()).await;
        }
        let plot = self.dice.random_range(0..100);
        if plot < 4 {
            return;
        }
        self.set_out().await;
        if self.chance(12) && !self.is_plain {
            let earlier = self.start_over().await;
            if self.chance(35) {
                return self.pay_twice(earlier).await;
            }
        }
        match plot {
            // Gives up.
            4..9 => drop(self.act("login", json!({})).await),
            // The shop closes the order under the buyer, who may still get to pay.
            9..19 => {
                if self.chance(50) {
                    self.act("login", json!({})).await;
                }
                let close = format!("/v1/orders/{}/close", self.order.id);
                self.world.post(&close, json!({})).await.expect(200);
                if self.chance(70) {
                    self.pay("pay").await;
                }
            }
            19..22 => {
                self.pay("hold").await;
                self.act("unfreeze", json!({})).await;
                self.post().await;
            }
            _ => {
                self.pay("pay").await;
                self.afterwards().await;
            }
        }
    }

    fn chance(&mut self, percent: u32) -> bool {
        self.dice.random_ratio(percent, 100)
    }

    /// Another system of the seller's has a trade, most often under this very number.
    async fn share_the_seller(&mut self) {
        let (ours, other) = (self.order.number.clone(), format!("other-{}", self.order.number));
        let (number, fen, status, days_ago) = match self.dice.random_range(0..6) {
            0 => (ours, self.fen, "TRADE_SUCCESS", 30),
            1 => (ours, self.fen, "WAIT_BUYER_PAY", 3),
            2 => (ours, self.fen, "TRADE_CLOSED", 3),
            3 => (ours, self.fen + 1, "WAIT_BUYER_PAY", 0),
            4 => (ours, self.fen + 1, "TRADE_SUCCESS", 0),
            _ => (other, self.fen, "TRADE_SUCCESS", 0),
        };
        let at = (OffsetDateTime::now_utc() - time::Duration::days(days_ago)).format(&Rfc3339);
        let trade = json!({ "out_trade_no": number, "amount": yuan(fen), "status": status, "at": at.unwrap() });
        let planted = self.world.at_alipay(Method::POST, "trades", trade).await.expect(201).json();
        self.world.evidence.lock().unwrap().planted.push(serde_json::from_value(planted).unwrap());
    }

    /// Goes to the cashier. A buyer who is turned away there starts over.
    async fn set_out(&mut self) {
        for _ in 0..3 {
            let has_screens = self.order.account.starts_with("openapi") && !self.is_plain;
            let cashier = match has_screens && self.chance(25) {
                true => self.use_the_shops_screen().await,
                false => self.world.get(&format!("/pay/{}/go", self.order.id)).await.redirect(),
            };
            assert!(
                cashier.starts_with(&self.world.alipay.url),
                "{} cannot be paid",
                self.order.id
            );
            let page = send(self.world.http.get(cashier)).await;
            if page.status == 200 {
                let number = page.between("<dd>", "</dd>")[0].to_owned();
                let mut evidence = self.world.evidence.lock().unwrap();
                evidence.numbers.entry(self.order.id.clone()).or_default().insert(number.clone());
                self.order.number = number;
                return;
            }
            self.restart().await;
        }
        panic!("the cashier keeps refusing {}", self.order.id);
    }

    /// In the shop's app or its mini-program. Gives what stands in for Alipay's own screen.
    async fn use_the_shops_screen(&mut self) -> String {
        let (path, alipay) =
            (format!("/v1/orders/{}/trades", self.order.id), self.world.alipay.url.clone());
        if self.chance(50) {
            let trade = self.world.post(&path, json!({ "product": "app" })).await.json();
            return format!("{alipay}/gateway.do?{}", text(&trade["order_string"]));
        }
        loop {
            let code = format!("2088000000009999-{}", unique());
            let reply =
                self.world.post(&path, json!({ "product": "jsapi", "auth_code": code })).await;
            // A code whose reply was lost has been used up, and the mini-program gets another.
            if reply.status != 422 {
                return format!("{alipay}/sandbox/cashier/{}", text(&reply.json()["number"]));
            }
        }
    }

    async fn restart(&self) {
        self.world.post(&format!("/pay/{}/restart", self.order.id), json!({})).await.expect(303);
    }

    /// Gives the number that the buyer has left.
    async fn start_over(&mut self) -> String {
        if self.chance(50) {
            self.act("login", json!({ "buyer_id": "2088000000008888" })).await;
        }
        let earlier = self.order.number.clone();
        self.restart().await;
        self.set_out().await;
        earlier
    }

    /// Alipay takes both payments, unless the earlier trade has been closed or is another buyer's.
    async fn pay_twice(&mut self, earlier: String) {
        let mut numbers = [earlier, self.order.number.clone()];
        numbers.rotate_left(self.dice.random_range(0..2));
        for number in numbers {
            self.order.number = number;
            self.pay("pay").await;
        }
    }

    /// The shop sends its number again with a fee added. The buyer pays either order, or both.
    async fn come_back_changed(mut self, shop: Shop, number: &str) {
        self.set_out().await;
        let earlier = self.order.clone();
        self.order = shop.place(&self.world, number, self.fen + 30, "").await;
        self.set_out().await;
        let mut orders = [earlier, self.order.clone()];
        orders.rotate_left(self.dice.random_range(0..2));
        for order in orders.into_iter().take(self.dice.random_range(1..=2)) {
            self.order = order;
            self.pay("pay").await;
        }
    }

    /// Does something at Alipay, whose notification is left for the postman. `None` if refused.
    async fn act(&self, action: &str, mut options: Value) -> Option<Value> {
        options["notify"] = json!("lost");
        let path = format!("trades/{}/{action}", self.order.number);
        let reply = self.world.at_alipay(Method::POST, &path, options).await;
        (reply.status == 200).then(|| reply.json())
    }

    async fn pay(&mut self, action: &str) {
        let Some(paid) = self.act(action, json!({})).await else { return };
        self.post().await;
        if let (true, Some(url)) = (self.chance(50), paid["return_url"].as_str()) {
            self.world
                .attempt(Method::GET, &url[url.find("/alipay/").unwrap()..], String::new())
                .await;
        }
    }

    async fn post(&mut self) {
        let path = format!("trades/{}", self.order.number);
        let trade = self.world.at_alipay(Method::GET, &path, json!({})).await.json();
        let posted = self.posted.entry(self.order.number.clone()).or_default();
        for notification in &trade["notifications"].as_array().unwrap()[*posted..] {
            postman::carry(&self.world, &self.order, notification, &mut self.dice);
            *posted += 1;
        }
    }

    async fn afterwards(mut self) {
        match self.dice.random_range(0..100) {
            0..8 => drop(self.act("finish", json!({})).await),
            8..11 => self.refund_at_alipay(self.fen).await,
            11..31 => return self.refund_in_parts().await,
            _ => return,
        }
        self.post().await;
    }

    async fn refund_at_alipay(&self, fen: u32) {
        if self.act("refund", json!({ "amount": yuan(fen) })).await.is_some() {
            let mut evidence = self.world.evidence.lock().unwrap();
            *evidence.refunded_at_alipay.entry(self.order.id.clone()).or_default() += 1;
        }
    }

    /// A fifth or two from Alipay's console, perhaps, and then the shop's own requests.
    async fn refund_in_parts(mut self) {
        let can_refund = self.order.account.starts_with("openapi");
        let by_console =
            if !can_refund || self.chance(30) { self.dice.random_range(1..=2) } else { 0 };
        for _ in 0..by_console {
            self.refund_at_alipay(self.fen / 5).await;
            self.post().await;
        }
        if !can_refund {
            return;
        }
        // Small ones leave room for Alipay to pay twice. Of two large ones, only one may be paid.
        let fen = match self.dice.random_range(0..3) {
            0 => self.fen / 7,
            1 if by_console == 0 => self.fen,
            _ => self.fen / 2 + 1,
        };
        Arc::clone(&self.world).errand(async move {
            let request = |number| request_refund(&self.world, &self.order, number, fen);
            let (first, second, again) = tokio::join!(request("R1"), request("R2"), request("R1"));
            assert!(first || second || again, "neither refund of {} was accepted", self.order.id);
            tokio::time::sleep(Duration::from_millis(self.dice.random_range(0..12_000))).await;
            self.post().await;
        });
    }
}

/// Says whether it was accepted.
async fn request_refund(world: &World, order: &Order, number: &str, fen: u32) -> bool {
    let path = format!("/v1/orders/{}/refunds", order.id);
    let epay_shop =
        world.owners.lock().unwrap().get(&order.id).copied().filter(|it| it.epay.is_some());
    for _ in 0..600 {
        let (status, code) = match epay_shop {
            Some(shop) => shop.refund_by_epay(world, &order.id, number, fen).await,
            None => {
                let reply = world
                    .post(&path, json!({ "out_request_no": number, "amount": yuan(fen) }))
                    .await;
                (reply.status, reply.json()["code"].as_str().map(str::to_owned))
            }
        };
        match (status, code.as_deref()) {
            (200 | 201, _) => {
                let mut evidence = world.evidence.lock().unwrap();
                let accepted = evidence.accepted_refunds.entry(order.id.clone()).or_default();
                accepted.insert(number.to_owned(), Fen(fen.into()));
                return true;
            }
            (409, Some("over_remainder")) => return false,
            (409, Some("order_not_paid")) => tokio::time::sleep(Duration::from_millis(500)).await,
            _ => panic!("{path} answered {status} {code:?}"),
        }
    }
    panic!("order {} never became paid", order.id)
}
