//! Sending alerts to chat robots. This is not a job, since it has to go on without the database. Each
//! instance runs a sender for each robot, and the senders take turns at the robot's row.

mod announcement;
mod digest;
mod message;
mod outage;
mod payments;
mod robot;
mod sender;
mod text;

use std::collections::HashMap;
use std::sync::Arc;

use futures_util::future::join_all;
use reqwest::Client;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use self::message::RobotMessage;
use self::outage::Outage;
use self::sender::{RobotSender, failing_key};
use super::CurrentWorker;
use crate::config::{Config, Robot};
use crate::domain::{AlertCode, FailureReason, Site, Timestamp};
use crate::store::Store;

/// What each robot knows of an outage of the database, by its target.
#[derive(Default)]
pub struct Alerts(HashMap<String, Outage>);

impl Alerts {
    /// For a service that cannot start, after each try at reaching the database.
    pub async fn note_outage(&mut self, config: &Config, http: &Client, tested_at: Timestamp) {
        for robot in &config.robots {
            self.0.entry(robot.target.clone()).or_default();
        }
        let senders = self
            .0
            .iter_mut()
            .filter_map(|(target, outage)| RobotSender::new(config, target, http, outage));
        join_all(senders.map(async |mut sender| sender.note_outage(tested_at).await)).await;
    }

    /// Keeps a sender running for each robot of the current settings, until `stop` is cancelled.
    pub async fn run(mut self, store: Store, mut current: CurrentWorker, stop: CancellationToken) {
        let senders = TaskTracker::new();
        let mut running: HashMap<String, CancellationToken> = HashMap::new();
        // A robot may have been fixed or removed. A robot that still fails is soon reported again.
        let mut cleared = store.raise_only(AlertCode::AlertsFailing, &[]).await;
        loop {
            let config = Arc::clone(&current.borrow_and_update().settings.config);
            let has_left = |target: &String| config.robots.iter().all(|it| it.target != *target);
            let mut passed = Vec::new();
            for (target, own_stop) in running.extract_if(|target, _| has_left(target)) {
                own_stop.cancel();
                passed.push(failing_key(&target));
            }
            let mut starting = Vec::new();
            for Robot { target, .. } in config.robots.iter().map(AsRef::as_ref) {
                if !running.contains_key(target) {
                    let own_stop = stop.child_token();
                    running.insert(target.clone(), own_stop.clone());
                    passed.push(failing_key(target));
                    let outage = self.0.remove(target).unwrap_or_default();
                    starting.push(sender::run(target.clone(), outage, current.clone(), own_stop));
                }
            }
            if !passed.is_empty() {
                cleared = cleared.and(store.clear_alerts(&passed).await);
            }
            if let Err(error) = std::mem::replace(&mut cleared, Ok(())) {
                tracing::warn!("an earlier alerts_failing stays open: {error}");
            }
            starting.into_iter().for_each(|sender| drop(senders.spawn(sender)));
            if !matches!(stop.run_until_cancelled(current.changed()).await, Some(Ok(()))) {
                break;
            }
        }
        senders.close();
        senders.wait().await;
    }
}

pub async fn send_test(http: &Client, robot: &Robot, site: &Site) -> Result<(), FailureReason> {
    let sent = robot::send(http, robot, &RobotMessage::test(robot.lang, site)).await;
    sent.map_err(|failure| failure.why)
}
