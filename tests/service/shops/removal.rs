//! A shop, or one of its endpoints, that leaves the config.

use crate::shops::isolation::{BLOG, blogs_list, blogs_order, blogs_webhook};
use crate::support::epay::Blog;
use crate::support::*;

/// Lets the sweep find the deliveries that have waited long enough.
async fn sweep(shop: &Shop) {
    shop.hurry("kind in ('webhook', 'sweep')").await;
    let is_busy = "jobs where kind = 'sweep' and (lease is not null or due_at <= now())";
    until("the sweep has run", async || shop.db.count(is_busy).await == 0).await;
}

#[tokio::test]
async fn deliveries_for_an_endpoint_that_has_gone_stay_within_its_shop() {
    let [ours, old, new] = [200, 500, 200].map(|status| Receiver::start(Answer::Status(status)));
    let (ours, old, new) = tokio::join!(ours, old, new);
    let mut shop = Shop::with(&[&ours.settings()[..], &blogs_webhook(&old)].concat()).await;
    shop.alipay.pay(&blogs_order(&shop, "1").await).await;
    shop.settle().await;

    shop.restart(&[
        ("shops.blog.webhooks.0.url", &new.url),
        ("shops.blog.webhooks.0.secret", SECRET),
    ])
    .await;
    sweep(&shop).await;
    assert_eq!(new.at_least(1).await[0].body, old.deliveries()[0].body);

    new.answer(Answer::Status(500));
    shop.alipay.pay(&blogs_order(&shop, "2").await).await;
    shop.settle().await;
    shop.restart_without("shops.blog.webhooks").await;
    sweep(&shop).await;
    assert_eq!(each(&blogs_list(&shop, "/v1/anomalies").await, "code"), ["webhook_abandoned"]);
    assert_eq!((ours.deliveries().len(), shop.anomalies().await.len()), (0, 0));
}

#[tokio::test]
async fn check_notes_a_shop_that_has_left_with_only_finished_orders() {
    let mut shop = Shop::with(&[BLOG]).await;
    shop.paid_order("openapi").await;
    shop.alipay.pay(&blogs_order(&shop, "1").await).await;
    let check = async |shop: &Shop| output(&mut shop.command(&["check"], &[])).await;
    assert!(!check(&shop).await.1.contains("has orders"));

    shop.restart_without("shops").await;

    let (code, printed) = check(&shop).await;
    assert!(code == 0 && printed.contains("note  shop blog has orders"), "{printed}");
    assert_eq!(printed.matches("has orders").count(), 1);
}

#[tokio::test]
async fn a_shop_that_leaves_is_reported_and_hears_of_what_it_missed_when_it_is_back() {
    let (ours, blogs) =
        tokio::join!(Receiver::start(Answer::Status(200)), Receiver::start(Answer::Status(200)));
    let mut shop = Shop::with(&[&ours.settings()[..], &blogs_webhook(&blogs)].concat()).await;
    let order = blogs_order(&shop, "1").await;
    shop.alipay.visit(&order).await;

    shop.restart_without("shops").await;
    let (code, printed) = output(&mut shop.command(&["check"], &[])).await;
    assert!(
        code == 1 && printed.contains("FAIL  Shop blog has left the configuration"),
        "{printed}"
    );
    assert_eq!(send(client().get(&order.pay_url)).await.redirect(), order.checkout_url);
    assert_eq!(send(client().get(&order.checkout_url)).await.look(), "suspended");
    // A buyer who was at the cashier already can still pay.
    shop.alipay.act(&order, "pay", json!({})).await;
    shop.alipay.answered(&order).await;
    sweep(&shop).await;
    assert_eq!(shop.anomalies().await, ["shop_missing"]);

    shop.restart(&blogs_webhook(&blogs)).await;
    sweep(&shop).await;
    assert_eq!(blogs.at_least(1).await[0].event()["type"], "order.paid");
    assert_eq!((ours.deliveries().len(), shop.anomalies().await.len()), (0, 0));
}

#[tokio::test]
async fn a_callback_waits_for_an_epay_section_that_was_taken_out() {
    let mut blog = Blog::start().await;
    let trade = blog.set_out(&blog.submit(&blog.signed(&[])).await).await;
    blog.install.restart_without("shops.blog.epay").await;
    assert_eq!(send(client().get(&trade.checkout_url)).await.look(), "suspended");
    blog.alipay.act(&trade, "pay", json!({})).await;
    blog.alipay.answered(&trade).await;
    sweep(&blog).await;
    assert_eq!(
        (blog.anomalies().await, blog.onward(&trade).await),
        (vec!["shop_missing".into()], None)
    );

    let section = format!("{{ pid = 1001, key = '{}', hosts = '127.0.0.1' }}", epay::KEY);
    blog.install.restart(&[("shops.blog.epay", &section)]).await;

    blog.site.at_least(1).await;
    sweep(&blog).await;
    assert_eq!(blog.anomalies().await, [""; 0]);
}

#[tokio::test]
async fn a_shop_that_has_left_for_good_is_wound_up_in_the_console() {
    let mut shop = Shop::with(&[BLOG, console_on()]).await;
    let (own, blog) = (shop.order("1").await, blogs_order(&shop, "1").await);
    shop.restart_without("shops").await;
    sweep(&shop).await;
    let (console, alert) = (Console::log_in(&shop).await, shop.anomaly("shop_missing").await);
    console.post(&format!("/anomalies/{}/resolve", text(&alert["id"])), &[]).await.expect(409);

    console.press("/anomalies", "/wind-up", &[]).await.expect(303);

    sweep(&shop).await;
    assert_eq!(shop.anomalies().await, [""; 0]);
    assert_eq!(send(client().get(&blog.checkout_url)).await.look(), "closed");
    assert_eq!(shop.status(&own).await, "pending");
    assert_eq!(output(&mut shop.command(&["check"], &[])).await.0, 0);
}

#[tokio::test]
async fn a_renamed_epay_shop_is_refused_and_a_new_shop_may_take_a_pid_that_is_free() {
    let mut blog = Blog::start().await;
    blog.pay(&blog.submit(&blog.signed(&[])).await).await;
    blog.install.restart_without("shops").await;
    let section = |pid, host| format!("{{ pid = {pid}, key = '{}', hosts = '{host}' }}", epay::KEY);

    let renamed = section(1001, "127.0.0.1");
    let words = ["shops.wiki.epay.pid belongs to shop blog", "[shops.blog] again"];
    blog.refuses(&[("shops.wiki.epay", &renamed)], &words).await;

    for other in [section(1002, "127.0.0.1"), section(1001, "wiki.example")] {
        blog.install.works_with(&[("shops.wiki.epay", &other)]).await;
    }
}
