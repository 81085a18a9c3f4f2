//! A refund of ours: its reservation, the calls for it, and giving it up.

use time::Duration;

use super::{Refund, RefundOrigin, RefundStage, RefundStatus};
use crate::domain::{
    AlertCode, AnomalyCause, Conflict, Effects, FailureReason, Job, Money, Order, RefundDraft,
    Step, StepKind, Timestamp, Trade,
};

/// Alipay wants this long between a refund and a query about it.
const QUERY_GAP: Duration = Duration::seconds(10);
/// Longer than a call can be under way.
const CALL_SPAN: Duration = Duration::seconds(10);

/// How a call to Alipay ended, short of success.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RefundCallError {
    /// The call may have paid out.
    Unknown,
    /// As `Unknown`, but with an error that is likely to need a person.
    Obscure,
    /// The call paid nothing out, and a later call may.
    Busy,
    /// As `Busy`, but a person has to act first, such as by adding to the balance.
    Blocked,
    /// The call paid nothing out, and no later call will.
    Refused,
    /// Alipay knows the number with another amount, so none of our calls has paid out.
    NumberTaken,
}

impl Trade {
    /// What can still be asked for. A pending refund that the total may hold already counts once.
    pub fn refundable(&self, paid: Money) -> Money {
        let taken = self.refund_sum(|refund| refund.status != RefundStatus::Failed);
        let uncalled = self.refund_sum(|refund| refund.is_unsettled() && !refund.is_in_doubt());
        (paid - taken.max(self.amount_refunded() + uncalled)).max(Money::ZERO)
    }
}

impl Order {
    /// Reserves a refund of the trade that paid, or finds the one that the same request reserved
    /// before. Gives its id.
    pub fn request_refund(
        &mut self,
        draft: RefundDraft,
        effects: &mut Effects,
    ) -> Result<String, Conflict> {
        let trade_no = self.paid_by.clone().ok_or(Conflict::NotPaid { status: self.status() })?;
        self.reserve_refund(&trade_no, draft, effects)
    }

    /// Reserves a refund of all that is left of a second payment, unless that is under way.
    pub fn refund_second_payment(
        &mut self,
        trade_no: &str,
        effects: &mut Effects,
    ) -> Result<(), Conflict> {
        let trade = self.trade(trade_no).filter(|trade| self.is_second_payment(trade));
        let trade = trade.ok_or(Conflict::OverRemainder { left: Money::ZERO })?;
        let draft = RefundDraft {
            out_request_no: format!("second_payment_{}", trade.refunds.len() + 1),
            amount: trade.refundable(self.terms.amount),
            reason: Some("重复支付".to_owned()),
        };
        match draft.amount {
            Money::ZERO => Ok(()),
            _ => self.reserve_refund(trade_no, draft, effects).map(drop),
        }
    }

    fn reserve_refund(
        &mut self,
        trade_no: &str,
        RefundDraft { out_request_no, amount, reason }: RefundDraft,
        effects: &mut Effects,
    ) -> Result<String, Conflict> {
        let paid = self.terms.amount;
        let status = self.status();
        let trade = self.trade_mut(trade_no).ok_or(Conflict::NotPaid { status })?;
        if let Some(earlier) = trade.refund_numbered(&out_request_no) {
            // A refund that was lost in a restore comes back as made elsewhere, without its reason.
            let is_same = earlier.amount == amount
                && match earlier.origin {
                    RefundOrigin::Api => earlier.reason == reason,
                    RefundOrigin::Alipay => earlier.has_succeeded(),
                };
            return is_same.then(|| earlier.id.clone()).ok_or(Conflict::RefundNumberTaken);
        }
        if trade.has_record_of(&out_request_no) {
            return Err(Conflict::AlreadyPaidOut);
        }
        if trade.is_finished() {
            return Err(Conflict::Finished);
        }
        if amount > trade.refundable(paid) {
            return Err(Conflict::OverRemainder { left: trade.refundable(paid) });
        }
        effects
            .steps
            .push(Step::new(StepKind::RefundRequested, format!("{out_request_no} ¥{amount}")));
        let refund = trade.new_refund(RefundOrigin::Api, Some(out_request_no), amount);
        let id = refund.id.clone();
        trade.refunds.push(Refund { reason, ..refund });
        effects.jobs.push(Job::refund(self, &id));
        Ok(id)
    }

    /// Changes a refund, unless it has been settled meanwhile.
    fn change_refund<T>(
        &mut self,
        id: &str,
        effects: &mut Effects,
        change: impl FnOnce(&mut Refund, &mut Effects) -> T,
    ) -> Option<T> {
        self.change(effects, |order, effects| {
            let mut refunds = order.trades.iter_mut().flat_map(|trade| &mut trade.refunds);
            refunds.find(|r| r.id == id && r.is_unsettled()).map(|refund| change(refund, effects))
        })
    }

