//! Text in Chinese and English.
//!
//! In Rust, every text for people is a value of a type that [`localized!`] has given both wordings,
//! so the compiler refuses a text that lacks one. Templates use [`Lang::of`].

use serde::{Deserialize, Serialize};

/// Gives each value of a type its Chinese and its English.
///
/// The first form declares an enum. Each text is a format string of the variant's fields, which are
/// localized in turn. `Display` is the English, which the API and the log use. The second form adds
/// texts to a type that exists, by patterns.
macro_rules! localized {
    ($(#[$meta:meta])* $visibility:vis enum $name:ident {
        $($(#[$doc:meta])* $variant:ident $({ $($field:ident: $type:ty),+ })?
            => $chinese:literal, $english:literal;)+
    }) => {
        #[derive(Clone, Debug, PartialEq)]
        $(#[$meta])*
        $visibility enum $name {
            $($(#[$doc])* $variant $({ $($field: $type),+ })?,)+
        }

        impl $crate::domain::Localize for $name {
            #[allow(clippy::useless_format, reason = "other variants' texts have fields")]
            fn localize_for(&self, locale: $crate::domain::Locale) -> String {
                match self {
                    $(Self::$variant $({ $($field),+ })? => {
                        $($(let $field = $crate::domain::Localize::localize_for($field, locale);)+)?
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
    (impl $name:ty { $($pattern:pat => $chinese:literal, $english:literal;)+ }) => {
        impl $crate::domain::Localize for $name {
            fn localize_for(&self, locale: $crate::domain::Locale) -> String {
                match self {
                    $($pattern => locale.lang.of($chinese, $english).to_owned(),)+
                }
            }
        }
    };
}
pub(crate) use localized;

string_enum! {
    pub enum Lang {
        Chinese = "zh",
        English = "en",
    }
}

impl Lang {
    /// The text in this language. It is for templates, which keep the two side by side.
    pub fn of<T>(self, chinese: T, english: T) -> T {
        if self == Self::Chinese { chinese } else { english }
    }

    /// Reads a tag such as `zh`, `zh-CN` or `en_US.UTF-8`.
    pub fn from_tag(tag: &str) -> Option<Self> {
        tag.trim().split(['-', '_', '.', '@']).next()?.to_lowercase().parse().ok()
    }
}

/// Whom a text is for.
#[derive(Clone, Copy)]
pub struct Locale {
    pub lang: Lang,
    /// For a chat group: leaves out every [`Quote`], and the path of every [`RedactableUrl`].
    pub is_redacted: bool,
}

pub trait Localize {
    fn localize_for(&self, locale: Locale) -> String;

    fn localize(&self, lang: Lang) -> String {
        self.localize_for(Locale { lang, is_redacted: false })
    }
}

localized! {
    pub enum Punctuation {
        FullStop => "。", ".";
        BetweenSentences => "", " ";
        BetweenItems => "、", ", ";
        Aside { text: String } => "（{text}）", ": {text}";
    }
}

/// A text in both languages, for where the type that made it is not known or cannot be stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Translated {
    zh: String,
    en: String,
}

impl Translated {
    pub fn of(text: &impl Localize) -> Self {
        Self { zh: text.localize(Lang::Chinese), en: text.localize(Lang::English) }
    }
}

impl Localize for Translated {
    fn localize_for(&self, locale: Locale) -> String {
        locale.lang.of(&self.zh, &self.en).clone()
    }
}

/// What Alipay or a shop wrote, which could be about a buyer. It brings its own punctuation.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Quote(pub String);

impl Localize for Quote {
    fn localize_for(&self, locale: Locale) -> String {
        match self.0.is_empty() || locale.is_redacted {
            true => String::new(),
            false => Punctuation::Aside { text: self.0.clone() }.localize_for(locale),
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

impl<T: Localize> Localize for Option<T> {
    fn localize_for(&self, locale: Locale) -> String {
        self.as_ref().map(|value| value.localize_for(locale)).unwrap_or_default()
    }
}

impl<T: Localize> Localize for Vec<T> {
    fn localize_for(&self, locale: Locale) -> String {
        let items = Vec::from_iter(self.iter().map(|item| item.localize_for(locale)));
        items.join(&Punctuation::BetweenItems.localize_for(locale))
    }
}

impl Localize for std::path::PathBuf {
    fn localize_for(&self, _: Locale) -> String {
        self.display().to_string()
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
same_in_both!(String, &'static str, u16, u32, u64, i64, usize);
same_in_both!(std::net::IpAddr, std::net::SocketAddr, time::Date, super::Money, super::Product);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::{Advice, AnomalyCause, FailureReason, GatewayError, Money};

    fn stuck_refund() -> AnomalyCause {
        let refusal = GatewayError::Advised {
            code: "40004 ACQ.SELLER_BALANCE_NOT_ENOUGH".to_owned(),
            said: Quote("卖家余额不足".to_owned()),
            advice: Advice::AddToBalance,
        };
        let why = FailureReason::Refused { refusal };
        AnomalyCause::RefundStuck { amount: Money::from_fen(3000), why }
    }

    #[test]
    fn nested_values_are_localized_and_a_redacted_text_quotes_no_one() {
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
