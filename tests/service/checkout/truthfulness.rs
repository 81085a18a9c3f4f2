//! A buyer's page says only what is known.

use crate::support::*;

const THANKS: &str = "商家已收到您的付款";

async fn page_with(order: &Order, cookie: &str) -> Reply {
    send(client().get(&order.checkout_url).header("cookie", cookie)).await.expect(200)
}

/// Follows a return from Alipay, and gives the cookie that it sets.
async fn come_back(return_url: &str) -> String {
    let reply = send(client().get(return_url)).await.expect(303);
    reply.header("set-cookie").split(';').next().unwrap().to_owned()
}

async fn console_link(shop: &Shop, console: &Console) -> Order {
    let made = console.press("/collect", "/collect", &[("amount", "18"), ("subject", "茶")]).await;
    let id = made.redirect().split(['/', '?']).nth(3).unwrap().to_owned();
    Order::from(&shop.get(&format!("/v1/orders/{id}")).await.json())
}

#[tokio::test]
async fn only_the_payer_is_thanked_and_a_console_link_tells_others_that_it_is_used() {
    let (shop, console) = open_console().await;
    let link = console_link(&shop, &console).await;
    let ordinary = shop.order("1").await;
    let of_link = come_back(&shop.alipay.pay(&link).await).await;
    let of_ordinary = come_back(&shop.alipay.pay(&ordinary).await).await;

    for (order, cookie) in [(&link, &of_link), (&ordinary, &of_ordinary)] {
        assert!(page_with(order, cookie).await.text.contains(THANKS));
    }
    for cookie in ["", &of_ordinary] {
        let page = page_with(&link, cookie).await.text;
        assert!(page.contains("这个链接已被使用") && page.contains("支付时间"), "{page}");
        assert!(!page.contains("支付成功") && !page.contains(THANKS), "{page}");
    }
    shop.alipay.act(&link, "refund", json!({ "notify": "normal" })).await;
    shop.becomes(&link, "refunded").await;
    assert!(page_with(&link, "").await.text.contains("这个链接已被使用"));
    let page = page_with(&ordinary, "").await.text;
    assert!(page.contains("商家已收到这笔订单的付款") && !page.contains(THANKS), "{page}");
}

#[tokio::test]
async fn of_two_payers_of_a_console_link_only_the_first_gets_a_receipt() {
    const YOURS_IS_EXTRA: &str = "您这一笔是重复支付";
    const IF_IT_WAS_YOURS: &str = "如果多付的那一笔是您付的";
    let (shop, console) = open_console().await;
    let link = console_link(&shop, &console).await;
    shop.alipay.visit(&link).await;
    let mut cookies = vec![String::new()];
    for trade in [&shop.start_over(&link).await, &link] {
        let paid = shop.alipay.act(trade, "pay", json!({})).await;
        shop.alipay.answered(trade).await;
        cookies.push(come_back(text(&paid["return_url"])).await);
    }
    let [stranger, first, second] = &cookies[..] else { unreachable!() };

    for (cookie, says) in [
        (stranger, [false, false, true]),
        (first, [true, false, true]),
        (second, [false, true, false]),
    ] {
        let page = page_with(&link, cookie).await.text;
        let said = ["支付成功", YOURS_IS_EXTRA, IF_IT_WAS_YOURS].map(|words| page.contains(words));
        assert_eq!(said, says, "{page}");
    }

    console.refund_duplicate("/anomalies").await.expect(303);
    shop.settle().await;
    let page = page_with(&link, second).await.text;
    assert!(page.contains(YOURS_IS_EXTRA) && page.contains("¥18.00 已原路退回"), "{page}");
    assert!(!page.contains("支付成功"), "{page}");
}

