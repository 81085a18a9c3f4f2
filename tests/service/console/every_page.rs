//! Every page of the console on a screen: nothing is cut off, and axe finds no fault.

use super::operators::operators;
use crate::shops::isolation::blogs_order;
use crate::support::*;

/// An installation with something on every page, some of it as long as it can be. Gives those pages.
async fn busy_shop() -> (Shop, Vec<String>) {
    let nowhere = format!("http://127.0.0.1:{}/hook", free_port());
    let more = [
        ("webhooks.0.url", &*nowhere),
        ("webhooks.0.secret", SECRET),
        ("shops.blog.name", "西湖边上的茶叶博客与会员俱乐部"),
    ];
    let shop = Shop::with(&[&operators()[..], &more].concat()).await;
    let owner = shop.owner("owner").await;
    owner.add_robot(&[]).await;
    let (day, at) = yesterday();
    let large = shop.order_with(json!({ "account": "openapi", "amount": "98765432.10" })).await;
    for order in [&large, &blogs_order(&shop, "B1").await] {
        shop.alipay.visit(order).await;
        shop.alipay.act(order, "pay", json!({ "at": at })).await;
        shop.alipay.answered(order).await;
    }
    shop.refund(&large, "R1", "12345678.90").await.expect(201);
    shop.settle().await;
    shop.alipay.fail("refund", "ACQ.TRADE_NOT_ALLOW_REFUND", 1).await;
    shop.refund(&large, "R2", "20").await.expect(201);
    let twice = shop.order_on("openapi").await;
    shop.alipay.visit(&twice).await;
    for trade in [&shop.start_over(&twice).await, &twice] {
        shop.alipay.act(trade, "pay", json!({})).await;
        shop.alipay.answered(trade).await;
    }
    let duplicate = text(&shop.alipay.trade(&twice).await["trade_no"]).to_owned();
    let stray = shop.alipay.plant("elsewhere", "321.93", "TRADE_SUCCESS", 24).await;
    output(&mut shop.command(&["reconcile", "--account", "openapi", "--date", &day], &[])).await;
    let unpaid = shop.order("0.01").await;
    shop.tell(&unpaid, &[("total_fee", "9")]).await.expect(422);
    shop.notify("wap-md5", shop.message(&unpaid, &[]).replace("v=1.0", "v=2")).await.expect(400);
    let link = shop.post("/v1/links", json!({ "subject": "到店付款" })).await.json()["id"].take();
    let metadata = json!({ "created_in": "console", "till": true });
    let sale = shop.order_with(json!({ "metadata": metadata })).await;
    let report = shop.db.value("select max(id) from reconciliations").await;
    let robot = shop.db.value("select name from settings where kind = 'robot'").await;
    until("the refusal is kept", async || shop.db.count("refused_messages").await == 1).await;

    let is_page = |path: &str| {
        let is_file = [".csv", ".xlsx", ".png", "/news", "backups/{name}"]
            .iter()
            .any(|end| path.ends_with(end));
        !is_file && path != "/"
    };
    let routes =
        console_routes().into_iter().filter(|(method, path)| *method == "GET" && is_page(path));
    let pages = routes.map(|(_, path)| {
        let id = match path.split('/').nth(1).unwrap_or_default() {
            "orders" => &twice.id,
            "links" => text(&link),
            "till" => &sale.id,
            "bills" => &report,
            _ => "1",
        };
        let names =
            [("accounts", "openapi"), ("shops", "blog"), ("people", "boss"), ("robots", &robot)];
        let name = names.iter().find(|(kind, _)| path.contains(kind)).map_or("", |(_, name)| name);
        path.replace("{id}", id)
            .replace("{name}", name)
            .replace("-second", &format!("-second?trade_no={duplicate}"))
    });
    let others = [
        large.page(),
        unpaid.page(),
        format!("/orders?q={}", text(&stray["trade_no"])),
        format!("/orders?by=paid&from={day}&to={day}"),
        format!("/figures?month={}", &day[..7]),
        "/till?shop=blog".to_owned(),
        "/orders/none".to_owned(),
    ];
    (shop, pages.chain(others).collect())
}

async fn look_at_every_page(name: &str, traits: &[&str]) {
    let (shop, pages) = busy_shop().await;
    let browser = Browser::start(traits).await;
    browser.open(&format!("{}/console", shop.url)).await;
    let mut faults = browser.audit(&format!("{name}-login")).await;
    browser.fill("[name=name]", "owner").await;
    browser.fill("[name=password]", &format!("{PASSWORD}\n")).await;
    browser.shows(".chart").await;
    for (n, page) in pages.iter().enumerate() {
        browser.open(&format!("{}/console{page}", shop.url)).await;
        let section = page.split(['/', '?']).nth(1).unwrap_or("home");
        faults.extend(browser.audit(&format!("{name}-{n:02}-{section}")).await);
    }
    assert!(pages.len() > 40 && faults.is_empty(), "{}", faults.join("\n"));
}

#[tokio::test]
#[ignore = "needs Chromium and axe"]
async fn on_a_phone_in_chinese() {
    look_at_every_page("phone-zh", &[]).await;
}

#[tokio::test]
#[ignore = "needs Chromium and axe"]
async fn on_a_phone_in_english_and_in_the_dark() {
    look_at_every_page("phone-en", &["english", "dark"]).await;
}

#[tokio::test]
#[ignore = "needs Chromium and axe"]
async fn on_a_desktop() {
    look_at_every_page("desktop-zh", &["desktop", "dark"]).await;
}
