//! What has gone wrong, as data, with its words in Chinese and English.
//!
//! The use cases make these values, and the store keeps them as JSON, so a variant's name and its
//! fields are part of the format. A page or an alert words them for its reader. `Display` is the
//! English, which the API, the commands and the log use.

/// Declares an enum whose values can be worded. Each text is a format string of its fields.
macro_rules! localized {
    ($(#[$meta:meta])* pub enum $name:ident {
        $($(#[$doc:meta])* $variant:ident $({ $($field:ident: $type:ty),+ })?
            => $chinese:literal, $english:literal;)+
    }) => {
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(rename_all = "snake_case")]
        $(#[$meta])*
        pub enum $name {
            $($(#[$doc])* $variant $({ $($field: $type),+ })?,)+
        }

        impl $crate::domain::Localize for $name {
            fn localize_for(&self, locale: $crate::domain::Locale) -> String {
                match self {
                    $(Self::$variant $({ $($field),+ })? => {
                        $($(let $field = $field.localize_for(locale);)+)?
                        match locale.lang {
                            $crate::domain::Lang::Chinese => format!($chinese),
                            $crate::domain::Lang::English => format!($english),
                        }
                    })+
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(&$crate::domain::Localize::localize(self, $crate::domain::Lang::English))
            }
        }
    };
}

use serde::{Deserialize, Serialize};

use super::{Money, RefundStatus, RowKind, Status};

string_enum! {
    pub enum Lang {
        Chinese = "zh",
        English = "en",
    }
}

impl Lang {
    /// The text in this language. Templates keep the two side by side.
    pub fn of<T>(self, chinese: T, english: T) -> T {
        if self == Self::Chinese { chinese } else { english }
    }
}

#[derive(Clone, Copy)]
pub struct Locale {
    pub lang: Lang,
    /// Leaves out every [`Quote`], and every [`RedactableUrl`]'s path.
    pub is_redacted: bool,
}

pub trait Localize {
    fn localize_for(&self, locale: Locale) -> String;

    fn localize(&self, lang: Lang) -> String {
        self.localize_for(Locale { lang, is_redacted: false })
    }
}

/// What Alipay or a shop wrote, which could be about a buyer. It brings its own punctuation.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Quote(pub String);

impl Localize for Quote {
    fn localize_for(&self, locale: Locale) -> String {
        match self.0.as_str() {
            text if text.is_empty() || locale.is_redacted => String::new(),
            text => locale.lang.of(format!("（{text}）"), format!(": {text}")),
        }
    }
}

/// A shop's URL, whose path can be its secret.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RedactableUrl(pub String);

impl Localize for RedactableUrl {
    fn localize_for(&self, locale: Locale) -> String {
        let parts = self.0.split('/').take(if locale.is_redacted { 3 } else { usize::MAX });
        Vec::from_iter(parts).join("/")
    }
}

impl<T: Localize> Localize for Box<T> {
    fn localize_for(&self, locale: Locale) -> String {
        T::localize_for(self, locale)
    }
}

macro_rules! same_in_both {
    ($($type:ty),+) => {$(
        impl Localize for $type {
            fn localize_for(&self, _: Locale) -> String {
                self.to_string()
            }
        }
    )+};
}
same_in_both!(String, Money, u64, i64, usize);

impl Localize for Status {
    fn localize_for(&self, locale: Locale) -> String {
        let chinese = match self {
            Self::Pending => "待支付",
            Self::Held => "暂扣",
            Self::Paid => "已支付",
            Self::Refunded => "已退款",
            Self::Closed => "已关闭",
        };
        locale.lang.of(chinese, self.as_str()).to_owned()
    }
}

impl Localize for RefundStatus {
    fn localize_for(&self, locale: Locale) -> String {
        let chinese = match self {
            Self::Pending => "退款中",
            Self::Succeeded => "已退款",
            Self::Failed => "失败",
        };
        locale.lang.of(chinese, self.as_str()).to_owned()
    }
}

impl Localize for RowKind {
    fn localize_for(&self, locale: Locale) -> String {
        let chinese = if *self == Self::Payment { "收款" } else { "退款" };
        locale.lang.of(chinese, self.as_str()).to_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::{Advice, AnomalyCause, FailureReason, GatewayError};

    fn stuck_refund() -> AnomalyCause {
        let refusal = GatewayError::Advised {
            code: "40004 ACQ.SELLER_BALANCE_NOT_ENOUGH".to_owned(),
            said: Quote("卖家余额不足".to_owned()),
            advice: Advice::AddToBalance,
        };
        AnomalyCause::RefundStuck {
            amount: Money::from_fen(3000),
            why: FailureReason::Refused { refusal },
        }
    }

    #[test]
    fn a_cause_is_worded_through_and_through_and_a_discreet_voice_quotes_no_one() {
        let chinese = "一笔 30.00 元的退款受阻，仍在重试。支付宝返回 40004 \
                       ACQ.SELLER_BALANCE_NOT_ENOUGH（卖家余额不足）。请给收款的支付宝账户充值。";
        assert_eq!(stuck_refund().localize(Lang::Chinese), chinese);
        assert_eq!(
            stuck_refund().localize_for(Locale { lang: Lang::English, is_redacted: true }),
            "A refund of 30.00 is stuck, and is still being tried: Alipay answered 40004 \
             ACQ.SELLER_BALANCE_NOT_ENOUGH. Add to the seller's balance at Alipay."
        );
    }

    #[test]
    fn the_stored_form_stays_readable() {
        let stored = r#"{"refund_stuck":{"amount":"30.00","why":{"refused":{"refusal":{"advised":{
            "code":"40004 ACQ.SELLER_BALANCE_NOT_ENOUGH","said":"卖家余额不足","advice":"add_to_balance"}}}}}}"#;
        assert_eq!(serde_json::from_str::<AnomalyCause>(stored).unwrap(), stuck_refund());
    }
}
