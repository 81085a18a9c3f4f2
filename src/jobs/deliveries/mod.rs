//! What webhooks and EPay callbacks share: each try is recorded, and one that fails is made again
//! for three days.

pub mod callback;
pub mod webhook;

use std::time::Instant;

use reqwest::header::RETRY_AFTER;
use reqwest::{Response, StatusCode};
use time::Duration;
use time::format_description::well_known::Rfc2822;

use super::{Worker, jittered};
use crate::domain::{
    AlertCode, AnomalyCause, FailureReason, JobKind, Quote, RedactableUrl, Timestamp,
    TransportError, clock, id,
};
use crate::store::{self, Attempt, Claimed, Finished, NewAnomaly, Stored};

pub const TIMEOUT: std::time::Duration = std::time::Duration::from_secs(15);
const FIRST_RETRY: Duration = Duration::seconds(5);
const LONGEST_RETRY: Duration = Duration::hours(6);
const EARLY_RETRY_AFTER: Duration = Duration::minutes(5);
const GIVE_UP_AFTER: Duration = Duration::days(3);

/// One event on its way to one endpoint, or to one EPay shop.
#[derive(Clone, Copy)]
pub struct Delivery<'a> {
    pub order_id: &'a str,
    pub event_id: &'a str,
    pub target: &'a str,
    pub queued_at: Timestamp,
}

/// How one try went.
#[derive(Default)]
pub struct Outcome {
    status: Option<StatusCode>,
    retry_after: Option<Duration>,
    /// `None` if it was delivered.
    pub problem: Option<TransportError>,
    /// What the shop wrote. It is for the operator, and stays out of the log.
    pub answer: Option<String>,
}

impl Outcome {
    /// Judges a reply by its status.
    pub fn of(response: &Response) -> Self {
        let status = response.status();
        Self {
            status: Some(status),
            retry_after: retry_after(response),
            problem: (!status.is_success())
                .then(|| TransportError::Status { status: status.to_string() }),
            answer: None,
        }
    }

    pub fn unanswered(problem: TransportError) -> Self {
        Self { problem: Some(problem), ..Self::default() }
    }
}

impl Worker {
    /// Makes one try at `url`, which holds nothing secret, and decides what follows.
    pub(super) async fn try_delivery(
        &self,
        job: &Claimed,
        delivery: Delivery<'_>,
        url: String,
        sending: impl Future<Output = Outcome>,
    ) -> Finished {
        let created_at = clock::now();
        let started = Instant::now();
        let kind = job.lane.kind;
        let Outcome { status, retry_after, problem, answer } = sending.await;
        deliveries(problem.is_none()).increment(1);
        if let Some(problem) = &problem {
            tracing::warn!(
                event = delivery.event_id,
                attempt = job.attempts,
                "{kind} failed: {problem}"
            );
        }
        let answer = answer.filter(|text| !text.is_empty());
        let answer = Quote(answer.map(|text| format!("“{text}”")).unwrap_or_default());
        let cause = problem.map(|why| FailureReason::Undelivered { why, answer });
        let attempt = Attempt {
            id: id::new("att"),
            event_id: delivery.event_id.to_owned(),
            url,
            is_callback: kind == JobKind::Callback,

            status: status.map(|status| status.as_u16().into()),
            error: cause.as_ref().map(ToString::to_string),
            cause: Stored(cause),
            duration_ms: started.elapsed().as_millis().try_into().unwrap_or(i32::MAX),
            created_at,
        };

        let mut again_in = None;
        if let Some(why) = attempt.cause.0.clone() {
            let cause = AnomalyCause::DeliveryGivenUp {
                event: delivery.event_id.to_owned(),
                url: RedactableUrl(attempt.url.clone()),
                why,
            };
            if job.age < GIVE_UP_AFTER || self.abandon(delivery, cause).await.is_err() {
                again_in = Some(backoff(job.attempts, retry_after));
            }
        }
        Finished { job: job.clone(), again_in, attempt: Some(attempt) }
    }

    /// Tells the operator that an event will not reach an endpoint unless it is sent again.
    pub(super) async fn abandon(
        &self,
        Delivery { order_id, event_id, target, queued_at }: Delivery<'_>,
        cause: AnomalyCause,
    ) -> store::Result<()> {
        // Each time that it is queued and given up is an alert of its own.
        let subject = format!("{event_id}:{target}:{}", queued_at.unix_timestamp_nanos());
        let alert = AlertCode::WebhookAbandoned.about(&subject, cause);
        self.store.raise(&[NewAnomaly::alert(&alert, None, Some(order_id))]).await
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

/// 5 s, 15 s, 45 s and so on up to six hours. An endpoint can ask for longer, but a buyer is waiting
/// to be credited: it gets five minutes, or three times our own wait if that is more.
fn backoff(attempts: i32, retry_after: Option<Duration>) -> Duration {
    let growth = 3_i32.pow((attempts - 1).clamp(0, 10).unsigned_abs());
    let own = LONGEST_RETRY.min(FIRST_RETRY * growth);
    let asked = retry_after.unwrap_or_default().min(EARLY_RETRY_AFTER.max(own * 3));
    jittered(own).max(asked)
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
        for (attempts, seconds) in [(1, 300), (3, 300), (4, 405), (99, 64_800)] {
            assert_eq!(backoff(attempts, Some(Duration::MAX)).whole_seconds(), seconds);
        }
    }
}
