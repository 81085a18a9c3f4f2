//! An EPay shop's number that comes back.

use std::collections::BTreeSet;

use futures_util::future::join_all;

use crate::support::epay::*;
use crate::support::*;

/// Two orders under one number, for 10 and then for 20, each with a buyer at its cashier.
async fn old_and_new(blog: &Blog) -> (Order, Order) {
    let number = unique();
    let at_cashier = async |money| {
        let request = blog.signed(&[("out_trade_no", &number), ("money", money)]);
        blog.set_out(&blog.submit(&request).await).await
    };
    (at_cashier("10").await, at_cashier("20").await)
}

fn amounts(blog: &Blog) -> Vec<String> {
    blog.callbacks().iter().map(|fields| fields["money"].clone()).collect()
}

#[tokio::test]
async fn the_same_request_is_the_same_order_until_that_has_closed_or_been_paid() {
    let blog = Blog::start().await;
    let request = blog.signed(&[("out_trade_no", "1001")]);
    let at_once = join_all((0..20).map(|_| blog.submit(&request))).await;
    let respelt = [("out_trade_no", "1001"), ("money", "12.5"), ("type", "-"), ("device", "pc")];
    let first = blog.submit(&blog.signed(&respelt)).await;
    assert!(at_once.iter().all(|order| order.id == first.id));
    assert_eq!(blog.set_out(&first).await.number, "blog_1001");

    blog.pass(1800).await;
    let second = blog.submit(&request).await;
    assert_ne!(second.id, first.id);
    assert_eq!(blog.pay(&second).await.number, format!("{}_1", second.id));

    for again in [request, blog.signed(&[("out_trade_no", "1001"), ("money", "1")])] {
        let page = blog.send("GET", "/submit.php", &again).await.expect(409);
        assert!(page.text.contains("already been paid"));
        assert_eq!(blog.mapi(&again).await["code"], -1);
    }
    assert_eq!(blog.db.count("orders").await, 2);
}

#[tokio::test]
async fn each_other_term_makes_a_new_order_and_closes_the_one_before() {
    let blog = Blog::start().await;
    let url = format!("{}/other", blog.site.url);
    let mut changes = vec![("out_trade_no", "7")];
    let mut earlier = blog.submit(&blog.signed(&changes)).await;
    let trade = blog.set_out(&earlier).await;
    blog.alipay.act(&trade, "login", json!({})).await;

    for change in [
        ("money", "13"),
        ("name", "茶"),
        ("param", "2"),
        ("notify_url", &url),
        ("return_url", &url),
    ] {
        changes.push(change);
        let later = blog.submit(&blog.signed(&changes)).await;
        assert_eq!([blog.status(&earlier).await, blog.status(&later).await], ["closed", "pending"]);
        earlier = later;
    }

    blog.settle().await;
    assert_eq!(blog.alipay.trade(&trade).await["status"], "TRADE_CLOSED");
    assert!(send(client().get(&trade.checkout_url)).await.text.contains("已重新发起支付"));
    assert_eq!(blog.api("GET", &[("act", "order"), ("out_trade_no", "7")]).await["money"], "13.00");
}

#[tokio::test]
async fn requests_that_race_leave_one_order_open_and_replays_are_bounded() {
    let blog = Blog::start().await;
    let request = |n: u32| blog.signed(&[("out_trade_no", "7"), ("param", &n.to_string())]);
    let answers = join_all((1..=4).map(async |n| blog.mapi(&request(n)).await)).await;
    let numbers: BTreeSet<_> = answers.iter().map(|answer| text(&answer["trade_no"])).collect();
    assert_eq!((numbers.len(), blog.db.count("orders where status = 'pending'").await), (4, 1));

    for n in 5..=21 {
        assert_eq!(blog.mapi(&request(n)).await["code"], 1);
    }
    assert!(text(&blog.mapi(&request(22)).await["msg"]).contains("too often"));
    assert_eq!(blog.mapi(&request(21)).await["code"], 1);
}

