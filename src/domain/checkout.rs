//! The buyer's way to Alipay and back. None of it moves money: it decides when Alipay is asked.

use time::Duration;

use super::{Effects, Job, Order, Status, Step, StepKind, Timestamp};

/// How often Alipay is asked while the buyer is at the cashier. With the job timer's second
/// added, it stays within ten.
const EAGER_GAP: Duration = Duration::seconds(8);
const EAGER_SPAN: Duration = Duration::minutes(1);
const LONGEST_GAP: Duration = Duration::hours(2);
const HELD_GAP: Duration = Duration::minutes(30);
/// A link to Alipay can outlive its order, so a closed order is watched this long past expiry.
const AFTERLIFE: Duration = Duration::days(1);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Checkout {
    /// When a buyer was last sent to Alipay. Until then no trade can exist.
    pub sent_at: Option<Timestamp>,
    /// When a signed return first arrived.
    pub returned_at: Option<Timestamp>,
    /// Alipay has answered a request to close the trade.
    pub close_sent: bool,
    /// The last link that took a call to Alipay to obtain.
    pub link: Option<Link>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    pub url: String,
    pub obtained_at: Timestamp,
}

impl Order {
    /// Records that a buyer is about to be sent to Alipay, and starts watching for the payment.
    pub fn depart(&mut self, now: Timestamp, effects: &mut Effects) {
        self.checkout.sent_at = Some(now);
        effects.steps.push(Step::new(StepKind::Sent, ""));
        effects.jobs.push(Job::watch(self).after(EAGER_GAP));
    }

    /// Records a signed return. Anyone can replay one for ever, so only the first has any effect.
    pub fn come_back(&mut self, now: Timestamp, effects: &mut Effects) {
        if self.checkout.returned_at.is_some() {
            return;
        }
        self.checkout.returned_at = Some(now);
        self.checkout.sent_at.get_or_insert(now);
        effects.steps.push(Step::new(StepKind::Returned, ""));
        if self.facts.payment.is_none() {
            effects.jobs.push(Job::watch(self));
        }
    }

    /// How long to wait before asking Alipay again; `None` once there is nothing left to learn.
    pub fn next_query_in(&self, now: Timestamp) -> Option<Duration> {
        let last_sign_of_life = self.checkout.sent_at.max(self.checkout.returned_at);
        let quiet_for = now - last_sign_of_life.unwrap_or(self.created_at);
        let gap = if quiet_for < EAGER_SPAN { EAGER_GAP } else { LONGEST_GAP.min(quiet_for / 2) };
        match self.status() {
            Status::Paid | Status::Refunded => None,
            Status::Held => Some(gap.min(HELD_GAP)),
            Status::Pending => Some(gap),
            Status::Closed => {
                let left = self.expires_at + AFTERLIFE - now;
                left.is_positive().then_some(gap.min(left))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::examples;

    #[test]
    fn a_closed_order_is_asked_about_ever_more_rarely_until_a_day_after_expiry() {
        let mut order = examples::order();
        let mut now = order.created_at;
        order.depart(now, &mut Effects::default());
        order.close(&mut Effects::default()).unwrap();

        let mut gaps = Vec::new();
        while let Some(gap) = order.next_query_in(now) {
            gaps.push(gap.whole_seconds());
            now += gap;
        }

        assert_eq!(gaps[..10], [8, 8, 8, 8, 8, 8, 8, 8, 32, 48]);
        assert_eq!(gaps.len(), 32);
        assert_eq!(now, order.expires_at + Duration::days(1));
    }
}
