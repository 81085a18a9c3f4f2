//! How a seller's day stands, once its differences have been settled or dealt with.

use crate::support::*;

async fn verdicts(console: &Console) -> Vec<String> {
    let page = console.get("/bills").await;
    let rows = page.between("<span class=\"tag", "</span>").into_iter();
    rows.map(|tag| tag.split_once('>').unwrap().1.to_owned()).collect()
}

#[tokio::test]
async fn a_day_follows_its_orders_and_its_anomalies_and_has_one_result() {
    let mut shop = Shop::with(&[console_on(), ("accounts.wap-md5.query", "false")]).await;
    let console = Console::log_in(&shop).await;
    let (first, second) = (shop.order("100").await, shop.order("100").await);
    let rows = [
        ("T1", &*first.number, 100, ""),
        ("T2", &second.number, 100, ""),
        ("T3", "elsewhere", 5, ""),
    ];
    let path = bill(&shop, &rows);
    let reconcile = ["reconcile", "--account", "openapi", "--file", &path];
    assert_eq!(output(&mut shop.command(&reconcile, &[])).await.0, 1);
    let earliest = format!("/bills/{}", shop.db.value("select id from reconciliations").await);
    console.upload(&console.csrf, &std::fs::read(&path).unwrap()).await.expect(303);
    assert_eq!(
        (verdicts(&console).await, shop.anomalies().await.len()),
        (vec!["Differs".into()], 3)
    );

    shop.tell(&first, &[("trade_no", "T1")]).await.expect(200);
    console.press(&earliest, "/compare", &[]).await.expect(303);
    assert!(!console.get(&earliest).await.text.contains(&first.number));

    // The sweep runs at each start.
    shop.tell(&second, &[("trade_no", "T2")]).await.expect(200);
    shop.db
        .run(
            "update bills set compared_at = compared_at - interval '25 hours' where not is_current",
        )
        .await;
    shop.restart(&[]).await;
    until("the day is compared again", async || shop.anomalies().await.len() == 1).await;
    assert_eq!(verdicts(&console).await, ["Differs"]);
    console.press("/anomalies", "/resolve", &[]).await.expect(303);

    assert_eq!(verdicts(&console).await, ["Dealt with"]);
    console.press(&earliest, "/compare", &[]).await.expect(303);
    assert!(!console.get(&earliest).await.text.contains("tag failed"));
    shop.settle().await;
    assert_eq!((shop.db.count("bills").await, shop.db.count("bill_rows").await), (1, 3));
    let runs = shop.db.count("reconciliations").await;
    shop.hurry("kind = 'sweep'").await;
    shop.settle().await;
    assert_eq!(shop.db.count("reconciliations").await, runs);
}

#[tokio::test]
async fn asking_alipay_finds_a_part_refund_by_the_bills_number() {
    let (shop, console) = open_console().await;
    let order = shop.paid_order("openapi").await;
    shop.alipay.act(&order, "refund", json!({ "amount": "30", "notify": "lost" })).await;
    shop.alipay.fail("refund_query", "unavailable", 1000).await;
    assert_eq!(shop.reconcile_today().await, 1);
    shop.alipay.recover().await;
    // As for a day that an earlier release compared.
    shop.db.run("delete from bills").await;

    console.press(&order.page(), "/ask", &[]).await.expect(303);

    assert_eq!(shop.refunds(&order).await, ["succeeded 30.00"]);
    shop.alipay.fail("bill", "early", 1).await;
    let page = console.get("/bills").await;
    console
        .press(page.between("class=\"whole\" href=\"/console", "\"")[0], "/compare", &[])
        .await
        .expect(303);
    assert_eq!((verdicts(&console).await, shop.anomalies().await), (vec!["Agrees".into()], vec![]));
}
