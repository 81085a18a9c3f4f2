//! The console, as text. `browser.rs` has it on a screen.

use crate::support::*;

#[tokio::test]
async fn orders_are_found_by_any_number_filtered_and_paged() {
    let (shop, console) = open_console().await;
    let paid = shop.paid_order("openapi").await;
    let mut ids = vec![paid.id.clone()];
    for _ in 0..31 {
        ids.insert(0, shop.order("1").await.id);
    }
    let found = async |query: &str| {
        let page = console.get(&format!("/orders?{query}")).await.expect(200);
        page.between("class=\"whole\" href=\"/console/orders/", "\"")
            .into_iter()
            .map(String::from)
            .collect::<Vec<_>>()
    };
    let trade_no = shop.fetch(&paid).await["trade_no"].take();
    let today = shop.db.value("select (created_at at time zone 'Asia/Shanghai')::date from orders order by id limit 1").await;

    for number in
        [&paid.id, &paid.number, &format!("+{}%E3%80%80", text(&trade_no).replacen('2', "２", 1))]
    {
        assert_eq!(found(&format!("q={number}")).await, ids[31..]);
    }
    assert_eq!(found(&format!("status=paid&from={today}&to={today}")).await, ids[31..]);
    assert_eq!((found("to=2026-01-01").await.len(), found("q=%00'").await.len()), (0, 0));
    assert_eq!(found("").await, ids[..30]);
    assert_eq!(found(&format!("after={}", ids[29])).await, ids[30..]);
    shop.alipay.act(&paid, "refund", json!({ "notify": "lost" })).await;
    console.post(&format!("/orders/{}/ask", paid.id), &[]).await.expect(303);
    let home = console.get("").await;
    assert_eq!(home.between("id=\"today\"", "</section>")[0].matches("¥100.00").count(), 2);
    console.get("/orders?from=soon").await.expect(422);
}

