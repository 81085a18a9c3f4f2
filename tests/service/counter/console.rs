//! Links, the counter screen and the till in the console, without a browser.

use crate::support::*;

async fn till() -> (Shop, Console) {
    let shop = Shop::with(&[CAN_SCAN, console_on()]).await;
    let console = Console::log_in(&shop).await;
    (shop, console)
}

async fn sale_form(console: &Console, amount: &str, barcode: &str) -> PageForm {
    let form = console.form("/till", "id=\"till\"").await;
    form.with(&[("amount", amount), ("barcode", barcode), ("way", UNTICKED)])
}

/// The state that a sale's page shows, and the page's path.
async fn outcome(console: &Console, reply: Reply) -> (String, String) {
    let path = reply.header("location").split_once("/console").unwrap().1.to_owned();
    (state_at(console, &path).await, path)
}

async fn state_at(console: &Console, path: &str) -> String {
    console.get(path).await.expect(200).between("data-state=\"", " ")[0].to_owned()
}

#[tokio::test]
async fn a_link_is_made_once_edited_and_turned_off_and_a_mistake_keeps_the_form() {
    let (shop, console) = open_console().await;
    let form = console
        .form("/links", "new-link")
        .await
        .with(&[("subject", "捐款"), ("min_amount", "5块")]);
    let wrong = console.submit(&form.clone().with(&[("max_amount", "1")])).await.expect(422);
    assert!(wrong.words().contains("max_amount must be at least 5.00"), "{}", wrong.words());
    assert_eq!(wrong.form("new-link").value("subject"), "捐款");

    let form = form.with(&[("expires_at", "2999-01-31")]);
    let (first, second) = tokio::join!(console.submit(&form), console.submit(&form));
    assert_eq!(
        first.header("location").split('?').next(),
        second.header("location").split('?').next()
    );
    let page = console.follow(first).await;
    let links = shop.list("/v1/links").await;
    let [link] = &links.as_array().unwrap()[..] else { panic!("not one link: {links}") };
    assert_eq!([&link["min_amount"], &link["expires_at"]], ["5.00", "2999-01-31T16:00:00Z"]);
    assert!(
        page.copyable("Paste this HTML into a page")
            .starts_with(&format!("<a href=\"{}\"", text(&link["url"])))
    );

    let path = format!("/links/{}", text(&link["id"]));
    console.save(&path, "id=\"wording\"", &[("subject", "善款"), ("note_label", "姓名")]).await;
    assert!(open_as(PHONE, text(&link["url"])).await.text.contains("善款"));
    console.save(&path, "name=\"turn\"", &[]).await;
    open_as(PHONE, text(&link["url"])).await.expect(410);
    // Back, and another link from the same form.
    console.submit(&form.with(&[("subject", "另一个")])).await.expect(303);
    assert_eq!(each(&shop.list("/v1/links").await, "subject"), ["善款", "另一个"]);
    assert!(console.get("").await.words().contains("turned a standing link off"));
}

#[tokio::test]
async fn the_counter_hears_of_a_payment_that_another_instance_took() {
    let (shop, _) = open_console().await;
    let (_twin, twin_url) = shop.twin().await;
    let console = Console { language: "zh", ..Console::at(&twin_url).await };
    let before = console.get("/counter/news").await.json();
    assert_eq!(text(&before["rows"]).trim(), "");

    for amount in ["18.5", "100"] {
        shop.alipay.pay(&shop.order(amount).await).await;
    }
    shop.order("7").await;

    let news = console.get(&format!("/counter/news?since={}", before["now"])).await.json();
    let spoken = Vec::from_iter(
        text(&news["rows"]).split("data-says=\"").skip(1).map(|it| it.split('"').next().unwrap()),
    );
    assert_eq!(spoken, ["支付宝到账 100 元", "支付宝到账 18.5 元"]);
    assert_eq!(news["total"], json!({ "paid": "118.50", "payments": 2 }));
    assert_eq!(console.get("/counter/news?since=1").await.json()["is_new_day"], true);
    console.get("/counter/news?since=99999999999999999").await.expect(200);
}

#[tokio::test]
async fn a_form_that_is_sent_twice_charges_once_and_the_next_buyer_is_another_sale() {
    let (shop, console) = till().await;
    let form = sale_form(&console, "18.5", &shop.alipay.barcode("pays").await).await;

    let (first, second) = tokio::join!(console.submit(&form), console.submit(&form));
    let (_, path) = outcome(&console, second).await;
    assert_eq!(outcome(&console, first).await, ("paid".into(), path.clone()));
    assert_eq!(outcome(&console, console.submit(&form).await).await.1, path);
    assert_eq!(shop.alipay.calls("pay").await, 1);

    let after_back = form.with(&[("barcode", &shop.alipay.barcode("pays").await)]);
    assert_ne!(outcome(&console, console.submit(&after_back).await).await.1, path);
    let orders = shop.list("/v1/orders").await;
    assert_eq!(each(&orders, "status"), ["paid", "paid"]);
    assert_eq!(
        [&orders[0]["account"], &orders[0]["metadata"]["created_in"]],
        ["openapi", "console"]
    );
}

