//! Reconciliation.

use time::format_description::well_known::Rfc3339;
use time::macros::offset;
use time::{Duration, OffsetDateTime};

use crate::support::*;

/// A day in Beijing, so many days ago.
fn day(ago: i64) -> time::Date {
    OffsetDateTime::now_utc().to_offset(offset!(+8)).date() - Duration::days(ago)
}

fn moment(ago: i64, seconds: i64) -> String {
    (day(ago).midnight().assume_offset(offset!(+8)) + Duration::seconds(seconds))
        .format(&Rfc3339)
        .unwrap()
}

async fn paid(shop: &Shop, account: &str, at: String, notify: &str) -> Order {
    let order = shop.order_on(account).await;
    shop.alipay.visit(&order).await;
    shop.alipay.act(&order, "pay", json!({ "at": at, "notify": notify })).await;
    if notify == "normal" {
        shop.alipay.answered(&order).await;
    }
    order
}

async fn reconcile(shop: &Shop, arguments: &[&str]) -> (i32, String) {
    output(&mut shop.command(&[&["reconcile", "--account"], arguments].concat(), &[])).await
}

async fn report(shop: &Shop, arguments: &[&str]) -> (i32, Value) {
    let (code, printed) = reconcile(shop, &[arguments, &["--json"]].concat()).await;
    (code, serde_json::from_str(&printed).unwrap_or_else(|_| panic!("{printed}")))
}

#[tokio::test]
async fn a_days_bill_agrees_over_all_of_the_sellers_accounts_to_the_second() {
    let shop = Shop::start().await;
    paid(&shop, "openapi", moment(3, -1), "normal").await;
    paid(&shop, "wap-md5", moment(3, 0), "normal").await;
    let refunded = paid(&shop, "openapi", moment(3, 86_399), "normal").await;
    paid(&shop, "openapi", moment(3, 86_400), "normal").await;
    for (amount, notify) in [("30", "lost"), ("20", "normal")] {
        shop.alipay
            .act(
                &refunded,
                "refund",
                json!({ "amount": amount, "at": moment(3, 86_399), "notify": notify }),
            )
            .await;
    }
    shop.alipay.answered(&refunded).await;
    let date = day(3).to_string();
    shop.alipay.fail("bill", "https_only", 1).await;

    let (code, found) = report(&shop, &["openapi", "--date", &date]).await;

    assert_eq!(code, 0, "{found}");
    assert_eq!(found["payments"]["matched"], json!({ "count": 2, "amount": "200.00" }));
    assert_eq!(
        (&found["refunds"]["matched"], &found["fees"]),
        (&json!({ "count": 2, "amount": "50.00" }), &json!("0.90"))
    );
    assert_eq!(shop.list(&format!("/v1/reconciliations?date={date}")).await, json!([found]));
    assert_eq!(
        shop.get(&format!("/v1/reconciliations/{}", text(&found["id"]))).await.json(),
        found
    );
    let (_, table) = reconcile(&shop, &["openapi", "--date", &date]).await;
    assert!(table.contains("the books agree") && table.contains("200.00"), "{table}");
}

#[tokio::test]
async fn a_payment_whose_every_notification_and_poll_was_lost_is_found_by_the_bill() {
    let shop = Shop::start().await;
    shop.alipay.fail("query", "unavailable", 100_000).await;
    let order = paid(&shop, "openapi", moment(3, 60), "lost").await;
    for seconds in [1801, 120, 3 * 86_400] {
        shop.pass(seconds).await;
    }
    let arguments = ["openapi", "--date", &day(3).to_string()];
    let (code, found) = report(&shop, &arguments).await;
    assert_eq!(
        (code, text(&found["differences"][0]["detail"])),
        (1, "The order was closed here when compared.")
    );
    shop.settle().await;
    assert_eq!(shop.anomalies().await, ["outcome_unknown", "bill_difference"]);

    shop.alipay.recover().await;
    assert_eq!(report(&shop, &arguments).await.0, 0);

    assert_eq!(shop.events(&order).await, ["order.closed", "order.paid"]);
    assert_eq!(shop.anomalies().await, [""; 0]);
}

