//! An order: what the shop asked for, the facts learned since, and the status read off them.

use std::collections::BTreeSet;

use time::Duration;

use super::{
    Checkout, Effects, EventType, Job, Metadata, Money, Refund, RefundOrigin, RefundStatus,
    Timestamp, id,
};

named! {
    #[schema(as = OrderStatus)]
    pub enum Status {
        Pending = "pending",
        Held = "held",
        Paid = "paid",
        Refunded = "refunded",
        Closed = "closed",
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Order {
    pub id: String,
    pub account: String,
    pub terms: Terms,
    pub created_at: Timestamp,
    pub expires_at: Timestamp,
    pub facts: Facts,
    /// Oldest first.
    pub refunds: Vec<Refund>,
    pub checkout: Checkout,
}

/// What the shop asked for. It never changes.
#[derive(Clone, Debug, PartialEq)]
pub struct Terms {
    pub out_trade_no: String,
    pub subject: String,
    pub amount: Money,
    pub out_user: Option<String>,
    pub success_url: Option<String>,
    pub cancel_url: Option<String>,
    pub expires_in: Duration,
    pub metadata: Metadata,
}

impl Terms {
    /// For an order that is never stored, and only tests a gateway.
    pub fn probe() -> Self {
        Self {
            out_trade_no: id::new("check"),
            subject: "daozhang check".to_owned(),
            amount: Money::from_fen(1),
            out_user: None,
            success_url: None,
            cancel_url: None,
            expires_in: Duration::minutes(5),
            metadata: Metadata::default(),
        }
    }
}

/// What is known about the money. Facts only accumulate.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Facts {
    pub payment: Option<Payment>,
    /// Trades that were seen waiting on a frozen seller.
    pub held_trades: BTreeSet<String>,
    /// Trades that Alipay has closed.
    pub closed_trades: BTreeSet<String>,
    /// The order expired, or the shop closed it.
    pub closed_here: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Payment {
    pub trade_no: String,
    /// Alipay's payment time, once a message has carried it.
    pub paid_at: Option<Timestamp>,
    pub late: bool,
    pub finished: bool,
    /// The highest running total of refunds that Alipay has reported.
    pub reported_refunds: Money,
    /// The time of the latest refund that was not made through us.
    pub outside_refund_at: Option<Timestamp>,
}

impl Order {
    pub fn open(account: String, terms: Terms, now: Timestamp) -> Self {
        // Alipay's deadlines have whole seconds; ours then equals the one it is sent.
        let created_at = now.truncate_to_second();
        Self {
            id: id::new("ord"),
            account,
            created_at,
            expires_at: created_at + terms.expires_in,
            terms,
            facts: Facts::default(),
            refunds: Vec::new(),
            checkout: Checkout::default(),
        }
    }

    pub fn status(&self) -> Status {
        let facts = &self.facts;
        if facts.payment.is_some() {
            if self.amount_refunded() == self.terms.amount {
                Status::Refunded
            } else {
                Status::Paid
            }
        } else if self.held_trade().is_some() {
            Status::Held
        } else if facts.closed_here || !facts.closed_trades.is_empty() {
            Status::Closed
        } else {
            Status::Pending
        }
    }

    /// The trade that holds the buyer's money, if any does or did.
    pub fn trade_no(&self) -> Option<&str> {
        self.facts.payment.as_ref().map(|paid| paid.trade_no.as_str()).or(self.held_trade())
    }

    fn held_trade(&self) -> Option<&str> {
        self.facts.held_trades.difference(&self.facts.closed_trades).next().map(String::as_str)
    }

    pub fn amount_refunded(&self) -> Money {
        let Some(payment) = &self.facts.payment else { return Money::ZERO };
        if self.facts.closed_trades.contains(&payment.trade_no) {
            return self.terms.amount;
        }
        let ours = self.refund_sum(RefundOrigin::Api, RefundStatus::Succeeded);
        payment.reported_refunds.max(ours).min(self.terms.amount)
    }

    /// Closes the order on our side, unless the buyer's money is with Alipay.
    pub fn close(&mut self, effects: &mut Effects) -> Result<(), Status> {
        match self.status() {
            Status::Closed => Ok(()),
            Status::Pending => {
                self.facts.closed_here = true;
                effects.emit(EventType::OrderClosed, None);
                if self.checkout.sent_at.is_some() {
                    effects.jobs.push(Job::watch(self));
                }
                Ok(())
            }
            status => Err(status),
        }
    }
}
