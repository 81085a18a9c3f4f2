//! Distinct, validly signed notifications of the real size. Order `n` has the number `Nn`, and is
//! for one yuan.

use std::ops::Range;

use aws_lc_rs::signature::{RSA_PKCS1_SHA256, RsaKeyPair};
use base64::prelude::{BASE64_STANDARD, Engine};
use rsa::pkcs8::EncodePrivateKey;

use crate::load::request;
use crate::support::wap::{self, PARTNER, joined, xml};
use crate::support::{Alipay, form, json, unique};
use crate::whole::Payment;

/// Does the same work for each number, on all cores.
pub fn in_parallel<T: Send>(numbers: Range<usize>, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let numbers: Vec<usize> = numbers.collect();
    let share = numbers.len().div_ceil(std::thread::available_parallelism().unwrap().get());
    std::thread::scope(|scope| {
        let threads: Vec<_> = numbers
            .chunks(share)
            .map(|part| scope.spawn(|| Vec::from_iter(part.iter().map(|n| work(*n)))))
            .collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    })
}

/// What both protocols say, and then what one of them adds.
fn fields(
    n: usize,
    more: &[(&'static str, &str)],
) -> std::collections::BTreeMap<&'static str, String> {
    let notify_id = unique() + &unique();
    let out_trade_no = format!("N{n}");
    let trade_no = format!("2026030222{:018}", rand::random_range(0..10_u64.pow(18)));
    let common = [
        ("notify_id", notify_id.as_str()),
        ("notify_type", "trade_status_sync"),
        ("notify_time", "2026-03-02 12:00:09"),
        ("out_trade_no", &out_trade_no),
        ("trade_no", &trade_no),
        ("trade_status", "TRADE_SUCCESS"),
        ("subject", "西湖龙井 100 克"),
        ("seller_id", PARTNER),
        ("seller_email", "seller@example.com"),
        ("buyer_id", "2088000000009999"),
        ("gmt_create", "2026-03-02 12:00:00"),
        ("gmt_payment", "2026-03-02 12:00:08"),
    ];
    common.iter().chain(more).map(|(name, value)| (*name, value.to_string())).collect()
}

pub fn notify_data(n: usize) -> String {
    let more = [
        ("payment_type", "1"),
        ("buyer_email", "buyer@example.com"),
        ("quantity", "1"),
        ("is_total_fee_adjust", "N"),
        ("total_fee", "1.00"),
        ("price", "1.00"),
        ("use_coupon", "N"),
    ];
    xml("notify", &fields(n, &more).iter().map(|(name, value)| (*name, value.as_str())).collect())
}

/// Signs a text as Alipay does, with RSA2.
pub fn signer(alipay: &Alipay) -> impl Fn(&str) -> String + use<> {
    let der = alipay.key("alipay.key").to_pkcs8_der().unwrap();
    let key = RsaKeyPair::from_pkcs8(der.as_bytes()).unwrap();
    move |text| {
        let mut signature = [0; 256];
        let random = aws_lc_rs::rand::SystemRandom::new();
        key.sign(&RSA_PKCS1_SHA256, &random, text.as_bytes(), &mut signature).unwrap();
        BASE64_STANDARD.encode(signature)
    }
}

pub fn notifications(alipay: &Alipay, account: &str, numbers: Range<usize>) -> Vec<Vec<u8>> {
    let (rsa, sign) = (wap::Rsa::of(alipay), signer(alipay));
    let openapi = |n| {
        let fields = fields(n, &OPENAPI_FIELDS);
        let pairs = || fields.iter().map(|(name, value)| (*name, value.as_str()));
        form(pairs().chain([("sign_type", "RSA2"), ("sign", &*sign(&joined(pairs())))]))
    };
    in_parallel(numbers, |n| {
        let body = match account {
            "wap-md5" => wap::notification(alipay, &notify_data(n)),
            "wap-rsa" => rsa.notification(&notify_data(n)),
            _ => openapi(n),
        };
        request("POST", &format!("/alipay/{account}/notify"), "", &body)
    })
}

pub fn creation(api_key: &str, account: &str, number: &str) -> Vec<u8> {
    let body = json!({
        "out_trade_no": number, "subject": "西湖龙井 100 克", "amount": "1.00", "account": account,
        "success_url": format!("https://shop.example.com/orders/{number}"), "expires_in": 86_400,
    });
    request(
        "POST",
        "/v1/orders",
        &format!("Authorization: Bearer {api_key}\r\n"),
        &body.to_string(),
    )
}

pub fn payments(
    alipay: &Alipay,
    account: &str,
    numbers: Range<usize>,
    create: impl Fn(usize) -> Vec<u8>,
) -> Vec<Payment> {
    let notifications = notifications(alipay, account, numbers.clone());
    numbers.zip(notifications).map(|(n, notify)| Payment { create: create(n), notify }).collect()
}

const OPENAPI_FIELDS: [(&str, &str); 11] = [
    ("app_id", "2021000000000001"),
    ("auth_app_id", "2021000000000001"),
    ("charset", "utf-8"),
    ("version", "1.0"),
    ("buyer_logon_id", "buy***@example.com"),
    ("total_amount", "1.00"),
    ("receipt_amount", "1.00"),
    ("invoice_amount", "1.00"),
    ("buyer_pay_amount", "1.00"),
    ("point_amount", "0.00"),
    ("fund_bill_list", r#"[{"amount":"1.00","fundChannel":"ALIPAYACCOUNT"}]"#),
];
