//! When to report that the database is down, and that it is back. With no database to agree in,
//! each instance decides for itself, and so says little.

use time::Duration;

use crate::domain::Timestamp;

/// A failover or a restart is over sooner.
const PATIENCE: Duration = Duration::seconds(10);
const BETWEEN_REPORTS: Duration = Duration::MINUTE;
const REMIND_EVERY: Duration = Duration::HOUR;

#[derive(Default)]
pub struct Outage {
    since: Option<Timestamp>,
    is_reported: bool,
    /// The last try at a report, of this outage or of an earlier one.
    tried_at: Option<Timestamp>,
    /// The span of an outage that is over, until the robot has been told so.
    pub ended: Option<(Timestamp, Timestamp)>,
}

impl Outage {
    /// Notes that a test which began at `tested_at` has failed. Gives the outage's start if a report
    /// is due.
    pub fn go_on(&mut self, tested_at: Timestamp, now: Timestamp) -> Option<Timestamp> {
        let since = *self.since.get_or_insert(tested_at);
        let gap = if self.is_reported { REMIND_EVERY } else { BETWEEN_REPORTS };
        let is_due = now - since >= PATIENCE && self.tried_at.is_none_or(|at| now - at >= gap);
        is_due.then(|| self.tried_at.insert(now)).map(|_| since)
    }

    /// The robot has the report, or has refused it for good.
    pub fn note_reported(&mut self) {
        self.is_reported = true;
    }

    /// The end is told even if no report got through: the way to the robot may have been down too.
    pub fn end(&mut self, now: Timestamp) {
        if let Some(since) = self.since.take().filter(|since| self.tried_at >= Some(*since)) {
            self.ended = Some((self.ended.map_or(since, |(earlier, _)| earlier), now));
        }
        self.is_reported = false;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: i64) -> Timestamp {
        Timestamp::UNIX_EPOCH + Duration::seconds(seconds)
    }

    /// When reports are due, if the database is down for these seconds and a robot takes them.
    fn reports(outage: &mut Outage, down: std::ops::Range<i64>, is_taken: bool) -> Vec<i64> {
        let mut is_due = |second: &i64| {
            let is_due = outage.go_on(at(*second), at(*second)).is_some();
            (is_due && is_taken).then(|| outage.note_reported());
            is_due
        };
        let due = down.clone().filter(&mut is_due).collect();
        outage.end(at(down.end));
        due
    }

    #[test]
    fn a_blip_is_passed_over_and_a_long_outage_is_recalled_each_hour() {
        let mut outage = Outage::default();
        assert_eq!((reports(&mut outage, 0..9, true), outage.ended), (vec![], None));
        assert_eq!(reports(&mut outage, 100..4000, true), [110, 3710]);
        assert_eq!(outage.ended, Some((at(100), at(4000))));
    }

    #[test]
    fn neither_flapping_nor_a_failing_robot_brings_more_than_one_a_minute() {
        let mut outage = Outage::default();
        assert_eq!(reports(&mut outage, 0..20, true), [10]);
        assert_eq!(reports(&mut outage, 21..40, true), [0; 0]);
        assert_eq!(reports(&mut outage, 41..140, false), [70, 130]);
    }
}
