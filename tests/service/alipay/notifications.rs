//! Exactly once: what a notification does, and what a repeated or wrong one does not.

use futures_util::future::join_all;

use crate::support::wap::{notification, notify_data};
use crate::support::*;

#[tokio::test]
async fn every_trade_status_is_applied_and_every_field_kept() {
    let shop = Shop::with(&[("accounts.wap-md5.query", "false")]).await;
    let order = shop.order("10").await;
    for (trade_status, paid_at, status) in [
        ("WAIT_BUYER_PAY", "", "pending"),
        ("TRADE_PENDING", "2026-03-01 11:59:00", "held"),
        ("TRADE_SUCCESS", "2026-03-01 12:00:00", "paid"),
        ("TRADE_FINISHED", "2026-03-01 12:00:00", "paid"),
        ("TRADE_CLOSED", "", "refunded"),
    ] {
        let changes = [
            ("trade_status", trade_status),
            ("gmt_payment", paid_at),
            ("total_fee", "10.0"),
            ("novel", "R&D"),
        ];
        assert_eq!(shop.tell(&order, &changes).await.brief(), (200, "success"));
        assert_eq!(shop.status(&order).await, status);
    }

    let last = shop.fetch(&order).await;
    assert_eq!((text(&last["paid_at"]), &last["finished"]), ("2026-03-01T04:00:00Z", &json!(true)));
    assert_eq!(
        shop.events(&order).await,
        ["order.held", "order.paid", "refund.succeeded", "order.refunded"]
    );
    let kept = "messages where fields->>'novel' = 'R&D' and fields->>'buyer_email' = '13800138000'";
    assert_eq!(shop.db.count(kept).await, 5);
}

#[tokio::test]
async fn duplicates_racing_at_two_instances_pay_once() {
    let shop = Shop::start().await;
    let (_twin, twin_url) = shop.twin().await;
    let orders = join_all((0..10).map(|_| shop.order("1"))).await;
    let mut requests = Vec::new();
    for order in &orders {
        let messages =
            [shop.message(order, &[]), shop.message(order, &[("trade_status", "TRADE_FINISHED")])];
        for (n, url) in [&shop.url, &twin_url].into_iter().cycle().take(16).enumerate() {
            requests.push(
                client().post(format!("{url}/alipay/wap-md5/notify")).body(messages[n / 8].clone()),
            );
        }
    }

    for reply in join_all(requests.into_iter().map(send)).await {
        assert_eq!(reply.brief(), (200, "success"));
    }

    for order in &orders {
        assert_eq!(shop.events(order).await, ["order.paid"]);
    }
    assert_eq!(shop.db.value("select (count(*), sum(repeats)) from messages").await, "(20,140)");
}

#[tokio::test]
async fn a_used_notify_id_changes_nothing_but_any_news_under_it_is_kept() {
    let shop = Shop::start().await;
    let order = shop.order("1").await;
    shop.tell(&order, &[("notify_id", "N1")]).await.expect(200);
    let before = shop.fetch(&order).await;
    shop.tell(&order, &[("notify_id", "N1"), ("notify_time", "2026-03-01 12:02:05")])
        .await
        .expect(200);
    assert_eq!(shop.anomalies().await, [""; 0]);

    let news = [
        ("trade_status", "TRADE_CLOSED"),
        ("trade_status", "TRADE_NOVEL"),
        ("seller_id", "2088000000000002"),
    ];
    for (index, (name, value)) in news.into_iter().enumerate() {
        shop.tell(&order, &[("notify_id", "N1"), (name, value)]).await.expect(200);

        assert_eq!(shop.fetch(&order).await, before);
        assert_eq!(shop.list("/v1/anomalies").await[index]["fields"][name], value);
    }
}

#[tokio::test]
async fn a_rejected_message_is_kept_once_and_does_not_use_up_its_notify_id() {
    let shop = Shop::start().await;
    let (order, elsewhere) = (shop.order("10").await, shop.order_on("wap-rsa").await);
    let smuggled = "x</subject><total_fee>10.00</total_fee><subject>";
    let cases = [
        (("total_fee", "0.10"), "wrong_amount"),
        (("seller_id", "2088000000000002"), "wrong_seller"),
        (("seller_id", ""), "wrong_seller"),
        (("out_trade_no", "no-such-order"), "unknown_order"),
        (("out_trade_no", &elsewhere.number), "wrong_account"),
        (("out_trade_no", "a&#0;b\0"), "unreadable"),
        (("trade_status", "TRADE_NOVEL"), "unknown_status"),
        (("total_fee", "ten"), "unreadable"),
        (("subject", smuggled), "unreadable"),
    ];
    for (change, _) in cases {
        for time in ["2026-03-01 12:00:05", "2026-03-01 12:02:05"] {
            assert_eq!(
                shop.tell(&order, &[("notify_id", "N1"), ("notify_time", time), change])
                    .await
                    .brief(),
                (422, "fail")
            );
        }
    }

    assert_eq!(shop.anomalies().await, cases.map(|(_, code)| code));
    assert_eq!(shop.status(&order).await, "pending");
    let kept = shop.list(&format!("/v1/anomalies?order={}&limit=1", order.id)).await;
    assert_eq!(
        (text(&kept[0]["kind"]), text(&kept[0]["fields"]["total_fee"])),
        ("rejection", "0.10")
    );

    shop.tell(&order, &[("notify_id", "N1")]).await.expect(200);
    assert_eq!(shop.status(&order).await, "paid");
    shop.tell(&order, &[("trade_no", "2026030100000002")]).await.expect(200);
    assert_eq!(shop.anomalies().await.last().unwrap(), "second_payment");
}