#[tokio::test]
async fn a_console_link_does_not_take_one_readers_progress_for_anothers() {
    let (shop, console) = open_console().await;
    let link = console_link(&shop, &console).await;
    shop.alipay.fail("query", "unavailable", 1000).await;
    let return_url = shop.alipay.pay_silently(&link).await;

    let page = open_as(PHONE, &link.checkout_url).await.text;
    assert!(page.contains("尚未收到支付结果。如果您已经付款，请勿重复支付"), "{page}");
    assert!(!page.contains("重新支付"), "{page}");

    let payer = come_back(&return_url).await;
    for (cookie, is_told_of_another) in [(payer.as_str(), false), ("", true)] {
        let page = page_with(&link, cookie).await.text;
        assert_eq!(page.contains("有人正在通过这个链接付款"), is_told_of_another, "{page}");
    }
}

#[tokio::test]
async fn a_buyer_who_paid_twice_is_told_what_is_owed_until_it_has_gone_back() {
    let (shop, console) = open_console().await;
    let order = shop.order_with(json!({ "account": "openapi", "success_url": shop.url })).await;
    shop.alipay.visit(&order).await;
    let second = shop.start_over(&order).await;
    shop.alipay.act(&order, "pay", json!({})).await;
    shop.alipay.answered(&order).await;
    shop.alipay.fail("query", "unavailable", 1000).await;
    let paid = shop.alipay.act(&second, "pay", json!({ "notify": "lost" })).await;
    let page = page_with(&order, &come_back(text(&paid["return_url"])).await).await.text;
    assert!(page.contains("可能付了两次款") && !page.contains("id=\"forwarding\""), "{page}");
    shop.alipay.act(&second, "notify", json!({})).await;
    shop.alipay.answered(&second).await;
    shop.alipay.recover().await;

    let page = page_with(&order, "").await.text;
    assert!(
        page.contains("多付的 ¥100.00 应由商家退回") && !page.contains("id=\"forwarding\""),
        "{page}"
    );

    console.refund_duplicate("/anomalies").await.expect(303);
    shop.settle().await;
    let page = page_with(&order, "").await;
    assert!(!page.text.contains("多付的") && page.text.contains("id=\"forwarding\""), "{page:?}");
    let again = page_with(&order, page.header("set-cookie").split(';').next().unwrap()).await.text;
    assert!(
        again.contains("id=\"onward\"") && !again.contains("http-equiv=\"refresh\""),
        "{again}"
    );
}

#[tokio::test]
async fn once_the_first_of_two_payments_has_gone_back_no_further_refund_is_promised() {
    let shop = Shop::start().await;
    let order = shop.order_on("openapi").await;
    shop.alipay.visit(&order).await;
    for trade in [&order, &shop.start_over(&order).await] {
        shop.alipay.act(trade, "pay", json!({})).await;
        shop.alipay.answered(trade).await;
    }

    shop.refund(&order, "R1", "100").await.expect(201);
    shop.becomes(&order, "refunded").await;

    let page = page_with(&order, "").await.text;
    assert!(
        page.contains("另外的 ¥100.00 还在商家那里") && !page.contains("应由商家退回"),
        "{page}"
    );
}

#[tokio::test]
async fn a_second_payment_that_is_held_or_has_gone_back_is_named_and_not_thanked_for() {
    let shop = Shop::start().await;
    let order = shop.order_with(json!({ "account": "wap-md5", "success_url": shop.url })).await;
    shop.alipay.visit(&order).await;
    let second = shop.start_over(&order).await;
    shop.alipay.act(&second, "pay", json!({})).await;
    shop.alipay.answered(&second).await;
    let held = shop.alipay.act(&order, "hold", json!({})).await;
    shop.alipay.answered(&order).await;
    let cookie = come_back(text(&held["return_url"])).await;

    let page = page_with(&order, &cookie).await.text;
    assert!(page.contains("多付的一笔暂由支付宝保管"), "{page}");
    assert!(!page.contains(THANKS) && !page.contains("id=\"forwarding\""), "{page}");

    for action in ["unfreeze", "refund"] {
        shop.alipay.act(&order, action, json!({ "notify": "normal" })).await;
        shop.alipay.answered(&order).await;
    }
    shop.settle().await;
    let page = page_with(&order, &cookie).await.text;
    assert!(page.contains("重复支付的 ¥100.00 已原路退回") && !page.contains(THANKS), "{page}");
}

