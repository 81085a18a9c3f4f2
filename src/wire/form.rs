//! Form-encoded messages. Values stay bytes, because signatures cover bytes in any charset.

use std::borrow::Cow;
use std::collections::BTreeMap;

use encoding_rs::{Encoding, GB18030};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, PercentEncode, percent_decode, percent_encode};

use crate::domain::Fields;

const MAX_PARAMETERS: usize = 256;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum FormError {
    #[error("a parameter is repeated")]
    Repeated,
    #[error("there are more than {MAX_PARAMETERS} parameters")]
    TooMany,
}

/// Parameters, sorted by name as they are for signing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Form(BTreeMap<String, Vec<u8>>);

pub type Pairs = Vec<(String, Vec<u8>)>;

/// The pairs of a form in their order of arrival, each decoded exactly once.
pub fn pairs(raw: &[u8]) -> impl Iterator<Item = (String, Vec<u8>)> {
    raw.trim_ascii().split(|&b| b == b'&').filter(|pair| !pair.is_empty()).map(|pair| {
        let mut halves = pair.splitn(2, |&b| b == b'=').map(unescape);
        let name = String::from_utf8_lossy(&halves.next().unwrap_or_default()).into_owned();
        (name, halves.next().unwrap_or_default())
    })
}

pub fn unescape(escaped: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(escaped.len() + 1);
    for word in escaped.split(|&b| b == b'+') {
        bytes.extend(percent_decode(word));
        bytes.push(b' ');
    }
    bytes.pop();
    bytes
}

/// Text in the named charset. Without one: UTF-8 if it is valid as such, else GBK.
pub fn decode<'a>(bytes: &'a [u8], charset: Option<&str>) -> Cow<'a, str> {
    match charset.and_then(|label| Encoding::for_label(label.as_bytes())) {
        Some(encoding) => encoding.decode_without_bom_handling(bytes).0,
        None => std::str::from_utf8(bytes)
            .map_or_else(|_| GB18030.decode_without_bom_handling(bytes).0, Cow::Borrowed),
    }
}

/// Joins `name=value` with `&`, unescaped: the text that is signed.
pub fn join<'a>(pairs: impl IntoIterator<Item = (&'a str, &'a [u8])>) -> Vec<u8> {
    let mut text = Vec::with_capacity(1024);
    for (name, value) in pairs {
        let separator: &[u8] = if text.is_empty() { b"" } else { b"&" };
        for part in [separator, name.as_bytes(), b"=", value] {
            text.extend_from_slice(part);
        }
    }
    text
}

pub fn escape(bytes: &[u8]) -> PercentEncode<'_> {
    percent_encode(bytes, ESCAPED)
}

pub fn encode<'a>(pairs: impl Iterator<Item = (&'a str, &'a [u8])>) -> String {
    let pair = |(name, value)| format!("{}={}", escape(str::as_bytes(name)), escape(value));
    pairs.map(pair).collect::<Vec<_>>().join("&")
}

impl Form {
    pub fn parse(raw: &[u8]) -> Result<Self, FormError> {
        Self::from_pairs(pairs(raw))
    }

    pub fn from_pairs(pairs: impl Iterator<Item = (String, Vec<u8>)>) -> Result<Self, FormError> {
        let mut form = Self::default();
        for (name, value) in pairs {
            if form.0.insert(name, value).is_some() {
                return Err(FormError::Repeated);
            }
            if form.0.len() > MAX_PARAMETERS {
                return Err(FormError::TooMany);
            }
        }
        Ok(form)
    }

    pub fn with(mut self, name: &str, value: impl Into<Vec<u8>>) -> Self {
        self.0.insert(name.to_owned(), value.into());
        self
    }

    pub fn remove(&mut self, name: &str) -> Option<Vec<u8>> {
        self.0.remove(name)
    }

    /// An empty value counts as absent, as it does for Alipay and EPay.
    pub fn bytes(&self, name: &str) -> Option<&[u8]> {
        self.0.get(name).map(Vec::as_slice).filter(|value| !value.is_empty())
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        std::str::from_utf8(self.bytes(name)?).ok()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_slice()))
    }

    /// The usual signed text: all but the `unsigned` parameters and the empty ones.
    pub fn signed_text(&self, unsigned: &[&str]) -> Vec<u8> {
        join(self.iter().filter(|(name, value)| !value.is_empty() && !unsigned.contains(name)))
    }

    pub fn encode(&self) -> String {
        encode(self.iter())
    }

    pub fn to_fields(&self, charset: Option<&str>) -> Fields {
        self.iter().map(|(name, value)| (name.to_owned(), decode(value, charset).into())).collect()
    }
}

impl<N: Into<String>, V: Into<Vec<u8>>> FromIterator<(N, V)> for Form {
    fn from_iter<I: IntoIterator<Item = (N, V)>>(pairs: I) -> Self {
        Self(pairs.into_iter().map(|(name, value)| (name.into(), value.into())).collect())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::domain::examples::seeded;

    #[test]
    fn values_are_decoded_once_and_signed_in_order_without_empties() {
        let form = Form::parse(b"b=%252B+%2B&sign=x&empty=&_a=1=2&c=%B2%E8\r\n").unwrap();
        assert_eq!(form.signed_text(&["sign"]), b"_a=1=2&b=%2B +&c=\xB2\xE8");
        assert_eq!(form.to_fields(None)["c"], "茶");
    }

    #[test]
    fn a_repeated_name_is_refused_however_it_is_spelt() {
        assert_eq!(Form::parse(b"sign=1&%73ign=1"), Err(FormError::Repeated));
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn whatever_parses_survives_encoding(raw in "([a-c%+=&]|%[0-9A-F]{2}|\\PC){0,30}") {
            if let Ok(form) = Form::parse(raw.as_bytes()) {
                prop_assert_eq!(Form::parse(form.encode().as_bytes()), Ok(form));
            }
        }
    }
}
