//! The demo and the buyer's pages in headless Chromium.

use crate::support::*;

struct Demo {
    url: String,
    _process: Process,
    _folder: tempfile::TempDir,
}

async fn demo(protocol: &str) -> Demo {
    let (address, folder) = (format!("127.0.0.1:{}", free_port()), tempfile::tempdir().unwrap());
    let mut command = daozhang(&["demo", "--listen", &address, "--protocol", protocol]);
    let url = format!("http://{address}/");
    Demo {
        _process: Process::serving(command.current_dir(&folder), &url).await,
        _folder: folder,
        url,
    }
}

async fn buy_in_the_demo(protocol: &str, traits: &[&str], choice: &str) {
    let (demo, phone) = (demo(protocol).await, Browser::start(traits).await);
    phone.open(&demo.url).await;
    phone.tap("input[value=gaiwan]").await;
    phone.inspect(&format!("{protocol}-1-shop")).await;
    phone.tap("button").await;
    phone.shows("[data-look=to_pay]").await;
    phone.reads("59.90").await;
    phone.inspect(&format!("{protocol}-2-pay")).await;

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
