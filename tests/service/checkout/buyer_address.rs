//! The buyer's address: where it is taken from, and where it may go.

use crate::support::epay::Blog;
use crate::support::*;

/// What a cashier's link tells Alipay. Empty for nothing.
fn told(url: &str) -> String {
    let content: Value = serde_json::from_str(&query_of(url)["biz_content"]).unwrap();
    content["business_params"]["mc_create_trade_ip"].as_str().unwrap_or_default().to_owned()
}

async fn told_after(order: &Order, forwarded_for: &str) -> String {
    told(
        &send(client().get(&order.pay_url).header("x-forwarded-for", forwarded_for))
            .await
            .redirect(),
    )
}

#[tokio::test]
async fn it_comes_from_the_shop_or_a_trusted_proxy_and_lasts_as_long_as_the_trade() {
    let mut blog = Blog::start().await;
    let order = blog.order_on("openapi").await;
    assert_eq!(told_after(&order, "198.51.100.1, 203.0.113.1").await, "203.0.113.1");
    assert_eq!(told_after(&order, "203.0.113.2").await, "203.0.113.1");
    send(client().post(format!("{}/restart", order.checkout_url))).await;
    assert_eq!(told_after(&order, "2001:db8::2").await, "2001:db8::2");

    let local = blog.order_with(json!({ "account": "openapi", "buyer_ip": "10.0.0.1" })).await;
    assert_eq!(
        [told_after(&local, "192.168.1.2").await, told_after(&local, "203.0.113.2").await],
        ["", ""]
    );

    let given = blog.order_with(json!({ "account": "openapi", "buyer_ip": "203.0.113.3" })).await;
    assert_eq!(told_after(&given, "203.0.113.2").await, "203.0.113.3");
    let request = json!({ "product": "wap", "buyer_ip": "203.0.113.4" });
    let trade = blog.start_trade(&blog.order_on("openapi").await, request).await.json();
    assert_eq!(told(text(&trade["url"])), "203.0.113.4");
    for (clientip, expected) in
        [("203.0.113.5", "203.0.113.5"), ("127.0.0.1", "203.0.113.2"), ("?", "203.0.113.2")]
    {
        let order = blog.submit(&blog.signed(&[("clientip", clientip)])).await;
        assert_eq!(told_after(&order, "203.0.113.2").await, expected);
    }
    // That connection is the shop's own.
    let create = blog
        .request("POST".parse().unwrap(), "/v1/orders?redirect=true")
        .header("x-forwarded-for", "203.0.113.2");
    let request =
        json!({ "out_trade_no": "1", "subject": "茶", "amount": "1", "account": "openapi" });
    assert_eq!(told(&send(create.json(&request)).await.redirect()), "");
    assert!(!blog.service.log().contains("203.0.113"));

    blog.install.restart(&[("trusted_proxies", "10.0.0.0/8, 192.0.2.1")]).await;
    assert_eq!(told_after(&blog.order_on("openapi").await, "203.0.113.2").await, "");
}

#[tokio::test]
async fn retention_erases_it_and_a_mini_programs_buyer() {
    let settings = [("accounts.openapi.products", "app,jsapi"), ("retention_days", "1")];
    let shop = Shop::with(&settings).await;
    let order = shop.order_with(json!({ "account": "openapi", "buyer_ip": "203.0.113.1" })).await;
    shop.start_trade(&order, json!({ "product": "app" })).await.expect(201);
    let request =
        json!({ "product": "jsapi", "buyer_open_id": "someone", "buyer_ip": "203.0.113.2" });
    shop.start_trade(&order, request).await.expect(201);
    let kept = async || {
        let orders = shop.db.value("select orders::text from orders").await;
        ["203.0.113.1", "203.0.113.2", "someone"].map(|detail| orders.contains(detail))
    };

    shop.pass(3600).await;
    assert_eq!(kept().await, [true; 3]);
    shop.pass(86_400).await;
    // A sweep leaves an order that is busy, here with its last query, to the next.
    shop.pass(3600).await;

    assert_eq!(kept().await, [false; 3]);
    assert_eq!(shop.trades(&order).await, ["app pending", "jsapi closed"]);
}

#[tokio::test]
async fn one_addresss_failed_logins_lock_no_other_out_but_all_have_a_limit() {
    let shop = Shop::with(&[console_on()]).await;
    let log_in = async |address: &str, password| {
        let request = client().post(format!("{}/console/login", shop.url));
        send(request.header("x-forwarded-for", address).form(&[("password", password)]))
            .await
            .status
    };
    for n in 1..=5 {
        assert_eq!(log_in(&format!("2001:db8::{n}"), "guess").await, 401);
    }
    assert_eq!(
        [log_in("2001:db8::6", PASSWORD).await, log_in("203.0.113.1", PASSWORD).await],
        [429, 303]
    );

    shop.db
        .run("update budgets set full_at = now() + interval '1 hour' where key = 'login:'")
        .await;
    assert_eq!(log_in("203.0.113.2", PASSWORD).await, 429);
}
