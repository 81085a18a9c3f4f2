//! Why an exchange with Alipay did not succeed.

use crate::domain::{FailureReason, GatewayError, TransportError, localized};
use crate::wire::form::FormError;

/// A call gave no usable answer. It may have taken effect all the same.
#[derive(Debug, thiserror::Error)]
#[error("{}", self.reason())]
pub enum CallError {
    /// The request never left, so this is the only error that is sure to have had no effect.
    NotSent(TransportError),
    Unreachable(TransportError),
    BadReply(TransportError),
    Refused {
        code: String,
        refusal: GatewayError,
        /// The fault is Alipay's own, and may pass.
        transient: bool,
        scope: Option<RefusalScope>,
    },
    /// Alipay cannot sign for an application that it does not know. Its word then is only a hint.
    Unsigned {
        refusal: GatewayError,
        scope: Option<RefusalScope>,
    },
    UnknownCertificate(String),
    Signing,
    Unsupported(Box<FailureReason>),
}

/// What a person has to fix before Alipay will accept the call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RefusalScope {
    /// The account may not make this kind of call.
    Contract,
    /// None of its calls can succeed.
    Settings,
    /// This buyer, or the code that the shop has named for them. Other buyers can pay.
    Buyer,
    /// This order, as for its amount or its subject. Other orders can be paid.
    Order,
}

impl CallError {
    pub fn reason(&self) -> FailureReason {
        match self {
            Self::NotSent(why) => FailureReason::NotSent { why: why.clone() },
            Self::Unreachable(why) => FailureReason::Unanswered { why: why.clone() },
            Self::BadReply(why) => FailureReason::BadReply { why: why.clone() },
            Self::Refused { refusal, .. } => FailureReason::Refused { refusal: refusal.clone() },
            Self::Unsigned { refusal, .. } => FailureReason::Unsigned { refusal: refusal.clone() },
            Self::UnknownCertificate(serial) => {
                FailureReason::UnknownCertificate { serial: serial.clone() }
            }
            Self::Signing => FailureReason::CannotSign,
            Self::Unsupported(why) => (**why).clone(),
        }
    }

    pub fn scope(&self) -> Option<RefusalScope> {
        match self {
            Self::Refused { scope, .. } | Self::Unsigned { scope, .. } => *scope,
            _ => None,
        }
    }

    /// For a request to pay: whether every order's request would be refused as well.
    pub fn stops_the_product(&self) -> bool {
        match self {
            Self::Refused { scope: None, transient, .. } => !transient && !self.is_number_spent(),
            _ => matches!(self.scope(), Some(RefusalScope::Contract | RefusalScope::Settings)),
        }
    }

    /// For a request to pay: whether this order had better try another product. Limits on the amount
    /// differ from one product to the next.
    pub fn rules_out_the_product(&self) -> bool {
        self.stops_the_product() || self.scope() == Some(RefusalScope::Order)
    }

    pub fn malformed(why: impl ToString) -> Self {
        Self::BadReply(TransportError::malformed(why))
    }

    pub fn lacks(field: &str) -> Self {
        Self::BadReply(TransportError::lacks(field))
    }

    /// Whether Alipay has a trade under the number that rules out the one asked for.
    pub fn is_number_spent(&self) -> bool {
        const SPENT: [&str; 5] = [
            "TRADE_HAS_SUCCESS",
            "TRADE_HAS_CLOSE",
            "CONTEXT_INCONSISTENT",
            "TRADE_BUYER_NOT_MATCH",
            "APPLY_PC_MERCHANT_CODE_ERROR",
        ];
        matches!(self, Self::Refused { code, .. } if SPENT.iter().any(|spent| code.ends_with(spent)))
    }

    pub fn wants_buyers_address(&self) -> bool {
        matches!(self, Self::Refused { code, .. } if code.ends_with("RISK_MERCHANT_IP_NOT_EXIST"))
    }

    pub fn is_transient(&self) -> bool {
        matches!(
            self,
            Self::NotSent(_) | Self::Unreachable(_) | Self::Refused { transient: true, .. }
        )
    }
}

/// An incoming message was not accepted as Alipay's.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Unverified {
    #[error(transparent)]
    Form(#[from] FormError),
    #[error("it has no {0}")]
    Missing(&'static str),
    /// Also stands for bad padding, which must not be told apart from it.
    #[error("the signature does not match")]
    Signature,
    #[error("it is for another app_id")]
    OtherApp,
    #[error("too many messages are waiting to be decrypted")]
    Busy,
}

/// Unsigned text, cut down to what is safe in a log or an error.
pub fn excerpt(text: &str) -> String {
    text.chars().filter(|c| !c.is_control()).take(120).collect()
}

localized! {
    impl Unverified {
        Self::Form(_) => "参数有重复，或者太多。", "Its parameters are repeated, or too many.";
        Self::Missing(_) => "缺少签名或其他必需的参数。", "It lacks its signature, or another field that it needs.";
        Self::Signature => "签名与账户里的支付宝公钥或 MD5 密钥不符。", "Its signature does not match the account’s key.";
        Self::OtherApp => "它是发给另一个应用（APPID）的。", "It is for another application (app_id).";
        Self::Busy => "等待解密的消息太多。", "Too many messages were waiting to be decrypted.";
    }
}
