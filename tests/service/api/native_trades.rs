//! Shops with a screen of their own: apps, mini-programs, and a service provider's token.

use futures_util::future::join_all;

use crate::support::*;

const ALL: (&str, &str) = ("accounts.openapi.products", "wap,page,precreate,app,jsapi");
const PROVIDER: (&str, &str) = ("accounts.openapi.app_id", "2021000000000003");
const MINI_PROGRAM: (&str, &str) = ("accounts.openapi.op_app_id", "2021000000000001");

fn jsapi(auth_code: &str) -> Value {
    json!({ "product": "jsapi", "auth_code": auth_code })
}

/// Does what the shop's screen would with a trade, up to the buyer's password.
async fn show(shop: &Shop, order: &Order, trade: &Value) -> Order {
    let in_the_app =
        trade["order_string"].as_str().map(|it| format!("{}/gateway.do?{it}", shop.alipay.url));
    if let Some(url) = trade["url"].as_str().or(trade["qr_code"].as_str()).or(in_the_app.as_deref())
    {
        send(client().get(url)).await.expect(200);
    }
    Order { number: text(&trade["number"]).to_owned(), ..order.clone() }
}

#[tokio::test]
async fn every_product_is_started_once_watched_refunded_and_reconciled_for_a_seller_or_a_provider()
{
    for settings in [
        &[ALL][..],
        &[ALL, PROVIDER, ("accounts.openapi.app_auth_token", "the-sellers-token"), MINI_PROGRAM],
    ] {
        let shop = Shop::with(settings).await;
        let mut orders = Vec::new();
        for (request, field) in [
            (json!({ "product": "wap" }), "url"),
            (json!({ "product": "page" }), "url"),
            (json!({ "product": "precreate" }), "qr_code"),
            (json!({ "product": "app" }), "order_string"),
            (jsapi("someone-1"), "trade_no"),
        ] {
            let order = shop.order_on("openapi").await;
            let trade = shop.start_trade(&order, request.clone()).await.expect(201).json();
            let again = shop.start_trade(&order, request.clone()).await.expect(200).json();
            let given = ["url", "qr_code", "order_string", "trade_no"]
                .into_iter()
                .filter(|it| trade[it].is_string());
            assert_eq!(
                (Vec::from_iter(given), &trade["product"]),
                (vec![field], &request["product"])
            );
            assert_eq!(
                [&again["number"], &again["trade_no"]],
                [&trade["number"], &trade["trade_no"]]
            );
            shop.alipay
                .act(&show(&shop, &order, &again).await, "pay", json!({ "notify": "lost" }))
                .await;
            orders.push(order);
        }
        shop.pass(9).await;

        for order in &orders {
            shop.refund(order, "R1", "40").await.expect(201);
            assert_eq!(shop.refunds(order).await, ["succeeded 40.00"]);
            shop.alipay.answered(order).await;
            let refused = shop.start_trade(order, json!({ "product": "app" })).await.expect(409);
            assert_eq!(refused.json()["code"], "order_not_payable");
        }
        assert_eq!([shop.alipay.calls("oauth").await, shop.alipay.calls("create").await], [1, 1]);
        assert_eq!((shop.reconcile_today().await, shop.anomalies().await), (0, vec![]));
        assert!(["the-sellers-token", "someone"].iter().all(|it| !shop.service.log().contains(it)));
    }
}

#[tokio::test]
async fn what_the_phones_library_reports_moves_no_money() {
    let shop = Shop::with(&[ALL]).await;
    let order = shop.order_on("openapi").await;
    let trade = shop.start_trade(&order, json!({ "product": "app" })).await.json();
    shop.alipay.fail("query", "unavailable", 1000).await;
    let paid = shop
        .alipay
        .act(&show(&shop, &order, &trade).await, "pay", json!({ "notify": "lost" }))
        .await;

    for body in [text(&paid["result"]), text(&trade["order_string"])] {
        shop.notify("openapi", body.to_owned()).await.expect(400);
    }
    shop.start_trade(&order, json!({ "product": "app", "result": paid["result"] }))
        .await
        .expect(422);

    assert_eq!(shop.status(&order).await, "pending");
}

#[tokio::test]
async fn a_mini_programs_trade_is_one_buyers_and_is_closed_when_it_is_of_no_more_use() {
    let shop = Shop::with(&[ALL, ("accounts.openapi.op_app_id", "2021000000000077")]).await;
    let order = shop.order_on("openapi").await;
    let copies = join_all((0..3).map(|_| shop.start_trade(&order, jsapi("first-1")))).await;
    let trade_no = shop.alipay.trade(&order).await["trade_no"].take();
    assert!(copies.iter().all(|reply| reply.json()["trade_no"] == trade_no), "{copies:?}");
    for same in [jsapi("first-2"), json!({ "product": "jsapi", "buyer_open_id": "first" })] {
        assert_eq!(shop.start_trade(&order, same).await.expect(200).json()["trade_no"], trade_no);
    }

    // The reply is lost, though the trade has been made.
    shop.alipay.fail("create", "lost_reply", 1).await;
    shop.start_trade(&order, jsapi("2088000000008888-1")).await.expect(502);
    shop.start_trade(&order, jsapi("2088000000008888-1")).await.expect(201);
    shop.settle().await;
    assert_eq!(shop.trades(&order).await, ["jsapi closed", "jsapi pending"]);
    assert_eq!(
        shop.alipay.trade(&shop.latest_trade(&order).await).await["buyer_id"],
        "2088000000008888"
    );

    shop.pass(1800).await;
    assert_eq!(
        (shop.status(&order).await, shop.trades(&order).await),
        ("closed".into(), vec!["jsapi closed".into(); 2])
    );
}

