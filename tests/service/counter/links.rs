//! Standing links, through the API and as buyers meet them.

use crate::shops::isolation::BLOG;
use crate::support::*;

const ALIPAY: &str = "Mozilla/5.0 (iPhone) Mobile AlipayClient/10.6";
const WECHAT: &str = "Mozilla/5.0 (iPhone) Mobile MicroMessenger/8.0";

fn path_of(link: &Value) -> String {
    format!("/v1/links/{}", text(&link["id"]))
}

#[tokio::test]
async fn each_buyer_gets_an_ordinary_order_that_the_shop_hears_of() {
    let receiver = Receiver::start(Answer::Status(200)).await;
    let shop = Shop::with(&receiver.settings()).await;
    let link = shop.link(json!({ "note_label": "桌号" })).await;
    assert_eq!((&link["active"], &link["amount"]), (&json!(true), &Value::Null));
    assert!(open_as(PHONE, text(&link["url"])).await.expect(200).text.contains("桌号"));
    assert_eq!(shop.db.count("orders").await, 0);
    shop.order("1").await;

    let order = shop.take_up(&link, &[("amount", "１８。５元"), ("note", " 3 号\r\n桌 ")]).await;
    shop.alipay.pay(&order).await;
    let unpaid = shop.take_up(&link, &[("amount", "5")]).await;

    let told = receiver.at_least(1).await[0].event()["data"]["order"].take();
    assert_eq!(
        [&told["amount"], &told["note"], &told["link_id"]],
        [&json!("18.50"), &json!("3 号 桌"), &link["id"]]
    );
    shop.refund(&order, "R1", "0.5").await.expect(201);
    shop.settle().await;
    let listed = shop.list("/v1/links").await[0].take();
    assert_eq!(listed, shop.get(&path_of(&link)).await.json());
    assert_eq!(
        [&listed["payments"], &listed["amount_paid"], &listed["amount_refunded"]],
        [&json!(1), &json!("18.50"), &json!("0.50")]
    );
    let orders = shop.list(&format!("/v1/orders?link={}", text(&link["id"]))).await;
    assert_eq!(each(&orders, "id"), [order.id, unpaid.id]);
}

#[tokio::test]
async fn a_wrong_request_for_a_link_names_its_field() {
    let shop = Shop::start().await;
    for (fields, field) in [
        (json!({ "subject": null }), "subject"),
        (json!({ "amount": 5 }), "amount"),
        (json!({ "amount": "5", "min_amount": "1" }), "min_amount"),
        (json!({ "min_amount": "5", "max_amount": "4.99" }), "max_amount"),
        (json!({ "note_label": "长".repeat(31) }), "note_label"),
        (json!({ "account": "nobodys" }), "account"),
        (json!({ "success_url": "javascript:alert(1)" }), "success_url"),
        (json!({ "expires_at": "2020-01-01T00:00:00Z" }), "expires_at"),
        (json!({ "expires_at": "tomorrow" }), "expires_at"),
        (json!({ "active": false }), "active"),
    ] {
        let mut body = json!({ "subject": "茶" });
        body.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        assert_eq!(shop.post("/v1/links", body).await.expect(422).json()["field"], field);
    }
    assert_eq!(shop.db.count("links").await, 0);
}

#[tokio::test]
async fn a_link_is_its_own_shops_alone() {
    let shop = Shop::with(&[BLOG]).await;
    let link = shop.link(json!({})).await;
    let as_blog = async |method, path: &str| {
        shop.call_as(epay::BLOG_API_KEY, method, path, json!({ "subject": "别人的" })).await
    };

    for (method, end) in [("GET", ""), ("POST", ""), ("POST", "/deactivate"), ("POST", "/activate")]
    {
        as_blog(method, &(path_of(&link) + end)).await.expect(404);
    }

    shop.take_up(&link, &[("amount", "1")]).await;
    for list in ["/v1/links".to_owned(), format!("/v1/orders?link={}", text(&link["id"]))] {
        assert_eq!(as_blog("GET", &list).await.json()["data"], json!([]));
    }
}

#[tokio::test]
async fn a_mistake_keeps_the_form_and_a_fixed_amount_cannot_be_changed() {
    let shop = Shop::start().await;
    let open =
        shop.link(json!({ "min_amount": "2", "max_amount": "50", "note_label": "姓名" })).await;
    let fixed = shop.link(json!({ "amount": "30" })).await;

    for (amount, words) in [
        ("", "不能为空"),
        ("1.99", "不能低于 2.00"),
        ("50.01", "不能超过 50.00"),
        ("1 5", "最多两位小数"),
    ] {
        let page = send(link_form(&open, &[("amount", amount), ("note", "\"><b>")]))
            .await
            .expect(422)
            .text;
        assert!(page.contains(words) && page.contains(&format!("value=\"{amount}\"")), "{page}");
        assert!(page.contains("value=\"&#34;&#62;&#60;b&#62;\""), "{page}");
    }
    send(link_form(&open, &[("amount", "5"), ("note", &"长".repeat(61))])).await.expect(422);
    send(link_form(&fixed, &[("amount", "0.01")])).await.expect(422);
    assert_eq!(shop.db.count("orders").await, 0);

    let order = shop.take_up(&fixed, &[("note", "not asked for")]).await;
    assert_eq!((&*order.amount, &shop.fetch(&order).await["note"]), ("30.00", &Value::Null));
}