#[tokio::test]
async fn money_for_the_old_order_is_reported_with_its_true_amount_and_closes_the_new_one() {
    let blog = Blog::start().await;
    let (old, new) = old_and_new(&blog).await;

    blog.pay_there(&old).await;

    assert_eq!((amounts(&blog), blog.status(&new).await), (vec!["10.00".into()], "closed".into()));
    let number = &blog.callbacks()[0]["out_trade_no"];
    let asked = blog.api("GET", &[("act", "order"), ("out_trade_no", number)]).await;
    assert_eq!((&asked["status"], &asked["money"]), (&json!(1), &json!("10.00")));
    assert_eq!(blog.mapi(&blog.signed(&[("out_trade_no", number)])).await["code"], -1);
    assert_eq!(blog.alerts().await, ["cheaper_terms_paid"]);
    assert!(send(client().get(&new.checkout_url)).await.text.contains("已经付过款"));
}

#[tokio::test]
async fn money_that_is_held_for_the_old_order_closes_the_new_one_too() {
    let blog = Blog::start().await;
    let (old, new) = old_and_new(&blog).await;

    blog.alipay.act(&old, "hold", json!({ "notify": "normal" })).await;
    blog.alipay.answered(&old).await;
    blog.settle().await;

    assert_eq!([blog.status(&old).await, blog.status(&new).await], ["held", "closed"]);
    assert!(send(client().get(&new.checkout_url)).await.text.contains("已经付过款"));
    blog.alipay.act(&old, "unfreeze", json!({})).await;
    blog.site.at_least(1).await;
    assert_eq!(amounts(&blog), ["10.00"]);
}

#[tokio::test]
async fn a_number_that_is_paid_twice_is_asked_about_and_refunded_as_the_shop_was_told() {
    let blog = Blog::with(&[("shops.blog.epay.refunds", "true")]).await;
    let console = Console::log_in(&blog).await;
    let (old, new) = old_and_new(&blog).await;
    blog.pay_there(&new).await;
    blog.pay_there(&old).await;
    let number = &blog.callbacks()[0]["out_trade_no"];
    let listed = blog.api("GET", &[("act", "orders")]).await;
    assert_eq!([&listed["data"][0]["status"], &listed["data"][1]["status"]], [1, 0]);
    let refund = [("act", "refund"), ("out_trade_no", number), ("money", "20")];
    let first = blog.api("POST", &refund).await;

    console.press(&old.page(), "/call-back", &[]).await.expect(303);

    let asked = blog.api("GET", &[("act", "order"), ("out_trade_no", number)]).await;
    assert_eq!((&asked["status"], &asked["money"]), (&json!(1), &json!("10.00")));
    let again = blog.api("POST", &refund).await;
    assert_eq!([&first["code"], &again["code"]], [1, 1]);
    assert_eq!(first["refund_no"], again["refund_no"]);
    assert_eq!(blog.db.count("refunds").await, 1);
}

#[tokio::test]
async fn a_number_that_is_paid_twice_is_reported_once_and_the_operator_decides_the_rest() {
    let blog = Blog::start().await;
    let console = Console::log_in(&blog).await;
    let (old, new) = old_and_new(&blog).await;
    blog.pay_there(&new).await;
    blog.pay_there(&old).await;
    assert_eq!(
        (amounts(&blog), blog.alerts().await),
        (vec!["20.00".into()], vec!["number_paid_twice".into()])
    );
    assert_eq!(blog.onward(&old).await, None);
    let refund = [("out_request_no", "R1"), ("amount", "10")];
    console.post(&format!("{}/refund", old.page()), &refund).await.expect(303);
    blog.settle().await;
    assert_eq!((amounts(&blog).len(), blog.alerts().await.len()), (1, 0));

    let (old, new) = old_and_new(&blog).await;
    blog.pay_there(&old).await;
    blog.pay_there(&new).await;
    assert_eq!(blog.alerts().await, ["cheaper_terms_paid", "number_paid_twice"]);
    console.press(&new.page(), "/call-back", &[]).await.expect(303);
    blog.settle().await;
    assert_eq!(
        (amounts(&blog).join(" "), blog.alerts().await),
        ("20.00 10.00 20.00".into(), vec!["cheaper_terms_paid".into()])
    );
    assert_eq!(blog.reconcile_today().await, 0);
}

