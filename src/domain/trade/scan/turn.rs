//! The loop that ends every scan paid or cancelled: ask, ask again, and then cancel.

use time::Duration;

use super::{Scan, ScanStage, TRADE_LIFE};
use crate::domain::{
    AlertCode, AnomalyCause, Effects, FailureReason, Order, Step, StepKind, Timestamp,
};

/// Alipay asks for a query every 3 to 6 seconds, for about a minute.
pub const ASK_EVERY: Duration = Duration::seconds(3);
const PATIENCE: Duration = Duration::MINUTE;
/// How long a cancel is repeated. A later one might take back the money for goods that have left.
const CANCEL_SPAN: Duration = Duration::MINUTE;
/// Well within `OUTAGE`.
const WITHDRAWN_GAP: Duration = Duration::seconds(10);
const LONGEST_GAP: Duration = Duration::minutes(10);
/// For the difference between Alipay's clock and ours, and for the time that a query takes.
const LIFE_MARGIN: Duration = Duration::seconds(30);
const REPORT_AFTER: Duration = Duration::minutes(5);
/// For a scan that is over, when Alipay never answers the last look.
const GIVE_UP_AFTER: Duration = Duration::days(2);

/// What the turn's query showed. Any payment or close has been folded in already.
pub enum Shown {
    NoTrade,
    /// A trade that is waiting for the buyer and has no `trade_no`. Alipay may say that of it for ever.
    Unnumbered,
    Unpaid,
    /// A payment, or a close.
    Decided,
    Nothing(FailureReason),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ScanStep {
    /// The intent is among the changes. Once they are committed, the call is to follow at once.
    Cancel,
    /// Unlike a cancel, this cannot move money. The next turn is after this long.
    Close(Duration),
    Wait(Duration),
    Done,
}

/// What Alipay has signed in answer to a cancel.
#[derive(Clone, Debug, PartialEq)]
pub enum CancelReply {
    Closed {
        trade_no: Option<String>,
    },
    GivenBack {
        trade_no: Option<String>,
    },
    NoTrade,
    /// Asking again would change nothing.
    Refused(FailureReason),
    /// It may or may not have worked. This also stands for a reply that never came.
    Unfinished(FailureReason),
}

impl Scan {
    /// `age` is counted from the request to pay.
    fn step(&mut self, shown: &Shown, age: Duration, now: Timestamp) -> ScanStep {
        let is_past_paying = age > TRADE_LIFE + LIFE_MARGIN;
        let gap = (age / 20_i32).clamp(ASK_EVERY, LONGEST_GAP);
        let is_cancelled_in_vain = self.first_cancel_at.is_some_and(|at| now - at > CANCEL_SPAN);
        self.stage = match self.stage {
            ScanStage::Waiting if age >= PATIENCE => ScanStage::Cancelling,
            ScanStage::Cancelling if is_cancelled_in_vain => ScanStage::Checking,
            ScanStage::Withdrawn if is_past_paying => ScanStage::Checking,
            stage => stage,
        };
        let cannot_come = is_past_paying || self.refusal.is_some();
        match (self.stage, shown) {
            (ScanStage::Waiting, _) => ScanStep::Wait(ASK_EVERY),
            (ScanStage::Cancelling, _) => {
                self.first_cancel_at.get_or_insert(now);
                self.last_cancel_at = Some(now);
                ScanStep::Cancel
            }
            (ScanStage::Withdrawn, _) => ScanStep::Wait(WITHDRAWN_GAP),
            (_, Shown::Unpaid) => ScanStep::Close(gap),
            (_, Shown::Unnumbered) if !is_past_paying => ScanStep::Close(gap),
            (_, Shown::NoTrade | Shown::Unnumbered)
                if cannot_come && !(self.was_charged && self.is_open()) =>
            {
                self.stage = ScanStage::Over;
                ScanStep::Done
            }
            (ScanStage::Over, _) if age > GIVE_UP_AFTER => ScanStep::Done,
            _ => ScanStep::Wait(gap),
        }
    }

    fn rule_out_cancelling(&mut self) {
        self.stage = match self.stage {
            ScanStage::Waiting | ScanStage::Cancelling | ScanStage::Checking => ScanStage::Checking,
            ScanStage::Withdrawn | ScanStage::Over => ScanStage::Over,
        };
    }
}

impl Order {
    /// One turn of a scan's job, straight after its query. `is_restored` says that the database has been
    /// restored since the scan, and may have forgotten that the till showed it paid.
    pub fn next_scan_step(
        &mut self,
        number: &str,
        shown: &Shown,
        is_restored: bool,
        now: Timestamp,
        effects: &mut Effects,
    ) -> ScanStep {
        self.change(effects, |order, effects| {
            let amount = order.terms.amount;
            let Some(trade) = order.unpaid_trade(number) else { return ScanStep::Done };
            let age = now - trade.sent_at.unwrap_or(order.created_at);
            let is_closed = trade.closed;
            // A trade that Alipay holds is polled as any other is, from the next turn on.
            let Some(scan) = order.scan_mut(number) else { return ScanStep::Wait(ASK_EVERY) };
            if is_restored || !scan.is_followed(now) {
                scan.rule_out_cancelling();
            }
            scan.followed_at = Some(now);
            let step = if is_closed { ScanStep::Done } else { scan.step(shown, age, now) };

            let why = match shown {
                Shown::Nothing(why) => Some(why.clone()),
                _ => None,
            };
            // A query that shows a payment a moment after a cancel is only waiting to be trusted.
            if scan.is_open() && age >= REPORT_AFTER && !matches!(shown, Shown::Decided) {
                scan.is_reported = true;
                let cause = AnomalyCause::ScanUnsettled { amount, why };
                effects.alerts.push(AlertCode::ScanUnsettled.about(number, cause));
            } else if let (ScanStep::Done, None, Some(why)) = (step, &scan.refusal, why) {
                let cause = AnomalyCause::OutcomeUnknown { why };
                effects
                    .alerts
                    .extend((!is_closed).then(|| AlertCode::OutcomeUnknown.about(number, cause)));
            }
            order.under_number(number).for_each(|it| it.expired |= step == ScanStep::Done);
            step
        })
    }

    pub fn note_cancel(&mut self, number: &str, reply: CancelReply, effects: &mut Effects) {
        self.change(effects, |order, effects| {
            let Some(trade) = order.under_number(number).last() else { return };
            let scan = trade.scan.get_or_insert_default();
            let is_cancelling = scan.stage == ScanStage::Cancelling;
            scan.was_charged |= matches!(reply, CancelReply::GivenBack { .. });
            let note = match reply {
                CancelReply::Closed { trade_no } | CancelReply::GivenBack { trade_no } => {
                    trade.closed = true;
                    trade.trade_no = trade.trade_no.take().or(trade_no);
                    FailureReason::TradeClosed
                }
                CancelReply::NoTrade => {
                    if is_cancelling && trade.trade_no.is_none() {
                        scan.stage = ScanStage::Withdrawn;
                        scan.first_cancel_at = None;
                    }
                    FailureReason::NothingToCancel
                }
                CancelReply::Refused(why) => {
                    scan.rule_out_cancelling();
                    why
                }
                CancelReply::Unfinished(why) => why,
            };
            effects.steps.push(Step::because(StepKind::CancelSent, note.about_trade(number)));
        });
    }
}
