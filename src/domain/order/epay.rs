//! Orders that come through EPay, whose shops may use one number for several.
//!
//! Each new order under a number replaces the one before. Any of them can still be paid, and the
//! shop's callback is for the first that is.

use serde::{Deserialize, Serialize};

use crate::domain::{
    Alert, AlertCode, AnomalyCause, Effects, Job, Order, Status, Step, StepKind, Task, Terms, clock,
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

impl EpayTerms {
    /// 19 digits, as shops expect: the time in Beijing, and seven at random.
    pub fn new_trade_no() -> String {
        let time = clock::to_beijing(clock::now());
        let time: String = time.chars().filter(char::is_ascii_digit).skip(2).collect();
        format!("{time}{:07}", rand::random_range(0..10_000_000))
    }
}

impl Order {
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
    /// before. `open` are the ids of those that could be paid next.
    pub fn note_orders_sharing_number(
        &mut self,
        is_late: bool,
        open: &[String],
        effects: &mut Effects,
    ) {
        self.change(effects, |order, effects| {
            order.withheld = is_late;
            let close = |id: &String| Job::new(Task::Close { order_id: id.clone() });
            effects.jobs.extend(open.iter().map(close));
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
