//! Sending alerts to chat robots. This is not a job, since it has to go on without the database. Each
//! instance runs a sender for each robot, and the senders take turns at the robot's row.

mod digest;
mod message;
mod outage;
mod robot;
mod text;

use std::collections::BTreeMap;
use std::sync::Arc;

use futures_util::future::join_all;
use reqwest::Client;
use time::Duration;
use tokio_util::sync::CancellationToken;

use self::digest::{Digest, NextMessage};
use self::message::{RobotMessage, Topic};
use self::outage::Outage;
use self::robot::SendError;
use crate::config::{Config, Robot};
use crate::domain::{AlertCode, AnomalyCause, FailureReason, Site, Timestamp, clock};
use crate::store::{NewAnomaly, Rate, RateLimit, Result, RobotCursor, RobotState, Store};

const LOOK_EVERY: std::time::Duration = std::time::Duration::from_secs(2);
/// Ten a minute, which is half of what the strictest robot takes.
const GAP: Duration = Duration::seconds(6);
/// Longer than a try can take.
const LEASE: Duration = Duration::seconds(12);
const LONGEST_RETRY: Duration = Duration::minutes(10);
/// After the robot has said that the settings are wrong.
const LASTING_RETRY: Duration = Duration::HOUR;
/// About three minutes' worth.
const FAILURES_TO_REPORT: i32 = 6;
/// In a storm of anomalies, so many messages, and then one for each interval. DingTalk has a
/// monthly quota, and people stop reading.
const STORM: Rate = Rate { burst: 20, interval: Duration::minutes(5) };

pub struct Alerts(Vec<RobotSender>);

/// One instance's sender for one robot.
struct RobotSender {
    robot: Arc<Robot>,
    http: Client,
    site: Site,
    /// See [`Digest::sellers`].
    sellers: BTreeMap<String, String>,
    outage: Outage,
}

/// For `check`.
pub async fn send_test(
    http: &Client,
    robot: &Robot,
    site: &Site,
) -> std::result::Result<(), FailureReason> {
    robot::send(http, robot, &RobotMessage::test(robot.lang, site))
        .await
        .map_err(|failure| failure.why)
}

impl Alerts {
    pub fn new(config: &Config, http: &Client) -> Self {
        let daily = config.accounts.iter().rev().filter(|(_, account)| account.reconciles_daily());
        let sellers =
            BTreeMap::from_iter(daily.map(|(name, it)| (it.seller_id.clone(), name.clone())));
        let sender = |robot| RobotSender {
            robot: Arc::clone(robot),
            http: http.clone(),
            site: config.site.clone(),
            sellers: sellers.clone(),
            outage: Outage::default(),
        };
        Self(config.robots.iter().map(sender).collect())
    }

    /// For a service that cannot start, after each try at reaching the database.
    pub async fn note_outage(&mut self, tested_at: Timestamp) {
        join_all(self.0.iter_mut().map(|sender| sender.note_outage(tested_at))).await;
    }

    /// Sends alerts until `stop` is cancelled.
    pub async fn run(self, store: Store, stop: CancellationToken) {
        // A robot may have been fixed or removed. A robot that still fails is soon reported again.
        let keys = Vec::from_iter(self.0.iter().map(RobotSender::own_key));
        let cleared = store
            .clear_alerts(&keys)
            .await
            .and(store.raise_only(AlertCode::AlertsFailing, &[]).await);
        if let Err(error) = cleared {
            tracing::warn!("an earlier alerts_failing stays open: {error}");
        }
        join_all(self.0.into_iter().map(|sender| sender.run(&store, &stop))).await;
    }
}

impl RobotSender {
    /// A message that is on its way is seen through, so that a restart does not repeat it.
    async fn run(mut self, store: &Store, stop: &CancellationToken) {
        let mut is_registered = false;
        loop {
            let tested_at = clock::now();
            let Some(ready) = stop.run_until_cancelled(store.ready()).await else { return };
            if ready.is_err() {
                // Enlisting again cuts any long wait short, so that the end is told promptly.
                is_registered = false;
                self.note_outage(tested_at).await;
            } else {
                self.outage.end(tested_at);
                is_registered =
                    is_registered || store.register_robot(&self.robot.target, GAP).await.is_ok();
                if let Err(error) = self.send_next(store).await {
                    tracing::warn!(robot = self.robot.label, "cannot look for alerts: {error}");
                }
            }
            stop.run_until_cancelled(tokio::time::sleep(LOOK_EVERY)).await;
        }
    }

