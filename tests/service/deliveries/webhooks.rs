//! Telling the shop.

use std::collections::BTreeSet;

use futures_util::future::join_all;
use standardwebhooks::Webhook;

use crate::support::*;

async fn attempts(shop: &Shop, event_id: &str) -> Value {
    shop.settle().await;
    shop.list(&format!("/v1/events/{event_id}/attempts")).await
}

async fn seconds_until_retry(shop: &Shop) -> i64 {
    shop.settle().await;
    let wait =
        "select extract(epoch from due_at - (select max(created_at) from webhook_attempts))::int
                from jobs where kind = 'webhook'";
    shop.db.value(wait).await.parse().unwrap()
}

#[tokio::test]
async fn an_endpoint_that_says_gone_loses_no_event() {
    let receiver = Receiver::start(Answer::Status(410)).await;
    let shop = Shop::with(&receiver.settings()).await;
    for count in 1..=2 {
        shop.close(&shop.order("1").await).await;
        receiver.at_least(count).await;
    }

    receiver.answer(Answer::Status(200));
    shop.pass(300).await;

    assert_eq!(shop.db.count("webhook_attempts where error is null").await, 2);
}

#[tokio::test]
async fn a_webhook_is_the_event_signed_with_every_secret() {
    let (receiver, next) =
        (Receiver::start(Answer::Status(204)).await, "whsec_bmV4dC1zZWNyZXQtaW4tdGhlLXJvdGF0aW9u");
    let secrets = format!("{next},{SECRET}");
    let shop =
        Shop::with(&[("webhooks.0.url", &receiver.url), ("webhooks.0.secret", &secrets)]).await;
    let order = shop.order("19.99").await;

    shop.alipay.pay(&order).await;

    let delivery = receiver.at_least(1).await.remove(0);
    let event = delivery.event();
    for secret in [SECRET, next] {
        Webhook::new(secret).unwrap().verify(delivery.body.as_bytes(), &delivery.headers).unwrap();
    }
    assert_eq!(delivery.header("webhook-id"), event["id"]);
    assert_eq!(shop.list("/v1/events").await, json!([event]));
    assert_eq!(
        (text(&event["type"]), &event["data"]["order"]),
        ("order.paid", &shop.fetch(&order).await)
    );

    let id = text(&event["id"]);
    shop.post(&format!("/v1/events/{id}/resend"), json!({})).await.expect(202);
    assert_eq!(receiver.at_least(2).await[1].body, delivery.body);
    let attempts = attempts(&shop, id).await;
    assert_eq!((&attempts[1]["status"], &attempts[1]["succeeded"]), (&json!(204), &json!(true)));
    shop.post("/v1/events/evt_0/resend", json!({})).await.expect(404);
}

#[tokio::test]
async fn a_shop_that_is_down_hears_when_it_comes_back() {
    let port = free_port();
    let url = format!("http://127.0.0.1:{port}/hook");
    let shop = Shop::with(&[("webhooks.0.url", &url), ("webhooks.0.secret", SECRET)]).await;
    shop.tell(&shop.order("1").await, &[]).await.expect(200);
    assert!((4..=8).contains(&seconds_until_retry(&shop).await));

    let elsewhere = Receiver::start(Answer::Status(200)).await;
    let receiver =
        Receiver::on(port, Answer::WithHeader(307, "location", elsewhere.url.clone())).await;
    shop.pass(6).await;
    receiver.answer(Answer::WithHeader(429, "retry-after", "120".to_owned()));
    shop.pass(17).await;
    assert!((120..130).contains(&seconds_until_retry(&shop).await));
    receiver.answer(Answer::WithHeader(
        503,
        "retry-after",
        "Fri, 01 Jan 2100 00:00:00 GMT".to_owned(),
    ));
    shop.pass(120).await;
    assert!((405..415).contains(&seconds_until_retry(&shop).await));
    receiver.answer(Answer::Status(200));
    shop.pass(86_400).await;

    let attempts = attempts(&shop, receiver.deliveries()[0].header("webhook-id")).await;
    let statuses: Value =
        attempts.as_array().unwrap().iter().map(|one| one["status"].clone()).collect();
    assert_eq!(statuses, json!([null, 307, 429, 503, 200]));
    assert!(text(&attempts[0]["error"]).contains("refused"));
    assert_eq!(
        (elsewhere.deliveries().len(), shop.db.count("jobs where kind = 'webhook'").await),
        (0, 0)
    );
}

#[tokio::test]
async fn after_three_days_the_operator_is_told_instead() {
    let receiver = Receiver::start(Answer::Status(500)).await;
    let shop = Shop::with(&receiver.settings()).await;
    shop.tell(&shop.order("1").await, &[]).await.expect(200);

    shop.pass(71 * 3600).await;
    assert_eq!(shop.anomalies().await, [""; 0]);
    shop.pass(3600).await;

    assert_eq!(shop.anomalies().await, ["webhook_abandoned"]);
    assert_eq!(
        (receiver.deliveries().len(), shop.db.count("jobs where kind = 'webhook'").await),
        (3, 0)
    );
}

