//! "I paid and got nothing": finding an order, or a payment that no order shows.

use super::operators::operators;
use crate::shops::isolation::blogs_order;
use crate::support::*;

const ROW: &str = "class=\"whole\" href=\"/console/orders/";

async fn search(console: &Console, typed: &str) -> Reply {
    console.get(&format!("/orders?{}", form([("q", typed)]))).await.expect(200)
}

async fn found(console: &Console, typed: &str) -> Vec<String> {
    search(console, typed).await.between(ROW, "\"").into_iter().map(String::from).collect()
}

#[tokio::test]
async fn an_order_is_found_by_what_its_buyer_knows() {
    let (shop, console) = open_console().await;
    let fields = json!({ "account": "openapi", "amount": "1280.5", "subject": "普洱 VIP 礼盒", "out_trade_no": "Tea-xyzQ" });
    let order = shop.order_with(fields).await;
    shop.alipay.visit(&order).await;
    let later = shop.start_over(&order).await;
    let trade_no = text(&shop.alipay.act(&later, "pay", json!({})).await["trade_no"]).to_owned();
    shop.becomes(&order, "paid").await;
    shop.db.run("update orders set link_id = 'lnk_1', note = '三号桌'").await;
    shop.order_with(json!({ "out_trade_no": "other" })).await;

    for typed in
        ["1,280.50元", "礼盒 vip", "号桌", "XYZq", "tea-x", &trade_no[22..], &later.number[30..]]
    {
        assert_eq!(found(&console, typed).await, [&*order.id], "{typed}");
    }
    for typed in ["1280.51", "礼盒 龙井", "%", "\0'"] {
        assert_eq!(found(&console, typed).await, [""; 0], "{typed}");
    }
    let long = console.get(&format!("/orders?q={}", "a".repeat(301))).await.expect(422);
    assert!(long.text.contains("1 to 300 characters"));
}

#[tokio::test]
async fn a_loose_search_says_how_far_back_it_went_and_goes_on_from_there() {
    let (shop, console) = open_console().await;
    let whole = shop.order_with(json!({ "out_trade_no": "N1" })).await;
    let many = "insert into orders (id, account, out_trade_no, subject, amount, expires_in, metadata, created_at, expires_at, number, trades, status)
                select 'ord_0' || lpad(n::text, 5, '0'), 'x', 'N1' || n, case n when 1 then '陈年普洱' else '茶' end, 1, 60, '{}',
                       '2026-03-01 12:00+08', now(), 'N1' || n, '[]', 'closed' from generate_series(1, 10001) n";
    shop.db.run(many).await;

    let page = search(&console, "普洱").await;
    assert!(
        page.between(ROW, "\"").is_empty()
            && page.text.contains("only back to 2026-03-01 12:00:00")
    );
    let further = unescape(page.between("id=\"further\" href=\"/console", "\"")[0]);
    let page = console.get(&further).await.expect(200);
    assert!(page.between(ROW, "\"") == ["ord_000001"] && !page.text.contains("id=\"window\""));

    assert_eq!(found(&console, "n1").await[..2], [&*whole.id, "ord_010001"]);
    assert_eq!(found(&console, "n11").await[0], "ord_000001", "a whole number, however old");
    for (typed, rows) in [("普洱", 1), ("N1", 10_002)] {
        let file = console.get(&format!("/orders.csv?{}", form([("q", typed)]))).await.expect(200);
        assert_eq!(file.text.lines().count(), 1 + rows);
    }
}

