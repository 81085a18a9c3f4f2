//! What can stop a merchant's first payment, and how they come to know.

use crate::support::*;

async fn check_online(shop: &Shop) -> (i32, String) {
    output(&mut shop.command(&["check", "--online"], &[])).await
}

#[tokio::test]
async fn init_writes_the_products_that_it_is_given_or_else_says_which_it_chose() {
    let folder = tempfile::tempdir().unwrap();
    let live = [
        "--public-url",
        "https://pay.example.com",
        "--app-id",
        "1",
        "--seller-id",
        "2088000000000001",
    ];
    for (name, arguments, expected) in [
        ("a", &[][..], "\nproducts = [\"wap\"]\n"),
        (
            "b",
            &[&live[..], &["--products", "Page, precreate"]].concat(),
            "\nproducts = [\"page\", \"precreate\"]\nprecreate_product_code = \"QR_CODE_OFFLINE\"",
        ),
    ] {
        let file = folder.path().join(name).join("daozhang.toml");
        let (code, printed) =
            output(daozhang(&["init", "--config"]).arg(&file).args(arguments)).await;
        let config = std::fs::read_to_string(file).unwrap();
        assert!(
            code == 0 && printed.contains("products = ") && config.contains(expected),
            "{config}"
        );
    }
    let (code, printed) =
        output(daozhang(&["init", "--products", "cash"]).current_dir(&folder)).await;
    assert!(code == 2 && printed.contains("must be one of wap, page"));
}

#[tokio::test]
async fn check_tries_each_product_without_making_a_trade_and_says_what_it_could_not() {
    let shop = Shop::with(&[("accounts.openapi.products", "wap,page,precreate,app,jsapi")]).await;
    let (code, printed) = check_online(&shop).await;
    assert_eq!(code, 0, "{printed}");
    for line in [
        "ok    account wap-md5: wap works",
        "ok    account openapi: precreate works",
        "note  account openapi: wap could not be tried",
        "note  account openapi: page could not be tried",
        "note  account openapi: app could not be tried",
        "note  account openapi: jsapi was tried only as far as",
    ] {
        assert!(printed.contains(line), "{line}: {printed}");
    }
    assert!(
        shop.alipay.get("trades").await.as_array().unwrap().iter().all(|it| it["status"].is_null())
    );

    for (call, fault, code, words) in [
        (
            "precreate",
            "ACQ.ACCESS_FORBIDDEN",
            1,
            "set precreate_product_code = \"QR_CODE_OFFLINE\"",
        ),
        ("precreate", "needs_buyer_ip", 0, "wants this seller's buyers' addresses"),
        ("create", "ACQ.SELLER_BEEN_BLOCKED", 1, "restricted this seller"),
        ("create", "ACQ.UNBOUND_APPLICATION", 1, "op_app_id"),
        ("create", "aop.invalid-app-auth-token", 1, "present app_auth_token"),
    ] {
        shop.alipay.fail(call, fault, 1).await;
        let (exit, printed) = check_online(&shop).await;
        assert!(exit == code && printed.contains(words), "{printed}");
    }
    let mistyped = [("accounts.openapi.seller_id", "2088000000000002")];
    let (code, printed) = output(&mut shop.command(&["check", "--online"], &mistyped)).await;
    assert!(code == 1 && printed.contains("Check seller_id against"), "{printed}");
}

#[tokio::test]
async fn a_product_that_the_contract_lacks_is_one_alert_and_the_buyer_gets_the_next() {
    let shop = Shop::with(&[("accounts.openapi.products", "precreate,page")]).await;
    shop.alipay.fail("precreate", "ACQ.ACCESS_FORBIDDEN", 1000).await;
    let (direct, by_page) = (shop.order_on("openapi").await, shop.order_on("openapi").await);

    for _ in 0..2 {
        let page = open_as(PHONE, &by_page.checkout_url).await.text;
        assert!(page.contains("id=\"pay\"") && !page.contains("alipays:"));
    }
    for order in [&direct, &by_page] {
        let cashier = open_as(PHONE, &order.pay_url).await.redirect();
        assert_eq!(query_of(&cashier)["method"], "alipay.trade.page.pay");
        shop.alipay.pay(&shop.latest_trade(order).await).await;
    }

    assert_eq!(
        (shop.alipay.calls("precreate").await, shop.anomalies().await),
        (2, vec!["account_refused".into()])
    );
    let alert = shop.anomaly("account_refused").await;
    assert!(
        text(&alert["detail"]).contains("cannot use precreate")
            && text(&alert["detail"]).contains("Sign for it")
    );
    shop.alipay.recover().await;
    assert!(
        open_as(PHONE, &shop.order_on("openapi").await.checkout_url)
            .await
            .text
            .contains("alipays:")
    );
    assert_eq!(shop.anomalies().await, [""; 0]);
}

