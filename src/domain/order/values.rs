//! The values that orders and refunds are drafted from. Each is checked when it is made.

use std::ops::RangeInclusive;
use std::str::FromStr;

use time::Duration;

use crate::domain::{FieldProblem, Money, id};

pub const DEFAULT_EXPIRY: Duration = Duration::minutes(30);
pub const MAX_URL_BYTES: usize = 2048;
const EXPIRY_SECONDS: RangeInclusive<i64> = 60..=15 * 24 * 3600;
const MAX_TEXT_CHARS: usize = 256;

/// 1 to `MAX` letters, digits, `_` or `-`.
pub struct PlainId<const MAX: usize>(String);

impl<const MAX: usize> FromStr for PlainId<MAX> {
    type Err = FieldProblem;

    fn from_str(text: &str) -> Result<Self, FieldProblem> {
        id::is_plain(text, MAX)
            .then(|| Self(text.to_owned()))
            .ok_or(FieldProblem::NotPlain { max: MAX })
    }
}

impl<const MAX: usize> From<PlainId<MAX>> for String {
    fn from(id: PlainId<MAX>) -> Self {
        id.0
    }
}

/// An order's subject, or a refund's reason.
pub struct ShortText(pub(super) String);

impl FromStr for ShortText {
    type Err = FieldProblem;

    fn from_str(text: &str) -> Result<Self, FieldProblem> {
        if !(1..=MAX_TEXT_CHARS).contains(&text.chars().count()) {
            return Err(FieldProblem::TextLength { max: MAX_TEXT_CHARS });
        }
        if text.contains('\0') {
            return Err(FieldProblem::HoldsNul);
        }
        Ok(Self(text.to_owned()))
    }
}

impl From<ShortText> for String {
    fn from(text: ShortText) -> Self {
        text.0
    }
}

/// One line of at most `MAX` characters, such as a buyer's note. Breaks and control characters become
/// spaces, and so do the marks that would turn the text around it backwards.
#[derive(Clone)]
pub struct Line<const MAX: usize>(String);

impl<const MAX: usize> Line<MAX> {
    pub fn unless_blank(self) -> Option<String> {
        Some(self.0).filter(|text| !text.is_empty())
    }
}

impl<const MAX: usize> FromStr for Line<MAX> {
    type Err = FieldProblem;

    fn from_str(text: &str) -> Result<Self, FieldProblem> {
        let is_gap = |c: char| {
            c.is_whitespace()
                || c.is_control()
                || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
        };
        let line = Vec::from_iter(text.split(is_gap).filter(|word| !word.is_empty())).join(" ");
        (line.chars().count() <= MAX)
            .then_some(Self(line))
            .ok_or(FieldProblem::TextLength { max: MAX })
    }
}

/// An amount that can be paid or refunded.
#[derive(Clone, Copy)]
pub struct Price(pub(super) Money);

impl FromStr for Price {
    type Err = FieldProblem;

    fn from_str(text: &str) -> Result<Self, FieldProblem> {
        Money::price(text).map(Self)
    }
}

impl From<Price> for Money {
    fn from(price: Price) -> Self {
        price.0
    }
}

/// A URL that a buyer's browser can be sent to.
pub struct WebUrl(pub(super) String);

impl FromStr for WebUrl {
    type Err = FieldProblem;

    fn from_str(text: &str) -> Result<Self, FieldProblem> {
        let is_web =
            url::Url::parse(text).is_ok_and(|url| ["http", "https"].contains(&url.scheme()));
        // A browser reads `https:path` relative to our own page, and drops control characters.
        if !is_web || !text.contains("://") || text.contains(char::is_control) {
            return Err(FieldProblem::NotAWebUrl);
        }
        if text.len() > MAX_URL_BYTES {
            return Err(FieldProblem::TooLong { max_bytes: MAX_URL_BYTES });
        }
        Ok(Self(text.to_owned()))
    }
}

impl From<WebUrl> for String {
    fn from(url: WebUrl) -> Self {
        url.0
    }
}

/// How long an order can be paid.
pub struct Expiry(pub(super) Duration);

impl Expiry {
    pub fn from_seconds(seconds: i64) -> Result<Self, FieldProblem> {
        let is_allowed = EXPIRY_SECONDS.contains(&seconds);
        is_allowed.then(|| Self(Duration::seconds(seconds))).ok_or(FieldProblem::NotAnExpiry)
    }
}
