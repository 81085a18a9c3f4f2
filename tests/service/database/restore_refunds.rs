//! Refunds that were made after a backup, and are lost with the database.

use crate::support::*;

#[tokio::test]
async fn a_lost_refund_that_is_asked_for_again_is_paid_once_and_counted_once() {
    let mut shop = Shop::start().await;
    let order = shop.paid_order("openapi").await;
    let dump = shop.back_up().await;
    let lost = shop.refund(&order, "R1", "30").await.json();
    shop.settle().await;
    shop.alipay.answered(&order).await;
    let second = || time::OffsetDateTime::now_utc().unix_timestamp();
    let lost_at = second();

    shop.restore(&dump).await;
    until("Alipay's clock has moved on", async || second() > lost_at).await;
    let new = shop.refund(&order, "R2", "30").await.json();
    shop.pass(3).await;
    let again = shop.refund(&order, "R1", "30").await.expect(201).json();
    shop.pass(10).await;

    assert!(new["id"] != lost["id"] && again["id"] == lost["id"]);
    assert_eq!(shop.refunds(&order).await, ["succeeded 30.00", "failed 30.00", "succeeded 30.00"]);
    for total in
        [&shop.fetch(&order).await["amount_refunded"], &shop.alipay.trade(&order).await["refunded"]]
    {
        assert_eq!(total, "60.00");
    }
}

/// A paid order whose refund R1 of 40 has been paid out, and then lost with the database.
async fn with_a_lost_refund(shop: &mut Shop) -> Order {
    let order = shop.paid_order("openapi").await;
    let dump = shop.back_up().await;
    shop.refund(&order, "R1", "40").await.expect(201);
    shop.settle().await;
    shop.alipay.answered(&order).await;
    shop.restore(&dump).await;
    order
}

#[tokio::test]
async fn a_lost_refund_that_the_bill_has_brought_back_answers_the_same_request() {
    for comes_after_another in [false, true] {
        let mut shop = Shop::start().await;
        let order = with_a_lost_refund(&mut shop).await;
        if comes_after_another {
            shop.refund(&order, "R2", "30").await.expect(201);
        }
        assert_eq!(shop.reconcile_today().await, 0);

        assert_eq!(shop.refund(&order, "R1", "40").await.expect(200).json()["status"], "succeeded");
        shop.refund(&order, "R1", "20").await.expect(409);
        let at_alipay = shop.alipay.trade(&order).await["refunded"].take();
        assert_eq!(shop.fetch(&order).await["amount_refunded"], at_alipay);
    }
}

#[tokio::test]
async fn a_lost_refund_that_leaves_no_room_for_its_repeat_answers_that_repeat() {
    let mut shop = Shop::start().await;
    let order = with_a_lost_refund(&mut shop).await;
    shop.refund(&order, "R2", "30").await.expect(201);
    assert_eq!(shop.refunds(&order).await, ["succeeded 30.00", "succeeded 40.00"]);

    shop.alipay.fail("refund_query", "unavailable", 1).await;
    for number in ["R1", "R3"] {
        let refusal = shop.refund(&order, number, "40").await.expect(409).json();
        assert_eq!(refusal["code"], "over_remainder");
    }
    assert_eq!(shop.refund(&order, "R1", "40").await.expect(200).json()["status"], "succeeded");

    assert_eq!(shop.refunds(&order).await, ["succeeded 30.00", "succeeded 40.00"]);
    assert_eq!(shop.alipay.trade(&order).await["refunded"], "70.00");
}

#[tokio::test]
async fn a_lost_refund_that_the_operator_confirms_is_counted_once() {
    let (mut shop, console) = open_console().await;
    let order = with_a_lost_refund(&mut shop).await;
    shop.refund(&order, "R2", "20").await.expect(201);
    shop.pass(3).await;
    shop.alipay.fail("refund_query", "no_refund_status", 1000).await;
    shop.refund(&order, "R1", "40").await.expect(201);
    shop.pass(10).await;

    console.press(&order.page(), "/decide", &[("outcome", "paid_out")]).await.expect(303);

    assert_eq!(shop.refunds(&order).await, ["succeeded 20.00", "failed 40.00", "succeeded 40.00"]);
    assert_eq!(shop.fetch(&order).await["amount_refunded"], "60.00");
}

#[tokio::test]
async fn the_bill_agrees_when_a_lost_refunds_number_has_been_tried_with_another_amount() {
    let mut shop = Shop::start().await;
    let order = with_a_lost_refund(&mut shop).await;
    shop.refund(&order, "R1", "20").await.expect(201);
    shop.pass(10).await;

    assert_eq!(shop.reconcile_today().await, 0);

    assert_eq!(shop.refunds(&order).await, ["failed 20.00", "succeeded 40.00"]);
}

#[tokio::test]
async fn the_bill_agrees_when_a_wap_refund_that_was_paid_out_since_the_dump_is_given_up() {
    let (mut shop, console) = open_console().await;
    let first = shop.order_on("wap-md5").await;
    shop.alipay.visit(&first).await;
    let second = shop.start_over(&first).await;
    for trade in [&second, &first] {
        shop.alipay.act(trade, "pay", json!({})).await;
        shop.alipay.answered(trade).await;
    }
    let block =
        async |shop: &Shop| shop.alipay.fail("refund", "ACQ.SELLER_BALANCE_NOT_ENOUGH", 1000).await;
    block(&shop).await;
    console.refund_duplicate("/anomalies").await.expect(303);
    let dump = shop.back_up().await;
    shop.alipay.recover().await;
    shop.pass(600).await;
    assert_eq!(shop.alipay.trade(&first).await["refunded"], "100.00");

    block(&shop).await;
    shop.restore(&dump).await;
    console.press(&first.page(), "/give-up", &[]).await.expect(303);
    shop.settle().await;

    assert_eq!(shop.reconcile_today().await, 0);
    assert_eq!(shop.anomalies().await, [""; 0]);
}

#[tokio::test]
async fn the_operator_is_warned_off_refunding_the_only_payment_that_is_left() {
    let (mut shop, console) = open_console().await;
    let first = shop.order_on("openapi").await;
    shop.alipay.visit(&first).await;
    let dump = shop.back_up().await;
    for trade in [&shop.start_over(&first).await, &first] {
        shop.alipay.act(trade, "pay", json!({})).await;
        shop.alipay.answered(trade).await;
    }
    console.refund_duplicate("/anomalies").await.expect(303);
    shop.settle().await;
    shop.alipay.answered(&first).await;

    // The search for lost trades is held up, so the refunded payment is found first.
    shop.alipay.fail("query", "unavailable", 1).await;
    shop.restore(&dump).await;
    until("it is put off", async || {
        shop.db.count("jobs where kind = 'find_lost_trades' and retry").await == 1
    })
    .await;
    shop.hurry("kind = 'watch'").await;
    shop.settle().await;
    shop.reconcile_today().await;

    let alert = shop.anomaly("second_payment").await;
    assert!(text(&alert["detail"]).contains("If the buyer has the goods, keep it"), "{alert}");
    assert!(console.get(&first.page()).await.text.contains("all that you hold"));
}
