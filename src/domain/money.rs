//! Amounts: whole fen inside, yuan as text outside.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Neg, Sub};
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::FieldProblem;

/// An amount in fen. Sums saturate, which only amounts far past any real one can reach.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, utoipa::ToSchema)]
#[schema(value_type = String, example = "19.99", description = "Yuan, as text")]
pub struct Money(i64);

impl Money {
    pub const ZERO: Self = Self(0);
    /// The most that Alipay takes in one trade.
    const MAX_PRICE: Self = Self(100_000_000 * 100);

    pub const fn from_fen(fen: i64) -> Self {
        Self(fen)
    }

    pub const fn fen(self) -> i64 {
        self.0
    }

    /// As people read it: `¥20.00`, or `−¥20.00`.
    pub fn with_sign(self) -> String {
        if self < Self::ZERO { format!("−¥{}", -self) } else { format!("¥{self}") }
    }

    /// Reads an amount that can be paid or refunded.
    pub fn price(text: &str) -> Result<Self, FieldProblem> {
        let amount: Self = text.parse()?;
        (Self::ZERO < amount && amount <= Self::MAX_PRICE)
            .then_some(amount)
            .ok_or(FieldProblem::AmountOutOfRange)
    }
}

impl FromStr for Money {
    type Err = FieldProblem;

    fn from_str(text: &str) -> Result<Self, FieldProblem> {
        let (sign, unsigned) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
        let (yuan, decimals) = unsigned.split_once('.').unwrap_or((unsigned, "0"));
        let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
        if !is_digits(yuan) || !is_digits(decimals) || decimals.len() > 2 {
            return Err(FieldProblem::NotAnAmount);
        }
        let mut digits = yuan.bytes().chain(decimals.bytes().chain([b'0']).take(2));
        let fen = digits
            .try_fold(0_i64, |fen, digit| fen.checked_mul(10)?.checked_add((digit - b'0').into()));
        Ok(Self(sign * fen.ok_or(FieldProblem::AmountOutOfRange)?))
    }
}

impl fmt::Display for Money {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        let fen = self.0.unsigned_abs();
        f.pad(&format!("{sign}{}.{:02}", fen / 100, fen % 100))
    }
}

impl Serialize for Money {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Money {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

impl Add for Money {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Money {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Money {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Neg for Money {
    type Output = Self;

    fn neg(self) -> Self {
        Self::ZERO - self
    }
}

impl Sum for Money {
    fn sum<I: Iterator<Item = Self>>(amounts: I) -> Self {
        amounts.fold(Self::ZERO, Add::add)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::domain::examples::seeded;

    #[test]
    fn prices_are_read_as_whole_fen() {
        for (text, fen) in [("0.01", 1), ("10", 1000), ("9.9", 990), ("19.99", 1999)] {
            assert_eq!(Money::price(text), Ok(Money(fen)));
        }
        assert_eq!(Money::price("100000000.00"), Ok(Money::MAX_PRICE));
    }

    #[test]
    fn the_minus_stands_before_the_currency() {
        assert_eq!([-2000, 0, 5].map(|fen| Money(fen).with_sign()), ["−¥20.00", "¥0.00", "¥0.05"]);
    }

    #[test]
    fn anything_else_is_refused() {
        for text in ["", ".5", "5.", "1.001", "1e2", "+1", " 1", "1,000", "１", "1.-1", "--1"] {
            assert_eq!(Money::price(text), Err(FieldProblem::NotAnAmount), "{text:?}");
        }
        for text in ["0", "0.00", "-1", "100000000.01", "99999999999999999999"] {
            assert_eq!(Money::price(text), Err(FieldProblem::AmountOutOfRange), "{text:?}");
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn amounts_round_trip(fen in -i64::MAX..=i64::MAX) {
            prop_assert_eq!(Money(fen).to_string().parse(), Ok(Money(fen)));
        }

        #[test]
        fn a_price_is_in_range_or_refused(text in "[-0-9.]{0,24}|\\PC{0,8}") {
            if let Ok(price) = Money::price(&text) {
                prop_assert!((1..=10_000_000_000).contains(&price.fen()));
            }
        }
    }
}