#[tokio::test]
async fn a_double_tap_makes_one_order_and_the_same_form_after_paying_makes_another() {
    let shop = Shop::start().await;
    let link = shop.link(json!({})).await;
    let form = [("amount", "8"), ("nonce", "from-the-page")];

    let (first, second) = tokio::join!(shop.take_up(&link, &form), shop.take_up(&link, &form));
    assert_eq!((&first.id, shop.db.count("orders").await), (&second.id, 1));
    shop.alipay.pay(&first).await;
    let (third, fourth) = tokio::join!(shop.take_up(&link, &form), shop.take_up(&link, &form));

    assert_eq!((&third.id, shop.db.count("orders").await), (&fourth.id, 2));
    assert_eq!(shop.status(&third).await, "pending");
}

#[tokio::test]
async fn a_link_that_is_off_or_expired_is_gone_and_its_open_orders_can_still_be_paid() {
    let mut shop = Shop::start().await;
    let link = shop.link(json!({ "amount": "1", "expires_at": "2999-01-01T08:00:00+08:00" })).await;
    assert_eq!(link["expires_at"], "2999-01-01T00:00:00Z");
    let order = shop.take_up(&link, &[]).await;
    let statuses = async || {
        [open_as(PHONE, text(&link["url"])).await.status, send(link_form(&link, &[])).await.status]
    };
    let act = async |shop: &Shop, end: &str, body| {
        shop.post(&(path_of(&link) + end), body).await.expect(200).json()
    };

    assert_eq!(act(&shop, "/deactivate", json!({})).await["active"], false);
    assert_eq!(statuses().await, [410, 410]);
    shop.alipay.pay(&order).await;
    act(&shop, "/activate", json!({})).await;
    assert_eq!(act(&shop, "", json!({ "subject": "新茶" })).await["subject"], "新茶");
    assert_eq!(statuses().await, [200, 303]);
    assert_eq!(each(&shop.list("/v1/orders").await, "subject"), ["到店付款", "新茶"]);

    shop.restart(&[("accounts.openapi.disabled", "true")]).await;
    assert_eq!(statuses().await, [410, 410]);
    shop.restart_without("accounts").await;
    shop.db.run("update links set expires_at = now()").await;
    assert_eq!(statuses().await, [410, 410]);
    for id in ["lnk_unknown", "%00", "%ff"] {
        open_as(PHONE, &format!("{}/l/{id}", shop.url)).await.expect(404);
    }
}

#[tokio::test]
async fn one_visitor_shuts_out_neither_the_crowd_behind_their_address_nor_anyone_else() {
    let shop = Shop::start().await;
    let link = shop.link(json!({ "amount": "1" })).await;
    let from = async |address: &str, browser: &str| {
        let request = link_form(&link, &[]).header("x-forwarded-for", address);
        send(request.header("cookie", format!("daozhang_visitor={browser}"))).await.status
    };
    let cookie = open_as(PHONE, text(&link["url"])).await;
    assert!(cookie.header("set-cookie").starts_with("daozhang_visitor="));

    let mut taken = 0;
    while from("203.0.113.1", "one").await == 303 {
        taken += 1;
    }
    assert!((10..20).contains(&taken), "{taken}");
    assert_eq!(from("203.0.113.1", "one").await, 429);
    assert_eq!(from("203.0.113.1", "a-neighbour").await, 303);

    // Now with a new cookie and a new IPv6 network each time.
    let mut taken = 0;
    while from(&format!("2001:db8:1:{taken:x}::1"), &unique()).await == 303 {
        taken += 1;
    }
    assert!((200..400).contains(&taken), "{taken}");
    assert_eq!(from("203.0.113.2", "a-stranger").await, 303);
}

#[tokio::test]
async fn links_that_have_used_up_their_share_of_calls_leave_the_shops_own_orders_theirs() {
    let shop = Shop::with(&[("accounts.wap-md5.max_calls_per_second", "4")]).await;
    let link = shop.link(json!({ "amount": "1", "account": "wap-md5" })).await;
    let (own, linked) = (shop.order("1").await, shop.take_up(&link, &[]).await);
    shop.db
        .run("insert into budgets values ('links:buyers:wap-md5', now() + interval '1 hour')")
        .await;

    open_as(PHONE, &linked.pay_url).await.expect(429);
    open_as(PHONE, &own.pay_url).await.expect(303);

    shop.db.run("delete from budgets").await;
    open_as(PHONE, &linked.pay_url).await.expect(303);
    assert_eq!(
        shop.db.count("budgets where key in ('links:buyers:wap-md5', 'buyers:wap-md5')").await,
        2
    );
}

