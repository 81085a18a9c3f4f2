//! What an owner does on a phone, in both languages, in headless Chromium.

use crate::console::operators::{BOSS_TOTP, operators, totp_code};
use crate::shops::isolation::blogs_order;
use crate::support::*;

async fn log_in(phone: &Browser, url: &str, name: &str, code: &str) {
    phone.open(&format!("{url}/console")).await;
    phone.fill("[name=name]", name).await;
    phone.fill("[name=password]", PASSWORD).await;
    phone.fill("[name=code]", &format!("{code}\n")).await;
    phone.shows(".chart").await;
}

async fn pay_oneself_one_fen(language: &str, traits: &[&str]) {
    let receiver = Receiver::start(Answer::Status(200)).await;
    let settings = [BOSS_TOTP, ("default_account", "openapi")];
    let shop = Shop::with(&[&operators()[..], &receiver.settings(), &settings].concat()).await;
    let phone = Browser::start(traits).await;
    let inspect = async |step| phone.inspect(&format!("fen-{language}-{step}")).await;
    phone.open(&format!("{}/console", shop.url)).await;
    inspect("1-login").await;
    log_in(&phone, &shop.url, "boss", &totp_code(0)).await;

    phone.tap("#collect").await;
    phone.shows("#trial").await;
    inspect("2-collect").await;
    phone.tap("#trial").await;
    phone.shows("[value='0.01']").await;
    phone.tap("main button").await;
    let link = phone.shows("#link pre").await.text().await.unwrap();
    inspect("3-link").await;
    let (page, picture) =
        (phone.client.current_url().await.unwrap(), shop.alipay.path("screen.png"));
    std::fs::write(&picture, phone.client.screenshot().await.unwrap()).unwrap();
    let (_, scanned) =
        output(std::process::Command::new("zbarimg").args(["--quiet", "--raw", &picture])).await;
    assert_eq!(scanned.lines().last(), Some(link.as_str()));
    phone.shows(".missing[data-stage=cashier]").await;

    phone.open(&link).await;
    phone.tap("#pay").await;
    phone.tap("button[value=pay]").await;
    phone.shows("[data-look=paid]").await;
    receiver.at_least(1).await;
    until("it is notified", async || {
        shop.db.count("messages where source = 'notification'").await > 0
    })
    .await;
    shop.settle().await;
    phone.open(page.as_str().split('?').next().unwrap()).await;
    phone.tap("[action$=ask] button").await;
    phone.shows("[role=status]").await;
    phone.shows(".missing[data-stage=refund]").await;
    inspect("4-missing").await;
    shop.alipay.fail("refund", "unavailable", 1000).await;
    phone.tap("#refund").await;
    phone.shows("#confirm").await;
    let second_tap = "// As when the page has just appeared.
        document.querySelector('.shield').replaceWith(document.querySelector('.shield').cloneNode());
        const { x, y } = document.querySelector('#confirm').getBoundingClientRect();
        return document.elementFromPoint(x + 9, Math.min(y + 9, innerHeight - 1)).className";
    assert_eq!(phone.client.execute(second_tap, vec![]).await.unwrap(), "shield");
    phone.tap("#confirm").await;
    phone.shows("#outcome.blue, #outcome.amber").await;
    shop.alipay.recover().await;
    shop.pass(60).await;
    phone.shows("#outcome.green").await;
    phone.shows("#proof summary .succeeded").await;
    inspect("5-proven").await;
    phone.client.refresh().await.unwrap();
    assert!(!phone.client.source().await.unwrap().contains("id=\"outcome\""));
}