#[tokio::test]
async fn each_difference_is_named_and_raised_once_and_the_bill_pays_nothing() {
    let shop = Shop::start().await;
    for (number, paid_at) in [
        ("007", "03-01"),
        ("amount", "03-01"),
        ("day", "03-02"),
        ("missing", "03-01"),
        ("unpaid", ""),
    ] {
        let order = shop.order_with(json!({ "out_trade_no": number })).await;
        if !paid_at.is_empty() {
            let at = format!("2026-{paid_at} 12:00:00");
            shop.tell(&order, &[("trade_no", &format!("T{number}")), ("gmt_payment", &at)])
                .await
                .expect(200);
        }
    }
    let file = bill(
        &shop,
        &[
            ("T007", "7", 100, ""),
            ("Tamount", "amount", 99, ""),
            ("Tday", "day", 100, ""),
            ("Tunpaid", "unpaid", 100, ""),
            ("Tforeign", "foreign", 5, ""),
            ("Tsecond", "007", 100, ""),
            ("T007", "007", 100, ""),
            ("T007", "007", -10, "R1"),
        ],
    );

    for _ in 0..2 {
        let (code, found) = report(&shop, &["wap-md5", "--file", &file]).await;
        let describe = |one: &Value| {
            format!(
                "{} {}: {}",
                text(&one["outcome"]),
                text(&one["trade_no"]),
                text(&one["detail"])
            )
        };
        let differences: Vec<String> =
            found["differences"].as_array().unwrap().iter().map(describe).collect();
        let expected = [
            "differing Tamount: It is 100.00 here.",
            "differing Tday: It falls on 2026-03-02 here.",
            "only_at_alipay Tunpaid: The order was pending here when compared.",
            "only_at_alipay Tforeign: There is no such order here.",
            "only_at_alipay Tsecond: Trade T007 paid the order here.",
            "only_at_alipay T007: The bill has it twice.",
            "only_at_alipay T007: No signed message has reported it.",
            "only_here Tmissing: It is not in the bill.",
        ];
        assert_eq!((code, differences), (1, expected.map(String::from).to_vec()));
        assert_eq!(shop.anomalies().await, ["bill_difference"; 8]);
    }
    assert_eq!(
        shop.db.value("select status from orders where out_trade_no = 'unpaid'").await,
        "pending"
    );
}

#[tokio::test]
async fn our_own_refunds_are_compared_both_ways() {
    let shop = Shop::start().await;
    let order = shop.paid_order("openapi").await;
    for number in ["R1", "R2", "R3"] {
        shop.refund(&order, number, "10").await.expect(201);
        shop.pass(3).await;
    }
    shop.alipay.answered(&order).await;
    shop.alipay.fail("refund", "ACQ.TRADE_NOT_ALLOW_REFUND", 1).await;
    shop.refund(&order, "R4", "10").await.expect(201);
    shop.pass(3).await;
    shop.db.run("update refunds set refunded_at = '2026-03-01 12:00+08'").await;
    let trade_no = shop.fetch(&order).await["trade_no"].take();
    let row = |yuan, number| (text(&trade_no), order.number.as_str(), yuan, number);

    let rows = [row(-10, "R1"), row(-11, "R2"), row(-10, "R4")];
    let (_, found) = report(&shop, &["openapi", "--file", &bill(&shop, &rows)]).await;

    assert_eq!(found["refunds"]["matched"]["count"], 1);
    assert_eq!(each(&found["differences"], "outcome"), ["differing", "differing", "only_here"]);
    assert_eq!(each(&found["differences"], "out_request_no"), ["R2", "R4", "R3"]);
}

