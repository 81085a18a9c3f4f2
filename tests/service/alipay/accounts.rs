//! Accounts that are pointed elsewhere, renamed or removed while they have work.

use crate::support::*;

#[tokio::test]
async fn a_refund_never_reaches_another_sellers_trade_of_the_same_number() {
    let (mut shop, other) = (Shop::start().await, Alipay::start().await);
    let order = shop.paid_order("openapi").await;
    other.plant(&order.number, "100", "TRADE_SUCCESS", 0).await;

    shop.restart(&[("accounts.openapi.gateway_url", &format!("{}/gateway.do", other.url))]).await;
    shop.refund(&order, "R1", "100").await.expect(201);
    assert_eq!(shop.refunds(&order).await, ["failed 100.00"]);
    shop.restart(&[("accounts.openapi.seller_id", "2088000000000002")]).await;
    assert_eq!(shop.refund(&order, "R2", "100").await.expect(409).json()["code"], "seller_changed");

    assert_eq!(other.trade(&order).await["refunded"], "0.00");
    assert_eq!((other.calls("refund").await, shop.anomalies().await), (1, vec![]));
}

#[tokio::test]
async fn work_for_the_former_seller_is_reported_and_asks_the_new_one_nothing() {
    let (mut shop, other) = (Shop::start().await, Alipay::start().await);
    let (refunding, open) = (shop.paid_order("openapi").await, shop.order_on("openapi").await);
    shop.alipay.fail("refund", "unavailable", 1).await;
    shop.refund(&refunding, "R1", "60").await.expect(201);
    shop.alipay.pay_silently(&open).await;
    shop.settle().await;
    let point_at = |alipay: &Alipay| format!("{}/gateway.do", alipay.url);
    let (gateway, seller) = ("accounts.openapi.gateway_url", "accounts.openapi.seller_id");

    shop.restart(&[(gateway, &point_at(&other)), (seller, "2088000000000002")]).await;
    shop.pass(10).await;
    let mut codes = shop.anomalies().await;
    codes.sort();
    assert_eq!(codes, ["refund_stuck", "seller_changed"]);
    assert_eq!(other.calls("query").await + other.calls("refund").await, 0);

    shop.restart(&[(gateway, &point_at(&shop.alipay)), (seller, wap::PARTNER)]).await;
    shop.pass(10).await;
    assert_eq!(shop.status(&open).await, "paid");
    assert_eq!(shop.refunds(&refunding).await, ["succeeded 60.00"]);
}

#[tokio::test]
async fn a_mistyped_seller_is_mended_by_alipays_answer_about_the_trade() {
    let mut shop =
        Shop::with(&[console_on(), ("accounts.openapi.seller_id", "2088000000000009")]).await;
    let (asked, billed) = (shop.order_on("openapi").await, shop.order_on("openapi").await);
    for order in [&asked, &billed] {
        shop.alipay.pay_silently(order).await;
    }
    shop.pass(9).await;
    shop.restart(&[("accounts.openapi.seller_id", wap::PARTNER)]).await;
    assert_eq!(shop.refund(&asked, "R1", "1").await.expect(409).json()["code"], "seller_changed");

    Console::log_in(&shop).await.press(&asked.page(), "/ask", &[]).await.expect(303);
    shop.refund(&asked, "R1", "1").await.expect(201);
    shop.reconcile_today().await;
    shop.refund(&billed, "R1", "1").await.expect(201);
}

/// Renames an account in the shop's config, and restarts it.
async fn rename(shop: &mut Shop, from: &str, to: &str) {
    shop.edit_config(&format!("[accounts.{from}]"), &format!("[accounts.{to}]"));
    shop.db.run("delete from jobs where kind = 'bill'").await;
    shop.restart(&[]).await;
}

#[tokio::test]
async fn an_account_that_leaves_with_unfinished_work_is_reported_until_that_is_seen_to() {
    let (mut shop, console) = open_console().await;
    let (refunding, open) = (shop.paid_order("openapi").await, shop.order_on("openapi").await);
    shop.paid_order("openapi-cert").await;
    shop.pass(9).await;
    shop.alipay.fail("refund", "unavailable", 1).await;
    shop.refund(&refunding, "R1", "60").await.expect(201);
    shop.alipay.pay_silently(&open).await;
    shop.settle().await;
    // However slow this test is, the work must stay unfinished while its account is back.
    shop.db
        .run("update jobs set due_at = now() + interval '10 min' where target = 'openapi'")
        .await;
    let check = async |shop: &Shop| output(&mut shop.command(&["check"], &[])).await;
    let reported = async |shop: &Shop, codes: &[&str]| {
        until("the anomalies are right", async || shop.anomalies().await == codes).await;
    };

    rename(&mut shop, "openapi-cert", "finished").await;
    assert_eq!(check(&shop).await.0, 0);
    for (from, to, codes) in [
        ("openapi", "main", &["account_missing"][..]),
        ("main", "openapi", &[]),
        ("openapi", "main", &["account_missing"]),
    ] {
        rename(&mut shop, from, to).await;
        reported(&shop, codes).await;
    }
    let (code, printed) = check(&shop).await;
    assert!(
        code == 1 && printed.contains("FAIL  Account openapi is not in the configuration, but 2"),
        "{printed}"
    );
    let id = shop.anomaly("account_missing").await["id"].take();
    console.post(&format!("/anomalies/{}/resolve", text(&id)), &[]).await.expect(409);

    console.press("/anomalies", "/hand-over", &[("account", "wap-md5")]).await.expect(422);
    console.press("/anomalies", "/hand-over", &[("account", "main")]).await.expect(303);

    shop.pass(600).await;
    assert_eq!((shop.anomalies().await, check(&shop).await.0), (vec![], 0));
    assert_eq!(shop.status(&open).await, "paid");
    assert_eq!(shop.refunds(&refunding).await, ["succeeded 60.00"]);
}

