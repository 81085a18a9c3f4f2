//! An order's own trades: their numbers, starting over, and paying twice.

use futures_util::future::join_all;

use crate::support::*;

const OTHER_BUYER: &str = "2088000000008888";

#[tokio::test]
async fn a_buyer_starts_over_with_another_account_and_the_shop_hears_once() {
    let shop = Shop::start().await;
    for account in ["wap-md5", "wap-rsa", "openapi"] {
        let order = shop.order_on(account).await;
        assert_eq!(shop.trades(&order).await, [""; 0]);
        assert!(!send(client().get(&order.checkout_url)).await.text.contains("id=\"restart\""));
        shop.alipay.visit(&order).await;
        shop.alipay.act(&order, "login", json!({})).await;
        assert!(send(client().get(&order.checkout_url)).await.text.contains("id=\"restart\""));

        let second = shop.start_over(&order).await;
        shop.settle().await;
        assert_eq!(shop.trades(&order).await, ["wap closed", "wap pending"]);
        assert_eq!(send(client().get(&order.checkout_url)).await.look(), "to_pay");
        let paid = shop.alipay.act(&second, "pay", json!({ "buyer_id": OTHER_BUYER })).await;
        shop.alipay.answered(&second).await;

        let back = send(client().get(text(&paid["return_url"]))).await.redirect();
        assert_eq!(back, order.checkout_url);
        let now = shop.fetch(&order).await;
        assert_eq!(
            (&now["trade_no"], text(&now["out_trade_no"])),
            (&paid["trade_no"], &*order.number)
        );
        assert_eq!(shop.events(&order).await, ["order.paid"]);
    }
    assert_eq!(shop.anomalies().await, [""; 0]);
}

#[tokio::test]
async fn the_operator_refunds_a_second_payment_with_one_action_and_the_shop_hears_nothing() {
    let (shop, console) = open_console().await;
    for account in ["wap-rsa", "openapi"] {
        let order = shop.order_on(account).await;
        shop.alipay.visit(&order).await;
        let second = shop.start_over(&order).await;
        // The earlier trade is paid last, so it is the second payment.
        for trade in [&second, &order] {
            shop.alipay.act(trade, "pay", json!({})).await;
            shop.alipay.answered(trade).await;
        }
        let before = shop.fetch(&order).await;
        assert_eq!(shop.anomaly("second_payment").await["kind"], "alert");
        let trade_no = shop.alipay.trade(&order).await["trade_no"].take();
        for number in [text(&trade_no), &second.number] {
            assert!(console.get(&format!("/orders?q={number}")).await.text.contains(&order.id));
        }

        console.refund_duplicate("/anomalies").await.expect(303);
        let again = [("trade_no", text(&trade_no))];
        console.post(&format!("{}/refund-second", order.page()), &again).await.expect(303);
        let paying = [("trade_no", text(&before["trade_no"]))];
        console.post(&format!("{}/refund-second", order.page()), &paying).await.expect(404);

        assert_eq!((shop.refunds(&order).await, shop.anomalies().await), (vec![], vec![]));
        assert_eq!(shop.trades(&order).await, ["wap refunded", "wap paid"]);
        for (trade, refunded) in [(&order, "100.00"), (&second, "0.00")] {
            assert_eq!(shop.alipay.trade(trade).await["refunded"], refunded);
        }
        assert_eq!(
            (shop.fetch(&order).await, shop.events(&order).await),
            (before, vec!["order.paid".into()])
        );
    }
    assert!(console.get("").await.text.contains("Refunds</dt><dd>¥0.00"));
}

#[tokio::test]
async fn a_second_payment_whose_refund_fails_is_reported_afresh() {
    let (shop, console) = open_console().await;
    let order = shop.order_on("openapi").await;
    shop.alipay.visit(&order).await;
    let second = shop.start_over(&order).await;
    for trade in [&order, &second] {
        shop.alipay.act(trade, "pay", json!({ "notify": "lost" })).await;
    }
    shop.pass(9).await;
    console.press("/anomalies", "/resolve", &[]).await.expect(303);
    shop.alipay.fail("refund", "ACQ.BUYER_ERROR", 1).await;

    console.refund_duplicate(&order.page()).await.expect(303);
    shop.pass(3).await;
    assert!(text(&shop.anomaly("second_payment").await["detail"]).contains("BUYER_ERROR"));
    console.refund_duplicate("/anomalies").await.expect(303);

    assert_eq!((shop.refunds(&order).await, shop.anomalies().await), (vec![], vec![]));
    assert_eq!(shop.events(&order).await, ["order.paid"]);
}