#[tokio::test]
async fn a_bill_that_is_not_the_right_one_stops_the_run() {
    let shop = Shop::with(&[("accounts.wap-rsa.seller_id", "2088000000000002")]).await;
    paid(&shop, "openapi", moment(3, 60), "normal").await;
    let (file, date) = (bill(&shop, &[]), day(3).to_string());
    for fault in ["other_request", "truncated"] {
        shop.alipay.fail("bill_download", fault, 1).await;
    }
    for (arguments, cause) in [
        (["openapi", "--date", &date], format!("it is for {}, not {date}", day(4))),
        (["openapi", "--date", &date], "cut short".to_owned()),
        (["openapi", "--date", &day(0).to_string()], "Alipay has no bill".to_owned()),
        (["wap-md5", "--date", &date], "--file".to_owned()),
        (["wap-rsa", "--file", &file], "it is seller 2088000000000001's".to_owned()),
        (["nobody", "--file", &file], "--account must be one of".to_owned()),
    ] {
        let (code, printed) = reconcile(&shop, &arguments).await;
        assert!(code == 2 && printed.contains(&cause), "{printed}");
    }
    assert_eq!(shop.db.count("reconciliations").await + shop.db.count("anomalies").await, 0);
}

#[tokio::test]
async fn each_days_bill_is_fetched_once_with_retries_and_missed_days_are_caught_up() {
    let mut shop = Shop::with(&[("accounts.openapi-cert.reconcile", "false")]).await;
    let _twin = shop.twin().await;
    shop.alipay.fail("bill", "isp.bill_not_exist", 1000).await;
    for ago in [1, 3] {
        paid(&shop, "openapi", moment(ago, 60), "normal").await;
    }
    let reconciled = async |shop: &Shop| {
        shop.db.value("select array_agg(day order by day) from reconciliations").await
    };

    shop.db.run("update bill_plans set last_day = last_day - 3").await;
    shop.restart(&[]).await;
    shop.pass(9 * 3600).await;
    assert_eq!(reconciled(&shop).await, format!("{{{}}}", day(2)));
    assert_eq!(shop.anomalies().await, ["bill_unavailable"]);

    shop.alipay.recover().await;
    shop.pass(6 * 3600).await;
    shop.pass(86_400).await;
    assert_eq!(reconciled(&shop).await, format!("{{{},{},{}}}", day(3), day(2), day(1)));
    assert_eq!(shop.anomalies().await, [""; 0]);
}

#[tokio::test]
async fn refunds_made_elsewhere_are_matched_once_whichever_notifications_came() {
    let shop = Shop::start().await;
    let refund = async |order: &Order, amount: &str, ago: i64, notify: &str| {
        shop.alipay
            .act(
                order,
                "refund",
                json!({ "amount": amount, "at": moment(ago, 99), "notify": notify }),
            )
            .await;
        if notify == "normal" {
            shop.alipay.answered(order).await;
        }
    };
    let mut orders = Vec::new();
    for (first, second) in [
        (("30", "lost"), ("20", "normal")),
        (("30", "normal"), ("70", "lost")),
        (("30", "normal"), ("30", "lost")),
    ] {
        let order = paid(&shop, "openapi", moment(4, 0), "normal").await;
        refund(&order, first.0, 4, first.1).await;
        refund(&order, second.0, 3, second.1).await;
        orders.push(order);
    }

    for ago in [4, 3, 4] {
        let (code, found) = report(&shop, &["openapi", "--date", &day(ago).to_string()]).await;
        assert_eq!(code, 0, "{found}");
    }
    assert_eq!(shop.refunds(&orders[0]).await, ["succeeded 50.00"]);
    assert_eq!(shop.refunds(&orders[1]).await, ["succeeded 30.00", "succeeded 70.00"]);
    assert_eq!(shop.refunds(&orders[2]).await, ["succeeded 30.00", "succeeded 30.00"]);
}

#[tokio::test]
async fn a_partial_refund_that_only_the_bill_reveals_is_applied_on_alipays_word() {
    let shop = Shop::start().await;
    let order = paid(&shop, "openapi", moment(3, 0), "normal").await;
    for amount in ["30", "5"] {
        let refund = json!({ "amount": amount, "at": moment(3, 60), "notify": "lost" });
        shop.alipay.act(&order, "refund", refund).await;
    }
    let arguments = ["openapi", "--date", &day(3).to_string()];
    shop.alipay.fail("refund_query", "bad_signature", 1000).await;
    assert_eq!(report(&shop, &arguments).await.0, 1);
    assert_eq!(shop.refunds(&order).await, [""; 0]);

    shop.alipay.recover().await;
    for _ in 0..2 {
        assert_eq!(report(&shop, &arguments).await.0, 0);
    }

    let refunds = shop.list(&format!("/v1/orders/{}/refunds", order.id)).await;
    let ledger = shop.alipay.trade(&order).await["refunds"].take();
    for field in ["out_request_no", "amount"] {
        assert_eq!(each(&refunds, field), each(&ledger, field));
    }
    assert_eq!(shop.fetch(&order).await["amount_refunded"], "35.00");
    assert_eq!((shop.anomalies().await, shop.alipay.calls("refund").await), (vec![], 0));
}

