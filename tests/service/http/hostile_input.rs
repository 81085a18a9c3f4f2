//! What strangers can send.

use base64::prelude::{BASE64_STANDARD, Engine};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::support::wap::{notification, notify_data};
use crate::support::*;

/// Sends raw bytes, and gives all that comes back before the server hangs up.
async fn converse(shop: &Shop, request: &str) -> String {
    let mut stream = TcpStream::connect(shop.url.trim_start_matches("http://")).await.unwrap();
    stream.write_all(request.as_bytes()).await.unwrap();
    let mut reply = Vec::new();
    let limit = std::time::Duration::from_secs(40);
    let _ = tokio::time::timeout(limit, stream.read_to_end(&mut reply)).await.unwrap();
    String::from_utf8(reply).unwrap()
}

#[tokio::test]
async fn unsigned_junk_gets_fail_and_is_neither_a_message_nor_an_anomaly() {
    let shop = Shop::start().await;
    let order = shop.order("1").await;
    let good = shop.message(&order, &[]);
    for body in [
        String::new(),
        "%%%\0&&==".to_owned(),
        good.replace("TRADE_SUCCESS", "TRADE_FINISHED"),
        good.replace("sign=", "signature="),
        format!("{good}&v=1.0"),
    ] {
        assert_eq!(shop.notify("wap-md5", body).await.brief(), (400, "fail"));
    }
    assert_eq!(shop.notify("nobody", good.clone()).await.brief(), (404, "fail"));
    assert_eq!(shop.notify("%FF", good).await.brief(), (404, "fail"));
    assert_eq!(shop.get("/alipay/wap-md5/notify").await.brief(), (405, "fail"));

    assert_eq!(shop.status(&order).await, "pending");
    assert_eq!(shop.db.count("messages").await + shop.db.count("anomalies").await, 0);
}

#[tokio::test]
async fn bad_padding_and_a_bad_signature_look_the_same() {
    let shop = Shop::start().await;
    let order = shop.order_on("wap-rsa").await;
    shop.alipay.pay_silently(&order).await;
    let good = query_of(text(&shop.alipay.last_notification(&order).await["body"]));
    let altered = |name: &str, alter: fn(&mut Vec<u8>)| {
        let mut bytes = BASE64_STANDARD.decode(&good[name]).unwrap();
        alter(&mut bytes);
        let mut fields = good.clone();
        fields.insert(name.to_owned(), BASE64_STANDARD.encode(bytes));
        form(fields.iter().map(|(name, value)| (name.as_str(), value.as_str())))
    };

    for body in [
        altered("sign", |bytes| bytes[9] ^= 1),
        altered("notify_data", |bytes| bytes[9] ^= 1),
        altered("notify_data", |bytes| bytes[..128].fill(0xff)),
        altered("notify_data", |bytes| *bytes = bytes[..128].repeat(33)),
    ] {
        assert_eq!(shop.notify("wap-rsa", body).await.brief(), (400, "fail"));
    }
    assert_eq!(shop.notify("wap-rsa", altered("sign", |_| {})).await.brief(), (200, "success"));
}

#[tokio::test]
async fn signed_xml_with_entities_or_deep_nesting_is_kept_but_not_applied() {
    let shop = Shop::start().await;
    let order = shop.order("1").await;
    let entities =
        format!("<!DOCTYPE n [<!ENTITY a \"b\">]>{}", notify_data(&order, &[("subject", "&a;")]));
    let deep = notify_data(&order, &[("subject", &("<a>".repeat(2000) + &"</a>".repeat(2000)))]);
    for xml in [&entities, &deep] {
        assert_eq!(
            shop.notify("wap-md5", notification(&shop.alipay, xml)).await.brief(),
            (422, "fail")
        );
    }
    assert_eq!(shop.anomalies().await, ["unreadable", "unreadable"]);
    assert_eq!(shop.list("/v1/anomalies").await[0]["fields"]["notify_data"], entities);
}

#[tokio::test]
async fn large_and_slow_requests_are_refused() {
    let shop = Shop::start().await;
    let post = |path: &str, rest: &str| {
        format!(
            "POST {path} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {API_KEY}\r\nConnection: close\r\n{rest}"
        )
    };
    let notify = "/alipay/wap-md5/notify";
    let chunked =
        format!("Transfer-Encoding: chunked\r\n\r\n10001\r\n{}\r\n0\r\n\r\n", "x".repeat(65_537));
    let cases = [
        (post(notify, "Content-Length: 65537\r\n\r\n"), "HTTP/1.1 413", "fail"),
        (post(notify, &chunked), "HTTP/1.1 413", "fail"),
        (post("/v1/orders", "Content-Length: 65537\r\n\r\n"), "HTTP/1.1 413", "64 KiB\"}"),
        (post(notify, "Content-Length: 100\r\n\r\nonly the start"), "HTTP/1.1 408", "fail"),
        (post(notify, "The-Head: never ends"), "", ""),
    ];
    let replies =
        futures_util::future::join_all(cases.iter().map(|(request, ..)| converse(&shop, request)));
    for (reply, (_, start, end)) in replies.await.iter().zip(&cases) {
        assert!(reply.starts_with(start) && reply.ends_with(end), "{reply}");
    }
}

#[tokio::test]
async fn the_log_holds_no_secret_and_nothing_about_the_buyer() {
    let receiver = Receiver::start(Answer::Status(500)).await;
    let url = format!("{}?token=hook-password", receiver.url);
    let shop = Shop::with(&[("webhooks.0.url", &url), ("webhooks.0.secret", SECRET)]).await;
    let order = shop.order_with(json!({ "out_user": "buyer-login" })).await;
    shop.alipay.fail("token", "unavailable", 3).await;
    send(client().get(&order.pay_url)).await.expect(502);
    shop.tell(&shop.order("1").await, &[("total_fee", "5")]).await.expect(422);
    shop.notify("wap-md5", shop.message(&order, &[]).replace("sign=", "sign=0")).await.expect(400);
    let return_url = shop.alipay.pay(&order).await;
    send(client().get(&return_url)).await;
    shop.settle().await;

    let log = shop.service.log();
    assert!(log.contains("message accepted") && log.contains("webhook failed"), "{log}");
    let (key, signature) = (shop.alipay.read("md5.key"), &query_of(&return_url)["sign"]);
    let buyer = ["13800138000", "buyer@example.com", "2088000000009999", "buyer-login", "西湖龙井"];
    for secret in [API_KEY, &SECRET[6..], "hook-password", &key, signature].iter().chain(&buyer) {
        assert!(!log.contains(secret), "{secret} is in the log");
    }
}
