//! Asking Alipay, expiry and closing.

use futures_util::future::join_all;

use crate::support::*;

const ACCOUNTS: [&str; 4] = ["wap-md5", "wap-rsa", "openapi", "openapi-cert"];
const CANNOT_QUERY: [(&str, &str); 1] = [("accounts.wap-md5.query", "false")];

#[tokio::test]
async fn with_every_notification_lost_the_shop_still_hears() {
    let receiver = Receiver::start(Answer::Status(200)).await;
    let shop = Shop::with(&receiver.settings()).await;
    for account in ACCOUNTS {
        let (returned, wandered_off) = (shop.order_on(account).await, shop.order_on(account).await);
        send(client().get(shop.alipay.pay_silently(&returned).await)).await.expect(303);
        shop.settle().await;
        assert_eq!(shop.status(&returned).await, "paid");

        shop.alipay.pay_silently(&wandered_off).await;
        shop.pass(9).await;
        assert_eq!(
            shop.fetch(&wandered_off).await["paid_at"],
            shop.alipay.trade(&wandered_off).await["paid_at"]
        );

        shop.alipay.act(&wandered_off, "notify", json!({})).await;
        shop.alipay.answered(&wandered_off).await;
        assert_eq!(shop.events(&wandered_off).await, ["order.paid"]);
    }
    assert_eq!(receiver.deliveries().len(), 2 * ACCOUNTS.len());
}

#[tokio::test]
async fn a_query_reply_that_is_forged_or_about_another_order_pays_nothing() {
    let shop = Shop::start().await;
    for account in ACCOUNTS {
        let order = shop.order_on(account).await;
        for fault in ["bad_signature", "other_request"] {
            shop.alipay.fail("query", fault, 1000).await;
            if fault == "bad_signature" {
                shop.alipay.pay_silently(&order).await;
            }
            let before = shop.alipay.calls("query").await;
            shop.pass(9).await;
            assert!(shop.alipay.calls("query").await > before);
            assert_eq!(
                (shop.status(&order).await, shop.anomalies().await),
                ("pending".to_owned(), vec![])
            );
            shop.alipay.recover().await;
        }
        shop.pass(9).await;
        assert_eq!(shop.status(&order).await, "paid");
    }
}

#[tokio::test]
async fn a_reply_without_a_trade_no_is_asked_for_again() {
    let shop = Shop::start().await;
    for account in ["wap-md5", "openapi"] {
        let order = shop.order_on(account).await;
        shop.alipay.fail("query", "no_trade_no", 1000).await;
        shop.alipay.visit(&order).await;
        for action in ["login", "pay"] {
            shop.alipay.act(&order, action, json!({ "notify": "lost" })).await;
            shop.pass(9).await;
            assert_eq!(
                (shop.status(&order).await, shop.anomalies().await),
                ("pending".into(), vec![])
            );
        }
        shop.alipay.recover().await;
        shop.pass(9).await;
        assert_eq!(shop.status(&order).await, "paid");
    }
}

#[tokio::test]
async fn alipay_is_asked_before_an_order_expires() {
    let shop = Shop::start().await;
    let order = shop.order("1").await;
    shop.alipay.visit(&order).await;
    shop.pass(1700).await;
    shop.alipay.act(&order, "pay", json!({ "notify": "lost" })).await;

    shop.pass(101).await;

    assert_eq!(shop.events(&order).await, ["order.paid"]);
    assert_eq!(shop.fetch(&order).await["paid_late"], false);
}

#[tokio::test]
async fn an_expired_or_closed_order_is_closed_at_alipay() {
    let shop = Shop::start().await;
    for account in ACCOUNTS {
        let (cancelled, expired, untouched) = (
            shop.order_on(account).await,
            shop.order_on(account).await,
            shop.order_on(account).await,
        );
        for order in [&cancelled, &expired] {
            shop.alipay.visit(order).await;
            shop.alipay.act(order, "login", json!({})).await;
        }

        shop.close(&cancelled).await.expect(200);
        shop.settle().await;
        assert_eq!(shop.alipay.trade(&cancelled).await["status"], "TRADE_CLOSED");
        shop.pass(1801).await;

        assert_eq!(shop.alipay.trade(&expired).await["status"], "TRADE_CLOSED");
        for order in [&cancelled, &expired, &untouched] {
            assert_eq!(shop.events(order).await, ["order.closed"]);
            assert_eq!(send(client().get(&order.pay_url)).await.redirect(), order.checkout_url);
        }
    }
}

