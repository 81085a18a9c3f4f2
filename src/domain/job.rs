//! Work to be done after a commit.

use time::Duration;

use super::Order;

string_enum! {
    pub enum JobKind {
        /// Deliver an event to an endpoint.
        Webhook = "webhook",
        /// Tell an EPay shop of a payment.
        Callback = "callback",
        /// Close an order, since another with its number has been paid.
        Close = "close",
        /// Close an order whose time is up.
        Expire = "expire",
        /// Follow an unpaid trade at Alipay, and close it once the order has no use for it.
        Watch = "watch",
        /// See whether a payment that a query has found was notified after all.
        AwaitNotification = "await_notification",
        /// Learn from Alipay the size of a refund that it reported without an amount.
        SizeRefund = "size_refund",
        /// Carry a refund through.
        Refund = "refund",
        /// Fetch and reconcile daily bills.
        Bill = "bill",
        /// Delete what has outlived its use.
        Sweep = "sweep",
    }
}

/// Kind, target and subject name a job: asking for it twice gives one job, due at the earlier time.
#[derive(Clone, Debug, PartialEq)]
pub struct Job {
    pub kind: JobKind,
    /// The account, endpoint or shop that the job calls. Each has its own workers.
    pub target: String,
    pub subject: String,
    pub delay: Duration,
}

impl Job {
    pub fn new(kind: JobKind, target: &str, subject: &str) -> Self {
        Self { kind, target: target.to_owned(), subject: subject.to_owned(), delay: Duration::ZERO }
    }

    pub fn expire(order: &Order) -> Self {
        Self::new(JobKind::Expire, "", &order.id)
    }

    pub fn watch(order: &Order, number: &str) -> Self {
        Self::new(JobKind::Watch, &order.account, order.name_of(number))
    }

    /// A query often beats the notification, but not by this long.
    pub fn await_notification(order: &Order) -> Self {
        Self::new(JobKind::AwaitNotification, "", &order.id).after(Duration::MINUTE)
    }

    pub fn query_refund_total(order: &Order, number: &str) -> Self {
        Self::new(JobKind::SizeRefund, &order.account, order.name_of(number))
    }

    pub fn refund(order: &Order, refund_id: &str) -> Self {
        Self::new(JobKind::Refund, &order.account, &format!("{}/{refund_id}", order.id))
    }

    /// The store's key for it.
    pub fn name(&self) -> String {
        format!("{} {} {}", self.kind, self.target, self.subject)
    }

    pub fn after(self, delay: Duration) -> Self {
        Self { delay, ..self }
    }
}
