//! Refunds whose calls leave it open whether Alipay has paid out.

use crate::support::*;

#[tokio::test]
async fn an_unknown_outcome_stays_pending_until_it_is_known() {
    let shop = Shop::start().await;
    for fault in [
        "lost_reply",
        "unsigned",
        "bad_signature",
        "other_request",
        "20000",
        "ACQ.SYSTEM_ERROR",
        "ACQ.NOVEL",
        "unavailable",
    ] {
        let order = shop.paid_order("openapi").await;
        shop.alipay.fail("notify", "lost", 1).await;
        shop.alipay.fail("refund", fault, 1).await;

        shop.refund(&order, "R1", "60").await.expect(201);
        assert_eq!(shop.refunds(&order).await, ["pending 60.00"], "{fault}");
        shop.refund(&order, "R2", "60").await.expect(409);
        shop.pass(10).await;

        assert_eq!(shop.refunds(&order).await, ["succeeded 60.00"], "{fault}");
        assert_eq!(shop.alipay.trade(&order).await["refunded"], "60.00");
    }
}

#[tokio::test]
async fn a_refusal_frees_the_amount_unless_an_earlier_try_is_in_doubt() {
    let shop = Shop::start().await;
    let order = shop.paid_order("openapi").await;
    shop.alipay.fail("notify", "lost", 9).await;
    shop.alipay.fail("refund", "ACQ.TRADE_NOT_ALLOW_REFUND", 1).await;
    shop.refund(&order, "R1", "100").await.expect(201);
    shop.pass(3).await;
    assert_eq!(shop.refunds(&order).await, ["failed 100.00"]);

    shop.alipay.fail("refund", "lost_reply", 1).await;
    shop.alipay.fail("refund", "ACQ.TRADE_NOT_ALLOW_REFUND", 9).await;
    shop.alipay.fail("refund_query", "unavailable", 2).await;
    shop.refund(&order, "R2", "100").await.expect(201);
    shop.pass(10).await;
    shop.pass(3600).await;
    assert_eq!(shop.refunds(&order).await, ["failed 100.00", "pending 100.00"]);
    assert_eq!(shop.anomalies().await, ["refund_stuck"]);

    shop.pass(1800).await;
    assert_eq!(
        shop.events(&order).await,
        ["order.paid", "refund.failed", "refund.succeeded", "order.refunded"]
    );
    assert_eq!(shop.anomalies().await, [""; 0]);
}

#[tokio::test]
async fn a_refund_whose_record_never_has_a_status_settles_by_the_total_and_counts_once() {
    let shop = Shop::start().await;
    let order = shop.paid_order("openapi").await;
    shop.alipay.fail("notify", "lost", 1000).await;
    shop.alipay.fail("refund", "lost_reply", 1).await;
    shop.alipay.fail("refund_query", "unavailable", 1).await;
    shop.alipay.fail("refund_query", "no_refund_status", 1000).await;
    shop.refund(&order, "R1", "60").await.expect(201);

    shop.pass(10).await;
    assert_eq!(shop.refunds(&order).await, ["pending 60.00"]);
    let problem = shop.refund(&order, "R2", "40.01").await.expect(409).json();
    assert_eq!(problem["detail"], "only 40.00 can still be refunded");
    shop.pass(10).await;

    assert_eq!(shop.refunds(&order).await, ["succeeded 60.00"]);
    assert_eq!(shop.fetch(&order).await["amount_refunded"], "60.00");
}

#[tokio::test]
async fn a_crash_during_the_call_leaves_the_refund_in_doubt() {
    let mut shop = Shop::start().await;
    let order = shop.paid_order("openapi").await;
    shop.alipay.fail("refund", "hang", 1).await;
    shop.alipay.fail("refund", "ACQ.TRADE_NOT_ALLOW_REFUND", 9).await;
    shop.refund(&order, "R1", "60").await.expect(201);
    until("Alipay is called", async || shop.alipay.calls("refund").await == 1).await;

    shop.restart(&[]).await;
    shop.db
        .run("delete from budgets; update jobs set leased_until = now() where lease is not null")
        .await;

    assert_eq!(shop.refunds(&order).await, ["pending 60.00"]);
    assert_eq!(shop.alipay.calls("refund_query").await, 1);
}

#[tokio::test]
async fn a_refund_settled_by_query_still_brings_the_total_up_to_date() {
    let shop = Shop::start().await;
    for (amount, repeats_refused, total) in
        [("70", 9, "100.00"), ("20", 1, "50.00"), ("20", 9, "50.00")]
    {
        let order = shop.paid_order("openapi").await;
        shop.alipay.act(&order, "refund", json!({ "amount": "30" })).await;
        shop.alipay.answered(&order).await;
        shop.alipay.fail("notify", "lost", 1).await;
        shop.alipay.fail("refund", "lost_reply", 1).await;
        shop.alipay.fail("refund", "ACQ.TRADE_HAS_CLOSE", repeats_refused).await;

        shop.refund(&order, "R1", amount).await.expect(201);
        shop.pass(10).await;

        assert_eq!(shop.fetch(&order).await["amount_refunded"], total);
        shop.alipay.recover().await;
    }
}

#[tokio::test]
async fn a_refund_does_not_settle_before_its_total_is_stored() {
    let shop = Shop::start().await;
    let order = shop.paid_order("openapi").await;
    shop.alipay.fail("notify", "lost", 2).await;
    shop.alipay.act(&order, "refund", json!({ "amount": "30" })).await;
    shop.alipay.fail("refund", "lost_reply", 1).await;
    shop.db.run("alter table orders add constraint broken check (amount_refunded = 0)").await;
    shop.refund(&order, "R1", "10").await.expect(201);
    shop.pass(10).await;
    assert_eq!(shop.refunds(&order).await, ["pending 10.00"]);

    shop.db.run("alter table orders drop constraint broken").await;
    shop.pass(10).await;

    assert_eq!(shop.refunds(&order).await, ["succeeded 10.00", "succeeded 30.00"]);
}

#[tokio::test]
async fn a_call_that_never_left_casts_no_doubt() {
    let mut shop =
        Shop::with(&[("accounts.openapi.gateway_url", "http://127.0.0.1:9/gateway.do")]).await;
    let order = shop.order_on("openapi").await;
    shop.notify("openapi", shop.signed(&openapi::payment(&order, &[]))).await.expect(200);
    shop.refund(&order, "R1", "60").await.expect(201);
    assert_eq!(shop.refunds(&order).await, ["pending 60.00"]);

    let gateway = format!("{}/gateway.do", shop.alipay.url);
    shop.restart(&[("accounts.openapi.gateway_url", &gateway)]).await;
    shop.pass(10).await;

    assert_eq!(shop.refunds(&order).await, ["failed 60.00"]);
}
