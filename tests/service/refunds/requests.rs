//! Refunds.

use futures_util::future::join_all;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use crate::support::*;

#[tokio::test]
async fn an_order_is_refunded_in_parts_and_each_counts_once() {
    let shop = Shop::start().await;
    let order = shop.paid_order("openapi").await;

    let first = shop.refund(&order, "R1", "30.5").await.expect(201).json();
    assert_eq!((text(&first["status"]), text(&first["out_request_no"])), ("pending", "R1"));
    assert_eq!(shop.refunds(&order).await, ["succeeded 30.50"]);
    shop.alipay.answered(&order).await;
    assert_eq!(shop.refund(&order, "R1", "30.50").await.expect(200).json()["id"], first["id"]);
    assert_eq!(
        shop.refund(&order, "R1", "30.51").await.expect(409).json()["code"],
        "out_request_no_taken"
    );
    assert_eq!(
        shop.refund(&order, "R2", "69.51").await.expect(409).json()["code"],
        "over_remainder"
    );
    shop.refund(&order, "R2", "69.50").await.expect(201);
    shop.pass(3).await;
    shop.alipay.answered(&order).await;

    assert_eq!(
        shop.events(&order).await,
        ["order.paid", "refund.succeeded", "refund.succeeded", "order.refunded"]
    );
    assert_eq!(
        (shop.fetch(&order).await["amount_refunded"].take(), shop.alipay.calls("refund").await),
        (json!("100.00"), 2)
    );
    let rest =
        shop.list(&format!("/v1/orders/{}/refunds?after={}", order.id, text(&first["id"]))).await;
    assert_eq!(each(&rest, "out_request_no"), ["R2"]);
}

#[tokio::test]
async fn of_eight_racing_refunds_of_60_one_is_taken() {
    let shop = Shop::start().await;
    let order = shop.paid_order("openapi").await;

    let replies =
        join_all((0..8).map(async |n| shop.refund(&order, &format!("R{n}"), "60").await.status))
            .await;

    let count = |status| replies.iter().filter(|reply| **reply == status).count();
    assert_eq!((count(201), count(409)), (1, 7));
    assert_eq!(shop.refunds(&order).await, ["succeeded 60.00"]);
    assert_eq!(shop.alipay.trade(&order).await["refunded"], "60.00");
}

#[tokio::test]
async fn what_cannot_be_refunded_says_what_to_do_instead() {
    let shop = Shop::start().await;
    let (wap, finished) = (shop.paid_order("wap-md5").await, shop.paid_order("openapi").await);
    shop.alipay.act(&finished, "finish", json!({})).await;
    shop.alipay.answered(&finished).await;
    for (order, code, advice) in [
        (wap, "refund_not_supported", "merchant console"),
        (finished, "order_finished", "transfer"),
        (shop.order_on("openapi").await, "order_not_paid", "nothing to refund"),
    ] {
        let problem = shop.refund(&order, "R1", "1").await.expect(409).json();
        assert!(problem["code"] == code && text(&problem["detail"]).contains(advice), "{problem}");
    }
}

#[tokio::test]
async fn each_of_alipays_errors_fails_the_refund_or_tells_the_operator() {
    let shop = Shop::start().await;
    let refused = [
        "INVALID_PARAMETER",
        "BUYER_NOT_EXIST",
        "BUYER_ERROR",
        "BUYER_ENABLE_STATUS_FORBID",
        "ONLINE_TRADE_VOUCHER_NOT_ALLOW_REFUND",
        "CURRENCY_NOT_SUPPORT",
        "ALLOC_AMOUNT_VALIDATE_ERROR",
        "USER_NOT_MATCH_ERR",
        "REASON_TRADE_STATUS_INVALID",
    ];
    let obscure = ["TRADE_SETTLE_ERROR", "REFUND_CHARGE_ERROR", "REFUND_ACCOUNT_NOT_EXIST"];
    let cases = refused.map(|code| (code, "failed 60.00", 0)).into_iter();
    for (code, outcome, alerts) in cases.chain(obscure.map(|code| (code, "pending 60.00", 1))) {
        let order = shop.paid_order("openapi").await;
        shop.alipay.fail("refund", &format!("ACQ.{code}"), 1).await;
        shop.refund(&order, "R1", "60").await.expect(201);

        assert_eq!(shop.refunds(&order).await, [outcome], "{code}");
        assert_eq!(shop.anomalies().await, vec!["refund_stuck"; alerts], "{code}");
        shop.pass(10).await;
    }
}

