//! Refunds: settling ours on Alipay's word, and accounting for those made elsewhere.

mod ours;

#[cfg(test)]
mod tests;

pub use self::ours::{Denial, Setback};
use super::{AlertCode, Effects, EventType, Money, Order, RefundNews, Status, Timestamp, id};

named! {
    pub enum RefundStatus {
        Pending = "pending",
        Succeeded = "succeeded",
        Failed = "failed",
    }
}

named! {
    pub enum RefundOrigin {
        /// Asked for through this service.
        Api = "api",
        /// Made elsewhere, such as in Alipay's own console.
        Alipay = "alipay",
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Refund {
    pub id: String,
    pub origin: RefundOrigin,
    /// Always present on ours.
    pub out_request_no: Option<String>,
    pub amount: Money,
    pub reason: Option<String>,
    pub status: RefundStatus,
    /// Calls to Alipay whose outcome is not known. While there is one, no refusal is final.
    pub open_attempts: i32,
    /// Why it failed, or what last kept it pending.
    pub problem: Option<String>,
    /// Alipay's time of the refund.
    pub refunded_at: Option<Timestamp>,
}

impl Refund {
    /// Whether Alipay may have paid it out without our knowing.
    pub fn is_in_doubt(&self) -> bool {
        self.status != RefundStatus::Succeeded && self.open_attempts > 0
    }
}

impl Order {
    pub fn refund_sum(&self, origin: RefundOrigin, status: RefundStatus) -> Money {
        let matching = self.refunds.iter().filter(|r| r.origin == origin && r.status == status);
        matching.map(|refund| refund.amount).sum()
    }

    pub fn refund(&self, id: &str) -> Option<&Refund> {
        self.refunds.iter().find(|refund| refund.id == id)
    }

    pub fn refund_numbered(&self, out_request_no: &str) -> Option<&Refund> {
        self.refunds.iter().find(|refund| refund.out_request_no.as_deref() == Some(out_request_no))
    }

    /// Whether the latest refund that was made elsewhere is counted, with its amount.
    pub fn knows_latest_refund(&self) -> bool {
        let latest = self.facts.payment.as_ref().and_then(|paid| paid.outside_refund_at);
        let is_latest =
            |refund: &Refund| refund.origin == RefundOrigin::Alipay && refund.refunded_at >= latest;
        self.status() == Status::Refunded || self.refunds.iter().any(is_latest)
    }

    /// Derived, not random, so that the fold stays a pure function.
    fn next_refund_id(&self) -> String {
        format!("ref_{}", id::digest([self.id.as_str(), &self.refunds.len().to_string()]))
    }

    /// Takes in what a message about the paid trade says of refunds.
    pub(super) fn note_refund(&mut self, news: &RefundNews, effects: &mut Effects) {
        let Some(payment) = &mut self.facts.payment else { return };
        payment.reported_refunds =
            payment.reported_refunds.max(news.running_total.unwrap_or_default());

        let ours = self.refunds.iter_mut().find(|refund| {
            refund.origin == RefundOrigin::Api
                && refund.out_request_no == news.out_request_no
                // A smaller total means that someone else used this number for another amount.
                && news.running_total.is_none_or(|total| total >= refund.amount)
        });
        let Some(refund) = ours else {
            payment.outside_refund_at = payment.outside_refund_at.max(news.refunded_at);
            // A query can reveal a refund without its time, which the notification then supplies.
            let undated = self.refunds.iter_mut().filter(|refund| {
                refund.origin == RefundOrigin::Alipay && refund.refunded_at.is_none()
            });
            undated.for_each(|refund| refund.refunded_at = news.refunded_at);
            return;
        };
        refund.refunded_at = refund.refunded_at.into_iter().chain(news.refunded_at).min();
        if refund.status != RefundStatus::Succeeded {
            refund.status = RefundStatus::Succeeded;
            refund.problem = None;
            effects.emit(EventType::RefundSucceeded, Some(&refund.id));
            effects.cleared.push(AlertCode::RefundStuck.key(&refund.id));
        }
    }

    /// Records, as a refund made elsewhere, whatever part of `amount_refunded` nothing else
    /// explains. A refund of ours that is in doubt may turn out to explain it, so its share waits.
    pub(super) fn announce_outside_refunds(&mut self, number: Option<&str>, effects: &mut Effects) {
        let live =
            self.refunds.iter().filter(|r| r.status == RefundStatus::Succeeded || r.is_in_doubt());
        let unexplained = self.amount_refunded() - live.map(|refund| refund.amount).sum();
        if unexplained <= Money::ZERO {
            return;
        }
        // A time that an earlier refund already has is not this one's.
        let is_taken = |at| {
            self.refunds
                .iter()
                .any(|r| r.origin == RefundOrigin::Alipay && r.refunded_at == Some(at))
        };
        let latest = self.facts.payment.as_ref().and_then(|paid| paid.outside_refund_at);
        let refund = Refund {
            id: self.next_refund_id(),
            origin: RefundOrigin::Alipay,
            out_request_no: number.filter(|n| self.refund_numbered(n).is_none()).map(str::to_owned),
            amount: unexplained,
            reason: None,
            status: RefundStatus::Succeeded,
            open_attempts: 0,
            problem: None,
            refunded_at: latest.filter(|at| !is_taken(*at)),
        };
        effects.emit(EventType::RefundSucceeded, Some(&refund.id));
        self.refunds.push(refund);
    }
}
