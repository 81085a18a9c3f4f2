//! Refunding in the console: each form is one refund, and the story says what happened.

use crate::support::*;

async fn refund_form(console: &Console, order: &Order, amount: &str) -> PageForm {
    console.form(&order.page(), "/refund\"").await.with(&[("amount", amount)])
}

fn sums(page: &Reply) -> String {
    page.between("id=\"sums\"", "</dl>")[0]
        .split("<dd>")
        .skip(1)
        .map(|it| it.split('<').next().unwrap())
        .collect()
}

async fn actions_on_home(console: &Console) -> String {
    console.get("").await.text.split("Recent actions").nth(1).unwrap().to_owned()
}

#[tokio::test]
async fn a_form_that_is_sent_again_is_the_same_refund_and_a_fresh_one_shows_what_has_gone_back() {
    let (shop, console) = open_console().await;
    let order = shop.paid_order("openapi").await;
    let first = refund_form(&console, &order, "30").await;
    let question = console.submit(&first).await.expect(200);
    assert_eq!(sums(&question), "¥100.00¥0.00¥0.00¥70.00");
    let confirmation = question.form("id=\"confirm\"");

    let (one, other) = tokio::join!(console.submit(&confirmation), console.submit(&confirmation));
    shop.settle().await;
    for reply in [one, other] {
        assert!(console.follow(reply).await.text.contains("¥30.00 has been refunded"));
    }
    for again in [&confirmation, &first, &first.clone().with(&[("amount", "30.00")])] {
        assert!(
            console.follow(console.submit(again).await).await.text.contains("was not made again")
        );
    }
    assert_eq!(shop.refunds(&order).await, ["succeeded 30.00"]);
    assert_eq!(actions_on_home(&console).await.matches("asked for a refund").count(), 1);

    shop.alipay.fail("refund", "unavailable", 1000).await;
    let question = console.submit(&refund_form(&console, &order, "30").await).await.expect(200);
    assert_eq!(sums(&question), "¥100.00¥30.00¥0.00¥40.00");
    console.submit(&question.form("id=\"confirm\"")).await.expect(303);
    let question = console.submit(&refund_form(&console, &order, "5块").await).await.expect(200);
    assert_eq!(sums(&question), "¥100.00¥30.00¥30.00¥35.00");
    assert_eq!(actions_on_home(&console).await.matches("asked for a refund").count(), 2);
}

#[tokio::test]
async fn a_confirmation_that_another_refund_has_overtaken_is_asked_again() {
    let (shop, console) = open_console().await;
    let order = shop.paid_order("openapi").await;
    let stale =
        console.submit(&refund_form(&console, &order, "30").await).await.form("id=\"confirm\"");
    shop.refund(&order, "R1", "30").await.expect(201);
    shop.settle().await;

    let again = console.submit(&stale).await.expect(200);

    assert!(again.text.contains("id=\"outdated\"") && sums(&again) == "¥100.00¥30.00¥0.00¥40.00");
    assert_eq!(shop.refunds(&order).await, ["succeeded 30.00"]);
    console.submit(&again.form("id=\"confirm\"")).await.expect(303);
    console.submit(&stale).await.expect(303);
    shop.pass(3).await;
    assert_eq!(shop.refunds(&order).await, ["succeeded 30.00"; 2]);
}

#[tokio::test]
async fn a_refused_refund_is_not_listed_as_done_and_a_failed_one_is_on_home_until_the_next() {
    let (shop, console) = open_console().await;
    let order = shop.paid_order("openapi").await;
    let path = format!("{}/refund", order.page());
    console.post(&path, &[("amount", "101"), ("out_request_no", "R0")]).await.expect(409);
    let actions = actions_on_home(&console).await;
    assert!(
        actions.contains("Not done: Operator asked for a refund")
            && actions.matches("a refund").count() == 1
    );

    shop.alipay.fail("refund", "ACQ.TRADE_NOT_ALLOW_REFUND", 1).await;
    let sent = console.post(&path, &[("amount", "40"), ("out_request_no", "R1")]).await;
    assert_eq!(shop.refunds(&order).await, ["failed 40.00"]);
    assert!(console.follow(sent).await.text.contains("¥40.00 was not refunded"));
    let home = console.get("").await;
    let failed = home.between("id=\"failed-refunds\"", "</section>")[0];
    assert!(
        [&*order.number, "¥40.00", "TRADE_NOT_ALLOW_REFUND"].iter().all(|it| failed.contains(it))
    );

    shop.refund(&order, "R2", "40").await.expect(201);
    assert!(!console.get("").await.text.contains("id=\"failed-refunds\""));
}

