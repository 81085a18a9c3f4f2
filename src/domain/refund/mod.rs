//! A trade's refunds: ours, and those made elsewhere.

mod ours;
mod total;

#[cfg(test)]
mod tests;

pub use self::ours::RefundCallError;
pub use self::total::OutsideRefund;
use super::{FailureReason, Money, Order, Timestamp, Trade, id};

string_enum! {
    pub enum RefundStatus {
        Pending = "pending",
        Succeeded = "succeeded",
        Failed = "failed",
    }
}

localized! {
    impl RefundStatus {
        Self::Pending => "退款中", "pending";
        Self::Succeeded => "已退款", "succeeded";
        Self::Failed => "失败", "failed";
    }
}

string_enum! {
    pub enum RefundOrigin {
        /// Asked for through this service.
        Api = "api",
        /// Made elsewhere, such as in Alipay's own console.
        Alipay = "alipay",
    }
}

string_enum! {
    /// What is being done about a refund that is not settled.
    pub enum RefundStage {
        Calling = "calling",
        /// The refund has been given up. Alipay is only asked whether a call paid it out.
        Stopping = "stopping",
        /// Alipay did not say, so the operator can.
        Undecided = "undecided",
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
    pub stage: RefundStage,
    /// Calls to Alipay whose outcome is not known. While there is one, no refusal is final.
    pub open_attempts: i32,
    /// Until then Alipay may deny a refund that our last call made.
    pub quiet_at: Option<Timestamp>,
    /// Alipay has shown a record of this number and amount, without a status.
    pub is_on_record: bool,
    /// Why it failed, or what last kept it pending.
    pub problem: Option<FailureReason>,
    /// Alipay's time of the refund.
    pub refunded_at: Option<Timestamp>,
}

impl Refund {
    /// Whether the text has the form of a refund's id.
    pub fn is_id(text: &str) -> bool {
        text.strip_prefix("ref_").is_some_and(|digest| digest.len() == 32)
    }

    pub fn has_succeeded(&self) -> bool {
        self.status == RefundStatus::Succeeded
    }

    /// Whether Alipay may have paid it out without our knowing.
    pub fn is_in_doubt(&self) -> bool {
        !self.has_succeeded() && self.open_attempts > 0
    }

    pub fn was_given_up(&self) -> bool {
        self.status == RefundStatus::Failed && self.stage != RefundStage::Calling
    }

    /// Whether its job has anything left to do.
    pub fn is_unsettled(&self) -> bool {
        self.status == RefundStatus::Pending || self.is_in_doubt()
    }
}

impl Trade {
    fn refund_sum(&self, counts: impl Fn(&Refund) -> bool) -> Money {
        self.refunds.iter().filter(|refund| counts(refund)).map(|refund| refund.amount).sum()
    }

    /// The sum of the refunds from this origin that have succeeded.
    pub fn refunded_by(&self, origin: RefundOrigin) -> Money {
        self.refund_sum(|refund| refund.origin == origin && refund.has_succeeded())
    }

    /// The sum of the refunds that are still being tried.
    pub fn amount_pending(&self) -> Money {
        self.refund_sum(|refund| refund.status == RefundStatus::Pending)
    }

    pub fn refund_numbered(&self, out_request_no: &str) -> Option<&Refund> {
        self.refunds.iter().find(|refund| refund.out_request_no.as_deref() == Some(out_request_no))
    }

    /// A pending refund. Its id stands for what it is, so that after a restore from backup only the
    /// same refund can have the id of one that was lost.
    fn new_refund(&self, origin: RefundOrigin, number: Option<String>, amount: Money) -> Refund {
        let earlier = || format!("after {}", self.refund_sum(|refund| refund.origin == origin));
        let name = number.clone().unwrap_or_else(earlier);
        let trade_no = self.trade_no.as_deref().unwrap_or_default();
        Refund {
            id: format!("ref_{}", id::digest([&self.number, trade_no, &name, &amount.to_string()])),
            origin,
            out_request_no: number,
            amount,
            reason: None,
            status: RefundStatus::Pending,
            stage: RefundStage::Calling,
            open_attempts: 0,
            quiet_at: None,
            is_on_record: false,
            problem: None,
            refunded_at: None,
        }
    }
}

impl Order {
    /// A refund of any of the order's trades.
    pub fn refund(&self, id: &str) -> Option<(&Trade, &Refund)> {
        self.trades
            .iter()
            .find_map(|trade| Some((trade, trade.refunds.iter().find(|refund| refund.id == id)?)))
    }
}
