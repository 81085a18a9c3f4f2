//! What does not settle by itself, and the operator's way out of it.

use crate::support::*;

/// A paid order with a refund of 30, whose first call meets this fault and is never notified.
async fn refunding(shop: &Shop, fault: &str) -> Order {
    let order = shop.paid_order("openapi").await;
    shop.alipay.fail("notify", "lost", u32::from(fault == "lost_reply")).await;
    shop.alipay.fail("refund", fault, 1).await;
    shop.refund(&order, "R1", "30").await.expect(201);
    shop.settle().await;
    order
}

#[tokio::test]
async fn with_no_call_in_doubt_giving_up_asks_no_one_and_pays_nothing_later() {
    let (shop, console) = open_console().await;
    let forbidden = "isv.insufficient-isv-permissions";
    shop.alipay.fail("refund_query", forbidden, 1000).await;
    let order = refunding(&shop, forbidden).await;
    let id = shop.anomaly("refund_stuck").await["id"].take();
    console.post(&format!("/anomalies/{}/resolve", text(&id)), &[]).await.expect(409);

    console.press(&order.page(), "/give-up", &[]).await.expect(303);
    assert_eq!(shop.events(&order).await, ["order.paid", "refund.failed"]);
    shop.alipay.recover().await;
    shop.alipay.act(&order, "refund", json!({ "amount": "30" })).await;
    shop.alipay.answered(&order).await;
    shop.pass(3600).await;

    assert_eq!(shop.refunds(&order).await, ["failed 30.00", "succeeded 30.00"]);
    assert_eq!(shop.alipay.trade(&order).await["refunded"], "30.00");
    assert_eq!((shop.alipay.calls("refund_query").await, shop.anomalies().await), (0, vec![]));
}

#[tokio::test]
async fn giving_up_after_a_lost_reply_stops_calling_waits_and_then_asks() {
    let (shop, console) = open_console().await;
    for (round, (fault, event)) in
        (0..).zip([("lost_reply", "refund.succeeded"), ("unavailable", "refund.failed")])
    {
        let order = refunding(&shop, fault).await;
        // However slow this test is, Alipay's ten seconds are not over.
        shop.db.run("update refunds set quiet_at = quiet_at + interval '50 s'").await;

        let notice = console.press(&order.page(), "/give-up", &[]).await.redirect();
        assert!(notice.ends_with("done=giving_up"));
        assert_eq!(shop.refunds(&order).await, ["pending 30.00"]);
        assert_eq!(shop.alipay.calls("refund_query").await, round);
        shop.pass(60).await;

        assert_eq!(shop.events(&order).await, ["order.paid", event]);
        assert_eq!(shop.alipay.calls("refund").await, round + 1);
    }
}

#[tokio::test]
async fn where_alipay_will_not_say_the_operator_can() {
    let (shop, console) = open_console().await;
    for (call_fault, query_fault, word, outcome) in [
        ("lost_reply", "no_refund_status", "paid_out", "succeeded 30.00"),
        ("lost_reply", "ACQ.TRADE_NOT_EXIST", "paid_out", "succeeded 30.00"),
        ("unavailable", "isv.insufficient-isv-permissions", "not_paid_out", "failed 30.00"),
    ] {
        shop.alipay.fail("refund_query", query_fault, 1000).await;
        let order = refunding(&shop, call_fault).await;
        console.press(&order.page(), "/give-up", &[]).await.expect(303);
        shop.pass(10).await;
        // A second tap on a stale page is not the operator's word.
        let id = shop.db.value("select id from refunds where status = 'pending'").await;
        console.post(&format!("{}/give-up", order.page()), &[("refund", &id)]).await.expect(303);
        assert_eq!(shop.refunds(&order).await, ["pending 30.00"]);
        assert_eq!(shop.anomalies().await, ["refund_stuck"]);

        console.press(&order.page(), "/decide", &[("outcome", word)]).await.expect(303);

        shop.pass(60).await;
        assert_eq!(
            (shop.refunds(&order).await, shop.anomalies().await),
            (vec![outcome.into()], vec![])
        );
        let ledger = shop.alipay.trade(&order).await;
        assert_eq!(shop.fetch(&order).await["amount_refunded"], ledger["refunded"]);
        shop.alipay.recover().await;
    }
    assert_eq!(shop.db.count("jobs where kind = 'refund'").await, 0);
}

