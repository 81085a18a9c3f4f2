//! One order's story, as the dice tell it.

use std::sync::Arc;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use reqwest::Method;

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
    world.evidence.lock().unwrap().created.push(order.id.clone());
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
                self.act("refund", json!({})).await;
                self.post(Duty::MustDeliver).await;
            }
            11..25 => self.refund_in_parts().await,
            _ => {}
        }
    }

    /// A third from Alipay's console, perhaps, and racing requests that together ask for too much.
    async fn refund_in_parts(&mut self) {
        let (world, path) = (self.world, format!("/v1/orders/{}/refunds", self.order.id));
        let by_console = !self.order.account.starts_with("openapi") || self.chance(30);
        if by_console {
            self.act("refund", json!({ "amount": yuan(self.fen / 3) })).await;
        } else {
            self.act("notify", json!({})).await;
        }
        self.post(Duty::MustDeliver).await;
        if !self.order.account.starts_with("openapi") {
            return;
        }
        let amount = yuan(if by_console || self.chance(50) { self.fen / 2 + 1 } else { self.fen });
        let order = self.order.clone();
        world.evidence.lock().unwrap().refunded_orders.push(order.id.clone());
        let (errand_world, mut dice) =
            (Arc::clone(world), StdRng::seed_from_u64(self.dice.random()));
        world.errands.spawn(async move {
            let world = errand_world;
            let request = async |number: &str| loop {
                let reply =
                    world.post(&path, json!({ "out_request_no": number, "amount": amount })).await;
                if reply.json()["code"] != "order_not_paid" {
                    return reply.status;
                }
                tokio::time::sleep(std::time::Duration::from_millis(500)).await;
            };
            let statuses = tokio::join!(request("R1"), request("R2"), request("R1"));
            assert!(
                <[u16; 3]>::from(statuses).iter().all(|status| [200, 201, 409].contains(status))
            );
            // Beside a refund from the console, only this notification is sure to give the total.
            let duty = if by_console { Duty::MustDeliver } else { Duty::MayLose };
            postman::carry_refund(&world, &order, 1 + usize::from(by_console), duty, &mut dice)
                .await;
        });
    }
}
