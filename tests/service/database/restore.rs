//! Carrying on from a backup, without what came after it.

use crate::support::*;

#[tokio::test]
async fn a_dump_restored_into_a_new_database_carries_on() {
    let receiver = Receiver::start(Answer::Status(500)).await;
    let mut shop = Shop::with(&receiver.settings()).await;
    let (before, after) = (shop.paid_order("openapi").await, shop.order("1").await);
    let seen = shop.list("/v1/events").await[0]["id"].take();

    shop.restore(&shop.back_up().await).await;

    receiver.answer(Answer::Status(200));
    let repeat = shop.alipay.last_notification(&before).await["body"].take();
    shop.notify("openapi", text(&repeat).to_owned()).await.expect(200);
    shop.alipay.pay(&after).await;
    shop.refund(&before, "R1", "1").await.expect(201);
    shop.pass(300).await;
    assert_eq!(
        each(&shop.list(&format!("/v1/events?after={}", text(&seen))).await, "type"),
        ["order.paid", "refund.succeeded"]
    );
    assert_eq!(shop.db.count("webhook_attempts where error is null").await, 3);
}

#[tokio::test]
async fn a_cursor_that_names_something_lost_carries_on_and_skips_nothing() {
    let mut shop = Shop::start().await;
    shop.close(&shop.order("1").await).await;
    shop.db.run("update events set id = replace(id, 'evt_1', 'evt_0'), body = replace(body, 'evt_1', 'evt_0')").await;
    let order = shop.paid_order("openapi").await;
    let dump = shop.back_up().await;
    let lists = [
        "/v1/events?".to_owned(),
        format!("/v1/events?order={}&", order.id),
        format!("/v1/orders/{}/refunds?", order.id),
        "/v1/anomalies?".to_owned(),
    ];
    let make_news = async |shop: &Shop, number| {
        shop.refund(&order, number, "10").await.expect(201);
        shop.settle().await;
        shop.alipay.answered(&order).await;
        shop.tell(&order, &[]).await.expect(422);
    };
    make_news(&shop, "R1").await;
    let mut cursors = Vec::new();
    for list in &lists {
        cursors.push(each(&shop.list(list).await, "id").pop().unwrap());
    }

    shop.restore(&dump).await;
    make_news(&shop, "R2").await;

    for (list, lost) in lists.iter().zip(&cursors) {
        let mut all = each(&shop.list(list).await, "id");
        assert!(!all.contains(lost), "{list} has given {lost} again");
        // The event that is years old is not repeated.
        all.retain(|id| !id.starts_with("evt_0"));
        assert_eq!(each(&shop.list(&format!("{list}after={lost}")).await, "id"), all, "{list}");
        shop.get(&format!("{list}after=nonsense")).await.expect(422);
    }
}

#[tokio::test]
async fn alipay_is_asked_about_an_order_whose_started_trade_was_lost() {
    let mut shop = Shop::start().await;
    let (expiring, cancelled) = (shop.order("1").await, shop.order_on("openapi").await);
    let dump = shop.back_up().await;
    shop.alipay.pay(&expiring).await;
    shop.alipay.visit(&cancelled).await;
    shop.alipay.act(&cancelled, "login", json!({})).await;

    shop.restore(&dump).await;
    shop.close(&cancelled).await.expect(200);
    shop.pass(1801).await;

    assert_eq!(shop.events(&expiring).await, ["order.paid"]);
    assert_eq!(shop.alipay.trade(&cancelled).await["status"], "TRADE_CLOSED");
}

#[tokio::test]
async fn a_later_number_leads_back_to_its_order_by_notification_return_or_bill() {
    let mut shop = Shop::start().await;
    let mut orders = Vec::new();
    for _ in 0..3 {
        orders.push(shop.order_on("openapi").await);
    }
    let (dump, mut lost) = (shop.back_up().await, Vec::new());
    for order in &orders {
        shop.alipay.visit(order).await;
        lost.push(shop.start_over(order).await);
    }

    shop.restore(&dump).await;
    shop.alipay.act(&lost[0], "pay", json!({})).await;
    let paid = shop.alipay.act(&lost[1], "pay", json!({ "notify": "lost" })).await;
    send(client().get(text(&paid["return_url"]))).await.expect(303);
    shop.alipay
        .act(&lost[2], "pay", json!({ "notify": "lost", "at": "2026-03-01T04:00:00Z" }))
        .await;
    let mut reconcile =
        shop.command(&["reconcile", "--account", "openapi", "--date", "2026-03-01"], &[]);
    assert_eq!(output(&mut reconcile).await.0, 0);

    for order in &orders {
        shop.becomes(order, "paid").await;
        assert_eq!(shop.trades(order).await, ["wap paid"]);
    }
}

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

/// An order whose buyer has started over twice and paid, and a dump from before all that.
async fn paid_under_a_later_number(shop: &Shop) -> (Order, String) {
    let order = shop.order_on("openapi").await;
    let dump = shop.back_up().await;
    shop.alipay.visit(&order).await;
    shop.start_over(&order).await;
    let third = shop.start_over(&order).await;
    shop.alipay.act(&third, "pay", json!({})).await;
    shop.alipay.answered(&third).await;
    (order, dump)
}

