//! Other people's trades under our numbers.

use crate::support::*;

async fn numbered(shop: &Shop, account: &str, amount: &str) -> Order {
    shop.order_with(json!({ "account": account, "amount": amount })).await
}

/// Sends the buyer off, to whatever Alipay then shows.
async fn set_out(order: &Order) {
    send(client().get(send(client().get(&order.pay_url)).await.redirect())).await;
}

#[tokio::test]
async fn an_older_trade_is_foreign_and_the_buyer_pays_under_a_new_number() {
    let shop = Shop::start().await;
    for account in ["wap-md5", "openapi"] {
        for status in ["TRADE_SUCCESS", "TRADE_FINISHED", "WAIT_BUYER_PAY", "TRADE_CLOSED"] {
            let order = numbered(&shop, account, "99").await;
            shop.alipay.plant(&order.number, "99", status, 30 * 24).await;
            set_out(&order).await;
            shop.pass(9).await;
            let anomalies = shop.list(&format!("/v1/anomalies?order={}", order.id)).await;
            assert_eq!(each(&anomalies, "code"), ["foreign_trade"], "{account} {status}");
            shop.refund(&order, "R1", "99").await.expect(409);

            shop.alipay.visit(&order).await;
            shop.alipay.pay(&shop.latest_trade(&order).await).await;

            shop.pass(60).await;
            assert_eq!(shop.trades(&order).await, ["wap rejected", "wap paid"]);
            assert_eq!(shop.events(&order).await, ["order.paid"]);
            assert_eq!(shop.alipay.trade(&order).await["status"], status);
        }
    }
    assert_eq!(shop.db.count("jobs where kind = 'watch'").await, 0);
}

#[tokio::test]
async fn a_qr_code_is_got_under_a_new_number_at_once() {
    let shop = Shop::with(&[("accounts.openapi.products", "precreate")]).await;
    let order = numbered(&shop, "openapi", "99").await;
    shop.alipay.plant(&order.number, "99", "TRADE_SUCCESS", 1).await;

    shop.alipay.visit(&order).await;

    assert_eq!(shop.trades(&order).await, ["precreate rejected", "precreate pending"]);
}

#[tokio::test]
async fn closing_an_order_closes_no_one_elses_trade() {
    let shop = Shop::start().await;
    for account in ["wap-md5", "openapi"] {
        for (has_set_out, failed_queries) in [(true, 0), (true, 1), (false, 0)] {
            let order = numbered(&shop, account, "0.01").await;
            shop.alipay.plant(&order.number, "500", "WAIT_BUYER_PAY", 0).await;
            if has_set_out {
                set_out(&order).await;
            }
            shop.alipay.fail("query", "unavailable", failed_queries).await;

            shop.close(&order).await.expect(200);
            shop.pass(60).await;
            shop.pass(1800).await;

            assert_eq!(shop.trades(&order).await[0].split(' ').nth(1), Some("rejected"));
        }
    }
    assert_eq!(
        (shop.anomalies().await, shop.alipay.calls("close").await),
        (vec!["wrong_amount".into(); 6], 0)
    );
}

#[tokio::test]
async fn a_wrong_clock_here_rejects_no_real_payment() {
    let shop = Shop::start().await;
    for (account, notify) in
        [("wap-md5", "normal"), ("openapi", "normal"), ("wap-md5", "lost"), ("openapi", "lost")]
    {
        let order = shop.order_on(account).await;
        shop.alipay.visit(&order).await;
        // For this trade Alipay's clock is years behind ours.
        shop.alipay
            .act(&order, "pay", json!({ "at": "2020-01-01T00:00:00Z", "notify": notify }))
            .await;
        shop.pass(9).await;
        shop.becomes(&order, "paid").await;
    }
    assert_eq!(shop.anomalies().await, [""; 0]);
}

#[tokio::test]
async fn only_the_operators_word_overrules_it() {
    let (shop, console) = open_console().await;
    let order = shop.order("99").await;
    let old = [("gmt_create", "2026-03-01 11:00:00"), ("notify_id", "N1")];
    assert_eq!(shop.tell(&order, &old).await.brief(), (422, "fail"));
    shop.tell(&order, &[("trade_status", "TRADE_FINISHED")]).await.expect(422);
    shop.pass(86_400).await;
    let id = shop.anomaly("foreign_trade").await["id"].take();
    console.post(&format!("/anomalies/{}/apply", text(&id)), &[]).await.expect(409);

    let claim = console.actions("/anomalies").await.remove(0);
    console.post(&claim, &[]).await.expect(303);

    let paid = shop.fetch(&order).await;
    assert_eq!((text(&paid["status"]), &paid["finished"]), ("paid", &json!(true)));
    assert_eq!(shop.anomalies().await, [""; 0]);
    assert_eq!(shop.tell(&order, &old).await.brief(), (200, "success"));
}

#[tokio::test]
async fn a_message_that_is_applied_again_is_as_old_as_when_it_came() {
    let mut shop =
        Shop::with(&[console_on(), ("accounts.wap-md5.seller_id", "2088000000000002")]).await;
    let (console, order) = (Console::log_in(&shop).await, shop.order("99").await);
    shop.tell(&order, &[("gmt_create", "2026-03-01 11:00:00")]).await.expect(422);
    shop.pass(86_400).await;
    shop.db.run("update anomalies set created_at = created_at - interval '1 day'").await;
    shop.restart(&[("accounts.wap-md5.seller_id", "2088000000000001")]).await;

    console.press("/anomalies", "/apply", &[]).await.expect(409);

    assert_eq!(shop.anomalies().await, ["foreign_trade"]);
}
