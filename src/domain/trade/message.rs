//! What Alipay has signed, in a form that no longer shows which protocol carried it.

use std::collections::BTreeMap;
use std::ops::Deref;

use serde::Deserialize;
use time::Duration;

use crate::domain::{Money, Payee, Rejection, Timestamp, id};

/// The field in which a reply's Date header is kept, as a notification has its `notify_time`.
pub const REPLY_TIME: &str = "reply_time";

/// Every field of a message, as text.
pub type Fields = BTreeMap<String, String>;

string_enum! {
    pub enum TradeStatus {
        WaitBuyerPay = "WAIT_BUYER_PAY",
        /// The buyer paid, but the seller's account is frozen.
        Pending = "TRADE_PENDING",
        Success = "TRADE_SUCCESS",
        /// Paid, and past refunding.
        Finished = "TRADE_FINISHED",
        /// Never paid, or refunded in full.
        Closed = "TRADE_CLOSED",
    }
}

localized! {
    impl TradeStatus {
        Self::WaitBuyerPay => "买家还没有付款", "not paid yet";
        Self::Pending => "已付款，款项暂扣", "paid, and held";
        Self::Success | Self::Finished => "买家已付款", "paid";
        Self::Closed => "未付款关闭，或已全额退款", "closed unpaid, or refunded in full";
    }
}

/// The trade that a message or a request says it is about. It is for showing, and proves nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TradeSummary {
    pub number: Option<String>,
    pub trade_no: Option<String>,
    pub amount: Option<Money>,
}

impl TradeSummary {
    /// It keeps only what has the form of a number or an amount.
    pub fn of(fields: &Fields, amount_names: &[&str]) -> Self {
        let number = |name| fields.get(name).filter(|it| id::is_shop_number(it)).cloned();
        let amount = amount_names.iter().find_map(|name| Money::price(fields.get(*name)?).ok());
        Self { number: number("out_trade_no"), trade_no: number("trade_no"), amount }
    }
}

/// What Alipay has signed about one trade. It is all that the fold takes, it cannot be edited, and
/// making one takes the proof of a signature.
#[derive(Clone, Debug, PartialEq)]
pub struct Observation(TradeFacts);

/// Lets `alipay`, which this layer cannot import, name the type of that proof. Rust allows a type only
/// one implementation of a trait, so no other module can offer a cheaper proof.
pub trait RequiresProof {
    type Proof;
}

impl Observation {
    pub fn new(_: &<Self as RequiresProof>::Proof, facts: TradeFacts) -> Self {
        Self(facts)
    }

    #[cfg(test)]
    pub fn without_proof(facts: TradeFacts) -> Self {
        Self(facts)
    }

    /// For a record of a refund whose call has just been repeated, and answered with the total.
    pub fn count_refund_in_last_total(&mut self) {
        if let Some(news) = &mut self.0.refund {
            news.is_in_last_total = true;
        }
    }

    /// A bill that lists the refund as paid out makes up for a status that Alipay left out.
    pub fn confirm_refund_by_bill(&mut self) {
        if let Some(news) = &mut self.0.refund {
            news.lacks_status = false;
        }
    }
}

impl Deref for Observation {
    type Target = TradeFacts;

    fn deref(&self) -> &TradeFacts {
        &self.0
    }
}

/// The fields of a message that was verified when it arrived, and that an anomaly has kept. They can
/// only be read from the database.
#[derive(Clone, Debug, Deserialize)]
pub struct KeptFields(Fields);

impl Deref for KeptFields {
    type Target = Fields;

    fn deref(&self) -> &Fields {
        &self.0
    }
}

/// What a message says about one trade.
#[derive(Clone, Debug, PartialEq)]
pub struct TradeFacts {
    pub source: Source,
    pub account: String,
    /// Absent where the message only follows from our own call about a known trade.
    pub payee: Option<Payee>,
    /// Alipay's `out_trade_no`.
    pub number: String,
    pub trade_no: String,
    pub amount: Money,
    pub status: TradeStatus,
    pub paid_at: Option<Timestamp>,
    /// Present if the message says that there has been a refund.
    pub refund: Option<RefundNews>,
    /// Whether this account can ask Alipay for what the message leaves out.
    pub can_query: bool,
    /// How old the trade was at the least when Alipay spoke, by Alipay's own clock.
    pub age: Option<Duration>,
    /// When the message arrived, by ours.
    pub heard_at: Timestamp,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct RefundNews {
    pub out_request_no: Option<String>,
    /// All of the trade's refunds so far, not this one alone.
    pub running_total: Option<Money>,
    pub refunded_at: Option<Timestamp>,
    /// When Alipay spoke. A total without the time of its last refund holds until then.
    pub said_at: Option<Timestamp>,
    /// This refund alone, which only a refund query gives.
    pub amount: Option<Money>,
    /// Alipay has a record of the refund, and does not say that it succeeded.
    pub lacks_status: bool,
    /// The total that was heard just before holds this refund, though that total did not name it.
    pub is_in_last_total: bool,
}

string_enum! {
    pub enum Source {
        Notification = "notification",
        Query = "query",
        Refund = "refund",
        /// The reply to a till's request to charge a buyer's code.
        Scan = "scan",
    }
}

/// A verified message, and what was made of it.
#[derive(Clone, Debug)]
pub struct Message {
    pub account: String,
    pub source: Source,
    pub notify_id: Option<String>,
    pub out_trade_no: Option<String>,
    pub fields: Fields,
    pub content: MessageContent,
}

#[derive(Clone, Debug, PartialEq)]
#[expect(clippy::large_enum_variant, reason = "nearly every message is about a trade")]
pub enum MessageContent {
    Trade(Observation),
    /// Not about a trade: kept and acknowledged.
    Other,
    Rejected(Rejection),
}

/// What became of a message.
#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    Applied,
    Kept,
    Repeat,
    Rejected(Rejection),
}

impl Message {
    /// Equal for Alipay's retries of one message, in which only the time and signature change. It
    /// is taken over the joined text, as signatures are, so moving a boundary makes no new message.
    pub fn fingerprint(&self) -> String {
        let mut text = String::with_capacity(1024);
        for (name, value) in &self.fields {
            if !["notify_time", REPLY_TIME, "sign", "sign_type"].contains(&name.as_str()) {
                text.extend([name, "=", value, "&"]);
            }
        }
        // XML that could not be parsed still has the time inside.
        let (before, rest) = text.split_once("<notify_time>").unwrap_or((&text, ""));
        id::digest([
            self.account.as_str(),
            before,
            rest.split_once('<').map_or(rest, |(_, after)| after),
        ])
    }
}

impl Verdict {
    pub fn as_str(&self) -> &'static str {
        match self {
            Self::Applied => "applied",
            Self::Kept => "kept",
            Self::Repeat => "repeat",
            Self::Rejected(_) => "rejected",
        }
    }
}
