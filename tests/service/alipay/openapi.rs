//! OpenAPI accounts. `watching.rs` has their polling and closing.

use crate::support::openapi::payment;
use crate::support::*;

#[tokio::test]
async fn a_buyer_pays_with_keys_or_with_certificates() {
    let shop = Shop::start().await;
    for account in ["openapi", "openapi-cert"] {
        let order =
            shop.order_with(json!({ "account": account, "subject": "a=1&b/\"茶\"+杯" })).await;

        let return_url = shop.alipay.pay(&order).await;

        let (paid, trade) = (shop.fetch(&order).await, shop.alipay.trade(&order).await);
        assert_eq!((text(&paid["status"]), text(&trade["subject"])), ("paid", "a 1 b 茶 +杯"));
        for field in ["trade_no", "paid_at", "expires_at"] {
            assert_eq!(paid[field], trade[field], "{field}");
        }
        assert_eq!(
            open_as(PHONE, &format!("{return_url}&via=proxy")).await.redirect(),
            order.checkout_url
        );
        open_as(PHONE, &return_url.replace("100.00", "100.01")).await.expect(400);
    }
}

#[tokio::test]
async fn a_signed_return_is_no_notification_however_it_is_cut_into_fields() {
    let shop = Shop::start().await;
    let order = shop.order_on("openapi").await;
    let mut fields = query_of(&shop.alipay.pay_silently(&order).await);
    let sign = fields.remove("sign").unwrap();
    fields.remove("sign_type");
    let pairs: Vec<_> = fields.iter().map(|(name, value)| (&**name, &**value)).collect();

    // Each field in turn swallows the next few, which leaves the signed text as it was.
    for (start, swallowed) in (0..pairs.len()).flat_map(|start| (0..3).map(move |n| (start, n))) {
        let end = pairs.len().min(start + 1 + swallowed);
        let merged = wap::joined(pairs[start..end].iter().copied());
        let cut = [&pairs[..start], &[merged.split_once('=').unwrap()], &pairs[end..]].concat();
        let body = form(cut.into_iter().chain([("sign", sign.as_str())]));
        assert_eq!(shop.notify("openapi", body).await.brief(), (400, "fail"), "{merged}");
    }
    assert_eq!((shop.anomalies().await, shop.db.count("messages").await), (vec![], 0));
}

#[tokio::test]
async fn the_product_fits_the_device() {
    let products =
        [("accounts.openapi.products", "page,wap"), ("accounts.openapi-cert.products", "page")];
    let shop = Shop::with(&products).await;
    for (account, agent, method) in [
        ("openapi", PHONE, "alipay.trade.wap.pay"),
        ("openapi", DESKTOP, "alipay.trade.page.pay"),
        ("openapi-cert", PHONE, "alipay.trade.page.pay"),
    ] {
        let cashier = open_as(agent, &shop.order_on(account).await.pay_url).await.redirect();
        assert_eq!(query_of(&cashier)["method"], method);
        open_as(agent, &cashier).await.expect(200);
    }
}

#[tokio::test]
async fn precreates_code_is_shown_on_the_orders_page_and_kept_while_it_lasts() {
    let shop = Shop::with(&[("accounts.openapi.products", "precreate")]).await;
    let order = shop.order_with(json!({ "account": "openapi", "expires_in": 86_400 })).await;
    shop.alipay.fail("precreate", "20000", 1).await;
    assert_eq!(open_as(PHONE, &order.pay_url).await.expect(502).look(), "alipay_unavailable");
    assert!(shop.service.log().contains("20000 aop.unknow-error: 系统繁忙"));

    for device in [DESKTOP, PHONE] {
        assert_eq!(open_as(device, &order.pay_url).await.redirect(), order.checkout_url);
    }
    let in_alipay = open_as(&format!("{PHONE} AlipayClient/10.6"), &order.checkout_url).await;
    assert!(
        in_alipay.between("id=\"open\" class=\"button\" href=\"", "\"")[0]
            .starts_with(&shop.alipay.url)
    );
    let page = open_as(DESKTOP, &order.checkout_url).await.text;
    assert!(page.contains("用支付宝扫一扫") && !page.contains("id=\"pay\""));
    shop.alipay.visit(&order).await;
    assert_eq!(shop.alipay.calls("precreate").await, 2);
    shop.pass(2 * 3600).await;
    shop.alipay.visit(&order).await;
    assert_eq!(shop.alipay.calls("precreate").await, 3);

    shop.alipay.act(&shop.latest_trade(&order).await, "pay", json!({ "notify": "lost" })).await;
    shop.pass(9).await;
    assert_eq!(shop.trades(&order).await, ["precreate pending", "precreate paid"]);
    assert_eq!(shop.status(&order).await, "paid");
}

#[tokio::test]
async fn no_buyer_is_sent_to_a_cashier_that_would_refuse_the_deadline() {
    let shop = Shop::start().await;
    shop.alipay
        .visit(&shop.order_with(json!({ "account": "openapi", "expires_in": 60 })).await)
        .await;
    let order = shop.order_on("openapi").await;

    shop.pass(1700).await;
    shop.alipay.visit(&order).await;
    shop.pass(45).await;

    assert_eq!(open_as(PHONE, &order.pay_url).await.redirect(), order.checkout_url);
    assert_eq!(open_as(PHONE, &order.checkout_url).await.look(), "expiring");
    assert_eq!(shop.status(&order).await, "pending");
}

