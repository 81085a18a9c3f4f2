//! Telling an EPay shop of a payment. Each try is signed afresh, under the settings of the day.

use url::Url;

use super::{Delivery, Outcome, TIMEOUT};
use crate::config::epay::Confirmation;
use crate::domain::TransportError;
use crate::epay::callback;
use crate::jobs::{Worker, failed};
use crate::store::{Claimed, Finished};
use crate::wire::client;

const MAX_ANSWER_BYTES: usize = 16 * 1024;

impl Worker {
    pub(in crate::jobs) async fn send_callback(
        &self,
        job: &Claimed,
        delivery: Delivery<'_>,
    ) -> Finished {
        let Some(epay) = self.payments.shops.epay_of(delivery.target) else {
            return failed(job.clone(), "its shop is gone");
        };
        let order = match self.payments.order(delivery.order_id).await {
            Ok(order) => order,
            Err(error) => return failed(job.clone(), error),
        };
        let Some(url) = callback::notify_url(&order, epay) else {
            // The order has been refunded since, and the shop must not fulfil it.
            return Finished { job: job.clone(), again_in: None, attempt: None };
        };
        let sending = async {
            if !epay.allows(&url) {
                Outcome::unanswered(TransportError::HostNotListed)
            } else if order.is_being_refunded() {
                Outcome::unanswered(TransportError::BeingRefunded)
            } else {
                self.get(&url, epay.confirmation)
                    .await
                    .unwrap_or_else(|why| Outcome::unanswered(client::describe(why)))
            }
        };
        self.try_delivery(job, delivery, client::label(&url), sending).await
    }

    async fn get(&self, url: &Url, confirmation: Confirmation) -> reqwest::Result<Outcome> {
        let response = self.http.get(url.clone()).timeout(TIMEOUT).send().await?;
        let mut outcome = Outcome::of(&response);
        let status = response.status();
        let body = client::read(response, MAX_ANSWER_BYTES).await?;
        let is_readable = body.is_whole || confirmation != Confirmation::Strict;
        if is_readable && callback::is_confirmed(confirmation, status.as_u16(), &body.bytes) {
            outcome.problem = None;
        } else {
            outcome
                .problem
                .get_or_insert(TransportError::NotSuccess { status: status.to_string() });
        }
        outcome.answer = Some(callback::excerpt(&body.bytes, &self.payments.shops));
        Ok(outcome)
    }
}