#[tokio::test]
async fn the_sellers_other_sales_are_one_anomaly_and_pay_no_order() {
    let shop = Shop::start().await;
    let order = async |number| shop.order_with(json!({ "out_trade_no": number })).await;
    let long_over = order("long-over").await;
    shop.pass(20 * 86_400).await;
    let cheaper = order("cheaper").await;
    for (number, amount) in [("long-over", "100"), ("cheaper", "500"), ("A", "1"), ("B", "2")] {
        let trade = json!({ "out_trade_no": number, "amount": amount, "at": moment(3, 60) });
        shop.alipay.post("trades", trade).await.expect(201);
    }

    let (_, found) = report(&shop, &["openapi", "--date", &day(3).to_string()]).await;

    assert_eq!(found["not_ours"], json!({ "count": 4, "amount": "603.00" }));
    assert_eq!(shop.anomalies().await, ["bill_difference"]);
    assert_eq!([shop.status(&long_over).await, shop.status(&cheaper).await], ["closed", "pending"]);
}

#[tokio::test]
async fn a_second_payment_and_its_refund_are_compared_both_ways() {
    // The bill lists the refunded payment first in one case, and last in the other.
    tokio::join!(pay_twice_and_refund(0), pay_twice_and_refund(1));
}

async fn pay_twice_and_refund(which: usize) {
    let shop = Shop::start().await;
    let order = shop.order_on("openapi").await;
    shop.alipay.visit(&order).await;
    let trades = [&order, &shop.start_over(&order).await];
    for trade in trades {
        shop.alipay
            .act(trade, "pay", json!({ "at": "2026-03-01T04:00:00Z", "notify": "lost" }))
            .await;
    }
    shop.alipay
        .act(trades[which], "refund", json!({ "at": "2026-03-01T05:00:00Z", "notify": "lost" }))
        .await;

    let (code, found) = report(&shop, &["openapi", "--date", "2026-03-01"]).await;
    assert_eq!(code, 0, "{found}");
    assert_eq!(found["payments"]["matched"], json!({ "count": 2, "amount": "200.00" }));
    assert_eq!(found["refunds"]["matched"], json!({ "count": 1, "amount": "100.00" }));
    assert_eq!(
        (shop.events(&order).await, shop.anomalies().await),
        (vec!["order.paid".into()], vec![])
    );

    let (_, found) = report(&shop, &["openapi", "--file", &bill(&shop, &[])]).await;
    assert_eq!(each(&found["differences"], "kind"), ["payment", "payment", "refund"]);
}

#[tokio::test]
async fn a_difference_that_returns_is_open_again() {
    let shop = Shop::start().await;
    for (rows, open) in
        [(&[("T1", "foreign", 1, "")][..], 1), (&[], 0), (&[("T1", "foreign", 1, "")], 1)]
    {
        report(&shop, &["openapi", "--file", &bill(&shop, rows)]).await;
        assert_eq!((shop.anomalies().await.len(), shop.db.count("anomalies").await), (open, 1));
    }
}

#[tokio::test]
async fn a_day_that_alipay_calls_empty_is_compared_as_one_with_no_trades() {
    let shop = Shop::start().await;
    shop.settle().await;
    paid(&shop, "openapi", moment(4, 0), "normal").await;
    shop.alipay.fail("bill", "empty", 2).await;

    for (ago, code, only_here) in [(3, 0, 0), (4, 1, 1)] {
        let (exit, report) = report(&shop, &["openapi", "--date", &day(ago).to_string()]).await;
        assert_eq!(
            (exit, &report["payments"]["only_here"]["count"]),
            (code, &json!(only_here)),
            "{report}"
        );
    }
    assert_eq!(shop.alipay.calls("bill_download").await, 0);
}