#[tokio::test]
async fn no_page_repeats_a_code_that_was_refused_or_scanned_into_the_amount() {
    let (shop, console) = till().await;
    let code = shop.alipay.barcode("pays").await;
    for (amount, barcode, words, kept) in [
        ("18.5", "134567890123456789", "WeChat Pay", "18.5"),
        (&*format!("18.5{code}"), "", "amount must be", ""),
        ("", &code, "amount is required", ""),
    ] {
        let page = console.submit(&sale_form(&console, amount, barcode).await).await.expect(422);
        assert!(page.words().contains(words), "{}", page.words());
        assert_eq!(page.form("id=\"till\"").value("amount"), kept);
        assert!(!page.text.contains(&code) && !page.text.contains("134567890123456789"));
    }
    assert_eq!((shop.db.count("orders").await, shop.alipay.calls("pay").await), (0, 0));
}

#[tokio::test]
async fn a_till_that_is_waiting_takes_no_other_sale_until_it_is_stopped() {
    let (shop, console) = till().await;
    let next = sale_form(&console, "2", &shop.alipay.barcode("pays").await).await;
    let form = sale_form(&console, "1", &shop.alipay.barcode("pays_before_cancel").await).await;
    let (state, path) = outcome(&console, console.submit(&form).await).await;
    assert_eq!(state, "password");

    assert_eq!(outcome(&console, console.get("/till").await).await.1, path);
    assert!(console.follow(console.submit(&next).await).await.words().contains("was not sent"));
    assert_eq!(shop.alipay.calls("pay").await, 1);
    Console::log_in(&shop).await.get("/till").await.expect(200);

    console.save(&path, "id=\"stop\"", &[]).await;
    shop.scans_end().await;
    assert!(console.get(&path).await.words().contains("Cancelled, and given back"));
    assert_eq!(outcome(&console, console.submit(&next).await).await.0, "paid");
}

#[tokio::test]
async fn an_unknown_outcome_is_never_shown_as_a_failure_and_a_refusal_can_be_scanned_again() {
    let (mut shop, console) = till().await;
    let form = sale_form(&console, "1", &shop.alipay.barcode("lacks_funds").await).await;
    let (state, path) = outcome(&console, console.submit(&form).await).await;
    assert_eq!(state, "refused");
    shop.scans_end().await;

    shop.alipay.fail("notify", "lost", 1).await;
    shop.alipay.fail("query", "unavailable", 1000).await;
    let again = console
        .form(&path, "id=\"till\"")
        .await
        .with(&[("barcode", &shop.alipay.barcode("pays_unanswered").await)]);
    assert_eq!(outcome(&console, console.submit(&again).await).await.0, "confirming");
    shop.sit_out(100).await;
    until("it is checking", async || state_at(&console, &path).await == "checking").await;
    console.submit(&again).await.expect(303);
    shop.alipay.recover().await;

    shop.scans_end().await;
    assert_eq!(
        (state_at(&console, &path).await, shop.alipay.calls("pay").await),
        ("paid".into(), 2)
    );
}

#[tokio::test]
async fn without_the_contract_the_till_shows_a_code_for_the_amount() {
    let (shop, console) = open_console().await;
    assert!(!console.get("/till").await.text.contains("name=\"barcode\""));
    let form = console.form("/till", "id=\"till\"").await.with(&[("amount", "18.5")]);

    let (state, path) = outcome(&console, console.submit(&form).await).await;

    assert_eq!(state, "shows_code");
    let order = Order::from(&shop.list("/v1/orders").await[0]);
    shop.alipay.pay(&order).await;
    assert_eq!((state_at(&console, &path).await, &*order.amount), ("paid".into(), "18.50"));
    // Back, and the same amount for the next buyer.
    let (state, path) = outcome(&console, console.submit(&form).await).await;
    assert_eq!(state, "shows_code");
    // Its buyer may be paying, so no other sale begins until it is paid or stopped.
    assert_eq!(outcome(&console, console.get("/till").await).await.1, path);
}

#[tokio::test]
async fn the_till_says_when_a_buyer_has_paid_twice() {
    let (shop, console) = till().await;
    let form = sale_form(&console, "23", &shop.alipay.barcode("lacks_funds").await).await;
    let (_, path) = outcome(&console, console.submit(&form).await).await;
    let order = Order::from(&shop.list("/v1/orders").await[0]);
    shop.alipay.visit(&order).await;
    let in_a_browser = shop.latest_trade(&order).await;
    shop.alipay.fail("close", "unavailable", 1_000).await;
    shop.scan(&order, &shop.alipay.barcode("pays").await).await.expect(201);
    assert!(!console.get(&path).await.text.contains("id=\"overpaid\""));

    shop.alipay.act(&in_a_browser, "pay", json!({})).await;
    shop.alipay.answered(&in_a_browser).await;

    assert!(console.get(&path).await.words().contains("has paid ¥23.00 too much"));
}