    async fn note_outage(&mut self, tested_at: Timestamp) {
        let Some(since) = self.outage.go_on(tested_at, clock::now()) else { return };
        let message = RobotMessage::database_down(self.robot.lang, &self.site, since, clock::now());
        if self.send(&message).await.err().is_none_or(|failure| failure.is_lasting) {
            self.outage.note_reported();
        }
        // The robot's row knows nothing of this message, and so keeps no gap after it.
        tokio::time::sleep(LOOK_EVERY).await;
    }

    async fn send_next(&mut self, store: &Store) -> Result<()> {
        let Some(mut state) = store.due_robot(&self.robot.target).await? else { return Ok(()) };
        let Some((message, told)) = self.news(store, &state).await? else { return Ok(()) };
        if !store.save_robot(&mut state, LEASE).await? {
            return Ok(());
        }
        // A message that is being tried again has been paid for.
        let is_free = message.topic != Topic::Anomalies || state.failures > 0;
        let limit = RateLimit::new(format!("alerts:{}", self.robot.target), STORM);
        if !is_free && !store.try_acquire(&limit).await? {
            return store.save_robot(&mut state, GAP).await.map(drop);
        }
        if let Err(failure) = self.send(&message).await {
            return self.put_off(store, state, failure).await;
        }
        self.outage.ended = None;
        state.told.0 = told;
        state.failures = 0;
        store.save_robot(&mut state, GAP).await?;
        store.clear_alerts(&[self.own_key()]).await
    }

    async fn news(&self, store: &Store, state: &RobotState) -> Result<Option<NextMessage>> {
        let site = &self.site;
        let lang = self.robot.lang;
        let told = &state.told.0;
        if let Some((since, until)) = self.outage.ended {
            return Ok(Some((RobotMessage::database_up(lang, site, since, until), told.clone())));
        }
        let digest = Digest { store, site, lang, sellers: &self.sellers };
        let news = digest.next(told, &self.own_key()).await?;
        Ok(news.map(|(message, now_told)| {
            (
                message.on_occasion(&told.messages.to_string()),
                RobotCursor { messages: told.messages + 1, ..now_told },
            )
        }))
    }

    /// Nothing is dropped: the next try tells all that has piled up.
    async fn put_off(
        &self,
        store: &Store,
        mut state: RobotState,
        SendError { why, is_lasting }: SendError,
    ) -> Result<()> {
        let backoff = LONGEST_RETRY.min(GAP * (1 << state.failures.clamp(0, 10)));
        state.failures = state.failures.saturating_add(1);
        store.save_robot(&mut state, if is_lasting { LASTING_RETRY } else { backoff }).await?;
        if !is_lasting && state.failures < FAILURES_TO_REPORT {
            return Ok(());
        }
        let cause = AnomalyCause::AlertsFailing { robot: self.robot.label.clone(), why };
        let alert = AlertCode::AlertsFailing.about(&self.robot.target, cause);
        store.raise(&[NewAnomaly::alert(&alert, None, None)]).await
    }

    /// The key of the anomaly that says this robot is failing. The console and the other robots show
    /// it.
    fn own_key(&self) -> String {
        AlertCode::AlertsFailing.key(&self.robot.target)
    }

    async fn send(&self, message: &RobotMessage) -> std::result::Result<(), SendError> {
        let robot = &self.robot.label;
        let topic = message.topic.as_str();
        let sent = robot::send(&self.http, &self.robot, message).await;
        match &sent {
            Ok(()) => tracing::info!(robot, topic, "alert sent"),
            Err(SendError { why, .. }) => tracing::warn!(robot, topic, "alert failed: {why}"),
        }
        sent
    }
}
