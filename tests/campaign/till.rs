//! A sale at a till, and the crashes that are aimed between its steps.

use std::sync::Arc;
use std::time::Duration;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use reqwest::Method;

use crate::chaos::{Chaos, Fault};
use crate::evidence::Listed;
use crate::shops::SHOPS;
use crate::support::{Order, json, text, until};
use crate::world::World;

const SCENARIOS: [&str; 11] = [
    "pays",
    "pays",
    "pays",
    "pays",
    "pays_after_password",
    "asks_password",
    "pays_unanswered",
    "pays_before_cancel",
    "needs_second_cancel",
    "arrives_after_cancel",
    "lacks_funds",
];

async fn open_sale(world: &World, number: &str, fen: u32) -> Order {
    let order = SHOPS[0].place(world, number, fen, "openapi").await;
    world.evidence.lock().unwrap().till_sales.insert(order.id.clone());
    order
}

/// One try, as a cashier's is. `None` if no answer came.
async fn scan(world: &World, order: &Order, scenario: &str) -> Option<u16> {
    let code = world.at_alipay(Method::POST, "codes", json!({ "scenario": scenario })).await.json();
    let request = json!({ "product": "barcode", "barcode": text(&code["barcode"]) }).to_string();
    let path = format!("/v1/orders/{}/trades", order.id);
    let status = world.attempt(Method::POST, &path, request).await?.status;
    if ![201, 409, 422, 429, 503].contains(&status) {
        world.mishap(format!("{path} answered {status}"));
    }
    Some(status)
}

async fn stop(world: &World, order: &Order) {
    world.post(&format!("/v1/orders/{}/close", order.id), json!({})).await;
}

pub async fn story(world: &Arc<World>, number: &str, fen: u32, seed: u64) {
    let mut dice = StdRng::seed_from_u64(seed);
    let order = open_sale(world, number, fen).await;
    for _ in 0..3 {
        let scenario = SCENARIOS.choose(&mut dice).unwrap();
        // A scanner sometimes fires twice.
        let second = dice.random_ratio(1, 10).then(|| scan(world, &order, "pays"));
        let second = futures_util::future::OptionFuture::from(second);
        if tokio::join!(scan(world, &order, scenario), second).0 == Some(201) {
            break;
        }
    }
    // The buyer may type the password at any moment, and the cashier may press Stop.
    let [pays_in, stops_in] = [(); 2].map(|()| Duration::from_millis(dice.random_range(0..300)));
    let (pays, stops) = (dice.random_ratio(1, 3), dice.random_ratio(2, 3));
    let trades = world.all::<Listed>(&format!("/v1/orders/{}/trades", order.id)).await;
    let buyer = async {
        tokio::time::sleep(pays_in).await;
        if let Some(trade) = trades.last().filter(|_| pays) {
            world.at_alipay(Method::POST, &format!("trades/{}/pay", trade.number), json!({})).await;
        }
    };
    let cashier = async {
        tokio::time::sleep(stops_in).await;
        if stops {
            stop(world, &order).await;
        }
    };
    tokio::join!(buyer, cashier);
    // Its notifications come late, and perhaps after a cancel.
    let (world, delay) = (Arc::clone(world), Duration::from_millis(dice.random_range(0..5000)));
    Arc::clone(&world).errand(async move {
        tokio::time::sleep(delay).await;
        for Listed { number, .. } in trades {
            let trade = world.at_alipay(Method::GET, &format!("trades/{number}"), json!({})).await;
            let sent = (trade.status == 200).then(|| trade.json()["notifications"].take());
            for notification in sent.iter().flat_map(|all| all.as_array().unwrap()) {
                let body = text(&notification["body"]).to_owned();
                world.insist(Method::POST, "/alipay/openapi/notify", body).await;
            }
        }
    });
}

/// Where a crash falls: Alipay holds this call up, before or after acting on it, until the instances
/// are dead. So each of the three calls is cut off from the commit before it and from the one after it.
const CRASH_POINTS: [(&str, &str, &str); 6] = [
    ("pay", "hang", "pays"),
    ("pay", "hang_after", "pays"),
    ("query", "hang", "pays_unanswered"),
    ("query", "hang_after", "pays_after_password"),
    ("cancel", "hang", "pays_before_cancel"),
    ("cancel", "hang_after", "pays_before_cancel"),
];

impl Chaos {
    /// Half a minute passes for each scan that is still being followed.
    pub async fn age_scans(&self) {
        let earlier = "to_jsonb((trade->>'sent_at')::timestamptz - interval '30 s')";
        self.cluster
            .ask(&format!(
                "update orders set trades = (
                     select jsonb_agg(coalesce(jsonb_set(trade, '{{sent_at}}', {earlier}), trade) order by n)
                     from jsonb_array_elements(trades) with ordinality each (trade, n))
                 where id = any(array(
                     select id from orders where id in (select order_id from jobs where kind = 'follow_scan')
                     for update skip locked))"
            ))
            .await;
    }

    pub async fn crash_between_a_sales_steps(&mut self) {
        let world = Arc::clone(&self.world);
        for (call, fault, scenario) in CRASH_POINTS {
            let order = open_sale(&world, &format!("crash-{call}-{fault}"), 1850).await;
            let number = format!("{}_2_barcode", order.id);
            let rule = json!({ "call": call, "fault": fault, "out_trade_no": number });
            world.alipay.post("faults", rule).await.expect(204);
            let selling = async {
                scan(&world, &order, scenario).await;
                if call == "cancel" {
                    stop(&world, &order).await;
                }
            };
            let crashing = async {
                let is_held_up =
                    async || !world.alipay.get("faults").await.to_string().contains(&number);
                until(&format!("{call} meets {fault}"), is_held_up).await;
                self.deal(Fault::KillBothInstances).await;
            };
            tokio::join!(selling, crashing);
        }
    }
}