#[tokio::test]
async fn alipays_next_try_is_judged_afresh() {
    let mut shop = Shop::with(&[("accounts.wap-md5.seller_id", "2088000000000002")]).await;
    let order = shop.order("1").await;
    shop.tell(&order, &[("notify_id", "N1")]).await.expect(422);

    shop.restart(&[("accounts.wap-md5.seller_id", "2088000000000001")]).await;
    shop.tell(&order, &[("notify_id", "N1"), ("notify_time", "2026-03-01 12:02:05")])
        .await
        .expect(200);

    assert_eq!(shop.status(&order).await, "paid");
    assert!(shop.list("/v1/anomalies").await[0]["resolved_at"].is_string());
}

#[tokio::test]
async fn nothing_is_kept_or_answered_success_unless_the_commit_succeeds() {
    let shop = Shop::start().await;
    let (doomed, healthy) =
        (shop.order("13").await, join_all((0..20).map(|_| shop.order("1"))).await);
    let fail_at_commit = format!(
        "create function doom() returns trigger language plpgsql as 'begin raise exception ''doomed''; end';
         create constraint trigger doom after insert on events initially deferred
         for each row when (new.order_id = '{}') execute function doom()",
        doomed.id
    );
    shop.db.run(&fail_at_commit).await;
    let message = shop.message(&doomed, &[]);

    let others = join_all(healthy.iter().map(|order| shop.tell(order, &[])));
    let (others, refused) = tokio::join!(others, shop.notify("wap-md5", message.clone()));

    assert_eq!(refused.brief(), (500, "fail"));
    assert!(others.iter().all(|reply| reply.brief() == (200, "success")));
    assert_eq!(
        (shop.status(&doomed).await.as_str(), shop.db.count("messages").await),
        ("pending", 20)
    );
    shop.db.run("drop trigger doom on events").await;
    shop.notify("wap-md5", message).await.expect(200);
    assert_eq!(shop.events(&doomed).await, ["order.paid"]);
}

#[tokio::test]
async fn a_locked_order_holds_up_no_other() {
    let shop = Shop::start().await;
    let (locked, free) = (shop.order("1").await, shop.order("1").await);
    let lock = shop
        .db
        .run(&format!("begin; select from orders where id = '{}' for update", locked.id))
        .await;

    let waiting = join_all((0..20).map(|_| shop.tell(&locked, &[])));
    let meanwhile = async {
        shop.tell(&free, &[]).await.expect(200);
        assert_eq!(shop.status(&locked).await, "pending");
        drop(lock);
    };

    assert!(tokio::join!(waiting, meanwhile).0.iter().all(|reply| reply.status == 200));
    assert_eq!(shop.events(&locked).await, ["order.paid"]);
}

#[tokio::test]
async fn a_rejection_that_cannot_be_stored_yet_holds_up_no_payment() {
    let shop = Shop::start().await;
    let orders = join_all((0..20).map(|_| shop.order("1"))).await;
    let anomalies_turn = format!("select pg_advisory_lock({}, 2)", i32::from_be_bytes(*b"dzhg"));
    let _lock = shop.db.run(&anomalies_turn).await;

    let amount = |index| [("total_fee", if index == 10 { "0.01" } else { "1" })];
    let tell = async |(index, order)| shop.tell(order, &amount(index)).await.status;
    let mut statuses = join_all(orders.iter().enumerate().map(tell)).await;

    assert_eq!(statuses.remove(10), 503);
    assert_eq!(statuses, [200; 19]);
}

#[tokio::test]
async fn the_algorithm_comes_from_the_configuration() {
    let shop = Shop::start().await;
    let order = shop.order_on("wap-rsa").await;
    let under_md5 = notification(&shop.alipay, &notify_data(&order, &[]));
    let under_rsa = wap::Rsa::of(&shop.alipay).notification(&notify_data(&order, &[]));

    assert_eq!(shop.notify("wap-rsa", under_md5).await.brief(), (400, "fail"));
    assert_eq!(shop.notify("wap-md5", under_rsa.clone()).await.brief(), (400, "fail"));
    assert_eq!(shop.notify("wap-rsa", under_rsa).await.brief(), (200, "success"));
}