#[tokio::test]
async fn a_duplicate_goes_by_that_name_and_the_ordinary_form_warns_of_it() {
    let (shop, console) = open_console().await;
    let order = shop.order_on("openapi").await;
    shop.alipay.visit(&order).await;
    for trade in [&shop.start_over(&order).await, &order] {
        shop.alipay.act(trade, "pay", json!({})).await;
        shop.alipay.answered(trade).await;
    }

    let page = console.get(&order.page()).await;
    let first_listed = page.between("id=\"trades\"", "</li>")[0];
    assert!(first_listed.contains("The duplicate payment") && !first_listed.contains("Attempt"));
    let ordinary = console.submit(&refund_form(&console, &order, "100").await).await;
    assert!([&page, &ordinary].iter().all(|it| it.text.contains("id=\"duplicate-warning\"")));
    let link = page.between("class=\"act duplicate\" href=\"/console", "\"")[0];
    let question = console.get(link).await.expect(200);
    assert_eq!(sums(&question), "¥100.00¥0.00¥0.00¥0.00");
    assert_eq!(shop.db.count("refunds").await, 0);

    shop.alipay.fail("refund", "ACQ.BUYER_ERROR", 1).await;
    for _ in 0..2 {
        console.submit(&question.form("id=\"confirm\"")).await.expect(303);
        shop.pass(3).await;
    }
    assert_eq!(shop.db.value("select string_agg(status, ' ') from refunds").await, "failed");
    shop.db.run("delete from steps where kind = 'operator'").await;

    let question = console.get(link).await;
    assert!(question.text.contains("did not go through"));
    let confirmation = question.form("id=\"confirm\"");
    for _ in 0..2 {
        console.submit(&confirmation).await.expect(303);
        shop.db.run("update steps set created_at = created_at - interval '1 minute'").await;
    }
    shop.settle().await;
    assert_eq!(shop.trades(&order).await, ["wap refunded", "wap paid"]);
    assert_eq!(actions_on_home(&console).await.matches("refunded a duplicate").count(), 1);
    assert!(!console.get(&order.page()).await.text.contains("id=\"duplicate-warning\""));
    console.get(link).await.expect(303);
}

#[tokio::test]
async fn a_finished_order_has_no_refund_form() {
    let (shop, console) = open_console().await;
    let order = shop.paid_order("openapi").await;
    assert!(console.get(&order.page()).await.text.contains("id=\"refund\""));
    shop.alipay.act(&order, "finish", json!({})).await;
    shop.alipay.answered(&order).await;

    let page = console.get(&order.page()).await;
    assert!(
        !page.text.contains("id=\"refund\"") && page.text.contains("send the buyer a transfer")
    );
}

#[tokio::test]
async fn of_two_different_confirmations_at_once_only_one_is_made() {
    let (shop, console) = open_console().await;
    let order = shop.paid_order("openapi").await;
    let mut confirmations = Vec::new();
    for amount in ["10", "11", "12", "13"] {
        let question = console.submit(&refund_form(&console, &order, amount).await).await;
        confirmations.push(question.form("id=\"confirm\""));
    }

    let replies =
        futures_util::future::join_all(confirmations.iter().map(|it| console.submit(it))).await;

    assert_eq!(replies.iter().filter(|it| it.text.contains("id=\"outdated\"")).count(), 3);
    assert_eq!(shop.refunds(&order).await.len(), 1);
}