#[tokio::test]
async fn two_orders_of_one_number_that_are_paid_at_the_same_moment_are_reported_once() {
    let blog = Blog::start().await;
    let (_twin, twin_url) = blog.twin().await;
    let mut notifications = Vec::new();
    for n in 0..12 {
        let (old, new) = old_and_new(&blog).await;
        // Half of the pairs meet on one instance, and the others on two.
        for (trade, url) in
            [(old, &blog.url), (new, if n % 2 == 0 { &blog.url } else { &twin_url })]
        {
            let body = blog.install.signed(&openapi::payment(&trade, &[]));
            notifications.push(client().post(format!("{url}/alipay/openapi/notify")).body(body));
        }
    }

    let answers = join_all(notifications.into_iter().map(send)).await;

    assert!(answers.iter().all(|answer| answer.text == "success"));
    blog.settle().await;
    let numbers: BTreeSet<_> =
        blog.callbacks().into_iter().map(|it| it["out_trade_no"].clone()).collect();
    let alerts = blog.alerts().await;
    let count = |code| alerts.iter().filter(|it| *it == code).count();
    assert_eq!((numbers.len(), blog.callbacks().len(), count("number_paid_twice")), (12, 12, 12));
    assert_eq!(
        count("cheaper_terms_paid"),
        amounts(&blog).iter().filter(|it| *it == "10.00").count()
    );
}

#[tokio::test]
async fn a_replaced_orders_open_page_learns_that_its_number_has_been_paid() {
    let blog = Blog::start().await;
    let (old, new) = old_and_new(&blog).await;
    let status = format!("{}/status", old.checkout_url);
    assert_eq!(send(client().get(&status)).await.json()["look"], "closed");

    blog.pay_there(&new).await;

    assert_eq!(send(client().get(&status)).await.json()["look"], "paid_already");
}