#[tokio::test]
async fn a_restore_is_noticed_and_finds_payments_under_lost_numbers_and_a_restart_asks_nothing() {
    let mut shop = Shop::start().await;
    shop.order_on("openapi").await;
    let under_its_first = shop.order("1").await;
    let (order, dump) = paid_under_a_later_number(&shop).await;
    shop.alipay.pay(&under_its_first).await;

    for _ in 0..2 {
        shop.restore(&dump).await;
        shop.becomes(&order, "paid").await;
        shop.becomes(&under_its_first, "paid").await;
        assert_eq!(send(client().get(&order.pay_url)).await.redirect(), order.checkout_url);
    }

    shop.settle().await;
    let asked = shop.alipay.calls("query").await;
    shop.restart(&[]).await;
    shop.hurry("kind = 'sweep'").await;
    shop.settle().await;
    assert_eq!(shop.alipay.calls("query").await, asked);
}

#[tokio::test]
async fn a_restore_finds_a_payment_made_with_a_product_that_the_settings_have_lost_too() {
    let mut shop = Shop::with(&[("accounts.openapi.products", "page")]).await;
    let (order, dump) = paid_under_a_later_number(&shop).await;
    shop.restart(&[("accounts.openapi.products", "wap")]).await;

    shop.restore(&dump).await;

    shop.becomes(&order, "paid").await;
    assert!(shop.trades(&order).await.iter().any(|trade| trade == "page paid"));
}

#[tokio::test]
async fn asking_alipay_now_finds_a_payment_under_a_lost_number() {
    let (shop, console) = open_console().await;
    let (order, _) = paid_under_a_later_number(&shop).await;
    shop.settle().await;
    // As after a failover to a standby that was behind, which leaves no mark.
    shop.db
        .run(
            "delete from events; delete from messages;
             update orders set status = 'pending', trade_no = null, paid_at = null, other_trades = null,
                               trades = jsonb_build_array(jsonb_build_object('number', number))",
        )
        .await;
    assert_eq!(shop.status(&order).await, "pending");

    console.press(&order.page(), "/ask", &[]).await.expect(303);

    assert_eq!(shop.status(&order).await, "paid");
}

#[tokio::test]
async fn the_search_for_lost_trades_waits_for_an_account_that_is_missing_at_first() {
    for is_handed_over in [false, true] {
        let (mut shop, _) = open_console().await;
        let (order, dump) = paid_under_a_later_number(&shop).await;
        shop.edit_config("[accounts.openapi]", "[accounts.main]");

        shop.restore(&dump).await;
        until("it is missed", async || shop.anomalies().await == ["account_missing"]).await;
        if is_handed_over {
            let console = Console::log_in(&shop).await;
            console.press("/anomalies", "/hand-over", &[("account", "main")]).await.expect(303);
        } else {
            shop.edit_config("[accounts.main]", "[accounts.openapi]");
            shop.restart(&[]).await;
        }

        shop.becomes(&order, "paid").await;
    }
}

#[tokio::test]
async fn an_order_expires_only_once_its_lost_trades_have_been_searched_for() {
    let mut shop = Shop::start().await;
    let unpaid = shop.order_on("openapi").await;
    let (paid, dump) = paid_under_a_later_number(&shop).await;
    // The searches fail once, and are then held up past the orders' expiry.
    shop.alipay.fail("query", "unavailable", 1000).await;
    shop.restore(&dump).await;
    shop.settle().await;
    shop.db
        .run("update jobs set due_at = now() + interval '1 hour' where kind = 'find_lost_trades'")
        .await;
    shop.alipay.recover().await;

    for seconds in [1801, 300] {
        shop.pass(seconds).await;
        shop.hurry("kind = 'watch'").await;
        shop.settle().await;
        assert_eq!([shop.status(&paid).await, shop.status(&unpaid).await], ["pending"; 2]);
    }
    shop.hurry("kind = 'find_lost_trades'").await;
    shop.pass(121).await;

    assert_eq!(shop.events(&paid).await, ["order.paid"]);
    assert_eq!(shop.fetch(&paid).await["paid_late"], false);
    assert_eq!(shop.events(&unpaid).await, ["order.closed"]);
}

#[tokio::test]
async fn payments_go_on_after_a_restore_under_the_running_service() {
    let shop = Shop::start().await;
    shop.paid_order("openapi").await;
    let dump = shop.back_up().await;

    let arguments = ["--clean", "--single-transaction", "--no-owner", "-d", &shop.db.url, &dump];
    // It can lose a deadlock to the service's own queries.
    until("it is restored", async || {
        output(shop.db.program("pg_restore").args(arguments)).await.0 == 0
    })
    .await;

    let order = shop.order_on("openapi").await;
    let mut statuses = Vec::new();
    for _ in 0..2 {
        statuses.push(send(client().get(&order.pay_url)).await.status);
    }
    assert_eq!(statuses[1], 303, "{statuses:?}");
    shop.alipay.pay(&order).await;
    assert_eq!(shop.status(&order).await, "paid");
}
