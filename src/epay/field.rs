//! Reading single fields.

use super::{EpayError, Request};
use crate::domain::{Money, id};
use crate::wire::form;

/// Fewer noughts or nines than this after the fen are a real fraction of one.
const NOISE_DIGITS: usize = 5;

impl Request<'_> {
    /// A blank field counts as absent.
    pub(super) fn optional(&self, name: &str) -> Option<String> {
        let text = form::decode(self.fields.bytes(name)?, None);
        (!text.trim().is_empty()).then(|| text.into_owned())
    }

    pub(super) fn required(&self, name: &'static str) -> Result<String, EpayError> {
        self.optional(name).ok_or(EpayError::Missing { field: name })
    }

    /// A field that holds one of the shop's own numbers.
    pub(super) fn number(&self, name: &'static str) -> Result<Option<String>, EpayError> {
        let check = |number: String| {
            let max = id::MAX_SHOP_NUMBER;
            id::is_shop_number(&number)
                .then_some(number)
                .ok_or(EpayError::BadNumber { field: name, max })
        };
        self.optional(name).map(check).transpose()
    }

    pub(super) fn money(&self) -> Result<Money, EpayError> {
        money(&self.required("money")?).ok_or(EpayError::BadAmount)
    }
}

/// Yuan with any number of decimals. The noise of a float that was printed in full is rounded off.
pub(super) fn money(text: &str) -> Option<Money> {
    let (yuan, decimals) = text.trim().split_once('.').unwrap_or((text.trim(), ""));
    if !yuan.bytes().chain(decimals.bytes()).all(|b| b.is_ascii_digit()) {
        return None;
    }
    let (fen, rest) = decimals.split_at_checked(2).unwrap_or((decimals, ""));
    let starts_with_run = |digit| rest.bytes().take_while(|b| *b == digit).count() >= NOISE_DIGITS;
    let carry = match rest.bytes().all(|b| b == b'0') || starts_with_run(b'0') {
        true => 0,
        false => starts_with_run(b'9').then_some(1)?,
    };
    let whole: Money = format!("0{yuan}.{fen:0<2}").parse().ok()?;
    Money::price(&(whole + Money::from_fen(carry)).to_string()).ok()
}