#[tokio::test]
async fn notifications_are_verified_as_they_came() {
    let shop = Shop::start().await;
    for (changes, without, suffix) in [
        (&[("charset", "GBK")][..], "", ""),
        (&[], "charset", ""),
        (&[("body", "")], "", ""),
        (&[], "", "&body="),
        (&[("refund_fee", "0.00"), ("total_amount", "100")], "", ""),
    ] {
        let order = shop.order_on("openapi").await;
        let mut fields = payment(&order, changes);
        fields.remove(without);

        assert_eq!(
            shop.notify("openapi", shop.signed(&fields) + suffix).await.brief(),
            (200, "success")
        );

        assert_eq!(shop.events(&order).await, ["order.paid"]);
    }
    assert_eq!(shop.db.count("messages where fields->>'subject' = '茶+杯 100% '").await, 5);
}

#[tokio::test]
async fn the_application_the_seller_and_the_amount_must_match() {
    let shop = Shop::start().await;
    let order = shop.order_on("openapi").await;
    for change in [
        ("app_id", "2021000000000002"),
        ("seller_id", "2088000000000002"),
        ("total_amount", "1.00"),
    ] {
        let body = shop.signed(&payment(&order, &[change]));
        assert_eq!(shop.notify("openapi", body).await.brief(), (422, "fail"));
    }
    shop.notify("openapi", shop.signed(&payment(&order, &[])) + "&extra=1").await.expect(400);

    assert_eq!(shop.anomalies().await, ["wrong_app_id", "wrong_seller", "wrong_amount"]);
    assert_eq!(shop.status(&order).await, "pending");
}

#[tokio::test]
async fn a_signed_message_about_something_else_is_kept_once() {
    let shop = Shop::start().await;
    let fields = [
        ("msg_method", "alipay.open.auth.appauth.cancelled"),
        ("sign_type", "RSA2"),
        ("biz_content", "{}"),
    ];
    let body = shop.signed(&fields.map(|(name, value)| (name.to_owned(), value.to_owned())).into());

    for padding in ["", "", "&a=", "&b="] {
        assert_eq!(
            shop.notify("openapi", format!("{body}{padding}")).await.brief(),
            (200, "success")
        );
    }

    assert_eq!((shop.db.count("messages").await, shop.anomalies().await), (1, vec![]));
}

#[tokio::test]
async fn unsigned_and_failed_replies_prove_nothing() {
    let shop = Shop::start().await;
    let order = shop.order_on("openapi").await;
    for fault in ["unsigned", "unsigned_error", "20000", "lost_reply"] {
        shop.alipay.fail("query", fault, 1000).await;
        if fault == "unsigned" {
            shop.alipay.pay_silently(&order).await;
        }
        shop.pass(9).await;
        assert_eq!(shop.status(&order).await, "pending");
        shop.alipay.recover().await;
    }
    assert!(shop.service.log().contains(
        "it is unsigned, and says 40002 isv.invalid-app-id: 无效的AppID参数. Check app_id"
    ));
    shop.pass(9).await;
    assert_eq!(shop.status(&order).await, "paid");
}

/// A certificate for a key of its own, which expires in so many days.
fn certificate(shop: &Shop, days: i64) -> String {
    let mut params = rcgen::CertificateParams::default();
    params.not_after = time::OffsetDateTime::now_utc() + time::Duration::days(days);
    let key = rcgen::KeyPair::from_pem(&shop.alipay.read("root.key")).unwrap();
    let path = shop.alipay.path("other.crt");
    std::fs::write(&path, params.self_signed(&key).unwrap().pem()).unwrap();
    path
}

#[tokio::test]
async fn alipays_keys_and_certificates_can_be_rotated() {
    let mut shop = Shop::start().await;
    let (setting, old) = ("accounts.openapi-cert.alipay_cert_file", certificate(&shop, 31));
    shop.restart(&[(setting, &old)]).await;
    let order = shop.order_on("openapi-cert").await;
    shop.alipay.pay_silently(&order).await;
    shop.pass(9).await;
    assert_eq!(
        (shop.status(&order).await.as_str(), shop.anomalies().await),
        ("pending", vec!["unknown_certificate".to_owned()])
    );

    let both = format!("['{}', '{}']", certificate(&shop, 29), shop.alipay.path("alipay.crt"));
    let keys =
        format!("['{}', '{}']", shop.alipay.path("root.pub"), shop.alipay.path("alipay.pub"));
    shop.restart(&[(setting, &both), ("accounts.openapi.alipay_public_key_file", &keys)]).await;
    shop.pass(9).await;

    assert_eq!(shop.status(&order).await, "paid");
    assert!(shop.service.log().contains("other.crt) expires on"));
    assert!(shop.anomalies().await.contains(&"certificate_expiring".to_owned()));
    shop.alipay.pay(&shop.order_on("openapi").await).await;
}

#[tokio::test]
async fn a_shop_moves_from_wap_to_openapi_with_an_order_in_flight() {
    let mut shop = Shop::start().await;
    let request = json!({ "out_trade_no": "in-flight", "subject": "西湖龙井", "amount": "100" });
    let old = shop.order_with(request.clone()).await;
    shop.alipay.visit(&old).await;

    shop.restart(&[("default_account", "openapi")]).await;

    assert_eq!(shop.post("/v1/orders", request).await.expect(200).json()["id"], old.id);
    let new = shop.order("1").await;
    for (order, account, channel) in [(&old, "wap-md5", "wap-md5"), (&new, "openapi", "wap.pay")] {
        shop.alipay.pay(order).await;
        assert_eq!(
            (order.account.as_str(), &shop.alipay.trade(order).await["channel"]),
            (account, &json!(channel))
        );
        assert_eq!(shop.events(order).await, ["order.paid"]);
    }
}