#[tokio::test]
async fn the_operators_word_is_not_taken_where_it_could_not_hold() {
    let (shop, console) = open_console().await;
    for (fault, word) in
        [("ACQ.SELLER_BALANCE_NOT_ENOUGH", "paid_out"), ("unavailable", "not_paid_out")]
    {
        let order = refunding(&shop, fault).await;
        let id = each(&shop.list(&format!("/v1{}/refunds", order.page())).await, "id").remove(0);

        let fields = [("refund", id.as_str()), ("outcome", word)];
        console.post(&format!("{}/decide", order.page()), &fields).await.expect(409);

        assert_eq!(shop.events(&order).await, ["order.paid"]);
    }
}

#[tokio::test]
async fn the_operator_ends_a_hold_only_where_alipay_cannot_be_asked() {
    let shop = Shop::with(&[console_on(), ("accounts.wap-md5.query", "false")]).await;
    let console = Console::log_in(&shop).await;
    for (account, outcome, status, events) in [
        ("wap-md5", "released", 303, &["order.held", "order.paid"][..]),
        ("wap-md5", "returned", 303, &["order.held", "order.closed"]),
        ("wap-rsa", "released", 409, &["order.held"]),
    ] {
        let order = shop.order_on(account).await;
        shop.alipay.visit(&order).await;
        shop.alipay.act(&order, "hold", json!({})).await;
        shop.becomes(&order, "held").await;

        console.press(&order.page(), "/end-hold", &[("outcome", outcome)]).await.expect(status);

        assert_eq!(shop.events(&order).await, events);
        assert_eq!(shop.anomalies().await.len(), usize::from(status == 409));
    }
}

#[tokio::test]
async fn alipays_word_outranks_the_operators_that_held_money_went_back() {
    let shop = Shop::with(&[console_on(), ("accounts.wap-md5.query", "false")]).await;
    let (console, order) = (Console::log_in(&shop).await, shop.order("1").await);
    shop.alipay.visit(&order).await;
    shop.alipay.act(&order, "hold", json!({})).await;
    shop.becomes(&order, "held").await;
    console.press(&order.page(), "/end-hold", &[("outcome", "returned")]).await.expect(303);

    shop.alipay.act(&order, "unfreeze", json!({})).await;

    shop.becomes(&order, "paid").await;
    assert_eq!(shop.events(&order).await, ["order.held", "order.closed", "order.paid"]);
}

#[tokio::test]
async fn the_operator_enters_the_size_of_a_refund_that_no_query_can_give() {
    let shop = Shop::with(&[console_on(), ("accounts.wap-md5.query", "false")]).await;
    let (console, order) = (Console::log_in(&shop).await, shop.paid_order("wap-md5").await);
    shop.alipay.act(&order, "refund", json!({ "amount": "30" })).await;
    shop.alipay.answered(&order).await;
    assert_eq!(shop.anomalies().await, ["refund_amount_unknown"]);

    let before_the_refund = [("total", "10"), ("latest", "0")];
    console.press(&order.page(), "/refund-total", &before_the_refund).await.expect(422);
    for (total, status) in
        [("100.01", 422), ("thirty", 422), ("￥３０", 303), ("30", 303), ("29", 422)]
    {
        console.press(&order.page(), "/refund-total", &[("total", total)]).await.expect(status);
    }

    assert_eq!(
        (shop.refunds(&order).await, shop.anomalies().await),
        (vec!["succeeded 30.00".into()], vec![])
    );
}
