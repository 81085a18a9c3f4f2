use std::sync::LazyLock;

use base64::prelude::{BASE64_STANDARD, Engine};
use proptest::prelude::*;
use rsa::PrivateKey;
use time::Duration;

use super::*;
use crate::alipay::keys;
use crate::alipay::vectors::{cases, path, text};
use crate::domain::examples::{NOON, order, seeded, seen};
use crate::domain::{Effects, Money, RefundDraft, TradeStatus};

static KEY: LazyLock<PrivateKey> =
    LazyLock::new(|| PrivateKey::new(&mut rand::rng(), 2048).unwrap());

fn app(alipay: &rsa::PublicKey, app_id: &str, seller_id: &str) -> App {
    let (signer, alipay) = (Signer::new(&KEY).unwrap(), vec![Verifier::new(alipay).unwrap()]);
    App {
        account: "main".to_owned(),
        payee: Payee { seller_id: seller_id.to_owned(), app_id: app_id.to_owned() },
        precreate_product_code: None,
        op_app_id: Some(app_id.to_owned()),
        app_auth_token: None,
        keys: Keyring { signer, alipay, serials: vec![], certificates: vec![] },
    }
}

#[test]
fn an_order_always_has_the_same_deadline_and_is_never_sent_in_its_last_minute() {
    let (app, site) =
        (app(KEY.as_public_key(), "1", "2"), Site("https://pay.example.com".to_owned()));
    let mut order = order();
    for (lifetime, time_expire, last) in
        [(1800, "12:30:00", 1735), (60, "12:03:00", 60), (150, "12:03:00", 115)]
    {
        order.expires_at = NOON + Duration::seconds(lifetime);
        assert_eq!(last_start_time(&order), NOON + Duration::seconds(last));
        for now in [NOON, last_start_time(&order)] {
            let form = app
                .payment_request(
                    Product::Wap,
                    &order,
                    &order.trades[0],
                    &site,
                    now,
                    Purpose::Payment,
                )
                .unwrap();
            let content: Value =
                serde_json::from_slice(form.bytes("biz_content").unwrap()).unwrap();
            assert_eq!(content["time_expire"], format!("2026-03-01 {time_expire}"));
        }
    }
}

