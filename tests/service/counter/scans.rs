//! Charging a buyer's code through the API, and all that goes wrong with it.

use crate::support::*;

async fn shop() -> Shop {
    Shop::with(&[CAN_SCAN, console_on()]).await
}

async fn at_alipay(shop: &Shop, order: &Order) -> String {
    let trade = shop.alipay.trade(order).await;
    format!("{} {}", text(&trade["status"]), text(&trade["refunded"]))
}

#[tokio::test]
async fn what_a_refusal_leaves_behind_is_closed_even_if_a_query_gives_it_no_number() {
    let shop = shop().await;
    let order = shop.order_on("openapi").await;
    shop.alipay.fail("query", "no_trade_no", 1000).await;

    shop.scan(&order, &shop.alipay.barcode("lacks_funds").await).await.expect(422);
    shop.scans_end().await;

    assert_eq!(at_alipay(&shop, &shop.latest_trade(&order).await).await, "TRADE_CLOSED 0.00");
    assert_eq!((shop.alipay.calls("cancel").await, shop.anomalies().await), (0, vec![]));
}

#[tokio::test]
async fn a_scan_is_paid_at_once_and_its_code_is_kept_nowhere() {
    let shop = shop().await;
    let (order, code) = (shop.order_on("openapi").await, shop.alipay.barcode("pays").await);

    let trade = shop.scan(&order, &code).await.expect(201).json();

    assert_eq!([&trade["status"], &trade["product"]], ["paid", "barcode"]);
    assert_eq!(trade["number"], format!("{}_2_barcode", order.id));
    let order = Order { number: text(&trade["number"]).into(), ..order };
    shop.alipay.answered(&order).await;
    assert_eq!(shop.fetch(&order).await["paid_at"], shop.alipay.trade(&order).await["paid_at"]);
    assert_eq!(shop.scan(&order, &code).await.expect(409).json()["code"], "order_not_payable");
    shop.refund(&order, "R1", "100").await.expect(201);
    assert_eq!(shop.refunds(&order).await, ["succeeded 100.00"]);
    assert_eq!(shop.events(&order).await, ["order.paid", "refund.succeeded", "order.refunded"]);
    assert_eq!((shop.alipay.calls("pay").await, shop.reconcile_today().await), (1, 0));
    assert!(!shop.db.everything().await.contains(&code) && !shop.service.log().contains(&code));
}

#[tokio::test]
async fn a_refusal_has_words_for_the_cashier_and_the_order_can_be_scanned_again() {
    let shop = shop().await;
    let used = shop.alipay.barcode("pays").await;
    shop.scan(&shop.order_on("openapi").await, &used).await.expect(201);
    let order = shop.order_on("openapi").await;

    for (code, english, chinese) in [
        ("134567890123456789".to_owned(), "WeChat Pay", "微信"),
        ("6901234567892".to_owned(), "not an Alipay payment code", "不是支付宝的付款码"),
        (used, "stale or used", "已用过"),
        (shop.alipay.barcode("lacks_funds").await, "funds are short", "余额不足"),
    ] {
        let reply = shop.scan(&order, &code).await.expect(422);
        let problem = reply.json();
        assert_eq!(problem["code"], "barcode_refused");
        assert!(
            text(&problem["detail"]).contains(english)
                && text(&problem["detail_zh"]).contains(chinese),
            "{problem}"
        );
        assert!(!reply.text.contains(&code));
    }
    let left_behind = shop.latest_trade(&order).await;
    shop.scan(&order, &shop.alipay.barcode("pays").await).await.expect(201);

    shop.scans_end().await;
    assert_eq!(shop.trades(&order).await, ["barcode closed", "barcode closed", "barcode paid"]);
    assert_eq!(at_alipay(&shop, &left_behind).await, "TRADE_CLOSED 0.00");
    assert_eq!((shop.alipay.calls("pay").await, shop.alipay.calls("cancel").await), (4, 0));
    assert_eq!(shop.anomalies().await, [""; 0]);
}