/// A shop whose WAP account learns of payments by notification alone.
async fn without_queries() -> (Shop, Console) {
    let mut shop = Shop::with(&[console_on()]).await;
    shop.edit_config("query = true", "query = false");
    shop.restart(&[]).await;
    let console = Console::log_in(&shop).await;
    (shop, console)
}

async fn hand_over(shop: &mut Shop, console: &Console, from: &str, to: &str) {
    rename(shop, from, to).await;
    until("it is missed", async || shop.anomalies().await == ["account_missing"]).await;
    console.press("/anomalies", "/hand-over", &[("account", to)]).await.expect(303);
}

#[tokio::test]
async fn an_heir_takes_what_alipay_sends_to_the_former_name() {
    let (mut shop, console) = without_queries().await;
    let (finished, closed) = (shop.paid_order("wap-rsa").await, shop.order_on("wap-rsa").await);
    shop.alipay.visit(&closed).await;
    shop.close(&closed).await.expect(200);
    shop.pass(3600).await;

    hand_over(&mut shop, &console, "wap-rsa", "second").await;
    hand_over(&mut shop, &console, "second", "third").await;

    let paid = shop.alipay.act(&closed, "pay", json!({})).await;
    shop.becomes(&closed, "paid").await;
    assert_eq!(send(client().get(text(&paid["return_url"]))).await.redirect(), closed.checkout_url);
    shop.alipay.act(&finished, "refund", json!({ "notify": "normal" })).await;
    shop.becomes(&finished, "refunded").await;
    assert_eq!(shop.fetch(&finished).await["account"], "third");
    assert_eq!(shop.anomalies().await, [""; 0]);
    shop.notify("wap-rsa", "sign=forged").await.expect(400);
    shop.notify("never", "sign=forged").await.expect(404);
}

#[tokio::test]
async fn a_message_that_the_former_account_rejected_can_be_applied_by_its_heir() {
    let (mut shop, console) = without_queries().await;
    let order = shop.order_on("wap-rsa").await;
    shop.alipay.visit(&order).await;
    hand_over(&mut shop, &console, "wap-rsa", "second").await;
    rename(&mut shop, "second", "wap-rsa").await;
    shop.alipay.act(&order, "pay", json!({ "notify": "lost" })).await;
    let notification = shop.alipay.last_notification(&order).await;
    shop.notify("wap-rsa", text(&notification["body"]).to_owned()).await.expect(422);

    rename(&mut shop, "wap-rsa", "second").await;
    until("it is back", async || shop.anomalies().await == ["wrong_account"]).await;
    console.press("/anomalies", "/apply", &[]).await.expect(303);

    assert_eq!((shop.status(&order).await, shop.anomalies().await), ("paid".into(), vec![]));
}

#[tokio::test]
async fn a_successor_takes_the_paid_orders_too() {
    let (mut shop, console) = open_console().await;
    let (returning, refunded) = (shop.order_on("openapi").await, shop.paid_order("openapi").await);
    let return_url = shop.alipay.pay(&returning).await;
    shop.order_on("openapi").await;

    hand_over(&mut shop, &console, "openapi", "main").await;

    assert_eq!(send(client().get(return_url)).await.redirect(), returning.checkout_url);
    shop.refund(&refunded, "R1", "30").await.expect(201);
    assert_eq!(shop.refunds(&refunded).await, ["succeeded 30.00"]);
    assert_eq!(shop.anomalies().await, [""; 0]);
}

#[tokio::test]
async fn a_missing_account_is_called_that_and_a_paid_order_can_follow_it_to_its_new_name() {
    let (mut shop, console) = open_console().await;
    let (paid, open) = (shop.paid_order("openapi").await, shop.order_on("openapi").await);

    rename(&mut shop, "openapi", "main").await;

    assert_eq!(send(client().get(&open.checkout_url)).await.look(), "suspended");
    assert_eq!(send(client().get(&open.pay_url)).await.expect(409).look(), "suspended");
    assert_eq!(shop.refund(&paid, "R1", "30").await.expect(409).json()["code"], "account_missing");
    console.press(&paid.page(), &format!("{}/hand-over", paid.id), &[]).await.expect(303);
    shop.refund(&paid, "R1", "30").await.expect(201);
    assert_eq!(shop.refunds(&paid).await, ["succeeded 30.00"]);
}

#[tokio::test]
async fn moving_one_paid_order_to_a_renamed_account_makes_the_former_name_work_for_all() {
    let (mut shop, console) = open_console().await;
    let (moved, other) = (shop.paid_order("openapi").await, shop.paid_order("openapi").await);
    shop.pass(61).await;
    rename(&mut shop, "openapi", "main").await;

    console.press(&moved.page(), &format!("{}/hand-over", moved.id), &[]).await.expect(303);

    for order in [&moved, &other] {
        shop.alipay.act(order, "refund", json!({ "amount": "30" })).await;
        shop.alipay.answered(order).await;
        assert_eq!(shop.fetch(order).await["amount_refunded"], "30.00");
    }
    assert_eq!(shop.anomalies().await, [""; 0]);
}
