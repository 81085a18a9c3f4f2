//! What a robot has not yet been told. There is no queue: each message is made afresh from the
//! difference between the books and [`RobotCursor`], so whatever has piled up is merged into one.

use std::collections::{BTreeMap, BTreeSet};

use time::{Date, Duration};

use super::message::{DailySummary, RobotMessage};
use super::text::BillStatus;
use crate::domain::{Lang, Site, Takings, Timestamp, clock};
use crate::store::{BillVerdict, Failing, FailingTarget, Result, RobotCursor, Scope, Store};

const FAILING_AFTER: Duration = Duration::minutes(5);
/// A delivery that was queued this much later than the last one reported is news again. Old retries
/// can linger for days, and must not hide the next outage.
const REMIND_AFTER: Duration = Duration::HOUR;
/// From midnight in Beijing until the day's result goes out with no bill to wait for.
const MORNING: Duration = Duration::hours(9);
/// Bills are usually ready at nine.
const BILL_PATIENCE: Duration = Duration::HOUR;

/// A message, and what the robot will have been told once it has it.
pub type NextMessage = (RobotMessage, RobotCursor);

pub struct Digest<'a> {
    pub store: &'a Store,
    pub site: &'a Site,
    pub lang: Lang,
    pub scope: Scope,
    pub tells_payments: bool,
    /// The sellers whose bills are fetched each morning, each with one of its accounts.
    pub sellers: &'a BTreeMap<String, String>,
}

impl Digest<'_> {
    /// What comes seldom goes first, so that a stream of anomalies cannot hold it up.
    pub async fn next(&self, told: &RobotCursor, except_key: &str) -> Result<Option<NextMessage>> {
        let mut failing = self.store.failing_targets(FAILING_AFTER).await?;
        failing.retain(|one| self.scope.covers_shop(&one.shop));
        if let Some(news) = self.deliveries(told, &failing).await? {
            return Ok(Some(news));
        }
        if let Some(news) = self.daily(told, failing.len()).await? {
            return Ok(Some(news));
        }
        let anomalies = self.anomalies(told, except_key).await?;
        // They take turns, so that neither a storm of anomalies nor a busy day silences the other.
        if !self.tells_payments || anomalies.is_some() && told.messages % 2 == 0 {
            return Ok(anomalies);
        }
        Ok(self.payments(told).await?.or(anomalies))
    }

    async fn anomalies(&self, told: &RobotCursor, except_key: &str) -> Result<Option<NextMessage>> {
        let raised = self.store.raised_since(&self.scope, told.anomalies, except_key).await?;
        Ok(raised.iter().map(|kind| kind.latest).max().map(|anomalies| {
            (
                RobotMessage::anomalies(self.lang, self.site, &raised),
                RobotCursor { anomalies, ..told.clone() },
            )
        }))
    }

    async fn deliveries(
        &self,
        told: &RobotCursor,
        all: &[FailingTarget],
    ) -> Result<Option<NextMessage>> {
        let is_new = |one: &&FailingTarget| {
            told.failing
                .get(&one.target)
                .is_none_or(|known| one.newest - known.newest >= REMIND_AFTER.whole_seconds())
        };
        let new = Vec::from_iter(all.iter().filter(is_new));
        let mut failing = told.failing.clone();
        failing.extend(new.iter().map(|one| {
            (one.target.clone(), Failing { shop: one.shop.clone(), newest: one.newest })
        }));
        let mut recovered =
            BTreeSet::from_iter(told.failing.values().map(|known| known.shop.as_str()));
        recovered.retain(|shop| all.iter().all(|one| one.shop != *shop));
        if !recovered.is_empty() {
            let waiting = self.store.shops_with_retries().await?;
            recovered.retain(|shop| !waiting.iter().any(|other| other == shop));
        }
        if new.is_empty() && recovered.is_empty() {
            return Ok(None);
        }
        failing.retain(|_, known| !recovered.contains(known.shop.as_str()));
        let message =
            RobotMessage::deliveries(self.lang, self.site, &new, &Vec::from_iter(recovered));
        Ok(Some((message, RobotCursor { failing, ..told.clone() })))
    }

    async fn daily(&self, told: &RobotCursor, failing: usize) -> Result<Option<NextMessage>> {
        let store = self.store;
        let now = clock::now();
        let day = clock::day_of(now) - Duration::DAY;
        let is_told = told.day == day.to_string();
        if is_told && self.sellers.keys().all(|seller| told.billed.contains(seller)) {
            return Ok(None);
        }
        let mut verdicts = store.bill_verdicts(day).await?;
        verdicts.retain(|_| self.scope.sees_unscoped());
        let billed = Vec::from_iter(verdicts.iter().map(|verdict| verdict.seller_id.clone()));
        let is_due = match is_told {
            true => billed != told.billed,
            false => is_time(now, day, self.sellers, &billed) && store.has_taken_by(day).await?,
        };
        if !is_due {
            return Ok(None);
        }
        let takings = store.takings(&self.scope, day, day).await?;
        let summary = DailySummary {
            day,
            bills: self.scope.sees_unscoped().then(|| self.bills(&verdicts, &billed, &takings)),
            takings,
            open_anomalies: store
                .anomaly_groups(&self.scope)
                .await?
                .iter()
                .map(|group| group.count)
                .sum(),
            failing_targets: failing,
        };
        let message = RobotMessage::daily(self.lang, self.site, summary);
        Ok(Some((message, RobotCursor { day: day.to_string(), billed, ..told.clone() })))
    }

    fn bills(
        &self,
        verdicts: &[BillVerdict],
        billed: &[String],
        takings: &Takings,
    ) -> Vec<(String, BillStatus)> {
        let judged = verdicts.iter().map(|verdict| {
            (
                verdict.account.clone(),
                if verdict.agrees { BillStatus::Agrees } else { BillStatus::Differs },
            )
        });
        let status = if takings.0.is_empty() {
            BillStatus::AwaitedWithoutTakings
        } else {
            BillStatus::Awaited
        };
        let awaited = self.sellers.iter().filter(|(seller, _)| !billed.contains(seller));
        judged.chain(awaited.map(|(_, account)| (account.clone(), status.clone()))).collect()
    }
}

/// A day's result goes out as soon as its bills are in, and otherwise the next morning without them.
fn is_time(
    now: Timestamp,
    day: Date,
    sellers: &BTreeMap<String, String>,
    billed: &[String],
) -> bool {
    let has_all = !billed.is_empty() && sellers.keys().all(|seller| billed.contains(seller));
    let patience = if sellers.is_empty() { Duration::ZERO } else { BILL_PATIENCE };
    has_all || now >= clock::start_of(day) + Duration::DAY + MORNING + patience
}

#[cfg(test)]
mod tests {
    use time::macros::date;

    use super::*;

    #[test]
    fn the_result_waits_for_the_bills_but_not_past_ten() {
        for (time, sellers, billed, is_due) in [
            ("08:59:59", "", "", false),
            ("09:00:00", "", "", true),
            ("09:59:59", "a", "", false),
            ("09:01:00", "a", "a", true),
            ("09:01:00", "ab", "a", false),
            ("10:00:00", "ab", "a", true),
        ] {
            let now = clock::from_beijing(&format!("2026-02-01 {time}")).unwrap();
            let all = sellers.chars().map(|seller| (seller.into(), String::new())).collect();
            let billed = Vec::from_iter(billed.chars().map(String::from));
            assert_eq!(
                is_time(now, date!(2026 - 01 - 31), &all, &billed),
                is_due,
                "{time} {sellers}"
            );
        }
    }
}