#[tokio::test]
async fn any_definite_refusal_leads_to_the_next_product_and_a_query_does_not_clear_its_alert() {
    let shop = Shop::with(&[("accounts.openapi.products", "precreate,page")]).await;
    for code in ["ACQ.INVALID_RECEIVE_ACCOUNT", "ACQ.NEVER_SEEN_BEFORE"] {
        shop.alipay.fail("precreate", code, 1).await;
        let cashier = open_as(PHONE, &shop.order_on("openapi").await.pay_url).await.redirect();
        assert_eq!(query_of(&cashier)["method"], "alipay.trade.page.pay");

        shop.pass(9).await;
        assert!(text(&shop.anomaly("account_refused").await["detail"]).contains(code));
        open_as(PHONE, &shop.order_on("openapi").await.checkout_url).await;
        assert_eq!(shop.anomalies().await, [""; 0]);
    }
}

#[tokio::test]
async fn check_does_not_panic_when_its_reader_leaves() {
    let shop = Shop::start().await;
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let status = shop.command(&["check"], &[]).stdout(writer).status().unwrap();
    assert_eq!(status.code(), Some(0));
}

#[tokio::test]
async fn with_no_other_product_the_buyer_can_try_again_once_it_is_mended() {
    let shop = Shop::with(&[("accounts.openapi.products", "precreate")]).await;
    let (order, old) = (shop.order_on("openapi").await, shop.order("1").await);
    shop.alipay.fail("precreate", "needs_buyer_ip", 1000).await;
    shop.alipay.fail("token", "0005", 1).await;
    for order in [&order, &old] {
        assert_eq!(open_as(PHONE, &order.pay_url).await.expect(502).look(), "alipay_unavailable");
    }
    let remedies = each(&shop.list("/v1/anomalies").await, "detail");
    assert!(remedies[0].contains("trusted_proxies") && remedies[1].contains("手机网页即时到账"));

    send(client().get(&order.pay_url).header("x-forwarded-for", "203.0.113.1")).await.redirect();
    shop.alipay.pay(&old).await;

    assert_eq!(shop.alipay.trade(&order).await["buyer_ip"], "203.0.113.1");
    assert_eq!(shop.anomalies().await, [""; 0]);
}

#[tokio::test]
async fn settings_that_only_the_buyer_would_be_told_of_show_in_the_first_query() {
    let mut shop = Shop::with(&[("accounts.openapi.app_id", "2021000000000003")]).await;
    for _ in 0..2 {
        let cashier = open_as(PHONE, &shop.order_on("openapi").await.pay_url).await.redirect();
        open_as(PHONE, &cashier).await.expect(400);
    }
    shop.pass(9).await;
    assert_eq!(shop.anomalies().await, ["account_refused"]);
    assert!(text(&shop.anomaly("account_refused").await["detail"]).contains("Set app_auth_token"));

    shop.restart(&[("accounts.openapi.app_auth_token", "t")]).await;
    shop.pass(60).await;

    assert_eq!(shop.anomalies().await, [""; 0]);
}

#[tokio::test]
async fn payments_that_keep_being_found_only_by_query_are_one_alert_until_a_notification_comes() {
    let shop = Shop::start().await;
    let mut silent = Vec::new();
    let mut pay_silently = async |account, count| {
        for _ in 0..count {
            silent.push(shop.order_on(account).await);
            shop.alipay.pay_silently(silent.last().unwrap()).await;
        }
        shop.pass(9).await;
        silent.last().unwrap().clone()
    };
    // The query was only quicker.
    let last = pay_silently("wap-md5", 3).await;
    shop.alipay.act(&last, "notify", json!({})).await;
    shop.alipay.answered(&last).await;
    pay_silently("openapi", 2).await;
    shop.pass(60).await;
    assert_eq!(shop.anomalies().await, [""; 0]);

    let last = pay_silently("openapi", 2).await;
    shop.pass(60).await;
    assert_eq!(shop.anomalies().await, ["notifications_missing"]);
    assert!(
        text(&shop.anomaly("notifications_missing").await["detail"])
            .contains("/alipay/openapi/notify")
    );

    shop.paid_order("wap-md5").await;
    assert_eq!(shop.anomalies().await.len(), 1);
    shop.alipay.act(&last, "notify", json!({})).await;
    shop.alipay.answered(&last).await;
    assert_eq!(shop.anomalies().await, [""; 0]);
}