#[tokio::test]
async fn a_closed_order_sends_no_buyer_who_may_have_paid_to_order_again() {
    let shop = Shop::start().await;
    let (untouched, order) = (shop.order_on("openapi").await, shop.order_on("openapi").await);
    shop.alipay.fail("query", "unavailable", 1000).await;
    shop.alipay.pay_silently(&order).await;
    for order in [&untouched, &order] {
        shop.close(order).await.expect(200);
    }

    for (order, may_be_paid) in [(&untouched, false), (&order, true)] {
        let page = page_with(order, "").await.text;
        assert!(page.contains("data-look=\"closed\""), "{page}");
        for words in ["如果您已经付款，请勿重复支付", "data-expects=\"closed\""] {
            assert_eq!(page.contains(words), may_be_paid, "{page}");
        }
    }
}

#[tokio::test]
async fn a_new_qr_code_warns_of_the_old_one_and_a_double_tap_replaces_only_one() {
    let shop = Shop::with(&[("accounts.openapi.products", "precreate")]).await;
    let order = shop.order_on("openapi").await;
    let first = open_as(PHONE, &order.checkout_url).await;
    let restart = format!("{}{}", shop.url, first.between("method=\"post\" action=\"", "\"")[0]);
    assert!(!first.text.contains("id=\"earlier\""));

    for _ in 0..2 {
        send(client().post(&restart)).await.expect(303);
        assert!(open_as(PHONE, &order.checkout_url).await.text.contains("id=\"earlier\""));
    }
    assert_eq!(shop.trades(&order).await.len(), 2);

    let second = shop.latest_trade(&order).await;
    shop.alipay.act(&second, "pay", json!({})).await;
    shop.alipay.answered(&second).await;
    let paid = page_with(&order, "").await.text;
    assert!(paid.contains("data-expects=\"paid\"") && paid.contains("data-step="), "{paid}");
}

#[tokio::test]
async fn a_phone_is_shown_the_code_when_that_is_the_orders_last_trade() {
    let shop = Shop::with(&[("accounts.openapi.products", "wap,precreate")]).await;
    let order = shop.order_on("openapi").await;
    for _ in 0..10 {
        send(client().post(format!("{}/restart", order.checkout_url))).await.expect(303);
        open_as(DESKTOP, &order.checkout_url).await.expect(200);
    }

    assert_eq!(shop.trades(&order).await.len(), 10);
    assert!(open_as(PHONE, &order.checkout_url).await.text.contains("id=\"open\""));
}

#[tokio::test]
async fn an_open_page_keeps_the_polling_brisk_and_many_polls_cause_one_query() {
    let shop = Shop::start().await;
    let (open, left) = (shop.order_on("openapi").await, shop.order_on("openapi").await);
    for order in [&open, &left] {
        shop.alipay.visit(order).await;
    }
    shop.pass(600).await;
    for order in [&open, &left] {
        shop.alipay.act(order, "login", json!({})).await;
    }
    let poll = async || send(client().get(format!("{}/status", open.checkout_url))).await.json();
    let asked = shop.alipay.calls("query").await;

    futures_util::future::join_all((0..20).map(|_| poll())).await;
    shop.settle().await;
    assert_eq!(shop.alipay.calls("query").await, asked + 1);

    for order in [&open, &left] {
        shop.alipay.act(order, "pay", json!({ "notify": "lost" })).await;
    }
    until("the page shows it", async || poll().await["look"] == "paid").await;
    assert_eq!(shop.status(&left).await, "pending");
}