#[tokio::test]
async fn the_export_is_whole_and_holds_no_formula() {
    let (shop, console) = open_console().await;
    let cases = [
        ("=1+1", "'=1+1"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("\t茶", "'\t茶"),
        ("3-1", "3-1\t"),
        ("茶, \"杯\"\n=A", "茶, \"杯\"\n=A"),
    ];
    for (subject, _) in cases {
        shop.order_with(json!({ "subject": subject, "out_trade_no": format!("-{}", unique()) }))
            .await;
    }
    let paid = shop.paid_order("openapi").await;
    let many = "insert into orders (id, account, out_trade_no, subject, amount, expires_in, metadata, created_at, expires_at, number, trades)
                select 'ord_0' || n, 'x', 'N' || n, '茶', 1, 60, '{}', now(), now(), 'N' || n, '[]' from generate_series(1, 2000) n";
    shop.db.run(many).await;

    let file = console.get("/orders.csv").await.expect(200).text;

    let rows =
        csv::Reader::from_reader(file.strip_prefix('\u{feff}').unwrap().as_bytes()).into_records();
    let rows: Vec<_> = rows.map(Result::unwrap).collect();
    assert_eq!(rows.len(), 2006);
    assert_eq!(
        (&rows[0][1], &rows[0][5]),
        ("西湖龙井", &*format!("{}\t", text(&shop.fetch(&paid).await["trade_no"])))
    );
    for (row, (_, cell)) in rows[1..6].iter().rev().zip(cases) {
        assert_eq!((&row[0][..2], &row[1]), ("'-", cell));
    }
}

#[tokio::test]
async fn markup_stays_text_on_every_page() {
    let (shop, console) = open_console().await;
    let markup = "<img src=x onerror=alert(1)>\"'";
    let order = shop
        .order_with(json!({ "account": "openapi", "subject": markup, "metadata": { "a": markup } }))
        .await;
    shop.alipay.pay(&order).await;
    shop.notify("openapi", shop.signed(&openapi::payment(&order, &[("trade_status", markup)])))
        .await
        .expect(422);
    shop.notify("openapi", format!("sign=1&out_trade_no={markup}")).await.expect(400);
    let bill = std::fs::read(bill(&shop, &[("T1", markup, 1, "")])).unwrap();
    let report = console.upload(&console.csrf, &bill).await.redirect();
    until("the refusal is kept", async || shop.db.count("refused_messages").await == 1).await;

    let (path, search) =
        (format!("/orders/{}", order.id), format!("/orders?{}", form([("q", markup)])));
    let mut pages =
        vec![console.post(&format!("{path}/refund"), &[("amount", "1"), ("reason", markup)]).await];
    for path in [&path, &search, "/orders", "/anomalies", "/refused/1", &report["/console".len()..]]
    {
        pages.push(console.get(path).await);
    }
    assert!(!console.get("/refused").await.expect(200).text.contains("onerror"));
    for page in pages.into_iter().map(|page| page.expect(200)) {
        assert!(page.text.contains("onerror") && !page.text.contains("<img"), "{}", page.text);
        assert!(page.header("content-security-policy").ends_with("form-action 'self'"));
    }
}

#[tokio::test]
async fn only_a_message_that_can_be_applied_again_offers_it() {
    let (shop, console) = open_console().await;
    let order = shop.order("1").await;
    shop.tell(&order, &[("trade_status", "NOVEL")]).await.expect(422);
    for (change, is_offered) in [
        ("source = 'notification'", true),
        ("source = 'refund'", false),
        ("source = 'query', fields = null", false),
    ] {
        shop.db.run(&format!("update anomalies set {change}")).await;
        for path in ["/anomalies".to_owned(), format!("/orders/{}", order.id)] {
            let page = console.get(&path).await.expect(200);
            assert_eq!(page.text.contains("Apply again"), is_offered, "{change} on {path}");
        }
    }
}

#[tokio::test]
async fn the_operator_mends_orders_and_the_story_records_it() {
    let mut shop =
        Shop::with(&[console_on(), ("accounts.wap-md5.seller_id", "2088000000000002")]).await;
    let console = Console::log_in(&shop).await;
    let (rejected, unheard, unwanted) =
        (shop.order("1").await, shop.order_on("openapi").await, shop.order("1").await);
    shop.tell(&rejected, &[]).await.expect(422);
    shop.tell(&unwanted, &[("trade_status", "NOVEL")]).await.expect(422);
    let anomalies = each(&shop.list("/v1/anomalies").await, "id");
    let timeline = async |order: &Order| {
        let page = console.get(&format!("/orders/{}", order.id)).await;
        let lines = page.between("<ol class=\"timeline\">", "</ol>")[0].split("<li").skip(1);
        lines
            .map(|line| line.split(['>', '<']).nth(1).unwrap().trim().to_owned())
            .collect::<Vec<_>>()
            .join("; ")
    };

    console.post(&format!("/anomalies/{}/apply", anomalies[0]), &[]).await.expect(409);
    shop.restart(&[("accounts.wap-md5.seller_id", "2088000000000001")]).await;
    console.post(&format!("/anomalies/{}/apply", anomalies[0]), &[]).await.expect(303);
    console.post(&format!("/anomalies/{}/resolve", anomalies[1]), &[]).await.expect(303);
    shop.tell(
        &unwanted,
        &[
            ("trade_status", "NOVEL"),
            ("notify_id", text(&shop.list("/v1/anomalies").await[1]["fields"]["notify_id"])),
        ],
    )
    .await;
    console.post(&format!("/orders/{}/close", unwanted.id), &[]).await.expect(303);
    shop.alipay.pay_silently(&unheard).await;
    console.post(&format!("/orders/{}/ask", unheard.id), &[]).await.expect(303);

    assert_eq!(shop.anomalies().await, [""; 0]);
    assert_eq!(
        timeline(&rejected).await,
        "Order created; Wrong seller; Not done: Operator applied a message again; \
         Operator applied a message again; Notification applied; Event: paid"
    );
    assert_eq!(
        timeline(&unheard).await,
        "Order created; The buyer was sent to Alipay; Operator asked Alipay; Query reply applied; Event: paid"
    );
    assert!(
        timeline(&unwanted).await.contains("dealt with; Operator closed the order; Event: closed")
    );
}

#[tokio::test]
async fn news_under_a_used_notify_id_can_be_applied_once_the_settings_allow() {
    let (mut shop, console) = open_console().await;
    let (order, seller) = (shop.order("1").await, "2088000000000002");
    let waiting = [("notify_id", "N1"), ("trade_status", "WAIT_BUYER_PAY")];
    shop.tell(&order, &waiting).await.expect(200);
    shop.tell(&order, &[("notify_id", "N1"), ("seller_id", seller)]).await.expect(200);
    let apply = format!("/anomalies/{}/apply", each(&shop.list("/v1/anomalies").await, "id")[0]);
    console.post(&apply, &[]).await.expect(409);

    shop.restart(&[("accounts.wap-md5.seller_id", seller)]).await;
    console.post(&apply, &[]).await.expect(303);

    assert_eq!(shop.status(&order).await, "paid");
}

#[tokio::test]
async fn a_refund_is_confirmed_first_and_made_once() {
    let (shop, console) = open_console().await;
    let order = shop.paid_order("openapi").await;
    let path = format!("/orders/{}/refund", order.id);
    shop.alipay.fail("refund", "unavailable", 1000).await;

    console.post(&path, &[("amount", "100.01")]).await.expect(409);
    let question = console.post(&path, &[("amount", " ￥３０。５ ")]).await.expect(200);
    assert_eq!(shop.refunds(&order).await, [""; 0]);
    let value = |name| question.between(&format!("name=\"{name}\" value=\""), "\"")[0];
    for _ in 0..2 {
        console
            .post(&path, &["amount", "out_request_no"].map(|name| (name, value(name))))
            .await
            .expect(303);
    }
    assert_eq!(shop.refunds(&order).await, ["pending 30.50"]);
}

#[tokio::test]
async fn an_uploaded_bill_is_reconciled_or_refused_with_the_cause() {
    let (shop, console) = open_console().await;
    let rows: Vec<String> = (0..3000).map(|n| format!("T{n:030}")).collect();
    let rows: Vec<_> =
        rows.iter().map(|trade_no| (trade_no.as_str(), "elsewhere", 1, "")).collect();
    let bill = std::fs::read(bill(&shop, &rows)).unwrap();

    assert!(
        console.upload(&console.csrf, &bill[..99_000]).await.expect(422).text.contains("cut short")
    );
    console.upload(&console.csrf, &bill).await.expect(303);

    assert!(console.get("/bills").await.text.contains("Differs"));
    assert!(console.get("").await.text.contains("<b>1</b>Bill differences"));
    let detail = shop.anomaly("bill_difference").await["detail"].take();
    assert!(text(&detail).contains("3000 of its rows, 3000.00 yuan net"), "{detail}");
}

#[tokio::test]
async fn refused_messages_are_diagnosed_and_only_a_hundred_kept() {
    let (shop, console) = open_console().await;
    let order = shop.order_on("openapi").await;
    shop.db.run("insert into refused_messages (account, body) select 'openapi', '' from generate_series(1, 100)").await;

    let reply =
        shop.notify("openapi", shop.signed(&openapi::payment(&order, &[])) + "&cdn=1").await;

    assert_eq!(reply.brief(), (400, "fail"));
    until("it is kept", async || console.get("/refused/101").await.status == 200).await;
    assert!(console.get("/refused/101").await.text.contains("it verifies without cdn"));
    assert_eq!(shop.db.count("refused_messages").await, 100);
}

#[tokio::test]
async fn orders_are_found_by_the_start_of_a_number_and_a_whole_match_comes_first() {
    let (shop, console) = open_console().await;
    let numbers = Vec::from_iter(
        ["A1".to_owned(), "A_".to_owned(), "BA1".to_owned()]
            .into_iter()
            .chain((10..45).map(|n| format!("A1{n}"))),
    );
    let mut ids = Vec::new();
    for number in &numbers {
        ids.push(shop.order_with(json!({ "out_trade_no": number })).await.id);
    }
    let paid = shop.paid_order("openapi").await;
    let trade_no = shop.fetch(&paid).await["trade_no"].take();
    let found = async |query: &str| {
        let page = console.get(&format!("/orders?{query}")).await.expect(200);
        Vec::from_iter(
            page.between("class=\"whole\" href=\"/console/orders/", "\"")
                .into_iter()
                .map(String::from),
        )
    };

    let first = found("q=A1").await;
    let second = found(&format!("q=A1&after={}", first[30])).await;

    assert_eq!(
        [first, second].concat(),
        Vec::from_iter(ids[..1].iter().chain(ids[3..].iter().rev()).cloned())
    );
    assert_eq!(found(&format!("q={}", &text(&trade_no)[..20])).await, [paid.id]);
    assert_eq!((found("q=A_").await, found("q=A%25").await), (vec![ids[1].clone()], vec![]));
}

#[tokio::test]
async fn anomalies_are_resolved_by_ticks_or_by_kind_but_never_unseen_or_while_stuck() {
    let (shop, console) = open_console().await;
    let raise = async |status| {
        let order = shop.order("1").await;
        shop.tell(&order, &[("trade_status", status)]).await;
        order
    };
    let (ticked, _, _, _) = (
        raise("NOVEL").await,
        raise("NOVEL").await,
        raise("NOVEL").await,
        raise("TRADE_PENDING").await,
    );
    let ids = each(&shop.list("/v1/anomalies").await, "id");

    console.post("/anomalies/resolve-ticked", &[]).await.expect(422);
    console.post("/anomalies/resolve-ticked", &[(&ids[0], "1"), (&ids[3], "1")]).await.expect(303);
    assert_eq!(shop.anomalies().await, ["unknown_status", "unknown_status", "held"]);
    assert!(console.get(&ticked.page()).await.text.contains("marked an anomaly as dealt with"));

    let page = console.get("/anomalies?only=unknown_status").await;
    let seen =
        [("code", "unknown_status"), ("latest", page.between("name=\"latest\" value=\"", "\"")[0])];
    raise("NOVEL").await;
    console.post("/anomalies/resolve-all", &seen).await.expect(303);
    console.post("/anomalies/resolve-all", &[("code", "held"), ("latest", "99")]).await.expect(303);
    assert_eq!(shop.anomalies().await, ["held", "unknown_status"]);
}
