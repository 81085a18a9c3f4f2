//! Money, orders, their trades, and the fold that applies Alipay's word to them. Nothing here does I/O.

/// Declares an enum whose values have one name each, in JSON, in the database and in logs.
macro_rules! named {
    ($(#[$meta:meta])* pub enum $name:ident {
        $($(#[$doc:meta])* $variant:ident = $text:literal,)+
    }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize, utoipa::ToSchema)]
        $(#[$meta])*
        pub enum $name {
            $($(#[$doc])* #[serde(rename = $text)] $variant,)+
        }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            pub fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $text,)+ }
            }
        }

        impl std::str::FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> std::result::Result<Self, String> {
                Self::ALL.iter().copied().find(|value| value.as_str() == text).ok_or_else(|| {
                    format!("must be one of {}", [$($text),+].join(", "))
                })
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.as_str())
            }
        }
    };
}
pub(crate) use named;

mod anomaly;
mod bill;
mod buyer;
mod change;
mod checkout;
pub mod clock;
mod comparison;
mod draft;
mod effects;
mod epay;
mod fold;
pub mod id;
mod job;
mod message;
mod metadata;
mod money;
pub mod number;
mod order;
mod overrule;
mod refund;
mod takings;
mod trade;
mod view;
mod watch;
mod words;

#[cfg(test)]
pub mod examples;

pub use anomaly::{Alert, AlertCode, Rejection, RejectionCode};
pub use bill::{BillRow, Difference, Outcome, Report, RowKind, Tallies};
pub use buyer::{Buyer, BuyerId, public_address};
pub use clock::Timestamp;
pub use comparison::Comparison;
pub use draft::{
    DEFAULT_EXPIRY, Draft, Invalid, MAX_URL_BYTES, Members, Payer, RefundDraft, TradeDraft,
};
pub use effects::{Effects, Event, EventType, Step, StepKind};
pub use epay::{EpayTerms, SignType};
pub use job::{Job, JobKind};
pub use message::{
    Fields, Message, Observation, REPLY_TIME, Reading, RefundNews, Source, TradeStatus, Verdict,
};
pub use metadata::{Metadata, compact_json};
pub use money::Money;
pub use order::{DEFAULT_SHOP, Order, Status, Terms};
pub use refund::{OutsideRefund, Refund, RefundOrigin, RefundStage, RefundStatus, Setback};
pub use takings::{Figures, Takings};
pub use trade::{Link, Payee, Product, Trade, TradeState};
pub use view::{EventBody, OrderView, RefundView, Site, StartedView, TradeView};
pub use words::{
    Advice, BadLine, BillError, Cause, Conflict, Discrepancy, Endpoint, Fault, FieldName, Lang,
    NotABill, Quote, Refusal, Trouble, Voice, Worded, codes,
};