#[tokio::test]
async fn without_an_openapi_account_a_second_wap_payment_is_refunded_at_alipay() {
    let elsewhere = "2088000000000002";
    let others =
        [("accounts.openapi.seller_id", elsewhere), ("accounts.openapi-cert.seller_id", elsewhere)];
    let shop = Shop::with(&[&others[..], &[console_on()]].concat()).await;
    let (console, order) = (Console::log_in(&shop).await, shop.order("100").await);
    shop.alipay.visit(&order).await;
    let second = shop.start_over(&order).await;
    for trade in [&order, &second] {
        shop.alipay.act(trade, "pay", json!({})).await;
        shop.alipay.answered(trade).await;
    }

    let refusal = console.refund_duplicate("/anomalies").await.expect(409);
    assert!(refusal.text.contains("merchant console"));
    shop.alipay.act(&second, "refund", json!({})).await;
    console.press(&order.page(), "/ask", &[]).await.expect(303);

    assert_eq!((shop.status(&order).await, shop.anomalies().await), ("paid".into(), vec![]));
}

#[tokio::test]
async fn another_product_is_another_trade_but_looking_at_the_page_starts_none() {
    let shop = Shop::with(&[("accounts.openapi.products", "wap,precreate")]).await;
    let order = shop.order_on("openapi").await;
    assert!(open_as(DESKTOP, &order.checkout_url).await.text.contains("用支付宝扫一扫"));
    shop.alipay.act(&order, "login", json!({})).await;

    join_all((0..8).map(|_| shop.alipay.visit(&order))).await;
    assert!(open_as(DESKTOP, &order.checkout_url).await.text.contains("用手机扫码"));

    shop.settle().await;
    assert_eq!(shop.trades(&order).await, ["precreate closed", "wap pending"]);
    assert_eq!(shop.status(&order).await, "pending");
}

#[tokio::test]
async fn an_order_has_at_most_ten_trades_and_all_are_closed_with_it() {
    let shop = Shop::start().await;
    let order = shop.order_on("openapi").await;
    for _ in 0..12 {
        shop.alipay.act(&shop.start_over(&order).await, "login", json!({})).await;
    }
    assert!(!send(client().get(&order.checkout_url)).await.text.contains("id=\"restart\""));

    shop.pass(1801).await;

    assert_eq!(shop.trades(&order).await, ["wap closed"; 10]);
    assert_eq!(shop.events(&order).await, ["order.closed"]);
    send(client().post(format!("{}/pay/ord_0/restart", shop.url))).await.expect(404);
}

#[tokio::test]
async fn a_replaced_trade_that_is_paid_just_before_expiry_is_not_late() {
    let shop = Shop::start().await;
    let order = shop.order("1").await;
    shop.alipay.visit(&order).await;
    shop.start_over(&order).await;
    shop.pass(1700).await;
    shop.alipay.act(&order, "pay", json!({ "notify": "lost" })).await;

    shop.pass(101).await;

    assert_eq!(shop.events(&order).await, ["order.paid"]);
}

#[tokio::test]
async fn the_first_number_has_the_prefix_unless_it_is_too_long_or_taken() {
    let mut shop = Shop::start().await;
    shop.order_with(json!({ "out_trade_no": "tea_taken" })).await;
    shop.restart(&[("number_prefix", "tea_")]).await;
    for (asked, expected) in [("1001", Some("tea_1001")), ("taken", None), (&"9".repeat(61), None)]
    {
        let order = shop.order_with(json!({ "out_trade_no": asked })).await;
        let number = expected.map_or(format!("{}_1", order.id), String::from);

        shop.tell(&Order { number, ..order.clone() }, &[("trade_no", &unique())]).await.expect(200);

        assert_eq!(shop.trades(&order).await, ["- paid"]);
        assert_eq!(
            each(&shop.list(&format!("/v1/orders?out_trade_no={asked}")).await, "id"),
            [order.id]
        );
    }
}

#[tokio::test]
async fn starts_that_share_commits_each_leave_one_trade_and_its_polling() {
    let shop = Shop::start().await;
    let orders = futures_util::future::join_all((0..40).map(|_| shop.order_on("openapi"))).await;

    let twice = orders.iter().chain(&orders).map(async |order| {
        let cashier = send(client().get(&order.pay_url)).await.redirect();
        assert!(query_of(&cashier)["biz_content"].contains(&order.number));
    });
    futures_util::future::join_all(twice).await;

    let departed = "orders join jobs on kind = 'watch' and jobs.subject = id
                    where jsonb_array_length(trades) = 1 and trades->0 ? 'sent_at'";
    assert_eq!(shop.db.count(departed).await, 40);
}

#[tokio::test]
async fn starting_a_trade_does_not_undo_what_happened_since_its_order_was_read() {
    let shop = Shop::start().await;
    let order = shop.order_on("openapi").await;
    let mut closing =
        shop.db.run("begin; update orders set closed = true, status = 'closed'").await;

    let commit = async {
        let waiting =
            "pg_stat_activity where wait_event_type = 'Lock' and datname = current_database()";
        until("the start waits", async || shop.db.count(waiting).await > 0).await;
        sqlx::raw_sql("commit").execute(&mut closing).await.unwrap();
    };
    let (reply, ()) = tokio::join!(send(client().get(&order.pay_url)), commit);

    assert_eq!(reply.redirect(), order.checkout_url);
    assert_eq!((&*shop.status(&order).await, shop.db.count("steps").await), ("closed", 0));
}