#[tokio::test]
async fn a_trade_number_is_found_in_anomalies_refused_messages_and_bills() {
    let shop = Shop::with(&[operators(), vec![console_on()]].concat()).await;
    let console = Console::log_in(&shop).await;
    let (short, forged) = (shop.order("100").await, shop.order_on("wap-rsa").await);
    let numbers = ["1111", "2222", "3333"].map(|end| format!("202603012200141234567890{end}"));
    shop.tell(&short, &[("total_fee", "9"), ("trade_no", &numbers[0])]).await.expect(422);
    let sealed = wap::Rsa::of(&shop.alipay)
        .notification(&wap::notify_data(&forged, &[("trade_no", &numbers[1])]));
    shop.notify("wap-rsa", sealed.replace("v=1.0", "v=1.1")).await.expect(400);
    let file = std::fs::read(bill(&shop, &[(&numbers[2], "elsewhere", 55, "")])).unwrap();
    console.upload(&console.csrf, &file).await.expect(303);
    until("the refusal is kept", async || shop.db.count("refused_messages").await == 1).await;

    let expected = [
        [&*short.number, "¥9.00", "At Alipay: paid"],
        [&forged.number, "¥100.00", "does not match"],
        ["elsewhere", "¥55.00", "2026-03-01"],
    ];
    for (number, words) in numbers.iter().zip(expected) {
        for typed in [number, &number[22..]] {
            let page = search(&console, typed).await;
            let section = page.between("id=\"unapplied\"", "</section>")[0];
            assert!(
                words.iter().all(|it| section.contains(it)) && section.matches("<li>").count() == 1,
                "{section}"
            );
            assert_eq!(page.text.contains("/trades/ask"), typed == number);
        }
        let others = search(&Console::named(&shop.url, "blogger").await, number).await;
        assert!(!others.text.contains("id=\"unapplied\""));
    }
    assert!(console.get(&forged.page()).await.text.contains("href=\"/console/refused/1\""));
    assert!(!console.get(&short.page()).await.text.contains("/console/refused/"));
    let anomalies = console.get("/anomalies").await.text;
    assert!(
        anomalies
            .contains(&format!("<span>{}</span><b><span class=\"yuan\">¥100.00", short.number))
    );
}

#[tokio::test]
async fn asking_alipay_for_a_trade_number_pays_its_order_or_says_what_alipay_has() {
    let shop = Shop::with(&[operators(), vec![console_on()]].concat()).await;
    let (console, blogger) =
        (Console::log_in(&shop).await, Console::named(&shop.url, "blogger").await);
    let ask = async |console: &Console, trade_no: &str| {
        console.press(&format!("/orders?q={trade_no}"), "/trades/ask", &[]).await
    };
    for account in ["wap-md5", "openapi"] {
        let order = shop.order_on(account).await;
        shop.alipay.pay_silently(&order).await;
        let trade_no = text(&shop.alipay.trade(&order).await["trade_no"]).to_owned();

        assert!(ask(&blogger, &trade_no).await.redirect().ends_with("done=trade_elsewhere"));
        assert!(ask(&console, &trade_no).await.redirect().contains(&order.page()));

        assert_eq!((shop.status(&order).await, shop.anomalies().await), ("paid".into(), vec![]));
        assert!(!search(&console, &trade_no).await.text.contains("/trades/ask"));
    }
    let stray = shop.alipay.plant("nobodys", "12", "TRADE_SUCCESS", 1).await;
    let page = console.follow(ask(&console, text(&stray["trade_no"])).await).await;
    assert!(page.text.contains("nothing was applied") && page.text.contains("¥12.00"));

    let unknown = "2026030122001400000000000000";
    assert!(ask(&console, unknown).await.redirect().ends_with("done=trade_unknown"));
    shop.alipay.fail("query", "unavailable", 100).await;
    assert!(!ask(&console, unknown).await.expect(502).text.contains("no such trade"));
}

#[tokio::test]
async fn a_trade_is_not_called_unknown_while_a_seller_cannot_be_asked() {
    let other =
        [("accounts.wap-md5.seller_id", "2088000000000002"), ("accounts.wap-md5.query", "false")];
    let shop = Shop::with(&[&other[..], &[console_on()]].concat()).await;
    let console = Console::log_in(&shop).await;

    let asked = console.post("/trades/ask", &[("trade_no", "2026030122001400000000000000")]).await;

    assert!(console.follow(asked).await.text.contains("some cannot be asked"));
}

#[tokio::test]
async fn a_row_shows_a_part_refund_and_whether_the_shop_was_told() {
    let receiver = Receiver::start(Answer::Status(500)).await;
    let shop =
        Shop::with(&[&receiver.settings()[..], &operators(), &[console_on()]].concat()).await;
    let console = Console::log_in(&shop).await;
    let (order, untold) = (shop.paid_order("openapi").await, blogs_order(&shop, "B1").await);
    shop.alipay.pay(&untold).await;
    shop.refund(&order, "R1", "30").await.expect(201);
    let tags = async |number: &str| {
        shop.settle().await;
        let page = search(&console, number).await;
        let tags = page.between("<span class=\"tags\">", "</a>")[0].split("</span>");
        Vec::from_iter(tags.filter_map(|tag| Some(tag.split_once("\">")?.1))).join(", ")
    };

    assert_eq!(tags(&order.number).await, "Paid, Refunded ¥30.00, Shop not told");
    receiver.answer(Answer::Status(200));
    shop.pass(3600).await;
    assert_eq!(tags(&order.number).await, "Paid, Refunded ¥30.00, Shop told");
    assert_eq!(tags("B1").await, "Paid");
}
