//! A trade: one request to Alipay to collect an order, and the facts learned about it.
//!
//! An order's trades are stored as the JSON of these types, so a field's name is part of the format.

pub mod buyer;
pub mod checkout;
pub mod message;
pub mod number;
pub mod polling;
pub mod scan;

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use time::serde::rfc3339;

use super::{Buyer, Money, OutsideRefund, Refund, RejectionCode, Scan, Timestamp};

string_enum! {
    pub enum Product {
        Wap = "wap",
        Page = "page",
        Precreate = "precreate",
        App = "app",
        Jsapi = "jsapi",
        Barcode = "barcode",
    }
}

impl Product {
    /// The others need a till, or the shop's own app or mini-program.
    pub fn works_in_a_browser(self) -> bool {
        matches!(self, Self::Wap | Self::Page | Self::Precreate)
    }
}

string_enum! {
    #[schema(as = TradeStatus)]
    pub enum TradeState {
        Pending = "pending",
        Held = "held",
        Paid = "paid",
        Refunded = "refunded",
        Closed = "closed",
        /// What Alipay has under its number is someone else's.
        Rejected = "rejected",
    }
}

localized! {
    impl TradeState {
        Self::Pending => "待支付", "pending";
        Self::Held => "暂扣", "held";
        Self::Paid => "已支付", "paid";
        Self::Refunded => "已退款", "refunded";
        Self::Closed => "已关闭", "closed";
        Self::Rejected => "他人的交易", "someone else’s";
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Trade {
    /// Alipay's `out_trade_no`. Should Alipay show two trades under one number, each has an entry.
    pub number: String,

    // What we asked for.
    #[serde(skip_serializing_if = "is_unset")]
    pub product: Option<Product>,
    #[serde(skip_serializing_if = "is_unset")]
    pub payee: Option<Payee>,
    #[serde(skip_serializing_if = "is_unset")]
    pub buyer: Buyer,
    /// Alipay would not start it, because of the account's contract or settings.
    #[serde(skip_serializing_if = "is_unset")]
    pub refused: bool,
    /// When a buyer was last sent to it.
    #[serde(with = "rfc3339::option", skip_serializing_if = "is_unset")]
    pub sent_at: Option<Timestamp>,
    /// When a signed return first arrived.
    #[serde(with = "rfc3339::option", skip_serializing_if = "is_unset")]
    pub returned_at: Option<Timestamp>,
    /// The last link that took a call to Alipay to obtain.
    #[serde(skip_serializing_if = "is_unset")]
    pub link: Option<PaymentUrl>,
    /// No buyer is sent to it any more.
    #[serde(skip_serializing_if = "is_unset")]
    pub replaced: bool,
    /// Alipay has been asked about it since the order's time ran out.
    #[serde(skip_serializing_if = "is_unset")]
    pub expired: bool,
    /// Alipay has answered a request to close it.
    #[serde(skip_serializing_if = "is_unset")]
    pub close_sent: bool,
    /// Every `barcode` trade has one.
    #[serde(skip_serializing_if = "is_unset")]
    pub scan: Option<Box<Scan>>,

    // What Alipay has signed. It only accumulates.
    #[serde(skip_serializing_if = "is_unset")]
    pub trade_no: Option<String>,
    /// The trade was seen waiting on a frozen seller.
    #[serde(skip_serializing_if = "is_unset")]
    pub was_held: bool,
    /// Never paid, or refunded in full.
    #[serde(skip_serializing_if = "is_unset")]
    pub closed: bool,
    #[serde(skip_serializing_if = "is_unset")]
    pub payment: Option<Payment>,
    /// Oldest first. They are stored as rows of their own.
    #[serde(skip)]
    pub refunds: Vec<Refund>,

    /// The operator says that the held money went back to the buyer. A signed payment outranks this.
    #[serde(skip_serializing_if = "is_unset")]
    pub given_back: bool,

    // Whose the number is.
    /// A message under this number was rejected.
    #[serde(skip_serializing_if = "is_unset")]
    pub disputed: bool,
    /// The trades under this number that are not the order's, by `trade_no`, and why not.
    #[serde(rename = "strangers", skip_serializing_if = "is_unset")]
    pub foreign_trades: BTreeMap<String, RejectionCode>,
    /// The operator says that this number is the order's, however old its trade looks.
    #[serde(skip_serializing_if = "is_unset")]
    pub claimed: bool,
}

/// Where a trade's money goes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Payee {
    pub seller_id: String,
    /// Over the WAP protocol, the partner.
    pub app_id: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PaymentUrl {
    pub url: String,
    #[serde(with = "rfc3339")]
    pub obtained_at: Timestamp,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Payment {
    /// Alipay's payment time, once a message has carried it.
    #[serde(with = "rfc3339::option", skip_serializing_if = "is_unset")]
    pub paid_at: Option<Timestamp>,
    #[serde(skip_serializing_if = "is_unset")]
    pub finished: bool,
    /// The most that Alipay's word shows to have gone back. It only rises.
    #[serde(skip_serializing_if = "is_unset")]
    pub refunded: Money,
    /// `refunded` holds every refund that was made before this, by Alipay's clock.
    #[serde(with = "rfc3339::option", skip_serializing_if = "is_unset")]
    pub counted_until: Option<Timestamp>,
    /// The numbers of the refunds that a running total has named, or is otherwise known to hold.
    #[serde(skip_serializing_if = "is_unset")]
    pub named_in_totals: BTreeSet<String>,
    /// `refunded` may or may not hold a refund that was made before this: the time when Alipay sent
    /// the total, or for a total from format 1, which kept no time, that of the migration.
    #[serde(with = "rfc3339::option", skip_serializing_if = "is_unset")]
    pub may_hold_until: Option<Timestamp>,
    /// The time of the latest refund that was not made through us.
    #[serde(with = "rfc3339::option", skip_serializing_if = "is_unset")]
    pub outside_refund_at: Option<Timestamp>,
    /// The outside refunds that Alipay has shown one by one, by their numbers.
    #[serde(skip_serializing_if = "is_unset")]
    pub outside_refunds: BTreeMap<String, OutsideRefund>,
}

fn is_unset<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Trade {
    pub fn under(number: &str) -> Self {
        let product = number::parse(number).and_then(|parts| parts.product);
        let scan = (product == Some(Product::Barcode)).then(Box::default);
        Self { number: number.to_owned(), product, scan, ..Self::default() }
    }

    /// 1 for an order's first number, 2 for its second, and so on.
    pub fn position(&self) -> u8 {
        number::parse(&self.number).map_or(1, |parts| parts.position)
    }

    pub fn state(&self) -> TradeState {
        match (&self.payment, self.closed) {
            (Some(_), true) => TradeState::Refunded,
            (Some(_), false) => TradeState::Paid,
            (None, true) => TradeState::Closed,
            (None, false) if self.given_back => TradeState::Closed,
            (None, false) if self.was_held => TradeState::Held,
            (None, false) if self.scan.as_ref().is_some_and(|scan| !scan.is_open()) => {
                TradeState::Closed
            }
            (None, false) if self.trade_no.is_none() && !self.foreign_trades.is_empty() => {
                TradeState::Rejected
            }
            (None, false) => TradeState::Pending,
        }
    }

    pub fn is_held(&self) -> bool {
        self.state() == TradeState::Held
    }

    /// Whether the buyer's money is, or has been, with the seller or held for them.
    pub fn has_money(&self) -> bool {
        self.payment.is_some() || self.is_held()
    }

    /// False for a first number to which nothing has happened, as far as is on record.
    pub fn has_begun(&self) -> bool {
        self.sent_at.is_some() || self.trade_no.is_some() || !self.foreign_trades.is_empty()
    }

    /// Whether it went to this seller, as far as is on record.
    pub fn is_with(&self, seller_id: &str) -> bool {
        self.payee.as_ref().is_none_or(|payee| payee.seller_id == seller_id)
    }

    pub fn paid_at(&self) -> Option<Timestamp> {
        self.payment.as_ref()?.paid_at
    }

    /// Tells one refund made elsewhere from the next, even if neither has an amount.
    pub fn latest_outside_refund(&self) -> i64 {
        let at = self.payment.as_ref().and_then(|payment| payment.outside_refund_at);
        at.map_or(0, Timestamp::unix_timestamp)
    }

    pub fn is_finished(&self) -> bool {
        self.payment.as_ref().is_some_and(|payment| payment.finished)
    }

    pub fn amount_refunded(&self) -> Money {
        self.payment.as_ref().map_or(Money::ZERO, |payment| payment.refunded)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::examples::payee;

    #[test]
    fn only_what_is_set_is_stored() {
        let trade = Trade { closed: true, ..Trade::under("A-1") };
        assert_eq!(serde_json::to_string(&trade).unwrap(), r#"{"number":"A-1","closed":true}"#);
    }

    #[test]
    fn a_trade_that_alipay_has_shown_has_begun_and_is_with_its_own_seller() {
        let blank = Trade::under("A-1");
        let shown = Trade { trade_no: Some("T1".into()), payee: Some(payee()), ..blank.clone() };
        assert!(!blank.has_begun() && blank.is_with("other"));
        assert!(shown.has_begun() && shown.is_with("seller") && !shown.is_with("other"));
    }
}
