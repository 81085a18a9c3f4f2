//! Work to be done after a commit.

use std::borrow::Cow;

use time::{Date, Duration};

use super::{Order, Product, clock, number};

/// What a job is to do.
#[derive(Clone, Debug, PartialEq)]
pub enum Task {
    /// Deliver an event to a webhook endpoint.
    Webhook { order_id: String, endpoint: String, event_id: String },
    /// Tell an EPay shop of a payment.
    Callback { order_id: String, shop: String, event_id: String },
    /// Close an order, since another order with its number has been paid.
    Close { order_id: String },
    /// Close an order whose time is up.
    Expire { order_id: String },
    /// Poll Alipay about an unpaid trade, and close the trade once the order has no use for it.
    Watch { account: String, trade: TradeRef },
    /// Poll Alipay about a till's scan, and cancel it if it is not paid in time.
    FollowScan { account: String, trade: TradeRef },
    /// See whether a payment that a query has found was notified after all.
    AwaitNotification { order_id: String },
    /// Ask Alipay for the size of a refund that it reported without an amount.
    SizeRefund { account: String, trade: TradeRef },
    /// After a restore, ask Alipay about the numbers that an order may have been given since the backup.
    FindLostTrades { order_id: String, account: String },
    /// Call Alipay for a refund until its outcome is known.
    Refund { order_id: String, account: String, refund_id: String },
    /// Queue a [`Task::Bill`] for each day that has ended. It recurs for ever.
    PlanBills { account: String },
    /// Fetch and reconcile one day's bill.
    Bill { account: String, day: Date },
    /// The same after a restore, for an account that does not reconcile each day.
    RecoveryBill { account: String, day: Date },
    /// Compare a stored bill again, since an order that differed from it has changed.
    CompareBill { account: String, day: Date },
    /// Tell a robot of a change of settings.
    Announce { id: String },
    /// Get or renew the certificate for HTTPS.
    Certificate { name: String },
    /// Take a backup, copy it to the bucket and test it, as each is due.
    Backup,
    /// Housekeeping. It recurs for ever.
    Sweep,
}

/// One of an order's trades.
#[derive(Clone, Debug, PartialEq)]
pub struct TradeRef {
    pub order_id: String,
    /// `None` for the trade under the order's first number.
    later_number: Option<String>,
}

impl TradeRef {
    fn new(order: &Order, number: &str) -> Self {
        let later_number = (number != order.first_number()).then(|| number.to_owned());
        Self { order_id: order.id.clone(), later_number }
    }

    pub fn number<'a>(&'a self, order: &'a Order) -> &'a str {
        self.later_number.as_deref().unwrap_or(order.first_number())
    }

    fn subject(&self) -> &str {
        self.later_number.as_deref().unwrap_or(&self.order_id)
    }
}

string_enum! {
    pub enum JobKind {
        Webhook = "webhook",
        Callback = "callback",
        Close = "close",
        Expire = "expire",
        Watch = "watch",
        FollowScan = "follow_scan",
        AwaitNotification = "await_notification",
        SizeRefund = "size_refund",
        FindLostTrades = "find_lost_trades",
        Refund = "refund",
        Bill = "bill",
        RecoveryBill = "recovery_bill",
        CompareBill = "compare_bill",
        Announce = "announce",
        Certificate = "certificate",
        Backup = "backup",
        Sweep = "sweep",
    }
}

/// Whom the jobs of a kind call. Each account, endpoint and shop has workers of its own.
#[derive(Clone, Copy, PartialEq)]
pub enum TargetKind {
    None,
    /// When the account's orders are handed over to another account, these jobs go with them.
    Account,
    Endpoint,
    EpayShop,
    /// The name that HTTPS is served under.
    Host,
}

impl JobKind {
    pub fn target_kind(self) -> TargetKind {
        match self {
            Self::Close
            | Self::Expire
            | Self::AwaitNotification
            | Self::Announce
            | Self::Backup
            | Self::Sweep => TargetKind::None,
            Self::Watch
            | Self::FollowScan
            | Self::SizeRefund
            | Self::FindLostTrades
            | Self::Refund
            | Self::Bill
            | Self::RecoveryBill
            | Self::CompareBill => TargetKind::Account,
            Self::Webhook => TargetKind::Endpoint,
            Self::Callback => TargetKind::EpayShop,
            Self::Certificate => TargetKind::Host,
        }
    }
}

