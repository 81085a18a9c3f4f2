//! A refund of ours, from its reservation to its failure. Only the fold makes one succeed.

use super::{Refund, RefundOrigin, RefundStatus};
use crate::domain::{
    AlertCode, Effects, EventType, Job, Money, Order, RefundDraft, Status, Step, StepKind,
};

/// Why a refund cannot be asked for.
#[derive(Debug, PartialEq)]
pub enum Denial {
    NumberTaken,
    NotPaid(Status),
    Finished,
    OverRemainder(Money),
}

/// How a call to Alipay ended, short of success.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Setback {
    /// It may have paid out.
    Unknown,
    /// It paid nothing out, and a later one may.
    Busy,
    /// As `Busy`, but a person has to act first, such as by adding to the balance.
    Blocked,
    /// It paid nothing out, and no later one will.
    Refused,
    /// Alipay knows the number with another amount, so none of our calls has paid out.
    NumberTaken,
}

impl Order {
    /// What can still be asked for.
    pub fn refundable(&self) -> Money {
        let pending = self.refund_sum(RefundOrigin::Api, RefundStatus::Pending);
        (self.terms.amount - self.amount_refunded() - pending).max(Money::ZERO)
    }

    /// Reserves a refund, or finds the one that the same request reserved before. Gives its id.
    pub fn request_refund(
        &mut self,
        draft: RefundDraft,
        effects: &mut Effects,
    ) -> Result<String, Denial> {
        if let Some(earlier) = self.refund_numbered(&draft.out_request_no) {
            let is_same = (earlier.origin, earlier.amount, &earlier.reason)
                == (RefundOrigin::Api, draft.amount, &draft.reason);
            return is_same.then(|| earlier.id.clone()).ok_or(Denial::NumberTaken);
        }
        if self.facts.payment.as_ref().ok_or(Denial::NotPaid(self.status()))?.finished {
            return Err(Denial::Finished);
        }
        if draft.amount > self.refundable() {
            return Err(Denial::OverRemainder(self.refundable()));
        }
        let (id, note) =
            (self.next_refund_id(), format!("{} ¥{}", draft.out_request_no, draft.amount));
        effects.jobs.push(Job::refund(self, &id));
        effects.steps.push(Step::new(StepKind::RefundRequested, note));
        self.refunds.push(Refund {
            id: id.clone(),
            origin: RefundOrigin::Api,
            out_request_no: Some(draft.out_request_no),
            amount: draft.amount,
            reason: draft.reason,
            status: RefundStatus::Pending,
            open_attempts: 0,
            problem: None,
            refunded_at: None,
        });
        Ok(id)
    }

    fn pending_refund(&mut self, id: &str) -> Option<&mut Refund> {
        self.refunds
            .iter_mut()
            .find(|refund| refund.id == id && refund.status == RefundStatus::Pending)
    }

    /// Counts a call as open before it is made, so that a crash leaves the refund in doubt.
    pub fn begin_refund_attempt(&mut self, id: &str) -> Option<Refund> {
        let refund = self.pending_refund(id)?;
        refund.open_attempts = refund.open_attempts.saturating_add(1);
        Some(refund.clone())
    }

    /// A refusal speaks for its own call alone, so it is final only if no other is open.
    pub fn end_refund_attempt(
        &mut self,
        id: &str,
        setback: Setback,
        problem: &str,
        effects: &mut Effects,
    ) {
        let Some(refund) = self.pending_refund(id) else { return };
        refund.open_attempts -= i32::from(setback != Setback::Unknown);
        if setback == Setback::NumberTaken {
            refund.open_attempts = 0;
        }
        let is_in_doubt = refund.is_in_doubt();
        refund.problem = Some(match setback {
            Setback::Refused if is_in_doubt => {
                format!("{problem} An earlier try may have paid out.")
            }
            _ => problem.to_owned(),
        });
        effects.steps.push(Step::new(StepKind::RefundTried, problem));
        match setback {
            Setback::Refused | Setback::NumberTaken if !is_in_doubt => {
                self.fail_refund(id, problem, effects)
            }
            Setback::Blocked => self.report_stuck_refund(id, effects),
            _ => {}
        }
        self.announce_outside_refunds(None, effects);
    }

    /// Frees a pending refund's amount.
    pub fn fail_refund(&mut self, id: &str, why: &str, effects: &mut Effects) {
        let Some(refund) = self.pending_refund(id) else { return };
        (refund.status, refund.problem) = (RefundStatus::Failed, Some(why.to_owned()));
        effects.emit(EventType::RefundFailed, Some(id));
        effects.cleared.push(AlertCode::RefundStuck.key(id));
        self.announce_outside_refunds(None, effects);
    }

    /// Ends the doubt about a refund that was given up, once Alipay has again denied knowing it.
    pub fn rule_out_refund(&mut self, id: &str, effects: &mut Effects) {
        let failed =
            self.refunds.iter_mut().filter(|r| r.id == id && r.status == RefundStatus::Failed);
        failed.for_each(|refund| refund.open_attempts = 0);
        self.announce_outside_refunds(None, effects);
    }

    pub fn report_stuck_refund(&mut self, id: &str, effects: &mut Effects) {
        let Some(Refund { amount, problem, .. }) = self.pending_refund(id) else { return };
        let why = problem.as_deref().unwrap_or("Alipay has not been reached.");
        let detail = format!("A refund of {amount} is stuck, and is still being tried: {why}");
        effects.alerts.push(AlertCode::RefundStuck.about(id, detail));
    }
}
