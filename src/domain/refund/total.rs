//! How much of a trade has gone back, and which refunds make that up.
//!
//! Alipay signs running totals, which do not say what they hold, and records of single refunds,
//! which have no total. `Payment::refunded` is the most that the two prove together, and the list
//! of refunds is kept equal to it.
//!
//! A total that names a refund holds that refund, whatever the times say. Times decide only about a
//! refund that no total has named, and only if they are far apart. Too low a count is corrected by
//! Alipay's next total or bill, and nothing corrects a count that is too high.

use serde::{Deserialize, Serialize};
use time::Duration;
use time::serde::rfc3339;

use super::{Refund, RefundOrigin, RefundStage, RefundStatus};
use crate::domain::trade::Payment;
use crate::domain::{FailureReason, Money, RefundNews, Timestamp, Trade};

/// Alipay's messages give one refund different times, and it does not say how different. Times that
/// are closer together than this put nothing in order.
const TIME_SLACK: Duration = Duration::minutes(10);

/// Alipay's record of one refund that was made elsewhere.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OutsideRefund {
    pub amount: Money,
    #[serde(default, with = "rfc3339::option")]
    pub refunded_at: Option<Timestamp>,
}

impl Refund {
    fn withdraw(&mut self) {
        self.status = RefundStatus::Failed;
        self.problem = Some(FailureReason::ListedByItself);
    }
}

impl Trade {
    /// Whether the latest refund that was made elsewhere is counted, with its amount.
    pub fn knows_latest_refund(&self) -> bool {
        let latest = self.payment.as_ref().and_then(|paid| paid.outside_refund_at);
        let is_latest =
            |refund: &Refund| refund.origin == RefundOrigin::Alipay && refund.refunded_at >= latest;
        self.closed || self.refunds.iter().any(is_latest)
    }

    /// Whether Alipay has shown that the refund of this number was paid out.
    pub fn has_record_of(&self, out_request_no: &str) -> bool {
        let ours = self.refund_numbered(out_request_no).filter(|r| r.origin == RefundOrigin::Api);
        ours.is_some_and(Refund::has_succeeded)
            || self.payment.as_ref().is_some_and(|p| p.outside_refunds.contains_key(out_request_no))
    }

    /// Takes in what a message about this trade, which is for `paid`, says of refunds.
    pub(in crate::domain) fn note_refund(
        &mut self,
        news: &RefundNews,
        paid: Money,
        now: Timestamp,
    ) {
        let ours = self.refunds.iter().position(|refund| {
            refund.origin == RefundOrigin::Api
                && refund.out_request_no == news.out_request_no
                // Otherwise someone else has used this number for another amount.
                && news.running_total.is_none_or(|total| total >= refund.amount)
                && news.amount.is_none_or(|amount| amount == refund.amount)
        });
        if let Some(payment) = &mut self.payment
            && (news.running_total.is_some() || news.is_in_last_total)
        {
            payment.named_in_totals.extend(news.out_request_no.clone());
        }
        if let Some(total) = news.running_total {
            let at = news.refunded_at.or(news.said_at).unwrap_or(now);
            self.count_total(total, at, news.said_at.unwrap_or(at).max(at));
        }
        match ours {
            Some(index) => self.note_ours(index, news, paid),
            None => self.note_outside(news, paid),
        }
    }

    fn note_ours(&mut self, index: usize, news: &RefundNews, paid: Money) {
        let Some(refund) = self.refunds.get_mut(index) else { return };
        refund.refunded_at = refund.refunded_at.into_iter().chain(news.refunded_at).min();
        refund.is_on_record |= news.lacks_status;
        if news.lacks_status || refund.has_succeeded() {
            return;
        }
        refund.status = RefundStatus::Succeeded;
        refund.problem = None;
        let amount = refund.amount;
        let at = refund.refunded_at;
        let number = news.out_request_no.as_deref();
        self.count_single(number, amount, at);
        let counted_until = self.payment.as_ref().and_then(|paid| paid.counted_until);
        let is_counted = self.is_named_in_a_total(number)
            || match at.zip(counted_until) {
                Some((at, until)) if at + TIME_SLACK < until => true,
                // The times cannot tell, but a nameless entry of this very amount can.
                Some((at, until)) if at <= until + TIME_SLACK => self.stand_in(amount).is_some(),
                _ => false,
            };
        let proven = self.amount_refunded().max(self.sum_of_singles());
        self.withdraw_above(if is_counted { proven.min(paid) } else { paid }, amount);
    }