#[test]
fn a_gbk_reply_whose_characters_end_in_json_punctuation_is_verified_and_read() {
    let app = app(KEY.as_public_key(), "1", "2");
    // In GBK these three end in }, { and \.
    let node = encoding_rs::GBK.encode(r#"{"code":"20000","sub_msg":"亇亄乗","total":1.10}"#).0;
    assert!(node.windows(2).any(|pair| pair == b"\\\""));
    let sign = app.keys.signer.sign(&node).unwrap();
    let body =
        [format!(r#"{{"sign": "{sign}", "a_b_response" : "#).as_bytes(), &node, b" }"].concat();

    let node = reply::verify(&app.keys, "a.b", &body).unwrap();

    assert_eq!((node.get("sub_msg"), node.get("total")), (Some("亇亄乗"), Some("1.10")));
}

#[test]
fn only_the_signed_node_is_believed() {
    let app = app(KEY.as_public_key(), "1", "2");
    let (failure, success) = (r#"{"code":"40004"}"#, r#"{"code":"10000"}"#);
    let sign = app.keys.signer.sign(failure.as_bytes()).unwrap();
    for body in [
        format!(r#"{{"a_response":{success}}}"#),
        format!(r#"{{"a_response":{failure},"a_response":{success},"sign":"{sign}"}}"#),
        format!(r#"{{"a_response":{success},"a_response":{failure},"sign":"{sign}"}}"#),
        format!(r#"{{"error_response":{failure},"a_response":{success},"sign":"{sign}"}}"#),
    ] {
        assert!(
            reply::verify(&app.keys, "a", body.as_bytes()).and_then(Node::accepted).is_err(),
            "{body}"
        );
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_node_is_found_whatever_bytes_it_holds(pairs in prop::collection::vec((0x81..0xffu8, 0x40..0x7fu8), 0..9)) {
        let text: Vec<u8> = pairs.into_iter().flat_map(<[u8; 2]>::from).collect();
        let node = [br#"{"m":""#, &text[..], br#""}"#].concat();
        let body = [br#"{"n":"#, &node[..], br#","sign":"s"}"#].concat();
        prop_assert_eq!(Envelope::open(&body, |name| name == "n").unwrap().node, &node[..]);
    }
}

fn vector_text(name: &str) -> String {
    std::fs::read_to_string(path(name)).unwrap()
}

/// What the service makes of one of Alipay's messages, in a few words.
fn outcome(case: &Value, wire: &[u8]) -> Option<String> {
    let key = keys::public_key(&vector_text(text(case, "key"))).unwrap();
    let describe = |content: Result<Option<TradeFacts>, Rejection>| match content {
        Ok(Some(seen)) => {
            format!("{} {} {}", seen.status, seen.amount, seen.paid_at.unwrap().unix_timestamp())
        }
        other => format!("{other:?}"),
    };
    if text(case, "kind") == "response" {
        let (app, name) = (app(&key, "", ""), text(case, "wire").split('"').nth(1).unwrap());
        let node = reply::verify(&app.keys, name.trim_end_matches("_response"), wire).ok()?;
        return Some(match node.get("trade_status") {
            Some(_) => describe(app.read(Source::Query, &node.fields, NOON)),
            None => format!("{} {}", node.code(), node.reason()).trim().to_owned(),
        });
    }
    let form = Form::parse(wire).unwrap();
    if text(case, "sign_type") == "RSA" {
        let signature = keys::unbase64(form.bytes("sign").unwrap()).unwrap();
        let signed = callbacks::signed_texts(&form).next().unwrap();
        key.pkcs1v15_verify::<sha1::Sha1>(&signed, &signature).ok()?;
        return Some(form.to_fields(None)["subject"].clone());
    }
    let app = app(&key, form.text("app_id").unwrap(), form.text("seller_id").unwrap());
    match text(case, "kind") {
        "return" => Some(
            app.verify_return(&[wire, b"&via=proxy"].concat())
                .ok()?
                .text("total_amount")?
                .to_owned(),
        ),
        _ => Some(describe(app.read(
            Source::Notification,
            &app.verify_notification(wire).ok()?.0,
            NOON,
        ))),
    }
}

#[test]
#[ignore = "needs ALIPAY_VECTORS"]
fn vectors_show_every_message_signed_by_alipay_is_understood_and_fails_with_one_byte_changed() {
    let mut outcomes = Vec::new();
    for case in cases("openapi_messages.json", 18) {
        let (wire, id) = (text(&case, "wire"), text(&case, "id"));
        let signed = match Envelope::open(wire.as_bytes(), |name| name.ends_with("_response")) {
            Some(envelope) => envelope.node.to_vec(),
            None => callbacks::signed_texts(&Form::parse(wire.as_bytes()).unwrap()).next().unwrap(),
        };
        assert_eq!(BASE64_STANDARD.encode(signed), text(&case, "signed_bytes_b64"), "{id}");

        let altered =
            wire.replacen("\"msg\"", "\"msh\"", 1).replacen("trade_no=2", "trade_no=3", 1);
        assert_eq!(outcome(&case, altered.as_bytes()), None, "{id}");
        outcomes.push(outcome(&case, wire.as_bytes()).unwrap_or_else(|| panic!("{id}")));
    }
    assert_eq!(outcomes, EXPECTED);
}

const EXPECTED: [&str; 18] = [
    "0.01",
    "TRADE_SUCCESS 0.01 1703147203",
    "10000",
    "TRADE_SUCCESS 0.01 1703141316",
    "10000",
    "10000",
    "10000",
    "0.01",
    "TRADE_SUCCESS 0.01 1663479007",
    "TRADE_SUCCESS 0.01 1622986540",
    "10000",
    "10000",
    "10000",
    "40004 TRADE_NOT_EXIST",
    "10000",
    "40003 DECRYPTION-ERROR-UNKNOWN",
    "10000",
    "FACE_TO_FACE_PAYMENT_PRECREATE中文",
];

#[test]
#[ignore = "needs ALIPAY_VECTORS"]
fn vectors_show_certificates_give_the_serial_digests_that_others_compute() {
    for case in cases("cert_sn.json", 4) {
        let digest = |pem: &str| match text(&case, "rule") {
            "root" => certs::root_digest(pem),
            _ => certs::first(pem).map(|certificate| certificate.serial_digest),
        };
        let pem = vector_text(text(&case, "file"));
        assert_eq!(digest(&pem).unwrap(), text(&case, "expected_sn"));

        let armour = |mut der: Vec<u8>| {
            // The last digits of the serial.
            let end = 14 + usize::from(der[14]);
            der[end] ^= 1;
            format!(
                "-----BEGIN CERTIFICATE-----\n{}\n-----END CERTIFICATE-----\n",
                BASE64_STANDARD.encode(der)
            )
        };
        let altered: String = keys::blocks(&pem).into_iter().map(armour).collect();
        assert_ne!(digest(&altered).unwrap(), text(&case, "expected_sn"));
    }
    let in_certificate = certs::first(&vector_text("certs/sandbox2021_alipay.crt")).unwrap().key;
    assert_eq!(in_certificate, keys::public_key(&vector_text("keys/sandbox2021.pem")).unwrap());
}

#[test]
#[ignore = "needs ALIPAY_VECTORS"]
fn vectors_show_alipays_refund_replies_settle_only_the_refund_that_they_prove() {
    let all = cases("openapi_messages.json", 18);
    let node = |id: &str| {
        let case = all.iter().find(|case| case["id"] == id).unwrap();
        let app = app(&keys::public_key(&vector_text(text(case, "key"))).unwrap(), "", "");
        let method = text(case, "wire").split('"').nth(1).unwrap().trim_end_matches("_response");
        reply::verify(&app.keys, method, text(case, "wire").as_bytes()).unwrap()
    };
    for (year, is_said_to_have_succeeded) in [("2023", true), ("2021", false)] {
        let (reply, record) = (
            || node(&format!("resp_refund_{year}")),
            || node(&format!("resp_fastpay_refund_query_{year}")),
        );
        let number = record().get("out_request_no").unwrap().to_owned();
        for fen in [1, 2] {
            let (mut order, effects) = (order(), &mut Effects::default());
            order
                .observe_facts(
                    &seen(reply().get("trade_no").unwrap(), TradeStatus::Success),
                    effects,
                )
                .unwrap();
            let (out_request_no, amount) = (number.clone(), Money::from_fen(fen));
            let id =
                order.request_refund(RefundDraft { out_request_no, amount, reason: None }, effects);
            let (trade, ours) = order.refund(&id.unwrap()).unwrap();

            let is_paid = matches!(
                refund::read_refund(reply(), &order, trade, ours),
                Ok(RefundReply::Paid(_))
            );
            assert_eq!(is_paid, fen == 1);
            let record = refund::read_record(record(), &order, trade, &number).unwrap().unwrap();
            let crate::domain::MessageContent::Trade(said) = record.message.content else {
                panic!()
            };
            order.observe(&said, effects).unwrap();
            assert_eq!(record.amount, Money::from_fen(1));
            assert_eq!(order.refunds()[0].has_succeeded(), fen == 1 && is_said_to_have_succeeded);
        }
    }
}

/// Each is a query's reply about a paid trade, whose number begins with the day of its payment.
#[test]
#[ignore = "needs ALIPAY_VECTORS"]
fn vectors_show_a_real_trades_age_is_read_off_its_times_or_else_its_number() {
    let all = cases("openapi_messages.json", 18);
    for id in ["resp_query_2021", "resp_query_2023"] {
        let case = all.iter().find(|case| case["id"] == id).unwrap();
        let app = app(&keys::public_key(&vector_text(text(case, "key"))).unwrap(), "", "");
        let wire = text(case, "wire").as_bytes();
        let mut fields = reply::verify(&app.keys, "alipay.trade.query", wire).unwrap().fields.0;
        let paid_at = clock::from_beijing(&fields["send_pay_date"]).unwrap();
        let age =
            |fields: &Fields| match app.read(Source::Query, fields, paid_at + Duration::days(9)) {
                Ok(Some(seen)) => seen.age.unwrap().whole_days(),
                other => panic!("{other:?}"),
            };

        assert_eq!(age(&fields), 8, "by our own clock, less a day");
        fields.insert("reply_time".to_owned(), clock::to_beijing(paid_at + Duration::days(30)));
        assert_eq!(age(&fields), 30);
        fields.remove("send_pay_date");
        assert_eq!(age(&fields), 29);
    }
}