#[tokio::test]
async fn a_missing_contract_is_the_owners_anomaly_and_a_wrong_request_names_its_field() {
    let shop = shop().await;
    let (order, code) = (shop.order_on("openapi").await, shop.alipay.barcode("pays").await);
    for (order, request, field) in [
        (&order, json!({ "product": "barcode" }), "barcode"),
        (&order, json!({ "product": "wap", "barcode": code }), "barcode"),
        (
            &shop.order_on("wap-md5").await,
            json!({ "product": "barcode", "barcode": code }),
            "product",
        ),
    ] {
        assert_eq!(shop.start_trade(order, request).await.expect(422).json()["field"], field);
    }

    shop.alipay.fail("pay", "ACQ.ACCESS_FORBIDDEN", 1).await;
    assert!(shop.scan(&order, &code).await.expect(422).text.contains("Call the owner"));
    assert_eq!(shop.anomalies().await, ["account_refused"]);
    shop.scan(&order, &code).await.expect(201);
    assert_eq!(shop.anomalies().await, [""; 0]);
}

#[tokio::test]
async fn an_unknown_outcome_is_pending_until_polling_finds_the_payment() {
    let shop = shop().await;
    shop.alipay.fail("notify", "lost", 100).await;
    let mut orders = Vec::new();
    for scenario in ["pays_after_password", "pays_unanswered"] {
        orders.push(shop.scanned(scenario, "pending").await);
    }
    for fault in ["lost_reply", "unsigned", "bad_signature", "other_request"] {
        shop.alipay.fail("pay", fault, 1).await;
        orders.push(shop.scanned("pays", "pending").await);
    }

    shop.scans_end().await;

    for order in &orders {
        assert_eq!(shop.events(order).await, ["order.paid"]);
    }
    shop.pass(120).await;
    assert_eq!((shop.alipay.calls("cancel").await, shop.anomalies().await), (0, vec![]));
}

#[tokio::test]
async fn one_scan_is_open_at_a_time_and_after_a_minute_it_is_cancelled() {
    let shop = shop().await;
    let order = shop.order_on("openapi").await;
    let codes =
        [shop.alipay.barcode("asks_password").await, shop.alipay.barcode("asks_password").await];

    let (first, second) = tokio::join!(shop.scan(&order, &codes[0]), shop.scan(&order, &codes[1]));

    let mut statuses = [first.status, second.status];
    statuses.sort();
    assert_eq!((statuses, shop.alipay.calls("pay").await), ([201, 409], 1));
    let other = shop.start_trade(&order, json!({ "product": "wap" })).await;
    assert_eq!(other.expect(409).json()["code"], "scan_in_progress");
    assert_eq!(open_as(PHONE, &order.pay_url).await.redirect(), order.checkout_url);
    assert_eq!(open_as(PHONE, &order.checkout_url).await.look(), "confirming");

    shop.age_scans(60).await;
    shop.scans_end().await;
    assert_eq!(at_alipay(&shop, &shop.latest_trade(&order).await).await, "TRADE_CLOSED 0.00");
    assert_eq!((shop.alipay.calls("cancel").await, shop.events(&order).await), (1, vec![]));
    assert_eq!(
        shop.scan(&order, &shop.alipay.barcode("pays").await).await.json()["status"],
        "paid"
    );
}

#[tokio::test]
async fn money_that_a_cancel_gave_back_is_in_the_story_and_the_bill_and_in_no_figure() {
    let shop = shop().await;
    let console = Console::log_in(&shop).await;
    for (scenario, lost_replies) in
        [("pays_before_cancel", 0), ("pays_before_cancel", 1), ("arrives_after_cancel", 0)]
    {
        let order = shop.scanned(scenario, "pending").await;
        shop.alipay.fail("cancel", "lost_reply", lost_replies).await;

        assert_eq!(shop.close(&order).await.expect(200).json()["status"], "closed");

        shop.scans_end().await;
        shop.alipay.answered(&order).await;
        assert_eq!(at_alipay(&shop, &order).await, "TRADE_CLOSED 100.00", "{scenario}");
        assert_eq!(shop.events(&order).await, ["order.closed"]);
        assert_eq!(
            (shop.trades(&order).await, shop.refunds(&order).await),
            (vec!["barcode closed".into()], vec![])
        );
        let story = console.get(&order.page()).await.words();
        assert_eq!(story.matches("Cancelled, and the money went back").count(), 1, "{story}");
    }
    assert_eq!((shop.reconcile_today().await, shop.anomalies().await), (0, vec![]));
    let report = &shop.list("/v1/reconciliations").await[0];
    assert_eq!(
        [&report["payments"]["matched"]["count"], &report["refunds"]["matched"]["count"]],
        [3, 3]
    );
    assert!(!console.get("/figures.csv").await.text.contains("100.00"));
}

