//! How a call names a trade.

use super::fields::SignedFields;
use crate::alipay::CallError;
use crate::domain::{Fields, Trade, TransportError};

/// Another seller, or another system, can have a trade under the same number. Alipay's own
/// `trade_no` names just one, and wins where a call has both.
#[derive(Clone, Copy)]
pub struct TradeKey<'a> {
    pub number: &'a str,
    pub trade_no: Option<&'a str>,
}

impl<'a> TradeKey<'a> {
    /// Whatever Alipay has under this number.
    pub fn numbered(number: &'a str) -> Self {
        Self { number, trade_no: None }
    }

    /// For a trade of which only Alipay's number is known.
    pub fn at_alipay(trade_no: &'a str) -> Self {
        Self { number: "", trade_no: Some(trade_no) }
    }

    /// This very trade, as far as it is known.
    pub fn of(trade: &'a Trade) -> Self {
        Self { number: &trade.number, trade_no: trade.trade_no.as_deref() }
    }

    pub(in crate::alipay) fn fields(
        self,
        number_field: &'a str,
    ) -> impl Iterator<Item = (&'a str, &'a str)> {
        let number = (!self.number.is_empty()).then_some((number_field, self.number));
        number.into_iter().chain(self.trade_no.map(|no| ("trade_no", no)))
    }

    /// Refuses a reply that names any other.
    pub(in crate::alipay) fn check_reply(self, reply: &Fields) -> Result<(), CallError> {
        let agrees =
            |(name, ours)| SignedFields(reply).get(name).is_none_or(|theirs| theirs == ours);
        let is_ours = self.fields("out_trade_no").all(agrees);
        is_ours.then_some(()).ok_or(CallError::BadReply(TransportError::AnotherTrade))
    }
}
