//! The month's accounts: the rows behind each day, and the statement.

use std::process::Command;

use crate::shops::isolation::{BLOG, blogs_order};
use crate::support::*;

/// Yesterday has payments of 700 and 7, and a refund of 200 made at Alipay. Today has a refund of 30.
async fn books() -> (Shop, Console, Order, String) {
    let shop = Shop::with(&[console_on(), BLOG, ("shops.blog.name", "我的博客")]).await;
    let (day, at) = yesterday();
    let fields = json!({ "account": "openapi", "amount": "700", "subject": "=1+1", "out_trade_no": "00123" });
    let tea = shop.order_with(fields).await;
    for order in [&tea, &blogs_order(&shop, "B1").await] {
        shop.alipay.visit(order).await;
        shop.alipay.act(order, "pay", json!({ "at": at })).await;
        shop.alipay.answered(order).await;
    }
    shop.alipay.act(&tea, "refund", json!({ "amount": "200", "at": at })).await;
    shop.alipay.answered(&tea).await;
    shop.refund(&tea, "R1", "30").await.expect(201);
    shop.order("5").await;
    shop.settle().await;
    let reconcile = ["reconcile", "--account", "openapi", "--date", &day];
    assert_eq!(output(&mut shop.command(&reconcile, &[])).await.0, 0);
    let console = Console::log_in(&shop).await;
    (shop, console, tea, day)
}

/// The named columns of each row, sorted.
fn columns(file: &str, names: &[&str]) -> Vec<String> {
    let mut reader = csv::Reader::from_reader(file.trim_start_matches('\u{feff}').as_bytes());
    let head = reader.headers().unwrap().clone();
    let places =
        Vec::from_iter(names.iter().map(|name| head.iter().position(|it| it == *name).unwrap()));
    let row =
        |row: csv::StringRecord| Vec::from_iter(places.iter().map(|at| row[*at].trim())).join(" ");
    let mut rows = Vec::from_iter(reader.into_records().map(Result::unwrap).map(row));
    rows.sort();
    rows
}

#[tokio::test]
async fn each_day_of_the_figures_leads_to_rows_that_add_up_to_it() {
    let (_shop, console, _, day) = books().await;
    let page = console.get(&format!("/figures?month={}", &day[..7])).await;
    let line = page.between(&format!("<li id=\"{day}\">"), "</li>")[0];
    let amounts =
        Vec::from_iter(line.split("yuan\">").skip(1).map(|it| it.split('<').next().unwrap()));
    assert_eq!(amounts, ["¥507.00", "¥707.00", "¥200.00", "¥3.04"]);

    let links =
        line.split("href=\"/console").skip(1).map(|it| unescape(it.split('"').next().unwrap()));
    let expected = [
        ("¥707.00", vec!["7.00 0.04 我的博客", "700.00 4.20 default"]),
        ("¥200.00", vec!["200.00 -1.20 default"]),
    ];
    assert_eq!(links.clone().count(), 2);
    for (link, (sum, rows)) in links.zip(expected) {
        let list = console.get(&link).await.expect(200);
        assert!(list.between("id=\"sum\"", "\n")[0].contains(sum));
        assert_eq!(list.between("<li><a class=\"whole\"", "</li>").len(), rows.len());
        let file =
            console.get(&unescape(list.between("id=\"export\" href=\"/console", "\"")[0])).await;
        assert_eq!(columns(&file.text, &["Amount (yuan)", "Fee (yuan)", "Shop’s name"]), rows);
    }
    let all = console.get("/refunds.csv").await.expect(200).text;
    assert_eq!(
        columns(&all, &["Amount (yuan)", "Made in", "Subject"]),
        ["200.00 Alipay '=1+1", "30.00 daozhang '=1+1"]
    );
    assert!(console.get("").await.between("id=\"today\"", "</p>")[0].ends_with("−¥30.00"));
}

#[tokio::test]
async fn lists_by_the_day_of_payment_are_whole_across_pages_and_a_huge_month_has_no_statement() {
    let (shop, console) = open_console().await;
    // Many share a second, and some have no time of payment.
    let many = "insert into orders (id, account, out_trade_no, subject, amount, expires_in, metadata, created_at, expires_at, number, trades, status, trade_no, paid_at)
                select 'ord_0' || md5(n::text), 'x', 'N' || n, '茶', 1, 60, '{}', '2026-03-01 12:00+08', now(), 'N' || n, '[]', 'paid', 'T' || n,
                       case when n % 9 > 0 then timestamptz '2026-02-28 23:59:59+08' + n % 4 * interval '1 s' end from generate_series(1, 3600) n;
                insert into refunds (id, order_id, position, origin, amount, status, open_attempts, refunded_at)
                select 'ref' || id, id, 0, 'alipay', 1, 'succeeded', 0, '2026-03-02 12:00+08' from orders";
    shop.db.run(many).await;

    for (path, count) in [
        ("/orders.csv?by=paid&month=2026-03", 2800),
        ("/refunds.csv?from=2026-03-02&to=2026-03-02", 3600),
    ] {
        let mut numbers = columns(&console.get(path).await.expect(200).text, &["Order number"]);
        assert_eq!(numbers.len(), count);
        numbers.dedup();
        assert_eq!(numbers.len(), count);
    }
    assert!(console.get("/figures?month=2026-03").await.text.contains("2800 paid"));

    console.get("/statement.xlsx?month=2026-03").await.expect(200);
    shop.db
        .run("insert into takings_log values ('2026-03-05', 'default', 100000, 100000, 0)")
        .await;
    assert!(
        console.get("/statement.xlsx?month=2026-03").await.expect(422).text.contains("over 100000")
    );
}

#[tokio::test]
#[ignore = "needs LibreOffice"]
async fn libreoffice_reads_the_statement_with_numbers_as_numbers_and_long_numbers_as_text() {
    let (shop, console, tea, day) = books().await;
    let reply = console
        .request("GET", &format!("/statement.xlsx?month={}", &day[..7]))
        .send()
        .await
        .unwrap();
    let file = shop.alipay.path("statement.xlsx");
    std::fs::write(&file, reply.bytes().await.unwrap()).unwrap();

    // Every sheet, with only its texts in quotes, and its numbers without their formats.
    let filter = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,true,true,false,false,false,-1";
    let profile = format!("-env:UserInstallation=file://{}", shop.alipay.path("office"));
    let mut office = Command::new("soffice");
    office.args([
        &profile,
        "--headless",
        "--convert-to",
        filter,
        "--outdir",
        &shop.alipay.path(""),
        &file,
    ]);
    assert_eq!(output(&mut office).await.0, 0);

    let sheet = |name: &str| shop.alipay.read(&format!("statement-{name}.csv"));
    let trade_no = shop.fetch(&tea).await["trade_no"].take();
    let about = format!("\"00123\",\"=1+1\",{trade_no},\"default\"");
    for (name, row) in [
        ("Payments", format!(",700,4.2,{about}")),
        ("Refunds", format!(",200,-1.2,{about}")),
        ("Summary", format!("\"{day}\",2,707,200,507,3.04,503.96")),
        ("Summary", "\"我的博客\",1,7,0,7,0.04,6.96".to_owned()),
    ] {
        assert!(sheet(name).contains(&row), "{row}: {}", sheet(name));
    }
    assert!(sheet("Payments").lines().count() == 3 && !sheet("Summary").contains("in no row"));
}
