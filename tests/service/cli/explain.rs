//! `daozhang explain`

use base64::prelude::{BASE64_STANDARD, Engine};
use rsa::pkcs8::DecodePrivateKey;

use crate::support::openapi::payment;
use crate::support::*;

async fn explain(
    shop: &Shop,
    account: &str,
    message: impl AsRef<[u8]>,
    more: &[(&str, &str)],
) -> (i32, String) {
    let file = shop.alipay.path("message");
    std::fs::write(&file, message).unwrap();
    let (code, printed) =
        output(&mut shop.command(&["explain", "--account", account, &file], more)).await;
    assert!(!printed.contains(&shop.alipay.read("md5.key")), "{printed}");
    (code, printed)
}

fn rewritten(message: &str, rewrite: impl Fn(&str, &str) -> String) -> String {
    let pairs: Vec<_> =
        query_of(message).into_iter().map(|(name, value)| (rewrite(&name, &value), name)).collect();
    form(pairs.iter().map(|(value, name)| (&**name, &**value)))
}

#[tokio::test]
async fn sound_messages_verify_however_they_are_pasted() {
    let shop = Shop::start().await;
    for account in ["wap-md5", "wap-rsa", "openapi", "openapi-cert"] {
        let order = shop.order_on(account).await;
        let return_url = shop.alipay.pay_silently(&order).await;
        let body = text(&shop.alipay.last_notification(&order).await["body"]).to_owned();
        let request = format!("POST /notify HTTP/1.1\r\nHost: x\r\n\r\n{body}\r\n");
        let utf16: Vec<u8> = format!("\u{feff}\"{return_url}&via=proxy#top\"\r\n")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        for message in [body.into_bytes(), request.into_bytes(), utf16] {
            let (code, printed) = explain(&shop, account, message, &[]).await;
            assert!(
                code == 0 && printed.contains("Signed text:") && printed.contains(&order.number),
                "{printed}"
            );
        }
        assert_eq!(shop.db.count("messages").await, 0);
        shop.db.run("delete from jobs").await;
    }
    let for_another_seller =
        shop.message(&shop.order("1").await, &[("seller_id", "2088000000000002")]);
    assert!(
        explain(&shop, "wap-md5", for_another_seller, &[]).await.1.contains("would be rejected")
    );
}

#[tokio::test]
async fn each_known_cause_is_named() {
    let shop = Shop::start().await;
    let order = shop.order_on("openapi").await;
    let signed = |changes: &[(&str, &str)]| {
        let mut messages = std::iter::repeat_with(|| shop.signed(&payment(&order, changes)));
        messages.find(|message| query_of(message)["sign"].contains('+')).unwrap()
    };
    let good = signed(&[("fund_bill_list", r#"[{"amount":"1"}]"#), ("subject", "茶 a+b")]);
    let with_signature = |key: &str, use_sha1: bool| {
        let key = rsa::PrivateKey::from_pkcs8_pem(&shop.alipay.read(key)).unwrap();
        let signature = if use_sha1 {
            key.pkcs1v15_sign::<sha1::Sha1>(b"x")
        } else {
            key.pkcs1v15_sign::<sha2::Sha256>(b"x")
        };
        let signature = BASE64_STANDARD.encode(signature.unwrap());
        rewritten(&good, |name, value| if name == "sign" { &signature } else { value }.to_owned())
    };
    let in_gbk = signed(&[("charset", "GBK"), ("subject", "茶")]);
    let md5 = shop.message(&order, &[]);

    for (account, message, cause) in [
        ("openapi", with_signature("root.key", false), "Not this key at all"),
        ("openapi", good.replace("100%2E00", "100%2E01"), "The right key, but altered content"),
        ("wap-rsa", md5.clone(), "Another account's key: it verifies for account wap-md5"),
        (
            "openapi",
            with_signature("alipay.key", true),
            "The other algorithm: it is signed with RSA (SHA-1)",
        ),
        ("wap-rsa", md5.replace("TRADE", "TRADF"), "The other algorithm: it is signed with MD5"),
        ("wap-md5", md5.replace("TRADE", "TRADF"), "Not this key, or altered content"),
        (
            "openapi",
            wap::joined(query_of(&good).iter().map(|(name, value)| (&**name, &**value))),
            "Decoded twice",
        ),
        (
            "openapi",
            rewritten(&good, |_, value| form([("", value)])[1..].to_owned()),
            "Encoded twice",
        ),
        ("openapi", good.replace("%2B", "+"), "A + was turned into a space"),
        ("openapi", rewritten(&good, |_, value| value.replace('"', "&quot;")), "HTML-escaped"),
        ("openapi", good.replace('&', "&amp;"), "HTML-escaped"),
        ("openapi", in_gbk.replace("%B2%E8", "%E8%8C%B6"), "GBK transcoded"),
        (
            "openapi",
            format!("{good}&r=pay"),
            "A parameter was added on the way: it verifies without r.",
        ),
        ("openapi", "hello".to_owned(), "There is no signature"),
    ] {
        let (code, printed) = explain(&shop, account, &message, &[]).await;
        assert!(code == 1 && printed.contains(cause), "{cause}: {printed}");
    }
}

#[tokio::test]
async fn replies_and_encrypted_messages_are_explained_too() {
    let shop = Shop::start().await;
    let call = "app_id=2021000000000001&method=alipay.trade.query";
    let reply = send(client().get(format!("{}/gateway.do?{call}", shop.alipay.url))).await;
    assert_eq!(explain(&shop, "openapi", &reply.text, &[]).await.0, 0);
    let pretty = reply.text.replace("\",\"", "\",\n  \"");
    assert!(explain(&shop, "openapi", pretty, &[]).await.1.contains("parsed and written again"));

    let order = shop.order_on("wap-rsa").await;
    shop.alipay.pay_silently(&order).await;
    let body = text(&shop.alipay.last_notification(&order).await["body"]).to_owned();
    for (setting, file, cause) in [
        ("accounts.wap-rsa.private_key_file", "app.key", "private_key_file cannot decrypt it"),
        ("accounts.wap-rsa.alipay_public_key_file", "mapi-alipay.pub", "Not this key at all"),
    ] {
        let (_, printed) =
            explain(&shop, "wap-rsa", &body, &[(setting, &shop.alipay.path(file))]).await;
        assert!(printed.contains(cause), "{printed}");
    }
    assert!(
        explain(&shop, "wap-rsa", body.replace("%2B", "+"), &[]).await.1.contains("A + was turned")
    );
}
