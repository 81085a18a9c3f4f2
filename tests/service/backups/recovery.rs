//! What the service does by itself after a restore, and what it leaves to an admin.

use crate::support::*;

/// A paid order of 100 yuan, whose refund of 30 Alipay cannot pay for now.
async fn with_a_stuck_refund(shop: &Shop) -> Order {
    let order = shop.paid_order("openapi").await;
    shop.refund(&order, "R1", "30").await.expect(201);
    assert_eq!(shop.refunds(&order).await, ["pending 30.00"]);
    order
}

async fn refunded_at_alipay(shop: &Shop, orders: [&Order; 3]) -> Vec<String> {
    let mut amounts = Vec::new();
    for order in orders {
        amounts.push(text(&shop.alipay.trade(order).await["refunded"]).to_owned());
    }
    amounts
}

#[tokio::test]
async fn a_refund_that_was_pending_in_the_backup_is_asked_about_and_never_paid_twice() {
    let (mut shop, console) = open_console().await;
    shop.alipay.fail("refund", "ACQ.SELLER_BALANCE_NOT_ENOUGH", 1000).await;
    let by_hand = with_a_stuck_refund(&shop).await;
    let paid_out = with_a_stuck_refund(&shop).await;
    let owed = with_a_stuck_refund(&shop).await;
    let file = shop.backup_file(&[]).await;
    console.press(&by_hand.page(), "/give-up", &[]).await.expect(303);
    shop.alipay.act(&by_hand, "refund", json!({ "amount": "30", "notify": "lost" })).await;
    shop.alipay.recover().await;
    shop.alipay.fail("notify", "lost", 1000).await;
    shop.db.run("delete from budgets").await;
    shop.hurry(&format!("order_id = '{}' and kind = 'refund'", paid_out.id)).await;
    assert_eq!(shop.refunds(&paid_out).await, ["succeeded 30.00"]);
    let calls = shop.alipay.calls("refund").await;

    shop.roll_back_to(&file).await;
    shop.pass(3600).await;

    let all = [&by_hand, &paid_out, &owed];
    assert_eq!(shop.alipay.calls("refund").await, calls);
    assert_eq!(shop.refunds(&paid_out).await, ["succeeded 30.00"]);
    let console = Console::log_in(&shop).await;
    assert_eq!(
        console.get("/recovery").await.words().matches("Alipay has no record of it").count(),
        2
    );
    let confirmation =
        console.post(&format!("{}/refund", paid_out.page()), &[("amount", "1")]).await;
    assert!(confirmation.words().contains("Check at Alipay first"));

    // Nothing ends it but a word on each refund.
    let anomaly = text(&shop.anomaly("restored").await["id"]).to_owned();
    console.post(&format!("/anomalies/{anomaly}/resolve"), &[]).await.expect(409);
    console.post("/anomalies/resolve-ticked", &[(&anomaly, "1")]).await.expect(303);
    let owed_id =
        shop.db.value(&format!("select id from refunds where order_id = '{}'", owed.id)).await;
    console.post("/recovery", &[(&owed_id, "on")]).await.expect(409);
    shop.pass(3600).await;
    assert_eq!(refunded_at_alipay(&shop, all).await, ["30.00", "30.00", "0.00"]);

    let given_up = console.press("/recovery", &format!("{}/give-up", by_hand.id), &[]).await;
    assert_eq!(given_up.redirect(), "/console/recovery#refunds");
    for _ in 0..2 {
        console.post("/recovery", &[(&owed_id, "on")]).await.expect(303);
    }
    shop.pass(60).await;
    assert_eq!(refunded_at_alipay(&shop, all).await, ["30.00"; 3]);
    assert_eq!(shop.refunds(&by_hand).await, ["failed 30.00"]);
    assert_eq!(shop.anomalies().await, [""; 0]);
}

#[tokio::test]
async fn giving_up_a_refund_that_was_paid_out_after_the_backup_does_not_call_it_failed() {
    let (mut shop, _) = open_console().await;
    shop.alipay.fail("refund", "ACQ.SELLER_BALANCE_NOT_ENOUGH", 1).await;
    let order = with_a_stuck_refund(&shop).await;
    let file = shop.backup_file(&[]).await;
    shop.alipay.fail("notify", "lost", 1000).await;
    shop.pass(60).await;
    shop.alipay.fail("refund_query", "unavailable", 1).await;
    shop.roll_back_to(&file).await;
    assert_eq!(shop.refunds(&order).await, ["pending 30.00"]);

    Console::log_in(&shop).await.press("/recovery", "/give-up", &[]).await.expect(303);
    shop.pass(60).await;

    assert_eq!(shop.events(&order).await, ["order.paid", "refund.succeeded"]);
}

#[tokio::test]
async fn payments_are_found_without_help_and_the_console_lists_what_is_not() {
    let mut shop = Shop::with(&[
        console_on(),
        ("accounts.wap-md5.query", "false"),
        ("accounts.openapi.reconcile", "false"),
        ("accounts.openapi-cert.reconcile", "false"),
    ])
    .await;
    let (open, unaskable) = (shop.order_on("openapi").await, shop.order_on("wap-md5").await);
    let refunded = shop.paid_order("openapi").await;
    let file = shop.backup_file(&[]).await;
    shop.alipay.visit(&open).await;
    let later_number = shop.start_over(&open).await;
    shop.alipay.act(&later_number, "pay", json!({ "notify": "lost" })).await;
    let lost = shop.paid_order("openapi").await;
    shop.refund(&refunded, "R1", "30").await.expect(201);
    shop.settle().await;
    shop.alipay.answered(&refunded).await;

    shop.roll_back_to(&file).await;
    shop.becomes(&open, "paid").await;
    shop.settle().await;

    let console = Console::log_in(&shop).await;
    let page = console.get("/recovery").await.words();
    assert!(page.contains("Found paid: 1 of 2.") && page.contains(&unaskable.number), "{page}");
    assert!(page.contains("Waiting") && !page.contains(&lost.number), "{page}");

    // The next morning. None of the accounts reconciles each day.
    shop.alipay.fail("bill", "early", 9).await;
    shop.hurry("kind = 'recovery_bill'").await;
    shop.settle().await;
    let page = console.get("/recovery").await.words();
    assert!(
        page.contains(&format!("{}|Payment ¥100.00", lost.number)) && !page.contains("Waiting"),
        "{page}"
    );
    assert_eq!(shop.fetch(&refunded).await["amount_refunded"], "30.00");
}

#[tokio::test]
async fn an_account_that_reconciles_each_day_goes_on_from_the_day_of_the_backup() {
    let mut shop = Shop::with(&[console_on()]).await;
    let (day, noon) = yesterday();
    shop.settle().await;
    // As it stood when yesterday's bill was not planned yet.
    shop.stop().await;
    shop.db.run("update bill_plans set last_day = last_day - 1; delete from reconciliations; delete from jobs where kind = 'bill'").await;
    let file = shop.backup_file(&[]).await;
    let trade =
        json!({ "out_trade_no": "lost", "amount": "8", "status": "TRADE_SUCCESS", "at": noon });
    shop.alipay.post("trades", trade).await.expect(201);

    shop.run(0, &["restore", &file], &[]).await;
    shop.db.run("update recovery set taken_at = taken_at - interval '1 day'").await;
    shop.serve().await;
    shop.settle().await;
    shop.hurry("kind = 'bill' and subject <> ''").await;
    shop.settle().await;

    let page = Console::log_in(&shop).await.get("/recovery").await.words();
    assert!(page.contains(&format!("lost|Payment ¥8.00|{day}")), "{page}");
}