#[tokio::test]
async fn an_open_page_also_finds_a_payment_through_an_earlier_qr_code() {
    let shop = Shop::with(&[("accounts.openapi.products", "precreate")]).await;
    let order = shop.order_on("openapi").await;
    open_as(DESKTOP, &order.checkout_url).await.expect(200);
    send(client().post(format!("{}/restart", order.checkout_url))).await.expect(303);
    open_as(DESKTOP, &order.checkout_url).await.expect(200);
    shop.pass(600).await;

    shop.alipay.act(&order, "pay", json!({ "notify": "lost" })).await;
    send(client().get(format!("{}/status", order.checkout_url))).await.expect(200);
    shop.settle().await;

    assert_eq!(shop.status(&order).await, "paid");
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_buyer_who_has_paid_while_alipay_is_down_is_not_told_otherwise_and_the_page_follows() {
    let shop = Shop::start().await;
    let (phone, order) = (Browser::start(&[]).await, shop.order("1").await);
    shop.alipay.pay_silently(&order).await;
    for call in ["token", "query"] {
        shop.alipay.fail(call, "unavailable", 1000).await;
    }

    phone.open(&order.pay_url).await;
    phone.shows("[data-look=alipay_unavailable]").await;
    phone.reads("如果您已经付款，请勿重复支付").await;
    phone.inspect("paid-while-down").await;
    shop.close(&order).await.expect(200);
    phone.shows("[data-look=closed]").await;
    phone.reads("如果您已经付款，请勿重复支付").await;
    phone.inspect("paid-and-closed").await;
    shop.alipay.act(&order, "notify", json!({})).await;

    phone.shows("[data-look=paid]").await;
    assert_eq!(phone.client.current_url().await.unwrap().as_str(), order.checkout_url);
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_desktop_offers_another_account_at_once_and_drops_a_code_that_a_phone_has_replaced() {
    let shop = Shop::with(&[("accounts.openapi.products", "wap,precreate")]).await;
    let (desktop, order) = (Browser::start(&["desktop"]).await, shop.order_on("openapi").await);
    desktop.open(&order.checkout_url).await;
    desktop.shows("#restart").await;
    desktop.reads("用支付宝扫一扫").await;

    open_as(PHONE, &order.pay_url).await.expect(303);

    desktop.reads("用手机扫码支付").await;
    assert_eq!(shop.trades(&order).await.len(), 2);
}

/// Opens a paid order's page, and lets it take the browser on.
async fn follow_to_the_shop(phone: &Browser, order: &Order, site: &Receiver) {
    phone.open(&order.checkout_url).await;
    site.at_least(1).await;
    until("it is at the shop", async || {
        phone.client.current_url().await.unwrap().as_str() == site.url
    })
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn back_from_the_shop_stays_on_the_paid_page() {
    let (shop, site) =
        (Shop::start().await, Receiver::start(Answer::Text(200, "thanks".into())).await);
    let order = shop.order_with(json!({ "success_url": site.url })).await;
    shop.alipay.pay(&order).await;
    let phone = Browser::start(&[]).await;
    follow_to_the_shop(&phone, &order, &site).await;

    phone.client.back().await.unwrap();
    phone.shows("#onward").await;
    tokio::time::sleep(std::time::Duration::from_secs(4)).await;

    assert_eq!(phone.client.current_url().await.unwrap().as_str(), order.checkout_url);
    assert_eq!(site.deliveries().iter().filter(|it| it.line == "GET /hook").count(), 1);
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn back_from_the_shop_shows_a_second_payment_that_has_come_meanwhile() {
    let (shop, site) =
        (Shop::start().await, Receiver::start(Answer::Text(200, "thanks".into())).await);
    let order = shop.order_with(json!({ "account": "openapi", "success_url": site.url })).await;
    shop.alipay.visit(&order).await;
    let second = shop.start_over(&order).await;
    shop.alipay.act(&second, "pay", json!({})).await;
    shop.alipay.answered(&second).await;
    let phone = Browser::start(&[]).await;
    follow_to_the_shop(&phone, &order, &site).await;
    shop.alipay.act(&order, "pay", json!({})).await;
    shop.alipay.answered(&order).await;

    phone.client.back().await.unwrap();

    phone.shows("#overpaid").await;
}
