//! Delivering events as the Standard Webhooks specification describes, but for 410: a shop that
//! says so by mistake would never hear of a payment again, so it is a failure like any other.

use reqwest::header::CONTENT_TYPE;
use reqwest::{Client, RequestBuilder};
use serde_json::json;
use standardwebhooks::{
    HEADER_WEBHOOK_ID, HEADER_WEBHOOK_SIGNATURE, HEADER_WEBHOOK_TIMESTAMP, Webhook,
};
use time::format_description::well_known::Rfc3339;

use super::{Delivery, Outcome, TIMEOUT};
use crate::config::Endpoint;
use crate::domain::{TransportError, clock, id};
use crate::jobs::{Worker, failed};
use crate::store::{Claimed, Finished};
use crate::wire::client;

/// A reply's body means nothing. A small body is read only so that the connection can be reused.
const MAX_DRAINED_BYTES: u64 = 4096;

impl Worker {
    pub(in crate::jobs) async fn send_webhook(
        &self,
        job: &Claimed,
        delivery: Delivery<'_>,
    ) -> Finished {
        let (Some(endpoint), Some(body)) = (self.endpoint(delivery.target), &job.event_body) else {
            return failed(job.clone(), "its endpoint or its event is gone");
        };
        let sending = async {
            post(&self.http, endpoint, delivery.event_id, body)
                .await
                .unwrap_or_else(Outcome::unanswered)
        };
        self.try_delivery(job, delivery, client::label(&endpoint.url), sending).await
    }

    fn endpoint(&self, target: &str) -> Option<&Endpoint> {
        let shop = self.payments.shops.get(self.shop_of_endpoint.get(target)?)?;
        shop.webhooks.iter().find(|endpoint| endpoint.target == target)
    }
}

async fn post(
    http: &Client,
    endpoint: &Endpoint,
    event_id: &str,
    body: &str,
) -> Result<Outcome, TransportError> {
    let post = http.post(endpoint.url.clone()).timeout(TIMEOUT);
    let request = signed(post, &endpoint.signers, event_id, body)?;
    let response = request.send().await.map_err(client::describe)?;
    let outcome = Outcome::of(&response);
    if response.content_length().is_some_and(|length| length <= MAX_DRAINED_BYTES) {
        let _ = response.bytes().await;
    }
    Ok(outcome)
}

/// Sends an event that is about no order, and is in no feed.
pub async fn send_test(http: &Client, endpoint: &Endpoint) -> Result<(), TransportError> {
    let id = id::new("evt");
    let timestamp = clock::now().format(&Rfc3339).unwrap_or_default();
    let body = json!({ "id": id, "type": "webhook.test", "timestamp": timestamp, "data": {} });
    post(http, endpoint, &id, &body.to_string()).await?.problem.map_or(Ok(()), Err)
}

/// Adds a body and its signatures.
pub fn signed(
    post: RequestBuilder,
    signers: &[Webhook],
    id: &str,
    body: &str,
) -> Result<RequestBuilder, TransportError> {
    let timestamp = clock::now().unix_timestamp();
    let signatures = signers.iter().map(|key| key.sign(id, timestamp, body.as_bytes()));
    let signatures =
        signatures.collect::<Result<Vec<_>, _>>().map_err(|_| TransportError::CannotSign)?;
    Ok(post
        .header(CONTENT_TYPE, "application/json")
        .header(HEADER_WEBHOOK_ID, id)
        .header(HEADER_WEBHOOK_TIMESTAMP, timestamp)
        .header(HEADER_WEBHOOK_SIGNATURE, signatures.join(" "))
        .body(body.to_owned()))
}