#[tokio::test]
async fn a_cancel_that_is_not_finished_is_sent_again() {
    let shop = shop().await;
    let order = shop.scanned("needs_second_cancel", "pending").await;
    shop.alipay.fail("cancel", "AQC.SYSTEM_ERROR", 1).await;

    shop.close(&order).await.expect(200);

    shop.scans_end().await;
    assert_eq!(
        (at_alipay(&shop, &order).await, shop.alipay.calls("cancel").await),
        ("TRADE_CLOSED 0.00".into(), 3)
    );
}

#[tokio::test]
async fn a_stop_that_comes_just_after_the_payment_takes_nothing_back() {
    let shop = shop().await;
    let order = shop.scanned("asks_password", "pending").await;
    shop.alipay.act(&order, "pay", json!({ "notify": "lost" })).await;

    assert_eq!(shop.close(&order).await.expect(409).json()["code"], "order_not_closable");

    shop.scans_end().await;
    assert_eq!(
        (shop.events(&order).await, shop.alipay.calls("cancel").await),
        (vec!["order.paid".into()], 0)
    );
}

#[tokio::test]
async fn a_payment_whose_cancel_is_refused_pays_the_order_after_all() {
    let shop = shop().await;
    let order = shop.scanned("asks_password", "pending").await;
    shop.alipay.fail("cancel", "ACQ.SELLER_BALANCE_NOT_ENOUGH", 1000).await;
    shop.close(&order).await.expect(200);
    shop.alipay.act(&order, "pay", json!({})).await;
    shop.alipay.answered(&order).await;
    shop.settle().await;
    assert_eq!(shop.events(&order).await, ["order.closed"]);

    shop.age_scans(61).await;

    shop.scans_end().await;
    assert_eq!(shop.events(&order).await, ["order.closed", "order.paid"]);
    assert_eq!(shop.anomalies().await, ["scan_paid_late"]);
}

#[tokio::test]
async fn a_scan_that_sat_through_an_outage_is_asked_about_and_closed_but_never_cancelled() {
    let mut shop = shop().await;
    let paid = shop.scanned("asks_password", "pending").await;
    let unpaid = shop.scanned("asks_password", "pending").await;
    shop.alipay.fail("query", "unavailable", 1_000).await;
    shop.alipay.act(&paid, "pay", json!({ "notify": "lost" })).await;

    shop.sit_out(90).await;
    shop.settle().await;
    shop.alipay.recover().await;

    shop.scans_end().await;
    assert_eq!((shop.status(&paid).await, shop.alipay.calls("cancel").await), ("paid".into(), 0));
    assert_eq!(at_alipay(&shop, &unpaid).await, "TRADE_CLOSED 0.00");
}

#[tokio::test]
async fn a_restore_does_not_cancel_a_sale_that_the_till_has_shown_paid() {
    let mut shop = shop().await;
    let (order, lost) =
        (shop.scanned("asks_password", "pending").await, shop.order_on("openapi").await);
    let file = shop.backup_file(&[]).await;
    shop.alipay.act(&order, "pay", json!({})).await;
    shop.alipay.answered(&order).await;
    shop.scan(&lost, &shop.alipay.barcode("pays").await).await.expect(201);
    shop.alipay.answered(&shop.latest_trade(&lost).await).await;
    shop.alipay.fail("query", "unavailable", 1_000).await;

    shop.roll_back_to(&file).await;
    // The time of the restore stays. A job that read the scan before both were moved, and the restore
    // after, would take the scan for a later one.
    shop.shift_scans(&["sent_at"], 60).await;
    shop.settle().await;
    shop.alipay.recover().await;

    shop.hurry("kind in ('follow_scan', 'find_lost_trades')").await;
    shop.becomes(&order, "paid").await;
    shop.becomes(&lost, "paid").await;
    assert_eq!(shop.alipay.calls("cancel").await, 0);
}