#[tokio::test]
async fn want_of_balance_is_reported_at_once_and_retried() {
    let shop = Shop::start().await;
    let order = shop.paid_order("openapi").await;
    shop.alipay.fail("refund", "ACQ.SELLER_BALANCE_NOT_ENOUGH", 1).await;

    shop.refund(&order, "R1", "60").await.expect(201);

    assert_eq!(shop.refunds(&order).await, ["pending 60.00"]);
    assert!(
        text(&shop.list("/v1/anomalies").await[0]["detail"]).contains("SELLER_BALANCE_NOT_ENOUGH")
    );
    shop.pass(10).await;
    assert_eq!(
        (shop.refunds(&order).await, shop.anomalies().await),
        (vec!["succeeded 60.00".to_owned()], vec![])
    );
}

#[tokio::test]
async fn a_refund_that_alipays_console_has_forestalled_fails_and_reveals_that() {
    let shop = Shop::start().await;
    let (emptied, same_number) =
        (shop.paid_order("openapi").await, shop.paid_order("openapi").await);
    shop.alipay.act(&emptied, "refund", json!({ "notify": "lost" })).await;
    shop.alipay.act(&same_number, "refund", json!({ "notify": "lost", "amount": "5" })).await;
    let taken = shop.alipay.trade(&same_number).await["refunds"][0]["out_request_no"].take();

    shop.refund(&emptied, "R1", "60").await.expect(201);
    shop.refund(&same_number, text(&taken), "60").await.expect(201);

    assert_eq!(shop.refunds(&emptied).await, ["failed 60.00", "succeeded 100.00"]);
    assert_eq!(shop.refunds(&same_number).await, ["failed 60.00", "succeeded 5.00"]);
}

#[tokio::test]
async fn a_wap_partial_refund_is_queried_or_else_reported() {
    let shop = Shop::with(&[("accounts.wap-rsa.query", "false")]).await;
    let (queried, unqueried) = (shop.paid_order("wap-md5").await, shop.paid_order("wap-rsa").await);
    for (order, amount, at) in
        [(&queried, "30", "01"), (&queried, "5", "02"), (&unqueried, "30", "01")]
    {
        let at = format!("2026-03-{at}T12:00:00Z");
        shop.alipay.act(order, "refund", json!({ "amount": amount, "at": at })).await;
        shop.alipay.answered(order).await;
        shop.settle().await;
    }

    assert_eq!(shop.refunds(&queried).await, ["succeeded 30.00", "succeeded 5.00"]);
    assert_eq!(shop.anomalies().await, ["refund_amount_unknown"]);
    assert_eq!(shop.db.count("jobs where kind = 'size_refund'").await, 0);

    // Alipay's query has not caught up with this one, and never does.
    let trade_no = shop.fetch(&queried).await["trade_no"].take();
    let third = [
        ("trade_no", text(&trade_no)),
        ("refund_status", "REFUND_SUCCESS"),
        ("gmt_refund", "2026-03-03 12:00:00"),
    ];
    shop.tell(&queried, &third).await.expect(200);
    shop.pass(3600).await;
    assert_eq!(shop.anomalies().await, ["refund_amount_unknown"; 2]);
}

