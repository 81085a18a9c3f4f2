//! Which trade a message says that it is about, whether or not it verifies.

use crate::alipay::message::xml;
use crate::alipay::{Account, Gateway};
use crate::domain::{Fields, TradeSummary};
use crate::wire::form::{self, Form};

pub fn summarise(fields: &Fields) -> TradeSummary {
    TradeSummary::of(fields, &["total_amount", "total_fee"])
}

impl Account {
    /// It may cost a decryption.
    pub fn summarise_unverified(&self, message: &[u8]) -> TradeSummary {
        let form = Form::from_iter(form::pairs(message));
        let inner = match (&self.gateway, form.bytes("notify_data")) {
            (Gateway::Wap(wap), Some(data)) => wap.unseal(data),
            _ => None,
        };
        let inner = inner.and_then(|plain| xml::parse_flat(&plain, "notify").ok());
        summarise(&inner.unwrap_or_else(|| form.to_fields(None)))
    }
}
