//! The owner's figures.

use crate::shops::isolation::{BLOG, blogs_order};
use crate::support::*;

async fn export(console: &Console, query: &str) -> Vec<String> {
    let file = console.get(&format!("/figures.csv?{query}")).await.expect(200).text;
    file.strip_prefix('\u{feff}')
        .unwrap()
        .replace('"', "")
        .lines()
        .skip(1)
        .map(String::from)
        .collect()
}

fn amounts(page: &Reply, id: &str) -> Vec<String> {
    let panel = page.between(&format!("id=\"{id}\""), "</dl>")[0];
    panel.split('¥').skip(1).map(|rest| rest.split('<').next().unwrap().to_owned()).collect()
}

#[tokio::test]
async fn what_was_refunded_is_not_shown_as_kept() {
    let (shop, console) = open_console().await;
    let order =
        async |amount| shop.order_with(json!({ "account": "openapi", "amount": amount })).await;
    let (kept, returned) = (order("11").await, order("700").await);
    for order in [&kept, &returned] {
        shop.alipay.pay(order).await;
    }

    shop.refund(&returned, "R1", "700").await.expect(201);
    shop.becomes(&returned, "refunded").await;

    assert_eq!(amounts(&console.get("").await, "recent"), ["11.00", "711.00", "700.00"]);
    assert_eq!(shop.reconcile_today().await, 0);
    assert_eq!(amounts(&console.get("").await, "recent")[3..], ["0.06", "10.94"]);
}

#[tokio::test]
async fn a_month_is_by_beijings_days_and_by_shop_with_the_fees_that_a_bill_gave() {
    let mut shop = Shop::with(&[console_on(), BLOG]).await;
    let console = Console::log_in(&shop).await;
    let (tea, membership) = (shop.order("100").await, blogs_order(&shop, "B1").await);
    for (order, at) in [
        (&shop.order("5").await, "2026-02-28 23:59:59"),
        (&tea, "2026-03-01 00:00:00"),
        (&membership, "2026-03-01 12:00:00"),
        (&shop.order("9").await, "2026-04-01 00:00:00"),
    ] {
        shop.tell(
            order,
            &[
                ("gmt_payment", at),
                ("notify_time", at),
                ("trade_no", &format!("T{}", order.number)),
            ],
        )
        .await
        .expect(200);
    }
    let trade_no = format!("T{}", tea.number);
    let refund = [
        ("trade_no", &*trade_no),
        ("gmt_payment", "2026-03-01 00:00:00"),
        ("trade_status", "TRADE_CLOSED"),
        ("refund_status", "REFUND_SUCCESS"),
        ("gmt_refund", "2026-03-31 23:59:59"),
    ];
    shop.tell(&tea, &refund).await.expect(200);
    shop.tell(&membership, &[("trade_no", "second"), ("gmt_payment", "2026-03-02 12:00:00")])
        .await
        .expect(200);
    let rows = [
        (&*trade_no, &*tea.number, 100, ""),
        ("Tblog_B1", "blog_B1", 7, ""),
        ("T9", "elsewhere", 50, ""),
    ];
    let file = std::fs::read(bill(&shop, &rows)).unwrap();
    for fee in ["-0.99", "-0.60"] {
        let file = encoding_rs::GBK.decode(&file).0.replace(",,0\r", &format!(",,{fee}\r"));
        console.upload(&console.csrf, file.as_bytes()).await.expect(303);
    }

    let march = [
        "2026-03-01,blog,1,7.00,0.00,7.00,0.60,6.40",
        "2026-03-01,default,1,100.00,0.00,100.00,0.60,99.40",
        "2026-03-31,default,0,0.00,100.00,-100.00,,",
    ];
    for typed in ["2026-03", "2026年3月", "２０２６０３"] {
        assert_eq!(export(&console, &form([("month", typed)])).await, march);
    }
    assert_eq!(export(&console, "month=2026-03&shop=blog").await, march[..1]);
    let page = console.get("/figures?month=2026-03").await.expect(200);
    assert_eq!(amounts(&page, "month"), ["7.00", "107.00", "100.00", "1.20", "5.80"]);
    for wrong in ["2026-13", "March", "9999-01", "二〇二六"] {
        console.get(&format!("/figures?{}", form([("month", wrong)]))).await.expect(422);
    }

    // The sweep runs at each start.
    shop.restart(&[]).await;
    until("the log is summed", async || shop.db.count("takings_log").await == 0).await;
    assert_eq!(export(&console, "month=2026-03").await, march);
}

#[tokio::test]
async fn the_figures_follow_a_later_time_of_payment_and_rows_that_are_deleted_by_hand() {
    let (shop, console) = open_console().await;
    let order = shop.order("100").await;
    shop.tell(&order, &[("gmt_payment", "")]).await.expect(200);
    assert_eq!(amounts(&console.get("").await, "recent")[0], "100.00");

    shop.tell(&order, &[("gmt_payment", "2026-03-05 12:00:00")]).await.expect(200);
    assert_eq!(amounts(&console.get("").await, "recent")[0], "0.00");
    assert_eq!(
        export(&console, "month=2026-03").await,
        ["2026-03-05,default,1,100.00,0.00,100.00,,"]
    );

    shop.db.run("set search_path = ''; delete from public.orders").await;
    assert_eq!(export(&console, "month=2026-03").await, [""; 0]);
}

#[tokio::test]
async fn sums_that_a_bad_restore_has_doubled_fail_check_and_are_mended_by_migrate() {
    let (shop, console) = open_console().await;
    shop.paid_order("openapi").await;
    shop.db.run("insert into takings_log select day, shop, payments, paid, refunded from takings_log union all select * from takings").await;
    assert_eq!(amounts(&console.get("").await, "recent")[0], "200.00");

    let (code, printed) = output(&mut shop.command(&["check"], &[])).await;
    assert!(code == 1 && printed.contains("differ from the orders on 1 day"), "{printed}");
    assert!(output(&mut shop.command(&["migrate"], &[])).await.1.contains("counted again"));

    assert_eq!(amounts(&console.get("").await, "recent")[0], "100.00");
    assert_eq!(output(&mut shop.command(&["check"], &[])).await.0, 0);
}