    fn note_outside(&mut self, news: &RefundNews, paid: Money) {
        let Some(payment) = self.payment.as_mut().filter(|_| !news.lacks_status) else { return };
        payment.outside_refund_at = payment.outside_refund_at.max(news.refunded_at);
        if let (Some(number), Some(amount)) = (&news.out_request_no, news.amount) {
            let record = OutsideRefund { amount, refunded_at: news.refunded_at };
            let is_new = payment.outside_refunds.insert(number.clone(), record).is_none();
            if is_new && !self.refund_numbered(number).is_some_and(Refund::has_succeeded) {
                self.count_single(Some(number), amount, news.refunded_at);
            }
        }
        // A query can reveal a refund without its time, which a later message then supplies.
        let undated = self.refunds.iter_mut().filter(|refund| {
            (refund.origin, refund.refunded_at) == (RefundOrigin::Alipay, None)
                && news.amount.is_none_or(|amount| amount == refund.amount)
        });
        undated.for_each(|refund| refund.refunded_at = news.refunded_at);
        self.balance(paid, Some(news));
        if let (Some(number), Some(amount)) = (&news.out_request_no, news.amount)
            && self.refund_numbered(number).is_none()
            && let Some(refund) = self.stand_in(amount)
        {
            refund.out_request_no = Some(number.clone());
        }
    }

    /// The refunds whose own amounts are known, each with its number and its time.
    fn single_refunds(&self) -> impl Iterator<Item = (Option<&str>, Money, Option<Timestamp>)> {
        let ours =
            self.refunds.iter().filter(|r| r.origin == RefundOrigin::Api && r.has_succeeded());
        let ours = ours.map(|r| (r.out_request_no.as_deref(), r.amount, r.refunded_at));
        let others = self.payment.iter().flat_map(|paid| &paid.outside_refunds);
        ours.chain(others.map(|(number, r)| (Some(number.as_str()), r.amount, r.refunded_at)))
    }

    fn sum_of_singles(&self) -> Money {
        self.single_refunds().map(|(_, amount, _)| amount).sum()
    }

    /// Such a refund is never added to a total: the total that named it is at least that sum.
    fn is_named_in_a_total(&self, number: Option<&str>) -> bool {
        self.payment
            .as_ref()
            .zip(number)
            .is_some_and(|(paid, it)| paid.named_in_totals.contains(it))
    }

    /// A total holds all refunds up to `at`, the time of the refund that it reports. One that was sent
    /// late may also hold those up to `said_at`, but none that came much later.
    fn count_total(&mut self, total: Money, at: Timestamp, said_at: Timestamp) {
        let later = self.single_refunds().filter(|(number, _, made)| {
            *made > Some(said_at + TIME_SLACK) && !self.is_named_in_a_total(*number)
        });
        let total = total + later.map(|(_, amount, _)| amount).sum();
        if let Some(payment) = self.payment.as_mut().filter(|payment| total > payment.refunded) {
            payment.refunded = total;
            payment.counted_until = payment.counted_until.max(Some(at));
            payment.may_hold_until = payment.may_hold_until.max((said_at > at).then_some(said_at));
        }
    }