/// A task as the columns of its row.
pub struct JobColumns<'a> {
    pub kind: JobKind,
    /// The account, endpoint or shop that the job calls, or else empty.
    pub target: &'a str,
    /// The id of what the job is about. It tells apart the jobs of one kind and target.
    pub subject: Cow<'a, str>,
    pub order_id: Option<&'a str>,
}

impl JobColumns<'_> {
    /// The row's key. Queueing a job twice gives one row, due at the earlier time.
    pub fn name(&self) -> String {
        format!("{} {} {}", self.kind, self.target, self.subject)
    }
}

impl Task {
    pub fn columns(&self) -> JobColumns<'_> {
        let (kind, target, subject, order_id): (_, &str, Cow<str>, _) = match self {
            Self::Webhook { order_id, endpoint, event_id } => {
                (JobKind::Webhook, endpoint, event_id.into(), Some(order_id))
            }
            Self::Callback { order_id, shop, event_id } => {
                (JobKind::Callback, shop, event_id.into(), Some(order_id))
            }
            Self::Close { order_id } => (JobKind::Close, "", order_id.into(), Some(order_id)),
            Self::Expire { order_id } => (JobKind::Expire, "", order_id.into(), Some(order_id)),
            Self::Watch { account, trade } => {
                (JobKind::Watch, account, trade.subject().into(), Some(&trade.order_id))
            }
            Self::FollowScan { account, trade } => {
                (JobKind::FollowScan, account, trade.subject().into(), Some(&trade.order_id))
            }
            Self::AwaitNotification { order_id } => {
                (JobKind::AwaitNotification, "", order_id.into(), Some(order_id))
            }
            Self::SizeRefund { account, trade } => {
                (JobKind::SizeRefund, account, trade.subject().into(), Some(&trade.order_id))
            }
            Self::FindLostTrades { order_id, account } => {
                (JobKind::FindLostTrades, account, order_id.into(), Some(order_id))
            }
            Self::Refund { order_id, account, refund_id } => {
                (JobKind::Refund, account, refund_id.into(), Some(order_id))
            }
            Self::PlanBills { account } => (JobKind::Bill, account, "".into(), None),
            Self::Bill { account, day } => (JobKind::Bill, account, day.to_string().into(), None),
            Self::RecoveryBill { account, day } => {
                (JobKind::RecoveryBill, account, day.to_string().into(), None)
            }
            Self::CompareBill { account, day } => {
                (JobKind::CompareBill, account, day.to_string().into(), None)
            }
            Self::Announce { id } => (JobKind::Announce, "", id.into(), None),
            Self::Certificate { name } => (JobKind::Certificate, name, "".into(), None),
            Self::Backup => (JobKind::Backup, "", "".into(), None),
            Self::Sweep => (JobKind::Sweep, "", "".into(), None),
        };
        JobColumns { kind, target, subject, order_id: order_id.map(String::as_str) }
    }

    /// The reverse of [`Self::columns`].
    pub fn from_columns(columns: JobColumns) -> Self {
        let target = columns.target.to_owned();
        let subject = columns.subject.into_owned();
        let order_id = columns.order_id.unwrap_or_default().to_owned();
        let trade = || TradeRef {
            order_id: order_id.clone(),
            later_number: (subject != order_id).then(|| subject.clone()),
        };
        match columns.kind {
            JobKind::Webhook => Self::Webhook { order_id, endpoint: target, event_id: subject },
            JobKind::Callback => Self::Callback { order_id, shop: target, event_id: subject },
            JobKind::Close => Self::Close { order_id },
            JobKind::Expire => Self::Expire { order_id },
            JobKind::Watch => Self::Watch { account: target, trade: trade() },
            JobKind::FollowScan => Self::FollowScan { account: target, trade: trade() },
            JobKind::AwaitNotification => Self::AwaitNotification { order_id },
            JobKind::SizeRefund => Self::SizeRefund { account: target, trade: trade() },
            JobKind::FindLostTrades => Self::FindLostTrades { order_id, account: target },
            JobKind::Refund => Self::Refund { order_id, account: target, refund_id: subject },
            kind @ (JobKind::Bill | JobKind::RecoveryBill | JobKind::CompareBill) => {
                match (kind, clock::parse_day(&subject)) {
                    (_, Err(_)) => Self::PlanBills { account: target },
                    (JobKind::Bill, Ok(day)) => Self::Bill { account: target, day },
                    (JobKind::RecoveryBill, Ok(day)) => Self::RecoveryBill { account: target, day },
                    (_, Ok(day)) => Self::CompareBill { account: target, day },
                }
            }
            JobKind::Announce => Self::Announce { id: subject },
            JobKind::Certificate => Self::Certificate { name: target },
            JobKind::Backup => Self::Backup,
            JobKind::Sweep => Self::Sweep,
        }
    }
}