#[tokio::test]
async fn the_api_and_epay_do_not_take_each_others_numbers() {
    let blog = Blog::start().await;
    let order =
        |number| json!({ "out_trade_no": number, "subject": "会员 VIP", "amount": "12.50" });
    blog.call_as(BLOG_API_KEY, "POST", "/v1/orders", order("1")).await.expect(201);
    blog.submit(&blog.signed(&[("out_trade_no", "2"), ("return_url", "-")])).await;

    assert!(text(&blog.mapi(&blog.signed(&[("out_trade_no", "1")])).await["msg"]).contains("API"));
    assert_eq!(blog.api("GET", &[("act", "order"), ("out_trade_no", "1")]).await["code"], -1);
    blog.call_as(BLOG_API_KEY, "POST", "/v1/orders", order("2")).await.expect(409);
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_buyer_and_the_operator_are_shown_what_became_of_a_number_with_two_orders() {
    for (language, traits) in [("zh", &[][..]), ("en", &["english"])] {
        let (blog, phone) = (Blog::start().await, Browser::start(traits).await);
        let inspect = async |step| phone.inspect(&format!("number-{language}-{step}")).await;
        let (old, new) = old_and_new(&blog).await;
        blog.pay_there(&old).await;
        phone.open(&new.checkout_url).await;
        phone.shows("[data-look=paid_already]").await;
        inspect("1-paid-already").await;

        let (old, new) = old_and_new(&blog).await;
        blog.pay_there(&new).await;
        blog.pay_there(&old).await;
        phone.open(&old.checkout_url).await;
        phone.shows("[data-look=paid] .note.amber").await;
        inspect("2-paid-twice").await;

        phone.open(&format!("{}/console", blog.url)).await;
        phone.fill("[name=password]", &format!("{PASSWORD}\n")).await;
        phone.shows(".chart").await;
        phone.open(&format!("{}/console{}#epay", blog.url, old.page())).await;
        phone.shows("#epay .note.amber").await;
        inspect("3-withheld").await;
    }
}

#[tokio::test]
async fn paying_terms_that_a_dearer_request_had_replaced_is_an_alert() {
    for (amounts, is_alert) in [
        (&["1", "999", "1"][..], true),
        (&["1", "999", "5", "1"], true),
        (&["999", "1"], false),
        (&["1", "999"], false),
    ] {
        let blog = Blog::start().await;
        let mut orders = Vec::new();
        for money in amounts {
            orders
                .push(blog.submit(&blog.signed(&[("out_trade_no", "7"), ("money", money)])).await);
        }

        blog.pay(orders.last().unwrap()).await;

        assert_eq!(blog.alerts().await, Vec::from_iter(is_alert.then_some("cheaper_terms_paid")));
        if is_alert {
            let detail = blog.own("/v1/anomalies").await["data"][0]["detail"].take();
            assert!(
                text(&detail)
                    .contains("paid with 1.00, though the shop had since asked for 999.00")
            );
            let dear = send(client().get(&orders[1].checkout_url)).await.text;
            assert!(dear.contains("本页的金额是 ¥999.00，这个订单号实付 ¥1.00"), "{dear}");
        }
    }
}

#[tokio::test]
async fn a_payment_that_a_restore_lost_is_reported_again_under_the_same_trade_no() {
    let mut blog = Blog::start().await;
    let dump = blog.back_up().await;
    let link = blog.signed(&[]);
    blog.pay(&blog.submit(&link).await).await;

    blog.install.restore(&dump).await;
    let again = blog.submit(&link).await;
    Console::log_in(&blog).await.press(&again.page(), "/ask", &[]).await.expect(303);

    blog.site.at_least(2).await;
    let callbacks = blog.callbacks();
    assert_eq!(callbacks[0], callbacks[1]);
    assert!(
        callbacks[0]["trade_no"].len() == 19 && callbacks[0]["trade_no"].parse::<i64>().is_ok()
    );
}

#[tokio::test]
async fn a_new_shops_number_is_found_without_going_through_its_orders() {
    let mut blog = Blog::start().await;
    let add = |shop: &str, count: u32| {
        format!(
            "insert into orders (id, shop, account, out_trade_no, number, subject, amount, expires_in,
                                 metadata, created_at, expires_at, trades)
             select '{shop}' || n, '{shop}', 'openapi', md5(n::text), '{shop}' || n, '茶', 1, 60,
                    '{{}}', now(), now(), '[]'
             from generate_series(1, {count}) as n"
        )
    };
    let statistics = "alter table orders set (autovacuum_enabled = off); analyze orders";
    blog.db.run(&[&add("default", 20_000), statistics, &add("blog", 2000)].join(";")).await;

    for money in ["1", "2"] {
        let order = blog.submit(&blog.signed(&[("out_trade_no", "77777"), ("money", money)])).await;
        blog.set_out(&order).await;
    }
    blog.own("/v1/orders?out_trade_no=77777").await;
    Console::log_in(&blog).await.get("/orders?q=blog_77777&shop=blog").await.expect(200);

    // A connection reports what it has read when it ends, at the latest.
    blog.install.service.kill();
    let others = "pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()";
    until("its connections have ended", async || blog.db.count(others).await == 0).await;
    let read =
        "select idx_tup_read from pg_stat_user_indexes where indexrelname = 'orders_by_shop'";
    assert!(blog.db.value(read).await.parse::<u32>().unwrap() < 2000);
}
