//! Telling an EPay shop that it has been paid.

use crate::support::epay::*;
use crate::support::*;

#[tokio::test]
async fn a_payment_is_reported_with_exactly_the_standard_fields_and_nothing_is_signed_before() {
    let blog = Blog::start().await;
    let request =
        blog.signed(&[("out_trade_no", "A.1|b-c_d"), ("param", "id=7 & 茶"), ("sitename", "博客")]);
    let order = blog.submit(&request).await;
    let page = send(client().get(&order.checkout_url)).await;
    assert!(page.text.contains("我的博客") && page.text.contains("12.50"));
    let trade = blog.set_out(&order).await;
    assert_eq!((blog.onward(&order).await, blog.callbacks()), (None, vec![]));

    blog.pay_there(&trade).await;

    let [callback] = &blog.callbacks()[..] else { panic!("{:?}", blog.callbacks()) };
    let trade_no = &callback["trade_no"];
    assert!(trade_no.len() == 19 && trade_no.parse::<i64>().is_ok());
    let changes = [
        ("notify_url", "-"),
        ("return_url", "-"),
        ("sitename", "-"),
        ("trade_no", trade_no),
        ("trade_status", "TRADE_SUCCESS"),
    ];
    assert_eq!(*callback, sign(with(request, &changes), KEY));
    assert!(blog.site.deliveries()[0].line.starts_with("GET /hook?"));
    let onward = blog.onward(&order).await.unwrap();
    assert!(
        onward.starts_with(&format!("{}/back?", blog.site.url)) && query_of(&onward) == *callback
    );

    // It is an ordinary order.
    let found = blog.own("/v1/orders?out_trade_no=A.1%7Cb-c_d").await["data"][0].take();
    assert_eq!((text(&found["shop"]), text(&found["status"])), ("blog", "paid"));
    assert_eq!(blog.reconcile_today().await, 0);
    let console = Console::log_in(&blog).await;
    assert!(console.get(&format!("/orders?q={trade_no}")).await.text.contains(&order.id));
}

#[tokio::test]
async fn only_2xx_with_success_counts_and_the_console_shows_each_answer_and_resends() {
    let blog = Blog::start().await;
    let (console, order) = (Console::log_in(&blog).await, blog.submit(&blog.signed(&[])).await);
    let elsewhere = Receiver::start(success()).await;
    blog.site.answer(Answer::Text(200, format!("<b>bad sign</b>\nTRADE_SUCCESS{KEY}")));
    blog.pay(&order).await;
    for answer in [
        Answer::Text(500, "success".to_owned()),
        Answer::WithHeader(302, "location", elsewhere.url.clone()),
        Answer::Status(204),
        Answer::Text(200, format!("success{}!", " ".repeat(20_000))),
    ] {
        blog.site.answer(answer);
        blog.pass(3600).await;
    }
    assert!(console.get("").await.text.contains("Event: paid · 我的博客"));
    blog.site.answer(Answer::Text(201, "\u{feff}SUCCESS\n".to_owned()));
    blog.pass(3600).await;
    blog.pass(3600).await;

    let page = console.get(&order.page()).await.text;
    assert_eq!((blog.callbacks().len(), page.matches("Callback failed").count()), (6, 5));
    for words in
        ["&#60;b&#62;bad sign&#60;/b&#62; TRADE_SUCCESS(key)", "HTTP 302", "Callback confirmed"]
    {
        assert!(page.contains(words), "{words}");
    }
    assert!(elsewhere.deliveries().is_empty() && !blog.db.everything().await.contains(KEY));
    assert!([KEY, "bad sign"].iter().all(|words| !blog.service.log().contains(words)));

    console.press(&order.page(), "/call-back", &[]).await.expect(303);
    blog.settle().await;
    assert_eq!(blog.callbacks(), vec![blog.callbacks()[0].clone(); 7]);
}

#[tokio::test]
async fn a_shop_that_never_says_success_is_given_up_after_three_days_and_can_be_tried_again() {
    let blog = Blog::start().await;
    blog.site.answer(Answer::Text(400, "duplicate".to_owned()));
    blog.pay(&blog.submit(&blog.signed(&[])).await).await;

    blog.pass(72 * 3600).await;

    assert_eq!(blog.alerts().await, ["webhook_abandoned"]);
    assert_eq!(blog.db.count("jobs where kind = 'callback'").await, 0);
    blog.site.answer(success());
    Console::log_in(&blog).await.press("/anomalies", "/resend", &[]).await.expect(303);
    blog.settle().await;
    assert_eq!((blog.alerts().await.len(), blog.callbacks().len()), (0, 3));
}

#[tokio::test]
async fn a_callback_outlives_kill_9_and_goes_by_the_key_and_hosts_of_the_day() {
    let mut blog = Blog::start().await;
    blog.site.answer(Answer::Status(503));
    let order = blog.submit(&blog.signed(&[])).await;
    blog.pay(&order).await;

    blog.install.restart(&[("shops.blog.epay.hosts", "blog.example.com")]).await;
    blog.pass(3600).await;
    assert_eq!((blog.callbacks().len(), blog.onward(&order).await), (1, None));

    let new_key = "the-key-that-replaced-the-first-one";
    blog.install
        .restart(&[("shops.blog.epay.hosts", "127.0.0.1"), ("shops.blog.epay.key", new_key)])
        .await;
    blog.pass(3600).await;
    assert_eq!(blog.callbacks()[1], sign(blog.callbacks()[0].clone(), new_key));
}

