//! WAP messages, written without any of the product's code.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use md5::{Digest, Md5};
use rsa::PrivateKey;

use crate::support::{Alipay, Order, Reply, Shop, form, unique};

pub const PARTNER: &str = "2088000000000001";

pub fn md5(alipay: &Alipay, text: &str) -> String {
    hex::encode(Md5::digest(format!("{text}{}", alipay.read("md5.key"))))
}

pub fn joined<'a>(pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    pairs.into_iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join("&")
}

/// Puts `changes` over `usual`. An empty value takes its name out.
pub fn changed<'a>(
    usual: &[(&'a str, &'a str)],
    changes: &[(&'a str, &'a str)],
) -> BTreeMap<&'a str, &'a str> {
    let mut fields: BTreeMap<_, _> = usual.iter().chain(changes).copied().collect();
    fields.retain(|_, value| !value.is_empty());
    fields
}

pub fn xml(root: &str, fields: &BTreeMap<&str, &str>) -> String {
    let children: String =
        fields.iter().map(|(name, text)| format!("<{name}>{text}</{name}>")).collect();
    format!("<{root}>{children}</{root}>")
}

pub fn signed_form(alipay: &Alipay, pairs: BTreeMap<&str, &str>) -> String {
    let signature = md5(alipay, &joined(pairs.clone()));
    form(pairs.into_iter().chain([("sign", signature.as_str())]))
}

/// The `notify_data` of a payment of the order, with some fields changed.
pub fn notify_data(order: &Order, changes: &[(&str, &str)]) -> String {
    let (notify_id, trade_no) = (unique(), format!("20260301{}", order.number));
    let usual = [
        ("notify_id", notify_id.as_str()),
        ("notify_time", "2026-03-01 12:00:05"),
        ("out_trade_no", &order.number),
        ("trade_no", &trade_no),
        ("trade_status", "TRADE_SUCCESS"),
        ("total_fee", &order.amount),
        ("seller_id", PARTNER),
        ("subject", "茶"),
        ("buyer_email", "13800138000"),
        ("gmt_payment", "2026-03-01 12:00:00"),
    ];
    xml("notify", &changed(&usual, changes))
}

fn envelope<'a>(sec_id: &'a str, notify_data: &'a str) -> [(&'a str, &'a str); 4] {
    let service = "alipay.wap.trade.create.direct";
    [("service", service), ("v", "1.0"), ("sec_id", sec_id), ("notify_data", notify_data)]
}

/// Under MD5.
pub fn notification(alipay: &Alipay, notify_data: &str) -> String {
    let pairs = envelope("MD5", notify_data);
    let signature = md5(alipay, &joined(pairs));
    form([("sign", signature.as_str())].into_iter().chain(pairs.into_iter().rev()))
}

/// Both sides' keys under RSA.
pub struct Rsa {
    alipay: PrivateKey,
    pub merchant: PrivateKey,
}

impl Rsa {
    pub fn of(alipay: &Alipay) -> Self {
        Self { alipay: alipay.key("wap-alipay.key"), merchant: alipay.key("wap-merchant.key") }
    }

    /// Alipay's blocks hold 100 bytes each.
    pub fn seal(&self, text: &str) -> Vec<u8> {
        let encrypt = |part| self.merchant.as_public_key().pkcs1v15_encrypt(part).unwrap();
        text.as_bytes().chunks(100).flat_map(encrypt).collect()
    }

    pub fn notification(&self, notify_data: &str) -> String {
        let text = joined(envelope("0001", notify_data));
        let signature = self.alipay.pkcs1v15_sign::<sha1::Sha1>(text.as_bytes()).unwrap();
        let [sealed, sign] = [self.seal(notify_data), signature].map(|b| BASE64_STANDARD.encode(b));
        form(envelope("0001", &sealed).into_iter().chain([("sign", sign.as_str())]))
    }
}

impl Shop {
    pub fn message(&self, order: &Order, changes: &[(&str, &str)]) -> String {
        notification(&self.alipay, &notify_data(order, changes))
    }

    /// Sends a well-signed notification about the order.
    pub async fn tell(&self, order: &Order, changes: &[(&str, &str)]) -> Reply {
        self.notify("wap-md5", self.message(order, changes)).await
    }
}