#[tokio::test]
async fn a_closed_orders_link_is_watched_for_a_day() {
    let shop = Shop::start().await;
    let (reopened, paid) = (shop.order("1").await, shop.order("1").await);
    for order in [&reopened, &paid] {
        shop.alipay.visit(order).await;
    }
    shop.pass(1801).await;
    shop.alipay.act(&reopened, "login", json!({})).await;
    shop.alipay.act(&paid, "pay", json!({ "notify": "lost" })).await;

    shop.pass(20 * 3600).await;

    assert_eq!(shop.alipay.trade(&reopened).await["status"], "TRADE_CLOSED");
    assert_eq!(shop.events(&paid).await, ["order.closed", "order.paid"]);
    assert_eq!(shop.fetch(&paid).await["paid_late"], true);
    shop.pass(5 * 3600).await;
    assert_eq!(shop.db.count("jobs where kind in ('watch', 'expire')").await, 0);
}

#[tokio::test]
async fn alipay_being_down_delays_expiry_by_two_minutes() {
    let shop = Shop::start().await;
    let order = shop.order("1").await;
    shop.alipay.fail("query", "unavailable", 1000).await;
    shop.alipay.visit(&order).await;

    shop.pass(1801).await;
    assert_eq!(shop.status(&order).await, "pending");
    assert_eq!(send(client().get(&order.pay_url)).await.redirect(), order.checkout_url);
    assert_eq!(send(client().get(&order.checkout_url)).await.look(), "expiring");
    shop.pass(120).await;

    assert_eq!(shop.events(&order).await, ["order.closed"]);
}

#[tokio::test]
async fn a_payment_that_races_the_expiry_is_always_kept() {
    let shop = Shop::with(&CANNOT_QUERY).await;
    let orders = join_all((0..60).map(|_| shop.order("1"))).await;
    shop.db.run("update orders set expires_at = now(); update jobs set due_at = now()").await;
    let closed = async || shop.db.count("orders where status = 'closed'").await > 0;

    shop.tell(&orders[59], &[]).await.expect(200);
    until("expiry has begun", closed).await;
    join_all(orders.iter().map(async |order| shop.tell(order, &[]).await.expect(200))).await;

    shop.settle().await;
    for order in &orders {
        let paid = shop.fetch(order).await;
        let expected = if paid["paid_late"] == true {
            &["order.closed", "order.paid"][..]
        } else {
            &["order.paid"]
        };
        assert_eq!(paid["status"], "paid");
        assert_eq!(shop.events(order).await, expected);
    }
}

#[tokio::test]
async fn a_held_order_raises_an_alert_never_expires_and_is_followed() {
    let shop = Shop::start().await;
    let order = shop.order("1").await;
    shop.alipay.visit(&order).await;
    shop.alipay.act(&order, "hold", json!({})).await;
    shop.becomes(&order, "held").await;

    shop.pass(20 * 86_400).await;
    assert_eq!(shop.anomalies().await, ["held"]);
    shop.close(&order).await.expect(409);
    shop.alipay.act(&order, "unfreeze", json!({ "notify": "lost" })).await;
    shop.pass(1800).await;

    assert_eq!(shop.events(&order).await, ["order.held", "order.paid"]);
    assert_eq!(shop.anomalies().await, [""; 0]);
}

#[tokio::test]
async fn replays_and_reloads_cannot_flood_alipay() {
    let shop = Shop::with(&[("accounts.wap-rsa.max_calls_per_second", "1")]).await;
    let order = shop.order("1").await;
    shop.alipay.fail("query", "unavailable", 1000).await;
    let return_url = shop.alipay.pay_silently(&order).await;

    for url in [&return_url, &order.pay_url] {
        join_all((0..60).map(async |_| send(client().get(url)).await.expect(303))).await;
    }
    shop.settle().await;
    assert!(shop.alipay.calls("token").await <= 5 && shop.alipay.calls("query").await <= 3);

    let failing = shop.order("1").await;
    shop.alipay.fail("token", "0005", 1000).await;
    let replies = join_all((0..60).map(|_| send(client().get(&failing.pay_url)))).await;
    assert!(replies.iter().filter(|reply| reply.status == 429).count() >= 40);

    let many = join_all((0..40).map(|_| shop.order_on("wap-rsa"))).await;
    let replies = join_all(many.iter().map(|order| send(client().get(&order.pay_url)))).await;
    assert!(replies.iter().filter(|reply| reply.status == 429).count() >= 25);
}