    /// Counts a call as open before it is made, so that a crash leaves the refund in doubt. Says
    /// whether it is to be made.
    pub fn begin_refund_attempt(
        &mut self,
        id: &str,
        now: Timestamp,
        effects: &mut Effects,
    ) -> bool {
        let begin = |refund: &mut Refund, _: &mut Effects| {
            let may_call =
                (refund.status, refund.stage) == (RefundStatus::Pending, RefundStage::Calling);
            if may_call {
                refund.open_attempts = refund.open_attempts.saturating_add(1);
                refund.quiet_at = Some(now + CALL_SPAN + QUERY_GAP);
            }
            may_call
        };
        self.change_refund(id, effects, begin) == Some(true)
    }

    /// A refusal speaks for its own call alone, so it is final only if no other is open.
    pub fn end_refund_attempt(
        &mut self,
        id: &str,
        (call_error, problem): (RefundCallError, FailureReason),
        now: Timestamp,
        effects: &mut Effects,
    ) {
        self.change_refund(id, effects, |refund, effects| {
            refund.open_attempts = match call_error {
                RefundCallError::Unknown | RefundCallError::Obscure => refund.open_attempts,
                RefundCallError::Busy | RefundCallError::Blocked | RefundCallError::Refused => {
                    refund.open_attempts - 1
                }
                RefundCallError::NumberTaken => 0,
            };
            refund.quiet_at = Some(now + QUERY_GAP);
            refund.problem = Some(problem.clone());
            effects.steps.push(Step::because(StepKind::RefundTried, problem.clone()));
            match call_error {
                RefundCallError::Refused if refund.is_in_doubt() => {
                    refund.problem = Some(problem.and(FailureReason::MayHavePaidOut));
                    refund.report(effects);
                }
                RefundCallError::Refused | RefundCallError::NumberTaken => {
                    refund.status = RefundStatus::Failed
                }
                RefundCallError::Blocked | RefundCallError::Obscure => refund.report(effects),
                RefundCallError::Unknown | RefundCallError::Busy => {}
            }
        });
    }

    /// Tells the operator of a refund that is getting nowhere, perhaps with a new reason.
    pub fn report_stuck_refund(
        &mut self,
        id: &str,
        problem: Option<FailureReason>,
        effects: &mut Effects,
    ) {
        self.change_refund(id, effects, |refund, effects| {
            refund.problem = problem.or(refund.problem.take());
            refund.report(effects);
        });
    }

    /// Notes what Alipay said of a refund that is paused after a restore.
    pub fn note_paused_refund(&mut self, id: &str, problem: FailureReason, effects: &mut Effects) {
        self.change_refund(id, effects, |refund, _| refund.problem = Some(problem));
    }

    /// Stops the calls. With none in doubt the refund fails at once, and otherwise when Alipay
    /// denies it.
    pub fn give_up_refund(&mut self, id: &str, effects: &mut Effects) {
        let job = Job::refund(self, id);
        self.change_refund(id, effects, |refund, effects| {
            if refund.stage == RefundStage::Calling {
                refund.stage = RefundStage::Stopping;
                effects.jobs.push(job);
            }
        });
    }

    /// Ends the doubt about a refund that was given up, once Alipay has denied knowing it.
    pub fn rule_out_refund(&mut self, id: &str, effects: &mut Effects) {
        self.change_refund(id, effects, |refund, _| refund.open_attempts = 0);
    }

    /// Alipay could not say whether a refund that was given up had been paid out.
    pub fn leave_refund_undecided(
        &mut self,
        id: &str,
        problem: FailureReason,
        effects: &mut Effects,
    ) {
        self.change_refund(id, effects, |refund, effects| {
            refund.stage = RefundStage::Undecided;
            refund.problem = Some(problem);
            refund.report(effects);
        });
    }

    /// Takes the operator's word on a call in doubt, and says whether there was room for it. That
    /// it paid nothing is believed only once the calls have stopped and Alipay has been asked.
    pub fn decide_refund(&mut self, id: &str, was_paid_out: bool, effects: &mut Effects) -> bool {
        self.change(effects, |order, _| {
            order.trades.iter_mut().any(|trade| {
                let refund = trade.refunds.iter_mut().find(|r| r.id == id && r.is_in_doubt());
                let Some(refund) = refund else { return false };
                match (was_paid_out, refund.stage) {
                    (true, _) => {
                        refund.status = RefundStatus::Succeeded;
                        refund.problem = None;
                        let amount = refund.amount;
                        trade.withdraw_stand_in(amount);
                    }
                    (false, RefundStage::Undecided) => refund.open_attempts = 0,
                    (false, _) => return false,
                }
                true
            })
        })
    }
}

impl Refund {
    fn report(&self, effects: &mut Effects) {
        let amount = self.amount;
        let why = self.problem.clone().unwrap_or(FailureReason::NotYetReached);
        let cause = match self.stage {
            RefundStage::Calling => AnomalyCause::RefundStuck { amount, why },
            _ => AnomalyCause::RefundUndecided { amount, why },
        };
        effects.alerts.push(AlertCode::RefundStuck.about(&self.id, cause));
    }
}
