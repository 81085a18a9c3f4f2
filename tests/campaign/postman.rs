//! The network between Alipay and the service. It drops, repeats, delays, reorders and forges.

use std::sync::Arc;
use std::time::Duration;

use rand::RngExt;
use rand::rngs::StdRng;
use reqwest::Method;

use crate::evidence::{Acknowledged, Forgery};
use crate::support::{Order, Value, form, json, openapi, query_of, text, wap};
use crate::world::World;

#[derive(Clone, Copy, PartialEq)]
pub enum Duty {
    /// A query can make up for it.
    MayLose,
    /// Nothing else would tell the service, so it is retried as Alipay would.
    MustDeliver,
}

pub fn carry(
    world: &Arc<World>,
    order: &Order,
    notification: &Value,
    duty: Duty,
    dice: &mut StdRng,
) {
    let copies = match dice.random_range(0..100) {
        0..15 if duty == Duty::MayLose => 0,
        15..35 => 3,
        _ => 1,
    };
    for _ in 0..copies {
        let delay = if dice.random_ratio(1, 4) { dice.random_range(0..5000) } else { 0 };
        let gives_up = duty == Duty::MayLose && dice.random_ratio(1, 2);
        let (shared, order, notification) =
            (Arc::clone(world), order.clone(), notification.clone());
        world.errand(async move {
            tokio::time::sleep(Duration::from_millis(delay)).await;
            deliver(&shared, &order, &notification, gives_up).await;
        });
    }
}

/// Looks at the order straight after each `success`, before a query could hide a broken promise.
async fn deliver(world: &World, order: &Order, notification: &Value, gives_up: bool) {
    let (path, body) =
        (format!("/alipay/{}/notify", order.account), text(&notification["body"]).to_owned());
    let reply = match gives_up {
        true => world.attempt(Method::POST, &path, body).await,
        false => Some(world.insist(Method::POST, &path, body).await),
    };
    match reply {
        Some(reply) if reply.text == "success" => {
            let then = world.get(&format!("/v1/orders/{}", order.id)).await.json();
            let then = serde_json::from_value(then).unwrap();
            let said = serde_json::from_value(notification.clone()).unwrap();
            world.evidence.lock().unwrap().acknowledged.push(Acknowledged { said, then });
        }
        Some(reply) if reply.status != 503 => {
            world.mishap(format!("a genuine notification for {} got {}", order.id, reply.status));
        }
        _ => {}
    }
}

/// Waits until the trade has so many refunds, and carries a notification of how it then stands.
pub async fn carry_refund(
    world: &Arc<World>,
    order: &Order,
    refunds: usize,
    duty: Duty,
    dice: &mut StdRng,
) {
    let path = format!("trades/{}", order.number);
    for _ in 0..600 {
        let trade = world.at_alipay(Method::GET, &path, json!({})).await.json();
        let last = trade["notifications"].as_array().unwrap().last().unwrap();
        if trade["refunds"].as_array().unwrap().len() >= refunds
            && last["refunded"] == trade["refunded"]
        {
            return carry(world, order, last, duty, dice);
        }
        tokio::time::sleep(Duration::from_millis(500)).await;
    }
    world.mishap(format!("a refund of {} never reached Alipay", order.id));
}

pub async fn forge(world: &World, order: &Order, is_well_signed: bool) {
    let mut fields = query_of(&payment(world, order, "0.01"));
    if !is_well_signed {
        let signature = fields["sign"].clone();
        fields = query_of(&payment(world, order, &order.amount));
        fields.insert("sign".to_owned(), signature);
    }
    let body = form(fields.iter().map(|(name, value)| (name.as_str(), value.as_str())));
    let reply =
        world.insist(Method::POST, &format!("/alipay/{}/notify", order.account), body).await;
    let forgery = Forgery {
        order_id: order.id.clone(),
        is_well_signed,
        status: reply.status,
        text: reply.text,
    };
    world.evidence.lock().unwrap().forgeries.push(forgery);
}

/// A well-signed notification, as the order's account would get it.
fn payment(world: &World, order: &Order, amount: &str) -> String {
    let notify_data = wap::notify_data(order, &[("total_fee", amount)]);
    let for_app = |app_id| {
        let fields = openapi::payment(order, &[("total_amount", amount), ("app_id", app_id)]);
        openapi::signed(&world.alipay, &fields)
    };
    match order.account.as_str() {
        "wap-md5" => wap::notification(&world.alipay, &notify_data),
        "wap-rsa" => wap::Rsa::of(&world.alipay).notification(&notify_data),
        "openapi" => for_app("2021000000000001"),
        _ => for_app("2021000000000002"),
    }
}
