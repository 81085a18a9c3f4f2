//! Why an exchange with Alipay did not succeed.

use crate::domain::{Fault, Refusal, Trouble};
use crate::wire::form::FormError;

/// A call gave no usable answer. It may have taken effect all the same.
#[derive(Debug, thiserror::Error)]
#[error("{}", self.trouble())]
pub enum CallError {
    /// The one error that is sure to have had no effect.
    NotSent(Fault),
    Unreachable(Fault),
    BadReply(Fault),
    Refused {
        code: String,
        refusal: Refusal,
        /// The fault is Alipay's own, and may pass.
        transient: bool,
        blame: Option<Blame>,
    },
    /// Alipay cannot sign for an application that it does not know. Its word then is only a hint.
    Unsigned {
        refusal: Refusal,
        blame: Option<Blame>,
    },
    UnknownCertificate(String),
    Signing,
    Unsupported(Box<Trouble>),
}

/// What a refusal points at, where a person has to mend it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Blame {
    /// The account may not make this kind of call.
    Contract,
    /// None of its calls can succeed.
    Settings,
    /// The buyer, or the code, that the shop has named.
    Buyer,
}

impl CallError {
    pub fn trouble(&self) -> Trouble {
        match self {
            Self::NotSent(why) => Trouble::NotSent { why: why.clone() },
            Self::Unreachable(why) => Trouble::Unanswered { why: why.clone() },
            Self::BadReply(why) => Trouble::BadReply { why: why.clone() },
            Self::Refused { refusal, .. } => Trouble::Refused { refusal: refusal.clone() },
            Self::Unsigned { refusal, .. } => Trouble::Unsigned { refusal: refusal.clone() },
            Self::UnknownCertificate(serial) => {
                Trouble::UnknownCertificate { serial: serial.clone() }
            }
            Self::Signing => Trouble::CannotSign,
            Self::Unsupported(why) => (**why).clone(),
        }
    }

    pub fn blame(&self) -> Option<Blame> {
        match self {
            Self::Refused { blame, .. } | Self::Unsigned { blame, .. } => *blame,
            _ => None,
        }
    }

    /// For a request to pay: whether the next such request would be refused as well.
    pub fn stops_the_product(&self) -> bool {
        match self {
            Self::Refused { blame: None, transient, .. } => !transient && !self.is_number_spent(),
            _ => matches!(self.blame(), Some(Blame::Contract | Blame::Settings)),
        }
    }

    pub fn malformed(why: impl ToString) -> Self {
        Self::BadReply(Fault::malformed(why))
    }

    pub fn lacks(field: &str) -> Self {
        Self::BadReply(Fault::lacks(field))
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
