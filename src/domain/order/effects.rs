//! What a change to an order brings with it. The store commits all of it with the change.

use crate::domain::{Alert, AlertCode, FailureReason, Job};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Effects {
    pub events: Vec<Event>,
    pub alerts: Vec<Alert>,
    /// The keys, or their first parts, of this order's alerts whose cause has passed.
    pub cleared: Vec<String>,
    pub jobs: Vec<Job>,
    /// Jobs that would find nothing left to do. Dropping them only saves their turn.
    pub needless_jobs: Vec<Job>,
    pub steps: Vec<Step>,
}

impl Effects {
    pub fn emit(&mut self, kind: EventType, refund_id: Option<&str>) {
        self.events.push(Event { kind, refund_id: refund_id.map(str::to_owned) });
    }

    /// Queues deliveries of an event again. Should they fail too, that is a new alert.
    pub fn redeliver(&mut self, event_id: &str, deliveries: Vec<Job>) {
        for job in deliveries {
            self.clear_given_up(event_id, job.task.columns().target);
            self.jobs.push(job);
        }
    }

    /// Ends the alerts that say an event did not reach this endpoint or shop.
    pub fn clear_given_up(&mut self, event_id: &str, target: &str) {
        self.cleared.push(AlertCode::WebhookAbandoned.key(&format!("{event_id}:{target}")));
    }
}

string_enum! {
    pub enum EventType {
        OrderPaid = "order.paid",
        OrderHeld = "order.held",
        OrderClosed = "order.closed",
        OrderRefunded = "order.refunded",
        RefundSucceeded = "refund.succeeded",
        RefundFailed = "refund.failed",
    }
}

/// Something the shop is to be told.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub kind: EventType,
    pub refund_id: Option<String>,
}

string_enum! {
    pub enum StepKind {
        Sent = "sent",
        SendFailed = "send_failed",
        Restarted = "restarted",
        Replaced = "replaced",
        Returned = "returned",
        Queried = "queried",
        CloseSent = "close_sent",
        Scanned = "scanned",
        ScanRefused = "scan_refused",
        ScanUnanswered = "scan_unanswered",
        CancelSent = "cancel_sent",
        ScanGivenBack = "scan_given_back",
        RefundRequested = "refund_requested",
        RefundTried = "refund_tried",
        Operator = "operator",
    }
}

/// A line in an order's timeline, for what leaves no message or event of its own.
#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    pub kind: StepKind,
    pub detail: String,
    /// What `detail` says of a failure, as data.
    pub cause: Option<FailureReason>,
}

impl Step {
    pub fn new(kind: StepKind, detail: impl Into<String>) -> Self {
        Self { kind, detail: detail.into(), cause: None }
    }

    pub fn because(kind: StepKind, cause: FailureReason) -> Self {
        Self { kind, detail: cause.to_string(), cause: Some(cause) }
    }
}