#[tokio::test]
async fn different_requests_at_once_cost_a_trade_each_and_the_losers_are_told_so() {
    let shop = Shop::with(&[ALL]).await;
    let order = shop.order_on("openapi").await;
    let buyers = ["a", "b", "c", "d"].map(|id| json!({ "product": "jsapi", "buyer_open_id": id }));

    let replies = join_all(buyers.map(|request| shop.start_trade(&order, request))).await;

    assert!(replies.iter().any(|reply| reply.status == 201));
    for reply in replies.iter().filter(|reply| reply.status != 201) {
        assert_eq!(reply.json()["code"], "trade_replaced");
    }
    assert_eq!(shop.db.count("orders where jsonb_array_length(trades) = 4").await, 1);
}

#[tokio::test]
async fn an_apps_buyer_can_start_over_and_its_last_trade_is_no_browsers() {
    let shop = Shop::with(&[ALL]).await;
    let order = shop.order_on("openapi").await;
    shop.alipay.visit(&order).await;
    // As format 1 stored it.
    shop.db.run("update orders set trades = trades #- '{0,product}'").await;
    let mut numbers = vec![json!(order.number)];
    for _ in 1..10 {
        let trade = shop.start_trade(&order, json!({ "product": "app" })).await.expect(201).json();
        assert!(!numbers.contains(&trade["number"]));
        numbers.push(trade["number"].clone());
        send(client().post(format!("{}/restart", order.checkout_url))).await.expect(303);
    }

    assert_eq!(open_as(PHONE, &order.checkout_url).await.look(), "in_app");
}

#[tokio::test]
async fn a_request_that_cannot_be_met_names_its_field() {
    let shop = Shop::with(&[("accounts.openapi.products", "app,jsapi")]).await;
    let (order, other) = (shop.order_on("openapi").await, shop.order_on("openapi").await);
    shop.start_trade(&other, jsapi("used-1")).await.expect(201);
    for (request, field, words) in [
        (json!({}), "product", "is required"),
        (json!({ "product": "wap" }), "product", "account openapi has: app, jsapi"),
        (json!({ "product": "app", "buyer_ip": "1.2.3" }), "buyer_ip", "one IP address"),
        (json!({ "product": "app", "auth_code": "a" }), "auth_code", "only for jsapi"),
        (json!({ "product": "jsapi" }), "auth_code", "is required"),
        (
            json!({ "product": "jsapi", "auth_code": "a", "buyer_open_id": "b" }),
            "auth_code",
            "only one",
        ),
        (json!({ "product": "jsapi", "buyer_id": "abc" }), "buyer_id", "is a buyer_open_id"),
        (
            json!({ "product": "jsapi", "buyer_id": "2088000000000001" }),
            "buyer_id",
            "cannot pay itself",
        ),
        (jsapi("used-1"), "auth_code", "works once"),
    ] {
        let problem = shop.start_trade(&order, request).await.expect(422).json();
        assert!(problem["field"] == field && text(&problem["detail"]).contains(words), "{problem}");
    }

    assert_eq!(open_as(PHONE, &order.pay_url).await.redirect(), order.checkout_url);
    assert_eq!(open_as(PHONE, &order.checkout_url).await.look(), "in_app");
    assert_eq!(shop.anomalies().await, [""; 0]);
    let old = shop.order("1").await;
    show(
        &shop,
        &old,
        &shop.start_trade(&old, json!({ "product": "wap" })).await.expect(201).json(),
    )
    .await;
}

#[tokio::test]
async fn a_providers_key_signs_for_all_of_its_sellers_and_only_ours_counts() {
    let shop = Shop::with(&[PROVIDER, ("accounts.openapi.app_auth_token", "t")]).await;
    let order = shop.order_on("openapi").await;
    let mut returned = query_of(&shop.alipay.pay_silently(&order).await);
    returned.retain(|name, _| !name.starts_with("sign"));
    returned.insert("seller_id".into(), "2088000000000002".into());
    let anothers =
        openapi::payment(&order, &[("app_id", PROVIDER.1), ("seller_id", "2088000000000002")]);

    shop.get(&format!("/alipay/openapi/return?{}", shop.signed(&returned))).await.expect(400);
    shop.notify("openapi", shop.signed(&anothers)).await.expect(422);

    assert_eq!(
        (shop.status(&order).await, shop.anomalies().await),
        ("pending".into(), vec!["wrong_seller".into()])
    );
    // A query names no seller, and says that the trade is paid.
    for _ in 0..3 {
        shop.pass(9).await;
    }
    assert!(shop.alipay.calls("query").await > 0 && shop.anomalies().await.len() <= 2);
    assert_eq!(shop.status(&order).await, "pending");
}