#[tokio::test]
async fn nothing_is_signed_for_an_order_that_is_closed_held_or_going_back() {
    let blog = Blog::start().await;
    let console = Console::log_in(&blog).await;
    let (closed, held) =
        (blog.submit(&blog.signed(&[])).await, blog.submit(&blog.signed(&[])).await);
    console.press(&closed.page(), "/close", &[]).await.expect(303);
    let trade = blog.set_out(&held).await;
    blog.alipay.act(&trade, "hold", json!({})).await;
    blog.alipay.answered(&trade).await;
    for order in [&closed, &held] {
        console.post(&format!("{}/call-back", order.page()), &[]).await.expect(409);
        let event = blog.own(&format!("/v1/events?order={}", order.id)).await["data"][0].take();
        console.post(&format!("/events/{}/resend", text(&event["id"])), &[]).await.expect(303);
        assert_eq!(blog.onward(order).await, None);
    }
    blog.settle().await;
    assert_eq!(blog.callbacks().len(), 0);

    // The shop is down, so the operator gives the money back. The shop must not fulfil it later.
    blog.site.answer(Answer::Status(502));
    let order = blog.submit(&blog.signed(&[])).await;
    blog.pay(&order).await;
    blog.alipay.fail("refund", "ACQ.SELLER_BALANCE_NOT_ENOUGH", 1000).await;
    let refund = [("out_request_no", "R1"), ("amount", "12.50")];
    console.post(&format!("{}/refund", order.page()), &refund).await.expect(303);
    let tries = blog.callbacks().len();
    blog.pass(600).await;
    assert_eq!((blog.status(&order).await, blog.onward(&order).await), ("paid".into(), None));
    blog.alipay.recover().await;
    blog.pass(3600).await;
    blog.pass(3600).await;
    assert_eq!((blog.status(&order).await, blog.onward(&order).await), ("refunded".into(), None));
    assert_eq!(
        (blog.callbacks().len(), blog.db.count("jobs where kind = 'callback'").await),
        (tries, 0)
    );
}

#[tokio::test]
async fn the_return_link_is_signed_for_a_day_and_not_after_any_refund() {
    let blog = Blog::with(&[("shops.blog.epay.refunds", "true")]).await;
    let mut orders = Vec::new();
    for number in ["refunded", "old"] {
        let order = blog.submit(&blog.signed(&[("out_trade_no", number)])).await;
        blog.pay(&order).await;
        assert!(blog.onward(&order).await.is_some());
        orders.push(order);
    }
    let age = async |hours: u32| {
        let time = format!("to_jsonb(now() - interval '{hours} hours')");
        let set = format!("trades = jsonb_set(trades, '{{0,payment,paid_at}}', {time})");
        blog.db.run(&format!("update orders set {set} where out_trade_no = 'old'")).await;
    };

    blog.api("POST", &[("act", "refund"), ("out_trade_no", "refunded"), ("money", "0.01")]).await;
    assert_eq!(blog.onward(&orders[0]).await, None);
    age(23).await;
    assert!(blog.onward(&orders[1]).await.is_some());
    age(25).await;
    assert_eq!(blog.onward(&orders[1]).await, None);
}

#[tokio::test]
async fn a_shop_that_answers_with_an_empty_redirect_can_be_set_to_count_as_told() {
    let blog = Blog::with(&[("shops.blog.epay.confirmation", "status")]).await;
    blog.site.answer(Answer::WithHeader(302, "location", blog.site.url.clone()));

    blog.pay(&blog.submit(&blog.signed(&[])).await).await;
    blog.pass(4 * 24 * 3600).await;

    assert_eq!((blog.callbacks().len(), blog.alerts().await.len()), (1, 0));
}

#[tokio::test]
async fn the_operator_can_mark_a_callback_as_received_before_or_after_it_is_given_up() {
    let blog = Blog::start().await;
    let console = Console::log_in(&blog).await;
    blog.site.answer(Answer::Status(302));
    for (wait, alerts) in [(0, &[][..]), (4 * 24 * 3600, &["webhook_abandoned"])] {
        let order = blog.submit(&blog.signed(&[])).await;
        blog.pay(&order).await;
        blog.pass(wait).await;
        assert_eq!(blog.alerts().await, alerts);

        console.press(&order.page(), "/confirm-callback", &[]).await.expect(303);

        assert_eq!(
            (blog.db.count("jobs where kind = 'callback'").await, blog.alerts().await.len()),
            (0, 0)
        );
        let page = console.get(&order.page()).await.text;
        assert!(
            page.contains("says the shop has had the callback")
                && !page.contains("/confirm-callback")
        );
    }
}
