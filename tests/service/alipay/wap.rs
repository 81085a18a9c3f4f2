//! A payment over the WAP protocol, from the token call to the return.

use crate::support::*;

#[tokio::test]
async fn a_buyer_pays_under_either_signature() {
    let shop = Shop::start().await;
    for account in ["wap-md5", "wap-rsa"] {
        let subject = format!("R&D <茶> {}", "龙".repeat(240));
        let order = shop
            .order_with(json!({ "account": account, "subject": subject, "amount": "19.99" }))
            .await;

        let return_url = shop.alipay.pay(&order).await;

        let (paid, trade) = (shop.fetch(&order).await, shop.alipay.trade(&order).await);
        assert_eq!(paid["status"], "paid");
        assert_eq!(paid["subject"], subject);
        assert_eq!((&paid["trade_no"], &paid["paid_at"]), (&trade["trade_no"], &trade["paid_at"]));
        assert_eq!(trade["subject"], format!("R D 茶 {}", "龙".repeat(82)));
        assert_eq!(
            (&trade["amount"], text(&trade["quit_url"])),
            (&json!("19.99"), &*order.checkout_url)
        );
        assert_eq!(send(client().get(return_url)).await.redirect(), order.checkout_url);
        assert_eq!(shop.events(&order).await, ["order.paid"]);
    }
}

#[tokio::test]
async fn creating_an_order_can_lead_straight_to_the_cashier() {
    let shop = Shop::start().await;
    let body = json!({ "out_trade_no": "A", "subject": "茶", "amount": "1" });
    shop.alipay.fail("token", "0009", 1).await;
    let problem = shop.post("/v1/orders?redirect=true", body.clone()).await.expect(502).json();
    assert!(text(&problem["detail"]).contains("seller_account_name"), "{problem}");

    let cashier = shop.post("/v1/orders?redirect=true", body).await.redirect();

    assert_eq!(query_of(&cashier)["service"], "alipay.wap.auth.authAndExecute");
    send(client().get(cashier)).await.expect(200);
}

#[tokio::test]
async fn a_return_is_verified_but_moves_no_money() {
    let shop =
        Shop::with(&[("accounts.wap-md5.query", "false"), ("accounts.wap-rsa.query", "false")])
            .await;
    for account in ["wap-md5", "wap-rsa"] {
        let (order, other) = (shop.order_on(account).await, shop.order_on(account).await);
        let url = shop.alipay.pay_silently(&order).await;
        assert_eq!(query_of(&url)["request_token"], "requestToken");

        let forged =
            send(client().get(url.replace(&order.number, &other.number))).await.expect(400);
        assert_eq!(forged.look(), "bad_return");
        send(client().get(format!("{url}&out_trade_no={}", other.number))).await.expect(400);
        let proxied = format!("{url}&utm_source=proxy&utm_source=router");
        assert_eq!(send(client().get(proxied)).await.redirect(), order.checkout_url);

        shop.settle().await;
        assert_eq!(send(client().get(&order.checkout_url)).await.look(), "confirming");
        assert_eq!(shop.status(&order).await, "pending");
    }
}

#[tokio::test]
async fn each_error_code_gives_advice_to_the_operator_and_a_page_to_the_buyer() {
    let shop = Shop::start().await;
    for code in (0..10).map(|digit| format!("000{digit}")) {
        let order = shop.order("1").await;
        let calls = if code == "0000" { 3 } else { 1 };
        let before = shop.alipay.calls("token").await;
        shop.alipay.fail("token", &code, calls).await;

        let page = send(client().get(&order.pay_url)).await.expect(502);

        assert_eq!(page.look(), "alipay_unavailable");
        assert!(page.text.contains(&format!("href=\"/pay/{}/go\"", order.id)));
        assert_eq!(shop.alipay.calls("token").await - before, u64::from(calls));
        let log = shop.service.log();
        let advice =
            log.split(&format!("Alipay answered {code}: ")).nth(1).unwrap().lines().next().unwrap();
        assert!(
            ["Check", "Try", "Set", "Shorten"].iter().any(|verb| advice.contains(verb)),
            "{advice}"
        );
        shop.alipay.visit(&order).await;
    }
}

#[tokio::test]
async fn passing_faults_are_retried_under_a_new_req_id() {
    let shop = Shop::start().await;
    for fault in ["0000", "unavailable", "redirect", "lost_reply"] {
        shop.alipay.fail("token", fault, 2).await;
        shop.alipay.visit(&shop.order("1").await).await;
    }
    shop.alipay.fail("token", "hang", 1).await;
    shop.alipay.visit(&shop.order("1").await).await;
    assert_eq!(shop.alipay.calls("token").await, 14);
}

#[tokio::test]
async fn a_token_that_is_forged_or_for_another_request_is_not_used() {
    let shop = Shop::start().await;
    for account in ["wap-md5", "wap-rsa"] {
        for fault in ["bad_signature", "other_request"] {
            shop.alipay.fail("token", fault, 1).await;
            send(client().get(&shop.order_on(account).await.pay_url)).await.expect(502);
        }
    }
}

#[tokio::test]
async fn notify_verify_is_asked_once_about_each_good_notification() {
    let shop = Shop::with(&[("accounts.wap-md5.notify_verify", "true")]).await;
    let order = shop.order("1").await;

    shop.notify("wap-md5", shop.message(&order, &[]).replace("sign=", "sign=0")).await.expect(400);
    assert_eq!(shop.alipay.calls("notify_verify").await, 0);
    assert_eq!(shop.tell(&order, &[]).await.brief(), (422, "fail"));
    assert_eq!(shop.anomalies().await, ["not_confirmed"]);

    shop.alipay.fail("notify_verify", "unavailable", 1).await;
    shop.alipay.pay(&order).await;
    let notification = shop.alipay.last_notification(&order).await;
    assert_eq!(notification["answers"], json!(["HTTP 503 Service Unavailable", "success"]));

    shop.notify("wap-md5", text(&notification["body"]).to_owned()).await.expect(200);
    assert_eq!(shop.alipay.calls("notify_verify").await, 3);
}

#[tokio::test]
async fn a_path_in_public_url_works_whether_or_not_the_proxy_strips_it() {
    let mut shop = Shop::start().await;
    let public_url = format!("{}/payments/", shop.url);
    shop.restart(&[("public_url", &public_url)]).await;
    let order = shop.order("1").await;
    assert_eq!(order.checkout_url, format!("{public_url}pay/{}", order.id));

    let page = send(client().get(order.checkout_url.replace("/payments", ""))).await;
    assert!(page.text.contains(&format!("href=\"/payments/pay/{}/go\"", order.id)));
    let return_url = shop.alipay.pay(&order).await;
    assert_eq!(send(client().get(return_url)).await.redirect(), order.checkout_url);
}
