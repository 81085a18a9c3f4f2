//! Collecting from the console, and the one fen of going live.

use crate::support::*;

async fn collect(shop: &Shop, console: &Console, fields: &[(&str, &str)]) -> Order {
    let page = console.press("/collect", "/collect", fields).await.redirect();
    let id = page.split(['/', '?']).nth(3).unwrap();
    Order::from(&shop.get(&format!("/v1/orders/{id}")).await.expect(200).json())
}

/// How each stage stands, and the hint of the one that is missing.
async fn proof(shop: &Shop, console: &Console, order: &Order) -> (String, String) {
    shop.settle().await;
    let page = console.get(&order.page()).await.expect(200);
    let stages = page.between("<ol class=\"proof\">", "</ol>")[0].split("<li class=\"").skip(1);
    let standings = Vec::from_iter(stages.map(|stage| stage.split('"').next().unwrap()));
    (standings.join(" "), page.between("<li class=\"missing\"", "</li>").concat())
}

#[tokio::test]
async fn a_form_gives_a_link_that_can_be_paid_and_sending_it_twice_gives_one() {
    let (shop, console) = open_console().await;
    let fields = [
        ("amount", " ￥１２８。５元"),
        ("subject", " 西湖龙井 <半斤> "),
        ("nonce", "n"),
        ("expires_in", "604800"),
    ];

    let (order, twin) =
        tokio::join!(collect(&shop, &console, &fields), collect(&shop, &console, &fields));

    assert_eq!(twin.id, order.id);
    let stored = shop.fetch(&order).await;
    assert_eq!([&stored["amount"], &stored["subject"]], ["128.50", "西湖龙井 <半斤>"]);
    assert_eq!(
        (&stored["expires_in"], &stored["metadata"]),
        (&json!(604_800), &json!({ "created_in": "console" }))
    );
    let page = console.get(&order.page()).await;
    assert_eq!(page.between("<pre class=\"whole\">", "<"), [&order.checkout_url]);
    shop.alipay.pay(&order).await;
    assert!(!console.get(&order.page()).await.text.contains("id=\"link\""));

    for (amount, subject) in
        [("0", "茶"), ("1.001", "茶"), ("18,5", "茶"), ("1", " "), ("1", &"茶".repeat(257))]
    {
        console.post("/collect", &[("amount", amount), ("subject", subject)]).await.expect(422);
    }
    assert_eq!(shop.db.count("orders").await, 1);
}

#[tokio::test]
async fn the_same_form_sent_again_after_going_back_gives_the_next_customer_a_new_link() {
    let (shop, console) = open_console().await;
    let fields = [("amount", "99"), ("subject", "学费"), ("nonce", "n")];
    let first = collect(&shop, &console, &fields).await;
    shop.pass(4).await;
    assert_ne!(collect(&shop, &console, &fields).await.id, first.id);
}

#[tokio::test]
async fn the_webhook_of_a_closed_order_proves_nothing() {
    let receiver = Receiver::start(Answer::Status(200)).await;
    let shop = Shop::with(&[&receiver.settings()[..], &[console_on()]].concat()).await;
    let (console, order) = (Console::log_in(&shop).await, shop.order("0.01").await);
    shop.close(&order).await.expect(200);
    receiver.at_least(1).await;

    let (standings, hint) = proof(&shop, &console, &order).await;
    assert_eq!(standings, "missing waiting waiting waiting waiting");
    assert!(hint.contains("Make a new link"), "{hint}");
}

#[tokio::test]
async fn one_fen_proves_each_step_in_turn_and_names_the_one_that_is_missing() {
    let receiver = Receiver::start(Answer::Status(500)).await;
    let shop = Shop::with(&[&receiver.settings()[..], &[console_on()]].concat()).await;
    let console = Console::log_in(&shop).await;
    let order = collect(
        &shop,
        &console,
        &[("amount", "0.01"), ("subject", "测试"), ("account", "openapi")],
    )
    .await;
    let stands = async |standings: &str, hint: &str| {
        let found = proof(&shop, &console, &order).await;
        assert!(found.0 == standings && found.1.contains(hint), "{found:?}");
    };

    stands("missing waiting waiting waiting waiting", "Open the link").await;
    send(client().get(&order.pay_url)).await.expect(303);
    stands("missing waiting waiting waiting waiting", "no trade has been seen").await;
    shop.alipay.pay_silently(&order).await;
    console.press(&order.page(), "/ask", &[]).await.expect(303);
    stands("proven missing proven waiting waiting", "public_url").await;
    shop.alipay.act(&order, "notify", json!({})).await;
    shop.alipay.answered(&order).await;
    stands("proven proven proven missing waiting", "has not confirmed").await;
    receiver.answer(Answer::Status(200));
    shop.pass(3600).await;
    stands("proven proven proven proven missing", "Give the money back").await;
    shop.refund(&order, "R1", "0.01").await.expect(201);
    stands("proven proven proven proven proven", "").await;
}

#[tokio::test]
async fn what_the_settings_lack_is_not_asked_for_and_a_rejected_notification_is_no_proof() {
    let shop = Shop::with(&[console_on(), ("accounts.wap-md5.query", "false")]).await;
    let (console, order) = (Console::log_in(&shop).await, shop.order("0.01").await);

    shop.tell(&order, &[("seller_id", "2088000000000002")]).await.expect(422);

    let (standings, hint) = proof(&shop, &console, &order).await;
    assert_eq!(standings, "proven missing skipped skipped waiting");
    assert!(hint.contains("was not applied"), "{hint}");
}

#[tokio::test]
async fn a_wap_refund_is_found_by_asking_and_a_skipped_step_is_not_called_proven() {
    let (shop, console) = open_console().await;
    let order = shop.order("0.01").await;
    shop.alipay.pay(&order).await;
    console.press(&order.page(), "/ask", &[]).await.expect(303);
    assert!(proof(&shop, &console, &order).await.1.contains("press “Ask Alipay now”"));

    shop.alipay.act(&order, "refund", json!({ "notify": "lost" })).await;
    console.press(&order.page(), "/ask", &[]).await.expect(303);

    assert_eq!(proof(&shop, &console, &order).await.0, "proven proven proven skipped proven");
    let page = console.get(&order.page()).await.text;
    assert!(page.contains("1 not proven") && !page.contains("All proven"));
}
