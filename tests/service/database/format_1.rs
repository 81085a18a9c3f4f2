//! A database of format 1, as commit fe280de left it.

use crate::support::released::{self, assert_holds};
use crate::support::*;

#[tokio::test]
async fn it_reads_the_same() {
    let settings = [
        ("public_url", released::PUBLIC_URL),
        ("webhooks.0.url", "http://127.0.0.1:9/hook"),
        ("webhooks.0.secret", SECRET),
    ];
    let db = released::database(1).await;
    // As for a live upgrade of PostgreSQL. It refuses updates to a table that has no key.
    db.run("create publication everything for all tables").await;
    let shop = Shop::on(db, &settings).await;
    shop.settle().await;

    for (path, old) in released::answers(1).as_object().unwrap() {
        let mut new = shop.get(path).await.expect(200).json();
        // Days without trades have been reconciled since.
        if path == "/v1/reconciliations" {
            new["data"].as_array_mut().unwrap().truncate(1);
        }
        assert_holds(&new, old, path);
    }
    // The time of the migration must not pass for that of a total.
    let with = |key| format!("orders where trades->0->'payment' ? '{key}'");
    let counts =
        (shop.db.count(&with("may_hold_until")).await, shop.db.count(&with("counted_until")).await);
    assert_eq!(counts, (2, 0));
}

#[tokio::test]
async fn its_takings_are_summed_and_its_anomalies_still_show() {
    let shop = Shop::on(released::database(1).await, &[console_on()]).await;
    let console = Console { language: "zh-CN", ..Console::log_in(&shop).await };

    let books = "select (count(*), sum(amount), sum(amount_refunded)) from orders where trade_no is not null";
    let sums = "select (sum(payments), sum(paid), sum(refunded)) from takings";
    assert_eq!(shop.db.value(sums).await, shop.db.value(books).await);
    let fees = shop.list("/v1/reconciliations").await[0]["fees"].take();
    assert_eq!(
        shop.db.value("select round(sum(amount) / 100, 2) from billed_fees").await,
        text(&fees)
    );
    let page = console.get("/anomalies").await.expect(200).text;
    let details = each(&shop.list("/v1/anomalies?resolved=false").await, "detail");
    assert!(!details.is_empty());
    for detail in details {
        assert!(page.contains(detail.split(['\'', '"']).next().unwrap()), "{detail}");
    }
}

#[tokio::test]
async fn what_would_stop_the_upgrade_is_named_and_a_failure_changes_nothing() {
    let (mut shop, db) = (Shop::start().await, released::database(1).await);
    let url = [("database_url", db.url.as_str())];
    db.run("create view sales as select * from orders; create table heartbeat (); create view totals as select amount from orders").await;
    shop.refuses(&url, &["view sales", "table heartbeat"]).await;

    db.run("drop view sales; drop table heartbeat; create index webhook_attempts_by_time on steps (id)").await;
    assert_eq!(output(&mut shop.command(&["migrate"], &url)).await.0, 2);
    assert_eq!(db.count("_sqlx_migrations").await, 1);

    db.run("drop index webhook_attempts_by_time; delete from jobs").await;
    shop.works_with(&url).await;
}

/// Format 1 kept the event's id only in the anomaly's key.
#[tokio::test]
async fn a_webhook_that_it_gave_up_can_be_sent_again() {
    let receiver = Receiver::start(Answer::Status(200)).await;
    let db = released::database(1).await;
    let event = db.value("select min(id) from events").await;
    db.run(&format!(
        "delete from jobs;
         insert into anomalies (id, key, kind, code, detail, order_id)
         select 'ano_1', 'webhook_abandoned:' || id || ':endpoint', 'alert', 'webhook_abandoned',
                'It was not delivered.', order_id
         from events where id = '{event}'"
    ))
    .await;
    let shop = Shop::on(db, &[&receiver.settings()[..], &[console_on()]].concat()).await;
    let console = Console::log_in(&shop).await;

    console.press("/anomalies?only=webhook_abandoned", "/resend", &[]).await.expect(303);

    assert_eq!(receiver.at_least(1).await[0].event()["id"], event);
}