/// Refunds race here and in Alipay's console, replies get lost, and notifications come shuffled.
#[tokio::test]
async fn whatever_happens_our_total_ends_as_alipays_and_never_passes_the_payment() {
    let mut dice = StdRng::seed_from_u64(2088);
    let shop = Shop::with(&[("accounts.openapi.max_calls_per_second", "1000")]).await;
    let orders = join_all((0..24).map(|_| shop.paid_order("openapi"))).await;
    shop.alipay.fail("notify", "lost", 100_000).await;
    for (call, fault) in
        [("refund", "lost_reply"), ("refund", "20000"), ("refund_query", "unavailable")]
    {
        shop.alipay
            .post(
                "faults",
                json!({ "call": call, "fault": fault, "percent": 25, "times": 100_000 }),
            )
            .await
            .expect(204);
    }
    let deliver = async |order: &Order, dice: &mut StdRng, share: u32| {
        let mut bodies = each(&shop.alipay.trade(order).await["notifications"], "body");
        bodies.shuffle(dice);
        for body in bodies.into_iter().filter(|_| dice.random_ratio(share, 100)) {
            shop.notify("openapi", body).await.expect(200);
        }
    };

    for round in 0..10 {
        for order in orders.iter().filter(|_| round < 3) {
            let amounts = [(); 3]
                .map(|()| format!("{}.{:02}", dice.random_range(1..40), dice.random_range(0..100)));
            let numbers = [(); 2].map(|()| format!("R{}", dice.random_range(0..5)));
            let ours = join_all(
                numbers
                    .iter()
                    .zip(&amounts)
                    .map(|(number, amount)| shop.refund(order, number, amount)),
            );
            let (path, action) =
                (format!("trades/{}/refund", order.number), json!({ "amount": amounts[2] }));
            let console = dice.random_ratio(1, 3).then(|| shop.alipay.post(&path, action));
            let (replies, _) =
                tokio::join!(ours, futures_util::future::OptionFuture::from(console));
            assert!(replies.iter().all(|reply| [200, 201, 409].contains(&reply.status)));
            deliver(order, &mut dice, 30).await;
        }
        if round == 5 {
            shop.alipay.recover().await;
            shop.alipay.fail("notify", "lost", 100_000).await;
        }
        shop.pass(60).await;
        let ours = "select sum(amount) from refunds where order_id = orders.id and origin = 'api' and status <> 'failed'";
        assert_eq!(shop.db.count(&format!("orders where ({ours}) > amount")).await, 0);
    }

    for order in &orders {
        shop.alipay.act(order, "notify", json!({ "notify": "lost" })).await;
        deliver(order, &mut dice, 100).await;
        let ledger = shop.alipay.trade(order).await;
        assert_eq!(shop.fetch(order).await["amount_refunded"], ledger["refunded"]);
        let paid_out = each(&ledger["refunds"], "out_request_no");
        for refund in
            shop.list(&format!("/v1/orders/{}/refunds", order.id)).await.as_array().unwrap()
        {
            let is_paid_out = refund["origin"] != "api"
                || paid_out.iter().any(|number| refund["out_request_no"] == *number);
            assert_eq!(refund["status"] == "succeeded", is_paid_out, "{refund}");
        }
    }
    assert!(shop.db.count("steps where kind = 'refund_tried'").await > 20);
}

#[tokio::test]
async fn abandoned_checkouts_leave_refunds_and_the_operator_their_own_calls() {
    let shop = Shop::with(&[console_on(), ("accounts.openapi.max_calls_per_second", "1")]).await;
    let (console, order) = (Console::log_in(&shop).await, shop.paid_order("openapi").await);
    for _ in 0..60 {
        shop.alipay.visit(&shop.order_on("openapi").await).await;
    }
    shop.hurry("kind = 'watch'").await;
    let is_spent = "budgets where key = 'jobs:openapi' and full_at > now() + interval '1 s'";
    until("they have used up their calls", async || shop.db.count(is_spent).await == 1).await;
    // They will not get another, however slow this test is.
    shop.db
        .run("update budgets set full_at = now() + interval '1 hour' where key = 'jobs:openapi'")
        .await;

    shop.refund(&order, "R1", "100").await.expect(201);
    shop.becomes(&order, "refunded").await;
    for _ in 0..3 {
        console.post(&format!("/orders/{}/ask", order.id), &[]).await.expect(303);
    }
}

#[tokio::test]
async fn a_notification_whose_time_differs_from_the_replys_is_the_same_refund() {
    let shop = Shop::start().await;
    let order = shop.paid_order("openapi").await;
    shop.alipay.fail("notify", "lost", 1).await;
    shop.refund(&order, "R1", "30").await.expect(201);
    shop.settle().await;
    let trade_no = shop.fetch(&order).await["trade_no"].take();

    for earlier in ["8 seconds", "1 hour"] {
        let time = format!(
            "select to_char((refunded_at - interval '{earlier}') at time zone 'Asia/Shanghai',
                            'YYYY-MM-DD HH24:MI:SS') from refunds"
        );
        let time = shop.db.value(&time).await;
        let news = [
            ("trade_no", text(&trade_no)),
            ("out_biz_no", "R1"),
            ("refund_fee", "30.00"),
            ("gmt_refund", &time),
        ];
        shop.notify("openapi", shop.signed(&openapi::payment(&order, &news))).await.expect(200);
    }

    assert_eq!(shop.fetch(&order).await["amount_refunded"], "30.00");
    assert_eq!(shop.events(&order).await, ["order.paid", "refund.succeeded"]);
}