async fn read_the_books(language: &str, traits: &[&str]) {
    let shop = Shop::with(&[operators(), vec![BOSS_TOTP]].concat()).await;
    let (day, at) = yesterday();
    for (days, amount) in
        [(2, "59.9"), (3, "388"), (5, "256"), (9, "640"), (10, "128"), (14, "310"), (20, "420")]
    {
        let at = shop
            .db
            .value(&format!(
                "select to_char(now() - interval '{days} days', 'YYYY-MM-DD 12:00:00')"
            ))
            .await;
        shop.tell(&shop.order(amount).await, &[("gmt_payment", &at)]).await.expect(200);
    }
    let tea = shop
        .order_with(json!({ "account": "openapi", "amount": "700", "out_trade_no": "TEA2026001" }))
        .await;
    for order in [&tea, &blogs_order(&shop, "B1").await] {
        shop.alipay.visit(order).await;
        shop.alipay.act(order, "pay", json!({ "at": at })).await;
        shop.alipay.answered(order).await;
    }
    shop.alipay.act(&tea, "refund", json!({ "amount": "200", "at": at })).await;
    assert_eq!(
        output(&mut shop.command(&["reconcile", "--account", "openapi", "--date", &day], &[]))
            .await
            .0,
        0
    );
    shop.paid_order("openapi").await;
    shop.tell(&shop.order("128").await, &[("total_fee", "12.80")]).await.expect(422);
    for number in ["A1001", "A1002", "A1003"] {
        shop.tell(&Order { number: number.into(), ..shop.order("1").await }, &[]).await.expect(422);
    }
    let phone = Browser::start(traits).await;
    let inspect = async |step| phone.inspect(&format!("owner-{language}-{step}")).await;

    log_in(&phone, &shop.url, "boss", &totp_code(0)).await;
    inspect("1-home").await;
    phone.scroll_to("#recent").await;
    inspect("2-recent").await;
    phone.fill("[name=q]", "TEA20\n").await;
    phone.reads("TEA2026001").await;
    phone.open(&format!("{}/console/figures?month={}", shop.url, &day[..7])).await;
    phone.shows("#export").await;
    inspect("3-figures").await;
    phone.scroll_to("#shops").await;
    inspect("4-days").await;

    phone.tap("nav a[href$=anomalies]").await;
    phone.tap(".rows > li:last-child .tick input").await;
    inspect("5-anomalies").await;
    phone.tap("#ticked button").await;
    phone.shows("[role=status]").await;
    assert_eq!(shop.anomalies().await, ["unknown_order"; 3]);
    phone.tap(".chips a[href$=unknown_order]").await;
    phone.tap("#heap [type=checkbox]").await;
    inspect("6-heap").await;
    phone.tap("#heap button").await;
    until("none is open", async || shop.anomalies().await.is_empty()).await;

    phone.shows("[role=status]").await;
    phone.tap("[action$=logout] button").await;
    phone.shows("[name=password]").await;
    log_in(&phone, &shop.url, "reader", "").await;
    inspect("7-viewer").await;
    phone.open(&format!("{}/console/bills", shop.url)).await;
    phone.shows(".mark.red").await;
    inspect("8-forbidden").await;
}

#[tokio::test]
#[ignore = "needs Chromium and zbar"]
async fn an_owner_logs_in_with_a_code_and_pays_themselves_one_fen() {
    pay_oneself_one_fen("zh", &[]).await;
    pay_oneself_one_fen("en", &["english", "dark"]).await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn an_owner_reads_the_figures_finds_an_order_and_clears_anomalies() {
    read_the_books("zh", &[]).await;
    read_the_books("en", &["english", "dark"]).await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn going_back_keeps_the_chosen_account_and_sends_no_refund_again() {
    let only = [
        ("shops.blog.accounts", "wap-rsa,openapi-cert"),
        ("shops.blog.default_account", "wap-rsa"),
    ];
    let shop = Shop::with(&[&operators()[..], &only, &[BOSS_TOTP]].concat()).await;
    let order = shop.paid_order("openapi").await;
    let phone = Browser::start(&[]).await;
    log_in(&phone, &shop.url, "boss", &totp_code(0)).await;

    phone.tap("#collect").await;
    phone.fill("[name=amount]", "5块").await;
    phone.fill("[name=subject]", "会员").await;
    phone.tap("[name=shop] [value=blog]").await;
    assert_eq!(phone.text_of("[name=account]").await, "wap-rsa\nopenapi-cert");
    phone.tap("[name=account] [value=openapi-cert]").await;
    phone.tap("main button").await;
    phone.shows("#link").await;
    phone.client.back().await.unwrap();
    phone.shows("[name=account] [value=openapi-cert]:checked").await;

    phone.open(&format!("{}/console{}", shop.url, order.page())).await;
    phone.fill("[name=amount]", "30\n").await;
    phone.tap("#confirm").await;
    phone.shows("#outcome.green").await;
    phone.client.back().await.unwrap();
    phone.client.refresh().await.unwrap();
    phone.shows("[name=amount][value='70.00']").await;
    phone.client.forward().await.unwrap();
    phone.shows("#refunds").await;
    assert!(!phone.client.source().await.unwrap().contains("id=\"outcome\""));
    assert_eq!(shop.refunds(&order).await, ["succeeded 30.00"]);
}