#[tokio::test]
async fn it_carries_on() {
    let receiver = Receiver::start(Answer::Status(200)).await;
    let db = released::database(1).await;
    db.run("update orders set expires_at = now() + interval '1 hour'; update anomalies set created_at = now()").await;
    let settings = [&receiver.settings()[..], &[console_on()]].concat();
    let shop = Shop::on(db, &settings).await;
    let (console, all) = (Console::log_in(&shop).await, shop.list("/v1/orders").await);
    let find = |number: &str| {
        all.as_array().unwrap().iter().find(|one| one["out_trade_no"] == number).unwrap()
    };
    let order = |number| Order::from(find(number));
    for number in ["paid", "part-refunded", "refund-blocked", "refund-in-doubt", "paid-unheard"] {
        let trade = json!({ "out_trade_no": number, "amount": "100", "trade_no": find(number)["trade_no"] });
        shop.alipay.post("trades", trade).await.expect(201);
    }
    for (number, trades) in [
        ("untouched", &[][..]),
        ("held", &["- held"]),
        ("closed-by-alipay", &["- closed"]),
        ("refunded", &["- refunded"]),
        ("paid-twice", &["- closed", "- paid"]),
        ("at-cashier", &["- pending"]),
    ] {
        assert_eq!(shop.trades(&order(number)).await, trades, "{number}");
    }

    // A repeat is still a repeat, and a buyer who had set out goes on under the same number.
    let kept = shop.db.value("select fields from messages where fields->>'out_trade_no' = 'paid' and notify_id is not null").await;
    let mut fields: openapi::Fields = serde_json::from_str(&kept).unwrap();
    fields.retain(|name, _| !name.starts_with("sign"));
    shop.notify("openapi", shop.signed(&fields)).await.expect(200);
    assert_eq!(shop.db.value("select sum(repeats) from messages").await, "1");
    shop.alipay.pay(&order("at-cashier")).await;
    let held = find("held")["trade_no"].clone();
    shop.tell(&order("held"), &[("trade_no", text(&held))]).await.expect(200);
    shop.refund(&order("part-refunded"), "R3", "50.01").await.expect(409);
    shop.refund(&order("paid"), "R1", "100").await.expect(201);
    console.press(&order("paid-twice").page(), "/apply", &[]).await.expect(303);
    // The endpoint's URL has changed, so its deliveries wait for the sweep.
    shop.hurry("kind in ('webhook', 'sweep')").await;
    shop.pass(3601).await;

    let now = shop.list("/v1/orders").await;
    let changed: Vec<String> = (now.as_array().unwrap().iter().zip(all.as_array().unwrap()))
        .filter(|(now, was)| {
            ["status", "amount_refunded"].iter().any(|field| now[field] != was[field])
        })
        .map(|(now, _)| {
            ["out_trade_no", "status", "amount_refunded"].map(|field| text(&now[field])).join(" ")
        })
        .collect();
    let expected = [
        "untouched closed 0.00",
        "paid refunded 100.00",
        "held paid 0.00",
        "wrong-amount closed 0.00",
        "refund-blocked paid 40.00",
        "refund-in-doubt paid 60.00",
        "at-cashier paid 0.00",
        "paid-unheard paid 0.00",
    ];
    assert_eq!(changed, expected);
    assert_eq!(shop.anomalies().await, ["wrong_amount", "second_payment"]);
    assert_eq!(shop.anomaly("second_payment").await["kind"], "alert");
    let told: std::collections::BTreeSet<_> =
        receiver.deliveries().iter().map(|one| one.body.clone()).collect();
    assert_eq!(told.len(), shop.db.count("events").await);
}

#[tokio::test]
async fn a_large_table_is_migrated_with_its_progress_shown_whatever_the_servers_time_limit() {
    let (shop, db) = (Shop::start().await, released::database(1).await);
    db.run(
        "insert into orders (id, account, out_trade_no, subject, amount, expires_in, metadata, created_at, expires_at)
         select 'ord_0' || n, 'openapi', 'N' || n, '茶', 1, 60, '{}', now(), now() from generate_series(1, 100000) n",
    )
    .await;
    let url = format!("{}&options=-c%20statement_timeout%3D200", db.url);

    let (code, printed) = output(&mut shop.command(&["migrate"], &[("database_url", &url)])).await;

    assert_eq!(
        (code, &printed[printed.find("migrating orders").unwrap()..]),
        (0, "migrating orders: 100000 of 100016\nThe database is up to date.\n")
    );
}

/// Format 1 reads each order with `select *`, and takes its seventeenth column for a
/// bigint. That it cannot is what keeps a forgotten instance from changing any.
#[tokio::test]
async fn an_instance_of_format_1_can_read_no_order_and_create_no_order_or_anomaly() {
    use sqlx::Row;

    let shop = Shop::on(released::database(1).await, &[]).await;
    let db = &mut shop.db.connect().await;

    let rows = sqlx::query("select * from orders").fetch_all(&mut *db).await.unwrap();
    assert!(
        rows.len() == 16 && rows.iter().all(|row| row.try_get_unchecked::<i64, _>(16).is_err())
    );
    let create = "insert into orders (out_trade_no, id, account, subject, amount, expires_in, metadata, created_at, expires_at)
                  values ('N', 'ord_0', 'openapi', '茶', 1, 60, '{}', now(), now())";
    let reject = "insert into anomalies (id, key, kind, code, detail)
                  values ('ano_0', 'key', 'rejection', 'unknown_order', '')";
    for write in [create, reject] {
        let error = sqlx::query(write).execute(&mut *db).await.unwrap_err();
        assert!(error.to_string().contains("not-null"), "{error}");
    }
}