#[tokio::test]
async fn where_alipay_cannot_be_asked_a_return_without_a_notification_is_reported() {
    let shop = Shop::with(&CANNOT_QUERY).await;
    let order = shop.order("1").await;
    send(client().get(shop.alipay.pay_silently(&order).await)).await.expect(303);

    shop.pass(540).await;
    assert_eq!(shop.anomalies().await, [""; 0]);
    shop.pass(61).await;
    assert_eq!(shop.anomalies().await, ["return_without_payment"]);
    assert_eq!(send(client().get(&order.checkout_url)).await.look(), "unconfirmed");

    shop.alipay.act(&order, "notify", json!({})).await;
    shop.becomes(&order, "paid").await;
    assert_eq!((shop.anomalies().await, shop.alipay.calls("query").await), (vec![], 0));
}

#[tokio::test]
async fn after_downtime_alipay_is_still_asked_before_expiring() {
    let mut shop = Shop::start().await;
    let order = shop.order("1").await;
    shop.alipay.pay_silently(&order).await;
    shop.service.kill();
    shop.db.run("update orders set expires_at = now() - interval '1 hour'; update jobs set due_at = now()").await;
    shop.alipay.fail("query", "unavailable", 1).await;

    shop.restart(&[]).await;
    shop.pass(9).await;

    assert_eq!(shop.events(&order).await, ["order.paid"]);
}

#[tokio::test]
async fn queries_that_keep_failing_stop_no_close_and_end_in_an_alert() {
    let shop = Shop::start().await;
    shop.alipay.fail("query", "ILLEGAL_PARTNER_EXTERFACE", 1000).await;
    let (returned, cancelled) = (shop.order("1").await, shop.order("1").await);
    send(client().get(shop.alipay.pay_silently(&returned).await)).await.expect(303);
    shop.alipay.visit(&cancelled).await;
    shop.alipay.act(&cancelled, "login", json!({})).await;

    shop.close(&cancelled).await;
    shop.pass(601).await;
    assert_eq!(shop.alipay.trade(&cancelled).await["status"], "TRADE_CLOSED");
    assert_eq!(shop.anomalies().await, ["account_refused", "return_without_payment"]);
    shop.pass(3600).await;
    shop.pass(3600).await;
    shop.pass(2 * 86_400).await;
    assert_eq!(
        shop.anomalies().await,
        ["account_refused", "return_without_payment", "outcome_unknown", "outcome_unknown"]
    );

    shop.alipay.act(&returned, "notify", json!({})).await;
    shop.becomes(&returned, "paid").await;
    assert_eq!(shop.anomalies().await, ["account_refused", "outcome_unknown"]);
}

#[tokio::test]
async fn one_failed_query_after_days_of_downtime_is_not_the_last() {
    let shop = Shop::start().await;
    let (paid, unpaid) = (shop.order_on("openapi").await, shop.order_on("openapi").await);
    shop.alipay.fail("query", "unavailable", 1000).await;
    shop.alipay.pay_silently(&paid).await;
    shop.alipay.visit(&unpaid).await;
    for order in [&paid, &unpaid] {
        shop.close(order).await.expect(200);
    }
    shop.pass(3 * 86_400).await;
    assert_eq!(shop.anomalies().await, ["outcome_unknown"; 2]);

    shop.alipay.recover().await;
    shop.pass(6 * 3600).await;

    assert_eq!([shop.status(&paid).await, shop.status(&unpaid).await], ["paid", "closed"]);
    assert_eq!(shop.anomalies().await, [""; 0]);
    assert_eq!(shop.db.count("jobs where kind = 'watch'").await, 0);
}

#[tokio::test]
async fn a_trade_is_watched_until_it_is_paid() {
    let shop = Shop::start().await;
    let (order, watches) = (shop.order("1").await, "jobs where kind = 'watch'");
    shop.alipay.visit(&order).await;
    shop.db.run("update jobs set due_at = now() + interval '1 hour' where kind = 'watch'").await;
    assert_eq!(shop.db.count(watches).await, 1);

    shop.tell(&order, &[]).await.expect(200);

    assert_eq!(shop.db.count(watches).await, 0);
}