#[tokio::test]
async fn a_webhook_that_is_abandoned_again_is_a_new_alert() {
    let receiver = Receiver::start(Answer::Status(500)).await;
    let shop = Shop::with(&[&receiver.settings()[..], &[console_on()]].concat()).await;
    let console = Console::log_in(&shop).await;
    shop.tell(&shop.order("1").await, &[]).await.expect(200);

    for (round, is_marked_first) in [false, true, false].into_iter().enumerate() {
        shop.pass(72 * 3600).await;
        assert_eq!(shop.anomalies().await, ["webhook_abandoned"]);
        assert_eq!(shop.db.count("anomalies").await, round + 1);
        let mut actions = console.actions("/anomalies").await;
        assert!(actions[0].ends_with("/resend") && actions[1].ends_with("/resolve"));
        actions.rotate_left(is_marked_first.into());
        for action in actions {
            console.post(&action, &[]).await.expect(303);
            assert_eq!(shop.anomalies().await, [""; 0]);
        }
    }
}

#[tokio::test]
async fn deliveries_follow_an_endpoint_whose_url_is_mended() {
    let (old, new) =
        (Receiver::start(Answer::Status(500)).await, Receiver::start(Answer::Status(200)).await);
    let mut shop = Shop::with(&old.settings()).await;
    shop.tell(&shop.order("1").await, &[]).await.expect(200);
    shop.settle().await;

    shop.service.kill();
    shop.hurry("true").await;
    shop.restart(&new.settings()).await;

    assert_eq!(new.at_least(1).await[0].body, old.deliveries()[0].body);
    shop.settle().await;
    assert_eq!(shop.db.count("jobs where kind = 'webhook'").await, 0);
}

#[tokio::test]
async fn a_delivery_cut_off_by_kill_9_is_taken_over() {
    let receiver = Receiver::start(Answer::Never).await;
    let mut shop = Shop::with(&receiver.settings()).await;
    shop.tell(&shop.order("1").await, &[]).await.expect(200);
    receiver.at_least(1).await;
    let open = "pg_stat_activity where datname = current_database() and xact_start < now() - interval '1 s'";
    let lease = "select leased_until from jobs where kind = 'webhook'";
    let first_lease = shop.db.value(lease).await;
    until("the lease is renewed", async || shop.db.value(lease).await != first_lease).await;
    assert_eq!(shop.db.count(open).await, 0);

    receiver.answer(Answer::Status(200));
    shop.restart(&[]).await;
    assert_eq!(receiver.deliveries().len(), 1);
    shop.db.run("update jobs set leased_until = leased_until - interval '1 minute'").await;

    let deliveries = receiver.at_least(2).await;
    assert_eq!(deliveries[0].body, deliveries[1].body);
}

#[tokio::test]
async fn a_hanging_endpoint_delays_no_other_and_two_instances_share_the_work() {
    let (hanging, healthy) =
        (Receiver::start(Answer::Never).await, Receiver::start(Answer::Status(200)).await);
    let second = [("webhooks.1.url", healthy.url.as_str()), ("webhooks.1.secret", SECRET)];
    let shop = Shop::with(&[hanging.settings(), second].concat()).await;
    let _twin = shop.twin().await;

    join_all((0..70).map(async |_| shop.tell(&shop.order("1").await, &[]).await.expect(200))).await;

    // One instance has 32 slots for an endpoint, so the rest of these are the other's.
    let stuck = hanging.at_least(64).await;
    let delivered = healthy.at_least(70).await;
    assert_eq!(shop.db.count("webhook_attempts where error is not null").await, 0);
    for (deliveries, count) in [(stuck, 64), (delivered, 70)] {
        let ids: BTreeSet<_> = deliveries.iter().map(|one| one.header("webhook-id")).collect();
        assert_eq!((deliveries.len(), ids.len()), (count, count));
    }
}

#[tokio::test]
async fn failing_events_delay_no_later_one() {
    let receiver = Receiver::start(Answer::Status(500)).await;
    let shop = Shop::with(&receiver.settings()).await;
    let orders = join_all((0..41).map(|_| shop.order("1"))).await;
    join_all(orders[1..].iter().map(|order| shop.tell(order, &[]))).await;
    shop.settle().await;
    receiver.answer(Answer::Never);
    shop.hurry("kind = 'webhook'").await;
    receiver.at_least(40 + 32).await;

    shop.tell(&orders[0], &[]).await.expect(200);

    assert_eq!(receiver.at_least(73).await[72].event()["data"]["order"]["id"], orders[0].id);
}