#[tokio::test]
async fn inside_alipay_it_goes_straight_to_paying_and_inside_wechat_it_says_what_to_do() {
    let shop = Shop::with(&[("accounts.openapi.products", "precreate")]).await;
    let link = shop.link(json!({ "amount": "1" })).await;
    let url = text(&link["url"]);

    let in_wechat = open_as(WECHAT, url).await.text;
    assert!(in_wechat.contains("请改用支付宝扫码") && !in_wechat.contains("<button"));
    assert!(open_as(ALIPAY, url).await.text.contains("data-goes-on"));
    assert!(!open_as(PHONE, url).await.text.contains("data-goes-on"));

    let order = shop.take_up(&link, &[]).await;
    assert!(open_as(ALIPAY, &order.pay_url).await.redirect().starts_with(&shop.alipay.url));
    assert_eq!(open_as(PHONE, &order.pay_url).await.redirect(), order.checkout_url);
    let on_a_desktop = send(client().post(url).header("user-agent", DESKTOP)).await.redirect();
    assert!(open_as(DESKTOP, &on_a_desktop).await.expect(200).text.contains("class=\"qr\""));
}

#[tokio::test]
async fn unpaid_orders_stay_out_of_the_consoles_list_and_are_deleted_after_a_week() {
    let (shop, console) = open_console().await;
    let link = shop.link(json!({ "amount": "1" })).await;
    let (paid, unpaid, own) =
        (shop.take_up(&link, &[]).await, shop.take_up(&link, &[]).await, shop.order("1").await);
    shop.alipay.pay(&paid).await;
    shop.alipay.visit(&unpaid).await;
    let lists = async |query: &str| {
        let page = console.get(&format!("/orders{query}")).await.text;
        [&paid, &unpaid, &own].map(|order| page.contains(&order.id))
    };
    assert_eq!(lists("").await, [true, false, true]);
    assert_eq!(lists("?status=pending").await, [false, true, true]);
    assert_eq!(lists(&format!("?link={}", text(&link["id"]))).await, [true, true, false]);
    assert_eq!(lists(&format!("?q={}", unpaid.number)).await, [false, true, false]);

    shop.pass(6 * 86_400).await;
    shop.pass(3600).await;
    let feed = each(&shop.list("/v1/events").await, "id");
    assert_eq!((shop.status(&unpaid).await, feed.len()), ("closed".into(), 3));
    shop.pass(86_400).await;

    shop.get(&format!("/v1/orders/{}", unpaid.id)).await.expect(404);
    assert_eq!(
        (shop.status(&paid).await, shop.status(&own).await),
        ("paid".into(), "closed".into())
    );
    assert!(!shop.db.everything().await.contains(&unpaid.id));
    let next = shop.paid_order("openapi").await;
    for after in feed {
        assert!(
            shop.get(&format!("/v1/events?after={after}"))
                .await
                .expect(200)
                .text
                .contains(&next.id)
        );
    }
}

#[tokio::test]
async fn a_note_stays_text_everywhere_and_retention_erases_it() {
    let shop = Shop::with(&[console_on(), ("retention_days", "30")]).await;
    let console = Console::log_in(&shop).await;
    let link = shop.link(json!({ "amount": "1", "note_label": "姓名" })).await;
    let order = shop.take_up(&link, &[("note", "=<i>张三\"\\\u{202e}")]).await;
    shop.alipay.pay(&order).await;

    let own_page = format!("/links/{}", text(&link["id"]));
    let mut pages = vec![open_as(PHONE, &order.checkout_url).await.text];
    for path in ["/orders", &order.page(), "/counter", &own_page] {
        pages.push(console.get(path).await.text);
    }
    pages.push(text(&console.get("/counter/news").await.json()["rows"]).to_owned());
    for page in pages {
        assert!(page.contains("=&#60;i&#62;张三") && !page.contains(['\u{202e}']), "{page}");
    }
    assert!(console.get("/orders.csv").await.text.contains("\"'=<i>张三\"\"\\\""));
    assert!(!shop.service.log().contains("张三"));

    shop.pass(31 * 86_400).await;

    assert!(!shop.db.everything().await.contains("张三"));
    assert_eq!(shop.list("/v1/events").await[0]["data"]["order"]["note"], Value::Null);
}

#[tokio::test]
async fn a_link_needs_an_account_that_a_browser_can_pay() {
    let mut shop = Shop::with(&[CAN_SCAN]).await;
    let fields = json!({ "subject": "茶", "account": "openapi" });
    let link = shop.link(fields.clone()).await;

    shop.restart(&[("accounts.openapi.products", "barcode")]).await;

    let refused = shop.post("/v1/links", fields).await.expect(422);
    assert!(refused.text.contains("in a browser"), "{}", refused.text);
    assert_eq!(shop.get(&path_of(&link)).await.json()["active"], false);
    open_as(PHONE, text(&link["url"])).await.expect(410);
}
