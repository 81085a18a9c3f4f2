//! OpenAPI notifications, written without any of the product's code.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};

use super::wap::{PARTNER, joined};
use crate::support::{Alipay, Order, Shop, unique};

pub type Fields = BTreeMap<String, String>;

/// A payment of the order, with some fields changed.
pub fn payment(order: &Order, changes: &[(&str, &str)]) -> Fields {
    let (notify_id, trade_no) = (unique(), format!("20260301{}", order.number));
    let usual = [
        ("app_id", "2021000000000001"),
        ("charset", "utf-8"),
        ("notify_id", &notify_id),
        ("notify_type", "trade_status_sync"),
        ("out_trade_no", &order.number),
        ("trade_no", &trade_no),
        ("trade_status", "TRADE_SUCCESS"),
        ("total_amount", &order.amount),
        ("seller_id", PARTNER),
        ("subject", "茶+杯 100% "),
        ("gmt_payment", "2026-03-01 12:00:00"),
    ];
    usual.iter().chain(changes).map(|(name, value)| (name.to_string(), value.to_string())).collect()
}

/// Signs every one of the fields, in their charset, and writes them as a form.
pub fn signed(alipay: &Alipay, fields: &Fields) -> String {
    let is_gbk = fields.get("charset").is_none_or(|charset| charset == "GBK");
    let encoding = if is_gbk { encoding_rs::GBK } else { encoding_rs::UTF_8 };
    let text = joined(fields.iter().map(|(name, value)| (&**name, &**value)));
    let key = alipay.key("alipay.key");
    let signature = key.pkcs1v15_sign::<sha2::Sha256>(&encoding.encode(&text).0).unwrap();

    let mut all = fields.clone();
    all.extend([
        ("sign".into(), BASE64_STANDARD.encode(signature)),
        ("sign_type".into(), "RSA2".into()),
    ]);
    let escape = |value| {
        percent_encode(&encoding.encode(value).0, NON_ALPHANUMERIC).to_string().replace("%20", "+")
    };
    all.iter()
        .rev()
        .map(|(name, value)| format!("{name}={}", escape(value)))
        .collect::<Vec<_>>()
        .join("&")
}

impl Shop {
    pub fn signed(&self, fields: &Fields) -> String {
        signed(&self.alipay, fields)
    }
}
