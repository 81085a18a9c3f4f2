//! Delivering events as the Standard Webhooks specification describes, but for 410: a shop that
//! says so by mistake would never hear of a payment again, so it is a failure like any other.

use std::time::Instant;

use reqwest::header::{CONTENT_TYPE, RETRY_AFTER};
use reqwest::{Response, StatusCode};
use standardwebhooks::{HEADER_WEBHOOK_ID, HEADER_WEBHOOK_SIGNATURE, HEADER_WEBHOOK_TIMESTAMP};
use time::Duration;
use time::format_description::well_known::Rfc2822;

use super::{Worker, failed, jittered};
use crate::config::Endpoint;
use crate::domain::{AlertCode, Timestamp, clock, id};
use crate::store::{self, Attempt, Claimed, Finished, NewAnomaly};
use crate::wire::client;

const TIMEOUT: std::time::Duration = std::time::Duration::from_secs(15);
const FIRST_RETRY: Duration = Duration::seconds(5);
const LONGEST_RETRY: Duration = Duration::hours(6);
const LONGEST_RETRY_AFTER: Duration = Duration::days(1);
const GIVE_UP_AFTER: Duration = Duration::days(3);
/// A reply's body means nothing. A small one is read only so that the connection can be reused.
const MAX_DRAINED_BYTES: u64 = 4096;

impl Worker {
    pub(super) async fn deliver(&self, job: Claimed) -> Finished {
        let (Some(endpoint), Some(body)) = (self.endpoints.get(&job.lane.target), &job.payload)
        else {
            return failed(job, "its endpoint or its event is gone");
        };
        let (created_at, started) = (clock::now(), Instant::now());
        let reply = self.post(endpoint, &job.subject, body).await;
        let error = match &reply {
            Ok((status, _)) => (!status.is_success()).then(|| format!("HTTP {status}")),
            Err(error) => Some(error.clone()),
        };
        let (status, retry_after) = reply.ok().unzip();
        let attempt = Attempt {
            id: id::new("att"),
            event_id: job.subject.clone(),
            url: endpoint.label(),
            succeeded: error.is_none(),
            status: status.map(|status| status.as_u16().into()),
            error,
            duration_ms: started.elapsed().as_millis().try_into().unwrap_or(i32::MAX),
            created_at,
        };
        deliveries(attempt.succeeded).increment(1);

        let mut again_in = None;
        if let Some(error) = &attempt.error {
            tracing::warn!(event = job.subject, attempt = job.attempts, "webhook failed: {error}");
            let why = format!("{} failed for three days, last with: {error}.", attempt.url);
            if job.age < GIVE_UP_AFTER
                || self.abandon(&job.subject, &job.lane.target, job.created_at, &why).await.is_err()
            {
                again_in = Some(backoff(job.attempts, retry_after.flatten()));
            }
        }
        Finished { job, again_in, attempt: Some(attempt) }
    }

    /// Gives the endpoint's status and its Retry-After.
    async fn post(
        &self,
        endpoint: &Endpoint,
        event_id: &str,
        body: &str,
    ) -> Result<(StatusCode, Option<Duration>), String> {
        let timestamp = clock::now().unix_timestamp();
        let signatures =
            endpoint.signers.iter().map(|key| key.sign(event_id, timestamp, body.as_bytes()));
        let signatures =
            signatures.collect::<Result<Vec<_>, _>>().map_err(|error| error.to_string())?;
        let request = self
            .http
            .post(endpoint.url.clone())
            .timeout(TIMEOUT)
            .header(CONTENT_TYPE, "application/json")
            .header(HEADER_WEBHOOK_ID, event_id)
            .header(HEADER_WEBHOOK_TIMESTAMP, timestamp)
            .header(HEADER_WEBHOOK_SIGNATURE, signatures.join(" "))
            .body(body.to_owned());
        let response = request.send().await.map_err(client::describe)?;
        let reply = (response.status(), retry_after(&response));
        if response.content_length().is_some_and(|length| length <= MAX_DRAINED_BYTES) {
            let _ = response.bytes().await;
        }
        Ok(reply)
    }

    /// Tells the operator that an event will not reach an endpoint unless it is sent again.
    pub(super) async fn abandon(
        &self,
        event_id: &str,
        target: &str,
        queued_at: Timestamp,
        why: &str,
    ) -> store::Result<()> {
        let store = &self.payments.store;
        let order_id = store.event(event_id).await?.map(|event| event.order_id);
        let detail =
            format!("Event {event_id} was not delivered: {why} Mend that, then send it again.");
        // Each time that it is queued and given up is an alert of its own.
        let subject = format!("{event_id}:{target}:{}", queued_at.unix_timestamp_nanos());
        let alert = AlertCode::WebhookAbandoned.about(&subject, detail);
        store.raise(&[NewAnomaly::alert(&alert, None, order_id.as_deref())]).await
    }
}

pub fn deliveries(succeeded: bool) -> metrics::Counter {
    let outcome = if succeeded { "delivered" } else { "failed" };
    metrics::counter!("daozhang_webhooks_total", "outcome" => outcome)
}

/// Retry-After is a number of seconds or a date.
fn retry_after(response: &Response) -> Option<Duration> {
    let text = response.headers().get(RETRY_AFTER)?.to_str().ok()?.trim();
    let until = || Some(Timestamp::parse(text, &Rfc2822).ok()? - clock::now());
    text.parse().ok().map(Duration::seconds).or_else(until)
}

/// 5 s, 15 s, 45 s and so on up to six hours, but no sooner than the endpoint asked.
fn backoff(attempts: i32, retry_after: Option<Duration>) -> Duration {
    let growth = 3_i32.pow((attempts - 1).clamp(0, 10).unsigned_abs());
    let asked = retry_after.unwrap_or_default().min(LONGEST_RETRY_AFTER);
    jittered(LONGEST_RETRY.min(FIRST_RETRY * growth)).max(asked)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retries_slow_down_to_six_hours_and_heed_retry_after() {
        for (attempts, seconds) in
            [(1, 5), (2, 15), (3, 45), (8, 10_935), (9, 21_600), (999, 21_600)]
        {
            let delay = backoff(attempts, None).whole_milliseconds();
            assert!((seconds * 900..=seconds * 1100).contains(&delay), "{attempts}: {delay}");
        }
        assert_eq!(backoff(1, Some(Duration::minutes(2))), Duration::minutes(2));
        assert_eq!(backoff(1, Some(Duration::MAX)), Duration::days(1));
    }
}