#[tokio::test]
async fn a_sale_that_a_restore_has_lost_is_not_scanned_again() {
    let mut shop = shop().await;
    let order = shop.order_on("openapi").await;
    let file = shop.backup_file(&[]).await;
    shop.scan(&order, &shop.alipay.barcode("pays").await).await.expect(201);
    shop.alipay.answered(&shop.latest_trade(&order).await).await;
    shop.alipay.fail("query", "unavailable", 1_000).await;
    shop.roll_back_to(&file).await;

    let again = shop.scan(&order, &shop.alipay.barcode("pays").await).await.expect(409);

    assert!(again.text.contains("restored"), "{}", again.text);
    shop.settle().await;
    shop.alipay.recover().await;
    shop.hurry("kind = 'find_lost_trades'").await;
    shop.becomes(&order, "paid").await;
    assert_eq!((shop.alipay.calls("pay").await, shop.alipay.calls("cancel").await), (1, 0));
}

#[tokio::test]
async fn a_buyer_who_has_paid_in_a_browser_is_not_charged_by_a_scan_too() {
    let shop = shop().await;
    let order = shop.order_on("openapi").await;
    shop.alipay.visit(&order).await;
    shop.alipay.act(&order, "pay", json!({ "notify": "lost" })).await;

    let scan = shop.scan(&order, &shop.alipay.barcode("pays").await).await.expect(409);

    assert_eq!(scan.json()["code"], "order_not_payable");
    assert_eq!(shop.alipay.calls("pay").await, 0);
    assert_eq!(shop.events(&order).await, ["order.paid"]);
}

#[tokio::test]
async fn a_scan_that_cannot_be_settled_is_an_anomaly_with_a_way_out() {
    let mut shop = shop().await;
    shop.alipay.fail("query", "unavailable", 100_000).await;
    let paid = shop.scanned("asks_password", "pending").await;
    let unpaid = shop.scanned("asks_password", "pending").await;
    shop.sit_out(300).await;
    until("both are reported", async || shop.anomalies().await == ["scan_unsettled"; 2]).await;
    shop.alipay.act(&paid, "pay", json!({})).await;
    shop.alipay.answered(&paid).await;
    let console = Console::log_in(&shop).await;

    console.press(&unpaid.page(), "/decide-scan", &[("outcome", "paid")]).await.expect(409);
    console.press(&unpaid.page(), "/decide-scan", &[("outcome", "not_paid")]).await.expect(303);
    console.press(&paid.page(), "/decide-scan", &[("outcome", "paid")]).await.expect(303);

    assert_eq!(shop.events(&paid).await, ["order.paid"]);
    assert_eq!(shop.trades(&unpaid).await, ["barcode closed"]);
    assert_eq!(shop.anomalies().await, ["scan_paid_late"]);
}

#[tokio::test]
async fn another_instance_finishes_a_scan_whose_own_died_during_the_call() {
    let mut shop = shop().await;
    let (_twin, twin_url) = shop.twin().await;
    let order = shop.order_on("openapi").await;
    shop.alipay.fail("pay", "hang", 1).await;
    let body = json!({ "product": "barcode", "barcode": shop.alipay.barcode("pays").await });
    let request = shop.request(reqwest::Method::POST, &format!("/v1/orders/{}/trades", order.id));
    let call = tokio::spawn(try_send(request.json(&body)));
    until("Alipay has been called", async || shop.alipay.calls("pay").await == 1).await;

    shop.service.kill();
    shop.url = twin_url;

    assert!(call.await.unwrap().is_err());
    assert_eq!(shop.trades(&order).await, ["barcode pending"]);
    shop.age_scans(60).await;
    until("it is cancelled", async || shop.trades(&order).await == ["barcode closed"]).await;
    shop.age_scans(200).await;
    shop.scans_end().await;
    assert_eq!((shop.alipay.calls("cancel").await, shop.anomalies().await), (1, vec![]));
}
