//! The network between Alipay and the service. It drops, repeats, delays, reorders and forges.

use std::sync::Arc;
use std::time::Duration;

use rand::RngExt;
use rand::rngs::StdRng;
use reqwest::Method;

use crate::evidence::{Acknowledged, Forgery, Listed};
use crate::support::{Order, Value, form, openapi, query_of, text, wap};
use crate::world::World;

/// Any notification may be lost for good, whatever it says.
pub fn carry(world: &Arc<World>, order: &Order, notification: &Value, dice: &mut StdRng) {
    let copies = match dice.random_range(0..100) {
        0..15 => 0,
        15..35 => 3,
        _ => 1,
    };
    for _ in 0..copies {
        let delay = if dice.random_ratio(1, 4) { dice.random_range(0..5000) } else { 0 };
        let gives_up = dice.random_ratio(1, 2);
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
            let path = format!("/v1/orders/{}", order.id);
            let has_no_trades = world.has_format_1();
            let mut then = world.get(&path).await.json();
            then["number"] = order.number.clone().into();
            let trades = match has_no_trades {
                true => vec![serde_json::from_value(then.clone()).unwrap()],
                false => world.all(&format!("{path}/trades")).await,
            };
            let acknowledged = Acknowledged {
                said: serde_json::from_value(notification.clone()).unwrap(),
                trade: trades.into_iter().find(|trade: &Listed| trade.number == order.number),
                then: serde_json::from_value(then).unwrap(),
            };
            world.evidence.lock().unwrap().acknowledged.push(acknowledged);
        }
        Some(reply) if reply.status != 503 => {
            world.mishap(format!("a genuine notification for {} got {}", order.id, reply.status));
        }
        _ => {}
    }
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
