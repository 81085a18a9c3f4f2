//! Orders that come through EPay, whose shops may use one number for several.
//!
//! Each new order under a number replaces the one before. Any of them can still be paid, and the
//! shop's callback is for the first that is.

use serde::{Deserialize, Serialize};
use time::Duration;

use crate::domain::{
    Alert, AlertCode, AnomalyCause, Effects, Job, Money, Order, Status, Step, StepKind, Task,
    Terms, Timestamp, Trade, id,
};

string_enum! {
    pub enum SignType {
        Md5 = "MD5",
        Sha256 = "SHA256",
    }
}

/// What the callback needs beyond an order's other terms, of which `success_url` is `return_url`.
/// It is stored as JSON, so a field's name is part of the format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EpayTerms {
    /// What the shop knows as the gateway's number for the order.
    pub trade_no: String,
    pub notify_url: String,
    pub param: Option<String>,
    /// The shop's word for the way of paying.
    #[serde(rename = "type")]
    pub kind: String,
    pub sign_type: SignType,
}

/// How long after a payment the buyer's page still signs a link to `return_url`.
const RETURN_WITHIN: Duration = Duration::DAY;
/// The least number that has 19 digits.
const FIRST_TRADE_NO: u64 = 10_u64.pow(18);

/// What has become of the other orders under an order's number.
pub struct OtherOrders {
    pub any_paid: bool,
    pub any_held: bool,
    /// The ids of the orders that could be paid next.
    pub open: Vec<String>,
    /// The highest amount that the shop asked for after it had asked for this order's, if higher.
    pub dearer: Option<Money>,
}

impl Order {
    /// Gives a new order its EPay `trade_no`: 19 digits, as shops expect. They follow from the order's
    /// number at Alipay and its amount. So if a restore loses the order and its link makes it again,
    /// the same payment is reported under the same `trade_no`.
    pub fn with_epay_trade_no(mut self) -> Self {
        let digest = id::digest([self.first_number(), &self.terms.amount.to_string()]);
        let bits = u64::from_str_radix(&format!("{digest:.16}"), 16).unwrap_or_default();
        if let Some(epay) = &mut self.terms.epay {
            epay.trade_no = (FIRST_TRADE_NO + bits % (8 * FIRST_TRADE_NO)).to_string();
        }
        self
    }

    /// Whether an EPay request asks for the very thing that this order is.
    pub fn has_terms(&self, asked: &Terms) -> bool {
        let trade_no = self.terms.epay.as_ref().map(|own| own.trade_no.clone()).unwrap_or_default();
        let epay = asked.epay.clone().map(|epay| EpayTerms { trade_no, ..epay });
        self.terms == Terms { epay, ..asked.clone() }
    }

    /// For a new order that is to take another's out_trade_no.
    pub fn succeeding(self, earlier: &Self) -> Self {
        Self { edition: earlier.edition.saturating_add(1), ..self.with_generated_number() }
    }

    /// Closes the order in favour of a new order. False if it is too late for that.
    pub fn close_in_favour_of(&mut self, successor: &Self, effects: &mut Effects) -> bool {
        let is_replaced = !self.replaced && self.close(effects).is_ok();
        if is_replaced {
            self.replaced = true;
            effects.steps.push(Step::new(StepKind::Replaced, &successor.id));
        }
        is_replaced
    }

    pub fn shares_its_number(&self) -> bool {
        self.replaced || self.edition > 0
    }

    /// For an order that has just been paid or held. `is_late` if another under its number was paid
    /// before.
    pub fn note_orders_sharing_number(
        &mut self,
        is_late: bool,
        others: &OtherOrders,
        effects: &mut Effects,
    ) {
        self.change(effects, |order, effects| {
            order.withheld = is_late;
            let close = |id: &String| Job::new(Task::Close { order_id: id.clone() });
            effects.jobs.extend(others.open.iter().map(close));
            if let Some(asked) = others.dearer.filter(|_| order.reportable().is_some()) {
                let number = order.terms.out_trade_no.clone();
                let cause =
                    AnomalyCause::CheaperTermsPaid { number, paid: order.terms.amount, asked };
                effects.alerts.push(AlertCode::CheaperTermsPaid.about(&order.id, cause));
            }
        });
    }

    /// The operator wants the shop to hear of this payment as well.
    pub fn release_callback(&mut self, effects: &mut Effects) {
        self.change(effects, |order, _| order.withheld = false);
    }

    /// The terms of the callback, while the shop may be told that the order is paid. Some shops
    /// take any signed message for a payment.
    pub fn reportable(&self) -> Option<&EpayTerms> {
        self.terms.epay.as_ref().filter(|_| self.status() == Status::Paid && !self.withheld)
    }

    /// Whether the buyer may be given a signed link to `return_url`. Some shops credit whoever brings
    /// one, so that stops after a day, or at any refund.
    pub fn may_sign_return(&self, now: Timestamp) -> bool {
        let amount = self.terms.amount;
        let is_whole = |trade: &Trade| {
            trade.refundable(amount) == amount && trade.latest_outside_refund() == 0
        };
        let paid_at = self.paid_at().unwrap_or(self.created_at);
        self.paying_trade().is_some_and(is_whole) && now - paid_at < RETURN_WITHIN
    }

    /// Whether refunds that are under way would give all of its money back.
    pub fn is_being_refunded(&self) -> bool {
        self.paying_trade().is_some_and(|trade| trade.refundable(self.terms.amount).fen() == 0)
    }

    pub(in crate::domain) fn withholding_alert(&self) -> Option<Alert> {
        (self.withheld && self.status() == Status::Paid).then(|| {
            let number = self.terms.out_trade_no.clone();
            let amount = self.terms.amount;
            AlertCode::NumberPaidTwice
                .about(&self.id, AnomalyCause::NumberPaidTwice { number, amount })
        })
    }
}
