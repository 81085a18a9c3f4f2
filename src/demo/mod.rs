//! A sample shop. It knows the service only by its public API and webhooks, so it is the code that
//! an integrator would copy: `checkout` takes the money, and `webhook` delivers the goods.

mod cards;
mod ledger;
mod storefront;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::body::Bytes;
use axum::http::{HeaderMap, StatusCode};
use axum::routing::{get, post};
use reqwest::{Client, RequestBuilder};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::json;
use standardwebhooks::Webhook;

pub use self::cards::CardShop;
pub use self::ledger::Ledger;

pub struct Shop {
    /// Where buyers reach this shop.
    pub url: String,
    /// Where this shop reaches daozhang.
    pub service_url: String,
    /// Its standing link, which the catalogue points to.
    pub link_id: String,
    pub api_key: String,
    pub webhook_key: Webhook,
    pub http: Client,
    pub ledger: Ledger,
}

type State = axum::extract::State<Arc<Shop>>;

/// The fields of an order that this shop uses.
#[derive(Deserialize)]
struct Order {
    id: String,
    out_trade_no: String,
    status: String,
    amount_refunded: String,
    checkout_url: String,
}

#[derive(Deserialize)]
struct List {
    data: Vec<Order>,
}

#[derive(Deserialize)]
struct Event {
    #[serde(rename = "type")]
    kind: String,
    data: EventData,
}

#[derive(Deserialize)]
struct EventData {
    /// The console's test event has none.
    order: Option<Order>,
}

impl Shop {
    pub fn router(self) -> Router {
        Router::new()
            .route("/", get(storefront::catalogue).post(storefront::buy))
            .route("/shop/orders/{number}", get(storefront::receipt))
            .route("/shop/webhook", post(webhook))
            .with_state(Arc::new(self))
    }

    /// Creates an order, and gives the page to send the buyer to. The price comes from the shop's
    /// own catalogue, never from the browser.
    async fn checkout(&self, number: &str, subject: &str, price: &str) -> anyhow::Result<String> {
        self.ledger.place(number)?;
        let order = json!({
            "out_trade_no": number,
            "subject": subject,
            "amount": price,
            "success_url": format!("{}/shop/orders/{number}", self.url),
            "cancel_url": format!("{}/", self.url),
        });
        let request = self.http.post(format!("{}/v1/orders", self.service_url)).json(&order);
        Ok(self.call::<Order>(request).await?.checkout_url)
    }

    /// Webhooks can overtake each other, so the order's present status decides, not the event.
    async fn fulfil_if_paid(&self, order_id: &str) -> anyhow::Result<()> {
        let request = self.http.get(format!("{}/v1/orders/{order_id}", self.service_url));
        let order: Order = self.call(request).await?;
        // Repeats are told by the shop's own number: after a restore, daozhang's ids can change. A
        // number that is not this shop's, such as a console link's, is confirmed and left alone.
        if order.status == "paid" {
            self.ledger.fulfil(&order.out_trade_no)?;
        }
        Ok(())
    }

    async fn find(&self, number: &str) -> reqwest::Result<Option<Order>> {
        let request = self.http.get(format!("{}/v1/orders", self.service_url));
        Ok(self.call::<List>(request.query(&[("out_trade_no", number)])).await?.data.pop())
    }

    async fn call<T: DeserializeOwned>(&self, request: RequestBuilder) -> reqwest::Result<T> {
        let request = request.bearer_auth(&self.api_key).timeout(Duration::from_secs(10));
        request.send().await?.error_for_status()?.json().await
    }
}

async fn webhook(shop: State, headers: HeaderMap, body: Bytes) -> StatusCode {
    // The signature covers the body's bytes, so it is checked before they are parsed.
    if shop.webhook_key.verify(&body, &headers).is_err() {
        return StatusCode::UNAUTHORIZED;
    }
    let Ok(event) = serde_json::from_slice::<Event>(&body) else { return StatusCode::BAD_REQUEST };
    let Some(order) = event.data.order else { return StatusCode::NO_CONTENT };
    // Anything but 2xx makes daozhang try again.
    if event.kind == "order.paid" && shop.fulfil_if_paid(&order.id).await.is_err() {
        return StatusCode::SERVICE_UNAVAILABLE;
    }
    StatusCode::NO_CONTENT
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_consoles_test_event_is_read_as_one_without_an_order() {
        let event = json!({ "id": "evt_1", "type": "webhook.test", "data": {} });

        assert!(serde_json::from_value::<Event>(event).unwrap().data.order.is_none());
    }
}
