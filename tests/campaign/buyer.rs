//! One order's story, as the dice tell it.

use std::sync::Arc;
use std::time::Duration;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use reqwest::Method;

use crate::evidence::Fen;
use crate::postman::{self, Duty};
use crate::support::{Order, Value, json, send, text};
use crate::world::World;

fn yuan(fen: u32) -> String {
    format!("{}.{:02}", fen / 100, fen % 100)
}

struct Story<'a> {
    world: &'a Arc<World>,
    dice: StdRng,
    order: Order,
    fen: u32,
    /// How many of the trade's notifications the postman has been given.
    posted: usize,
}

pub async fn story(world: &Arc<World>, seed: u64, n: u64) {
    let mut dice = StdRng::seed_from_u64(seed << 32 | n);
    let account = match dice.random_range(0..100) {
        0..40 => "wap-md5",
        40..52 => "wap-rsa",
        52..80 => "openapi",
        _ => "openapi-cert",
    };
    let fen = dice.random_range(100..100_000);
    let request = json!({ "out_trade_no": format!("N{n}"), "subject": "茶 & 杯", "amount": yuan(fen), "account": account });
    let order = Order::from(&world.post("/v1/orders", request).await.json());
    world.evidence.lock().unwrap().created.push((order.id.clone(), Fen(fen.into())));
    Story { world, dice, order, fen, posted: 0 }.tell().await;
}

impl Story<'_> {
    async fn tell(mut self) {
        if self.chance(10) {
            postman::forge(self.world, &self.order, self.dice.random()).await;
        }
        let plot = self.dice.random_range(0..100);
        if plot < 4 {
            return;
        }
        let cashier = self.world.get(&format!("/pay/{}/go", self.order.id)).await.redirect();
        send(self.world.http.get(cashier)).await.expect(200);
        match plot {
            // Gives up.
            4..9 => drop(self.act("login", json!({})).await),
            // The shop closes the order under the buyer, who may still get to pay.
            9..19 => {
                if self.chance(50) {
                    self.act("login", json!({})).await;
                }
                self.world
                    .post(&format!("/v1/orders/{}/close", self.order.id), json!({}))
                    .await
                    .expect(200);
                if self.chance(70) {
                    self.pay("pay").await;
                }
            }
            19..22 => {
                self.pay("hold").await;
                self.act("unfreeze", json!({})).await;
                self.post(Duty::MayLose).await;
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

    /// Does something at Alipay, whose notification is left for the postman. `None` if refused.
    async fn act(&self, action: &str, mut options: Value) -> Option<Value> {
        options["notify"] = json!("lost");
        let reply = self
            .world
            .at_alipay(Method::POST, &format!("trades/{}/{action}", self.order.number), options)
            .await;
        (reply.status == 200).then(|| reply.json())
    }

    async fn pay(&mut self, action: &str) {
        let Some(paid) = self.act(action, json!({})).await else { return };
        self.post(Duty::MayLose).await;
        if self.chance(50) {
            let url = text(&paid["return_url"]);
            self.world
                .attempt(Method::GET, &url[url.find("/alipay/").unwrap()..], String::new())
                .await;
        }
    }

    async fn post(&mut self, duty: Duty) {
        let trade = self
            .world
            .at_alipay(Method::GET, &format!("trades/{}", self.order.number), json!({}))
            .await
            .json();
        for notification in &trade["notifications"].as_array().unwrap()[self.posted..] {
            postman::carry(self.world, &self.order, notification, duty, &mut self.dice);
            self.posted += 1;
        }
    }

    async fn afterwards(&mut self) {
        match self.dice.random_range(0..100) {
            0..8 => {
                self.act("finish", json!({})).await;
                self.post(Duty::MayLose).await;
            }
            8..11 => {
                self.refund_at_alipay(self.fen).await;
                self.post(Duty::MustDeliver).await;
            }
            11..25 => self.refund_in_parts().await,
            _ => {}
        }
    }

    async fn refund_at_alipay(&self, fen: u32) {
        if self.act("refund", json!({ "amount": yuan(fen) })).await.is_some() {
            self.world.evidence.lock().unwrap().refunded_at_alipay.insert(self.order.id.clone());
        }
    }

    /// A third from Alipay's console, perhaps, and then the shop's own requests.
    async fn refund_in_parts(&mut self) {
        let can_refund = self.order.account.starts_with("openapi");
        let by_console = !can_refund || self.chance(30);
        if by_console {
            self.refund_at_alipay(self.fen / 3).await;
        } else {
            self.act("notify", json!({})).await;
        }
        self.post(Duty::MustDeliver).await;
        if !can_refund {
            return;
        }
        // Small ones leave room for Alipay to pay twice. Of two large ones, only one may be accepted.
        let fen = match self.dice.random_range(0..3) {
            0 => self.fen / 7,
            1 if !by_console => self.fen,
            _ => self.fen / 2 + 1,
        };
        let (world, order) = (Arc::clone(self.world), self.order.clone());
        let mut dice = StdRng::seed_from_u64(self.dice.random());
        self.world.errand(async move {
            let request = |number| request_refund(&world, &order, number, fen);
            let (first, second, _) = tokio::join!(request("R1"), request("R2"), request("R1"));
            assert!(first || second, "neither refund of {} was accepted", order.id);
            let refunds = [first, second, by_console].into_iter().filter(|made| *made).count();
            // Beside a refund from the console, only this notification is sure to give the total.
            let duty = if by_console { Duty::MustDeliver } else { Duty::MayLose };
            postman::carry_refund(&world, &order, refunds, duty, &mut dice).await;
        });
    }
}

/// Says whether it was accepted.
async fn request_refund(world: &World, order: &Order, number: &str, fen: u32) -> bool {
    let path = format!("/v1/orders/{}/refunds", order.id);
    for _ in 0..600 {
        let reply =
            world.post(&path, json!({ "out_request_no": number, "amount": yuan(fen) })).await;
        match (reply.status, reply.json()["code"].as_str()) {
            (200 | 201, _) => {
                let mut evidence = world.evidence.lock().unwrap();
                let accepted = evidence.accepted_refunds.entry(order.id.clone()).or_default();
                accepted.insert(number.to_owned(), Fen(fen.into()));
                return true;
            }
            (409, Some("over_remainder")) => return false,
            (409, Some("order_not_paid")) => tokio::time::sleep(Duration::from_millis(500)).await,
            _ => panic!("{path} answered {reply:?}"),
        }
    }
    panic!("order {} never became paid", order.id)
}