/// A task, and how long after its commit it is due.
#[derive(Clone, Debug, PartialEq)]
pub struct Job {
    pub task: Task,
    pub delay: Duration,
}

impl Job {
    pub fn new(task: Task) -> Self {
        Self { task, delay: Duration::ZERO }
    }

    pub fn after(self, delay: Duration) -> Self {
        Self { delay, ..self }
    }

    pub fn expire(order: &Order) -> Self {
        Self::new(Task::Expire { order_id: order.id.clone() })
    }

    /// A buyer is waiting at the till, so scans have workers of their own.
    pub fn watch(order: &Order, number: &str) -> Self {
        let (account, trade) = (order.account.clone(), TradeRef::new(order, number));
        Self::new(match number::parse(number).and_then(|parts| parts.product) {
            Some(Product::Barcode) => Task::FollowScan { account, trade },
            _ => Task::Watch { account, trade },
        })
    }

    /// A query often finds a payment before its notification arrives, but not a minute before.
    pub fn await_notification(order: &Order) -> Self {
        Self::new(Task::AwaitNotification { order_id: order.id.clone() }).after(Duration::MINUTE)
    }

    pub fn size_refund(order: &Order, number: &str) -> Self {
        let trade = TradeRef::new(order, number);
        Self::new(Task::SizeRefund { account: order.account.clone(), trade })
    }

    pub fn refund(order: &Order, refund_id: &str) -> Self {
        Self::new(Task::Refund {
            order_id: order.id.clone(),
            account: order.account.clone(),
            refund_id: refund_id.to_owned(),
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::domain::examples;

    #[test]
    fn a_task_of_every_kind_reads_back_from_its_columns() {
        let order = examples::order();
        let id = || order.id.clone();
        let later = number::later(&order.id, 2, Product::Wap);
        let tasks = [
            Task::Webhook { order_id: id(), endpoint: "hook".into(), event_id: "evt_1".into() },
            Task::Callback { order_id: id(), shop: "blog".into(), event_id: "evt_1".into() },
            Task::Close { order_id: id() },
            Job::expire(&order).task,
            Job::watch(&order, "A-1").task,
            Job::watch(&order, &later).task,
            Job::watch(&order, &number::later(&order.id, 2, Product::Barcode)).task,
            Job::await_notification(&order).task,
            Job::size_refund(&order, &later).task,
            Task::FindLostTrades { order_id: id(), account: "main".into() },
            Job::refund(&order, "ref_1").task,
            Task::PlanBills { account: "main".into() },
            Task::Bill { account: "main".into(), day: examples::NOON.date() },
            Task::Announce { id: "ann_1".into() },
            Task::Certificate { name: "pay.example.com".into() },
            Task::RecoveryBill { account: "main".into(), day: examples::NOON.date() },
            Task::CompareBill { account: "main".into(), day: examples::NOON.date() },
            Task::Backup,
            Task::Sweep,
        ];

        for task in &tasks {
            let columns = task.columns();
            assert_eq!(columns.target.is_empty(), columns.kind.target_kind() == TargetKind::None);
            assert_eq!(Task::from_columns(columns), *task);
        }
        let kinds = BTreeSet::from_iter(tasks.iter().map(|task| task.columns().kind));
        assert_eq!(kinds.len(), JobKind::ALL.len());
    }
}
