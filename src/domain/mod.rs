//! Money, orders, their trades, and the fold that applies Alipay's word to them. Nothing here does I/O.

/// Declares an enum whose values have one name each, in JSON, in the database and in logs.
macro_rules! string_enum {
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
            type Err = $crate::domain::FieldProblem;

            fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
                Self::ALL.iter().copied().find(|value| value.as_str() == text).ok_or_else(|| {
                    $crate::domain::FieldProblem::not_one_of(Self::ALL)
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
pub(crate) use string_enum;

#[macro_use]
mod i18n;

mod anomaly;
mod bill;
pub mod clock;
mod error;
pub mod id;
mod job;
mod link;
mod money;
mod order;
mod refund;
mod search;
mod settings_change;
mod site;
mod size;
mod trade;
pub mod typed;

#[cfg(test)]
pub mod examples;

pub use self::anomaly::cause::AnomalyCause;
pub use self::anomaly::{Alert, AlertCode, AnomalyCode, AnomalyKind, Rejection, RejectionCode};
pub use self::bill::comparison::Comparison;
pub use self::bill::error::{BadLine, BillError, Discrepancy, NotABill};
pub use self::bill::{BillRow, Difference, Outcome, Report, RowKind, Tallies, Tally};
pub use self::clock::Timestamp;
pub use self::error::advice::Advice;
pub use self::error::certificate::CertificateFailure;
pub use self::error::conflict::Conflict;
pub use self::error::failure::FailureReason;
pub use self::error::field::{Field, FieldProblem, InvalidField};
pub use self::error::gateway::GatewayError;
pub use self::error::system::SystemError;
pub use self::error::transport::TransportError;
pub(crate) use self::i18n::localized;
pub use self::i18n::{Lang, Locale, Localize, Punctuation, Quote, RedactableUrl, Translated};
pub use self::job::{Job, JobColumns, JobKind, TargetKind, Task, TradeRef};
pub use self::link::{Link, LinkDraft, LinkTakings, LinkTerms, LinkView, Pricing, Wording};
pub use self::money::Money;
pub use self::order::audit::OperatorAction;
pub use self::order::draft::{OrderDraft, OrderOptions, Payer, RefundDraft, TradeDraft};
pub use self::order::effects::{Effects, Event, EventType, Step, StepKind};
pub use self::order::epay::{EpayTerms, OtherOrders, SignType};
pub use self::order::metadata::{Metadata, compact_json};
pub use self::order::takings::{Figures, Takings};
pub use self::order::values::{
    DEFAULT_EXPIRY, Expiry, Line, MAX_URL_BYTES, PlainId, Price, ShortText, WebUrl,
};
pub use self::order::view::{EventBody, OrderView, RefundView, StartedView, TradeView};
pub use self::order::{CONSOLE_METADATA, DEFAULT_SHOP, Order, Status, TILL_METADATA, Terms};
pub use self::refund::{
    OutsideRefund, Refund, RefundCallError, RefundOrigin, RefundStage, RefundStatus,
};
pub use self::search::{MAX_SEARCH_CHARS, SearchText, Searchable};
pub use self::settings_change::{ChangeKind, ChangedSetting, SectionChange};
pub use self::site::{Site, is_local_url};
pub use self::size::Size;
pub use self::trade::buyer::{Buyer, BuyerId, public_address};
pub use self::trade::message::{
    Fields, KeptFields, Message, MessageContent, Observation, REPLY_TIME, RefundNews,
    RequiresProof, Source, TradeFacts, TradeStatus, TradeSummary, Verdict,
};
pub use self::trade::number;
pub use self::trade::polling::EAGER_GAP;
pub use self::trade::scan::barcode::Barcode;
pub use self::trade::scan::refusal::ScanRefusal;
pub use self::trade::scan::turn::{ASK_EVERY, CancelReply, ScanStep, Shown};
pub use self::trade::scan::{Scan, ScanStage, TRADE_LIFE};
pub use self::trade::{Payee, PaymentUrl, Product, Trade, TradeState};
