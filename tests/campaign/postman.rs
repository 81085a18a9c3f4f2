//! The network between Alipay and the service. It drops, repeats, delays, reorders and forges.

use std::sync::Arc;
use std::time::Duration;

use rand::RngExt;
use rand::rngs::StdRng;
use reqwest::Method;

use crate::auditor::Acknowledged;
use crate::support::{Order, Value, json, openapi, text, wap};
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
        let (errands, world, order, notification) =
            (&world.errands, Arc::clone(world), order.clone(), notification.clone());
        errands.spawn(async move {
            tokio::time::sleep(Duration::from_millis(delay)).await;
            deliver(&world, &order, &notification, gives_up).await;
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
    if reply.is_some_and(|reply| reply.text == "success") {
        let then = serde_json::from_str(&world.get(&format!("/v1/orders/{}", order.id)).await.text)
            .unwrap();
        let said = serde_json::from_value(notification.clone()).unwrap();
        world.evidence.lock().unwrap().acknowledged.push(Acknowledged { said, then });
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
}

/// A payment that did not happen: altered after signing, or well signed for one fen.
pub async fn forge(world: &World, order: &Order, is_well_signed: bool) {
    let amount = if is_well_signed { "0.01" } else { &order.amount };
    let (account, body) = match order.account.as_str() {
        "openapi" => (
            "openapi",
            openapi::signed(&world.alipay, &openapi::payment(order, &[("total_amount", amount)])),
        ),
        account => (
            account,
            wap::notification(&world.alipay, &wap::notify_data(order, &[("total_fee", amount)])),
        ),
    };
    let body = if is_well_signed { body } else { body.replace("2026", "2025") };
    let reply = world.insist(Method::POST, &format!("/alipay/{account}/notify"), body).await;
    world.evidence.lock().unwrap().forgeries.push((order.number.clone(), reply.text));
}
