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
