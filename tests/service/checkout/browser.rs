//! The demo and the buyer's pages in headless Chromium.

use crate::support::*;

async fn buy_in_the_demo(protocol: &str, traits: &[&str], choice: &str) {
    let folder = tempfile::tempdir().unwrap();
    let (mut command, url) = demo(folder.path());
    let _demo = Process::serving(command.args(["--protocol", protocol]), &url).await;
    let phone = Browser::start(traits).await;
    phone.open(&url).await;
    phone.tap("input[value=gaiwan]").await;
    phone.inspect(&format!("{protocol}-1-shop")).await;
    phone.tap("button").await;
    phone.shows("[data-look=to_pay]").await;
    phone.reads("59.90").await;
    phone.inspect(&format!("{protocol}-2-pay")).await;

    phone.tap("#pay").await;
    phone.shows("button[value=pay]").await;
    phone.client.back().await.unwrap();
    phone.shows("[action$=restart] button, [action*='/restart?step='] button").await;
    phone.tap("#pay").await;
    phone.tap("button[value=give_up]").await;
    phone.shows("#cancel").await;
    phone.inspect(&format!("{protocol}-3-again")).await;
    phone.tap("#pay").await;
    phone.shows("button[value=pay]").await;
    phone.inspect(&format!("{protocol}-4-cashier")).await;
    phone.tap(&format!("button[value={choice}]")).await;

    phone.shows("[data-look=paid]").await;
    phone.inspect(&format!("{protocol}-5-paid")).await;
    phone.shows("#fulfilled").await;
    phone.inspect(&format!("{protocol}-6-fulfilled")).await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn the_demo_sells_tea_under_rsa() {
    buy_in_the_demo("wap-rsa", &[], "repeated").await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn the_demo_sells_tea_under_md5_without_javascript_or_a_notification() {
    buy_in_the_demo("wap-md5", &["no-script", "english", "dark"], "lost").await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn the_demo_sells_tea_over_the_openapi() {
    buy_in_the_demo("openapi", &["english"], "delayed").await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn in_the_demo_a_buyer_pays_with_another_account_and_then_again_and_is_refunded() {
    for (protocol, traits) in [("wap-rsa", &[][..]), ("openapi", &["english"])] {
        let folder = tempfile::tempdir().unwrap();
        let (mut command, url) = demo(folder.path());
        let _demo = Process::serving(command.args(["--protocol", protocol]), &url).await;
        let phone = Browser::start(traits).await;
        phone.open(&url).await;
        phone.tap("button").await;
        phone.tap("#pay").await;
        phone.shows("button[value=pay]").await;
        let first_cashier = phone.client.window().await.unwrap();
        let page =
            send(client().get(format!("{url}/sandbox/trades"))).await.json()[0]["quit_url"].take();
        let tab = phone.client.new_window(true).await.unwrap().handle;
        phone.client.switch_to_window(tab).await.unwrap();

        phone.open(text(&page)).await;
        phone.tap("#restart").await;
        phone.shows("[role=status]").await;
        phone.tap("#pay").await;
        phone.tap("#other").await;
        phone.tap("button[value=pay]").await;
        phone.shows("#fulfilled").await;
        phone.client.switch_to_window(first_cashier).await.unwrap();
        phone.tap("button[value=pay]").await;
        phone.shows("#overpaid").await;
        phone.inspect(&format!("{protocol}-paid-twice")).await;
        phone.tap("#onward").await;
        phone.shows("#fulfilled").await;

        let secret = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
        let list = async |path: &str| {
            let request = client().get(format!("{url}/v1/{path}")).bearer_auth(secret("api.key"));
            send(request).await.json()["data"].take()
        };
        until("it is reported", async || list("anomalies").await != json!([])).await;
        phone.open(&format!("{url}/console")).await;
        phone.fill("[name=password]", &format!("{}\n", secret("console.password"))).await;
        phone.tap(".tiles a.red").await;
        let button = phone.shows(".duplicate").await;
        phone.inspect(&format!("{protocol}-second-payment")).await;
        button.click().await.unwrap();
        phone.tap("#confirm").await;
        phone.shows("#trades").await;
        until("it is refunded", async || list("anomalies?resolved=false").await == json!([])).await;
        phone.client.refresh().await.unwrap();
        phone.shows("#trades .refunded").await;
        phone.inspect(&format!("{protocol}-second-refunded")).await;
        assert_eq!(each(&list("events").await, "type"), ["order.paid"]);
    }
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn the_demos_epay_shop_credits_a_buyer_and_the_console_resends_its_callback() {
    for (language, traits) in [("zh", &[][..]), ("en", &["english", "dark"])] {
        let folder = tempfile::tempdir().unwrap();
        let (mut command, url) = demo(folder.path());
        let _demo = Process::serving(command.args(["--protocol", "openapi"]), &url).await;
        let phone = Browser::start(traits).await;
        let inspect = async |step| phone.inspect(&format!("epay-{language}-{step}")).await;
        phone.open(&url).await;
        phone.tap("#cards").await;
        phone.shows("#buy").await;
        inspect("1-shop").await;
        phone.tap("#buy").await;
        phone.reads("Hillside Vouchers</p>").await;
        inspect("2-pay").await;
        phone.tap("#pay").await;
        phone.tap("button[value=pay]").await;
        phone.shows("#credited").await;
        inspect("3-credited").await;
        phone.open(&format!("{url}/submit.php?pid=1001&money=1&sign=0")).await;
        phone.shows("[data-look=refused]").await;
        inspect("4-refused").await;

        let password = std::fs::read_to_string(folder.path().join("console.password")).unwrap();
        phone.open(&format!("{url}/console")).await;
        phone.fill("[name=password]", &format!("{password}\n")).await;
        phone.tap(".picker summary").await;
        inspect("5-home").await;
        phone.tap("#shops a").await;
        phone.tap("nav a[href$='/orders?shop=cards']").await;
        phone.shows(".rows a.whole").await;
        inspect("6-orders").await;
        phone.tap(".rows a.whole").await;
        phone.shows("#epay .succeeded").await;
        phone.tap("#epay button").await;
        phone.shows("[role=status], [data-state]:not([data-follows])").await;
        phone.scroll_to("#epay").await;
        inspect("7-callback").await;
        phone.tap("nav a[href*='/anomalies']").await;
        phone.tap("nav a[href$='/refused']").await;
        phone.tap(".rows a.whole").await;
        phone.shows(".note.red").await;
        inspect("8-diagnosis").await;
    }
}

#[tokio::test]
#[ignore = "needs Chromium and zbar"]
async fn a_desktops_qr_code_can_be_scanned() {
    let shop = Shop::with(&[("accounts.openapi.products", "wap,precreate")]).await;
    let desktop = Browser::start(&["desktop", "dark"]).await;
    let (own, alipays) = (shop.order("1").await, shop.order_on("openapi").await);
    let cashier = format!("{}/sandbox/cashier/{}", shop.alipay.url, alipays.number);
    for (order, expected) in [(&own, &own.checkout_url), (&alipays, &cashier)] {
        desktop.open(&order.checkout_url).await;
        let picture = shop.alipay.path("screen.png");
        std::fs::write(&picture, desktop.client.screenshot().await.unwrap()).unwrap();
        let (_, scanned) =
            output(std::process::Command::new("zbarimg").args(["--quiet", "--raw", &picture]))
                .await;
        assert_eq!(scanned.lines().last(), Some(expected.as_str()));
    }
    desktop.inspect("precreate").await;
    shop.alipay.act(&alipays, "pay", json!({})).await;
    desktop.shows("[data-look=paid]").await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_page_follows_its_order_by_itself() {
    let shop = Shop::with(&[("accounts.wap-md5.query", "false"), ("shop_name", "山间茶铺")]).await;
    let (phone, desktop) =
        (Browser::start(&[]).await, Browser::start(&["desktop", "english"]).await);
    let order = shop.order_with(json!({ "amount": "128", "cancel_url": shop.url })).await;
    desktop.open(&order.checkout_url).await;
    desktop.shows("svg.qr").await;
    desktop.inspect("desktop").await;

    shop.alipay.visit(&order).await;
    let held = shop.alipay.act(&order, "hold", json!({ "notify": "lost" })).await;
    phone.open(text(&held["return_url"])).await;
    phone.shows("[data-look=confirming]").await;
    phone.inspect("confirming").await;
    for (action, look) in [("notify", "held"), ("unfreeze", "paid")] {
        shop.alipay.act(&order, action, json!({})).await;
        phone.shows(&format!("[data-look={look}]")).await;
        phone.inspect(look).await;
    }
    desktop.shows("[data-look=paid]").await;

    shop.alipay.act(&order, "refund", json!({ "notify": "normal" })).await;
    shop.becomes(&order, "refunded").await;
    let largest = json!({ "amount": "100000000", "subject": "W".repeat(256), "out_trade_no": "9".repeat(64) });
    let (largest, closed, failing) =
        (shop.order_with(largest).await, shop.order("1").await, shop.order("1").await);
    shop.close(&closed).await;
    shop.alipay.fail("token", "0005", 1).await;
    for (url, look) in [
        (&order.checkout_url, "refunded"),
        (&largest.checkout_url, "to_pay"),
        (&closed.checkout_url, "closed"),
        (&failing.pay_url, "alipay_unavailable"),
        (&shop.url, "not_found"),
    ] {
        phone.open(url).await;
        phone.shows(&format!("[data-look={look}]")).await;
        phone.inspect(look).await;
    }
    let wechat = Browser::start(&["wechat"]).await;
    wechat.open(&failing.checkout_url).await;
    wechat.inspect("wechat").await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn the_operator_finds_an_order_on_a_phone_refunds_it_and_resends_its_webhook() {
    let receiver = Receiver::start(Answer::Status(500)).await;
    let shop = Shop::with(&[&receiver.settings()[..], &[console_on()]].concat()).await;
    for (days, amount) in
        [(1, "388"), (2, "59.9"), (4, "256"), (9, "640"), (10, "128"), (20, "420")]
    {
        let at = shop
            .db
            .value(&format!(
                "select to_char(now() - interval '{days} days', 'YYYY-MM-DD 12:00:00')"
            ))
            .await;
        shop.tell(&shop.order(amount).await, &[("gmt_payment", &at)]).await.expect(200);
    }
    let order = shop.order_on("openapi").await;
    send(client().get(shop.alipay.pay(&order).await)).await;
    shop.notify("openapi", shop.signed(&openapi::payment(&order, &[]))).await.expect(200);
    shop.notify("openapi", shop.signed(&openapi::payment(&order, &[])) + "&cdn=1")
        .await
        .expect(400);
    shop.settle().await;
    shop.db.run("update jobs set due_at = now() + interval '1 hour' where kind = 'webhook'").await;
    shop.settle().await;
    receiver.answer(Answer::Status(200));
    let (phone, console) = (Browser::start(&[]).await, format!("{}/console", shop.url));

    phone.open(&console).await;
    phone.inspect("console-1-login").await;
    phone.fill("[name=password]", &format!("{PASSWORD}\n")).await;
    phone.shows(".chart").await;
    phone.inspect("console-2-home").await;
    phone.fill("[name=q]", &format!("{}\n", text(&shop.fetch(&order).await["trade_no"]))).await;
    phone.shows("details").await;
    phone.tap("a.whole").await;
    phone.fill("[name=amount]", "30").await;
    phone.inspect("console-3-order").await;
    phone.tap("#refund").await;
    phone.shows("#confirm").await;
    phone.inspect("console-4-confirm").await;
    phone.tap("#confirm").await;
    phone.reads("已退款 ¥30.00").await;
    assert_eq!(shop.refunds(&order).await, ["succeeded 30.00"]);

    let event = shop.list(&format!("/v1/events?order={}", order.id)).await[0]["id"].take();
    phone.tap(&format!("form[action$='{}/resend'] button", text(&event))).await;
    phone.reads("操作员重发 Webhook").await;
    shop.settle().await;
    assert_eq!(
        shop.db
            .count(&format!(
                "webhook_attempts where event_id = '{}' and error is null",
                text(&event)
            ))
            .await,
        1
    );

    phone.open(&format!("{console}/bills")).await;
    let bill = bill(&shop, &[("2026030122001400000000000011", "elsewhere", 5, "")]);
    phone.shows("[type=file]").await.send_keys(&bill).await.unwrap();
    phone.tap("button.main").await;
    phone.shows("table").await;
    phone.inspect("console-5-bill").await;
    for (page, words) in [
        ("orders", order.number.as_str()),
        ("anomalies", "订单被重复支付"),
        ("bills", "2026-03-01"),
        ("refused", "openapi"),
        ("refused/1", "去掉 cdn"),
    ] {
        phone.open(&format!("{console}/{page}")).await;
        phone.reads(words).await;
        phone.inspect(&format!("console-{}", page.replace('/', "-"))).await;
    }

    let english = Browser::start(&["english"]).await;
    english.open(&console).await;
    english.fill("[name=password]", &format!("{PASSWORD}\n")).await;
    english.shows(".chart").await;
    english.inspect("console-english-home").await;

    let desktop = Browser::start(&["desktop", "english", "dark"]).await;
    desktop.open(&console).await;
    desktop.fill("[name=password]", &format!("{PASSWORD}\n")).await;
    desktop.shows(".chart").await;
    desktop.inspect("console-desktop-home").await;
    desktop.open(&format!("{console}/orders/{}", order.id)).await;
    desktop.inspect("console-desktop-order").await;
}