    /// Adds a refund, unless one of the totals may hold it already.
    fn count_single(&mut self, number: Option<&str>, amount: Money, at: Option<Timestamp>) {
        if self.is_named_in_a_total(number) {
            return;
        }
        let is_later = |until| at > Some(until + TIME_SLACK);
        let lacks_it =
            |p: &&mut Payment| p.counted_until.max(p.may_hold_until).is_none_or(is_later);
        if let Some(payment) = self.payment.as_mut().filter(lacks_it) {
            payment.refunded += amount;
        }
    }

    /// After a restore from backup, a refund of ours may be taken for one made elsewhere before it
    /// is asked for again. The list then has it twice, and the wrong entry fails.
    fn withdraw_above(&mut self, limit: Money, twice: Money) {
        while self.refund_sum(Refund::has_succeeded) > limit {
            let outside = self.refunds.iter_mut();
            let outside = outside.filter(|r| r.origin == RefundOrigin::Alipay && r.has_succeeded());
            let likeliest = outside.max_by_key(|r| (r.amount == twice, r.out_request_no.is_none()));
            let Some(refund) = likeliest else { return };
            refund.withdraw();
        }
    }

    /// With no time to go by, a nameless entry of the same amount is taken for the same refund.
    pub(super) fn withdraw_stand_in(&mut self, amount: Money) {
        self.stand_in(amount).into_iter().for_each(Refund::withdraw);
    }

    /// An entry that only a running total has shown.
    fn stand_in(&mut self, amount: Money) -> Option<&mut Refund> {
        let is_nameless = |r: &Refund| r.out_request_no.is_none() && r.has_succeeded();
        self.refunds.iter_mut().find(|refund| is_nameless(refund) && refund.amount == amount)
    }

    /// Draws the conclusions about the refunds of a trade that is for `paid`.
    pub(in crate::domain) fn settle_refunds(&mut self, paid: Money) {
        for refund in &mut self.refunds {
            if refund.is_unsettled()
                && refund.stage != RefundStage::Calling
                && !refund.is_in_doubt()
            {
                refund.status = RefundStatus::Failed;
                refund.problem = Some(FailureReason::GivenUp);
            }
        }
        self.balance(paid, None);
        // Alipay has been known to leave the status out of its record of a refund that succeeded.
        if self.amount_refunded() >= self.refund_sum(|r| r.has_succeeded() || r.is_in_doubt()) {
            for refund in self.refunds.iter_mut().filter(|r| r.is_on_record && r.is_in_doubt()) {
                refund.status = RefundStatus::Succeeded;
                refund.problem = None;
            }
        }
    }

    /// Makes the total and the list agree. Whatever part of the total nothing explains was made
    /// elsewhere. A refund of ours that is in doubt may turn out to explain it, so its share waits.
    fn balance(&mut self, paid: Money, news: Option<&RefundNews>) {
        let singles = self.sum_of_singles();
        let listed = self.refund_sum(Refund::has_succeeded);
        let Some(payment) = &mut self.payment else { return };
        let total = payment.refunded.max(singles).max(listed).min(paid);
        payment.refunded = if self.closed { paid } else { total };
        self.closed = payment.refunded == paid;

        let total = payment.refunded;
        let latest = payment.outside_refund_at;
        let amount = (total - self.refund_sum(Refund::is_in_doubt)).max(singles.min(paid)) - listed;
        if amount <= Money::ZERO {
            return;
        }
        let number = news.and_then(|news| news.out_request_no.clone());
        let number = number.filter(|number| self.refund_numbered(number).is_none());
        // A time that an earlier refund already has is not this one's.
        let is_taken = |at| {
            self.refunds
                .iter()
                .any(|r| r.origin == RefundOrigin::Alipay && r.refunded_at == Some(at))
        };
        let refunded_at = news.and_then(|news| news.refunded_at);
        self.refunds.push(Refund {
            status: RefundStatus::Succeeded,
            refunded_at: refunded_at.or(latest.filter(|at| !is_taken(*at))),
            ..self.new_refund(RefundOrigin::Alipay, number, amount)
        });
    }
}
