//! One instance's sender for one robot.

use std::collections::BTreeMap;
use std::sync::Arc;

use reqwest::Client;
use time::Duration;
use tokio_util::sync::CancellationToken;

use super::digest::{Digest, NextMessage};
use super::message::{RobotMessage, Topic};
use super::outage::Outage;
use super::robot::{self, SendError};
use crate::config::{Config, Robot};
use crate::domain::{AlertCode, AnomalyCause, Timestamp, clock};
use crate::jobs::CurrentWorker;
use crate::store::{NewAnomaly, Rate, RateLimit, Result, RobotCursor, RobotState, Scope, Store};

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

/// Each turn is taken under the settings of its moment. A message that is on its way is seen through,
/// so that a restart does not repeat it.
pub async fn run(
    target: String,
    mut outage: Outage,
    mut current: CurrentWorker,
    stop: CancellationToken,
) {
    let mut is_registered = false;
    loop {
        // Registering again cuts a long wait short: the robot may have been corrected, or an outage ended.
        is_registered &= !current.has_changed().unwrap_or(false);
        let worker = Arc::clone(&current.borrow_and_update());
        let store = &worker.store;
        let tested_at = clock::now();
        let Some(ready) = stop.run_until_cancelled(store.ready()).await else { return };
        match RobotSender::new(&worker.settings.config, &target, &worker.http, &mut outage) {
            None => {}
            Some(mut sender) if ready.is_err() => {
                is_registered = false;
                sender.note_outage(tested_at).await;
            }
            Some(mut sender) => {
                sender.outage.end(tested_at);
                is_registered = is_registered || store.register_robot(&target, GAP).await.is_ok();
                if let Err(error) = sender.send_next(store).await {
                    tracing::warn!(robot = sender.robot.label, "cannot look for alerts: {error}");
                }
            }
        }
        drop(worker);
        stop.run_until_cancelled(tokio::time::sleep(LOOK_EVERY)).await;
    }
}

pub struct RobotSender<'a> {
    robot: &'a Robot,
    config: &'a Config,
    http: &'a Client,
    outage: &'a mut Outage,
}

impl<'a> RobotSender<'a> {
    /// `None` if these settings have no such robot.
    pub fn new(
        config: &'a Config,
        target: &str,
        http: &'a Client,
        outage: &'a mut Outage,
    ) -> Option<Self> {
        let robot = config.robots.iter().find(|robot| robot.target == target)?;
        Some(Self { robot, config, http, outage })
    }

    pub async fn note_outage(&mut self, tested_at: Timestamp) {
        let Some(since) = self.outage.go_on(tested_at, clock::now()) else { return };
        let message = RobotMessage::database_down(
            self.robot.lang,
            &self.config.server.site,
            since,
            clock::now(),
        );
        if send(self.http, self.robot, &message)
            .await
            .err()
            .is_none_or(|failure| failure.is_lasting)
        {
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
        if let Err(failure) = send(self.http, self.robot, &message).await {
            return self.put_off(store, state, failure).await;
        }
        self.outage.ended = None;
        state.told.0 = told;
        state.failures = 0;
        store.save_robot(&mut state, GAP).await?;
        store.clear_alerts(&[failing_key(&self.robot.target)]).await
    }

    async fn news(&self, store: &Store, state: &RobotState) -> Result<Option<NextMessage>> {
        let site = &self.config.server.site;
        let lang = self.robot.lang;
        let told = &state.told.0;
        if let Some((since, until)) = self.outage.ended {
            return Ok(Some((RobotMessage::database_up(lang, site, since, until), told.clone())));
        }
        let scope = self.robot.shops.clone().map_or(Scope::All, Scope::OrdersOf);
        let tells_payments = self.robot.hears_payments;
        let digest = Digest { store, site, lang, scope, tells_payments, sellers: &self.sellers() };
        let news = digest.next(told, &failing_key(&self.robot.target)).await?;
        Ok(news.map(|(message, now_told)| {
            (
                message.on_occasion(&told.messages.to_string()),
                RobotCursor {
                    messages: told.messages + 1,
                    payments: now_told.payments.filter(|_| tells_payments),
                    ..now_told
                },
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

    /// See [`Digest::sellers`]. A bill covers every shop, so a robot of some shops hears of none.
    fn sellers(&self) -> BTreeMap<String, String> {
        let accounts = self.config.accounts.iter().rev().filter(|_| self.robot.shops.is_none());
        let daily = accounts.filter(|(_, account)| account.reconciles_daily());
        daily.map(|(name, account)| (account.seller_id.clone(), name.clone())).collect()
    }
}

/// The key of the anomaly that says a robot is failing. The console and the other robots show it.
pub fn failing_key(target: &str) -> String {
    AlertCode::AlertsFailing.key(target)
}

pub async fn send(
    http: &Client,
    robot: &Robot,
    message: &RobotMessage,
) -> std::result::Result<(), SendError> {
    let sent = robot::send(http, robot, message).await;
    let robot = &robot.label;
    let topic = message.topic.as_str();
    match &sent {
        Ok(()) => tracing::info!(robot, topic, "alert sent"),
        Err(SendError { why, .. }) => tracing::warn!(robot, topic, "alert failed: {why}"),
    }
    sent
}
