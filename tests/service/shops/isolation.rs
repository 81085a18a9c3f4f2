//! Several shops on one installation.

use futures_util::future::join_all;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;

use crate::support::epay::BLOG_API_KEY;
use crate::support::*;

pub const BLOG: (&str, &str) = ("shops.blog.api_keys", BLOG_API_KEY);

pub async fn blogs_order(shop: &Shop, number: &str) -> Order {
    let order = json!({ "out_trade_no": number, "subject": "博客会员", "amount": "7" });
    let order = shop.call_as(BLOG_API_KEY, "POST", "/v1/orders", order).await.expect(201).json();
    Order { number: format!("blog_{number}"), ..Order::from(&order) }
}

pub async fn blogs_list(shop: &Shop, path: &str) -> Value {
    shop.call_as(BLOG_API_KEY, "GET", path, Value::Null).await.expect(200).json()["data"].take()
}

pub fn blogs_webhook(receiver: &Receiver) -> [(&str, &str); 3] {
    [BLOG, ("shops.blog.webhooks.0.url", &receiver.url), ("shops.blog.webhooks.0.secret", SECRET)]
}

#[tokio::test]
async fn no_route_shows_or_changes_anything_with_another_shops_key() {
    let receiver = Receiver::start(Answer::Status(200)).await;
    let shop = Shop::with(&[&receiver.settings()[..], &[BLOG]].concat()).await;
    let (paid, open) = (shop.paid_order("openapi").await, shop.order("1").await);
    shop.refund(&paid, "R1", "1").await.expect(201);
    shop.tell(&open, &[("total_fee", "9")]).await.expect(422);
    shop.tell(&Order { number: "unknown".into(), ..open.clone() }, &[]).await.expect(422);
    assert_eq!(shop.reconcile_today().await, 0);
    let first = async |list: &str| each(&shop.list(list).await, "id").remove(0);
    let (event, anomaly, report) = (
        first("/v1/events").await,
        first("/v1/anomalies").await,
        first("/v1/reconciliations").await,
    );
    let link = text(&shop.link(json!({})).await["id"]).to_owned();
    let state = async || {
        let lists = (shop.list("/v1/orders").await, shop.list("/v1/links").await);
        (lists, shop.db.count("refunds, webhook_attempts").await)
    };
    let (before, mut walked) = (state().await, 0);

    for (route, methods) in shop.get("/openapi.json").await.json()["paths"].as_object().unwrap() {
        let ids = match route.split('/').nth(2).unwrap() {
            "orders" => vec![&paid.id, &open.id],
            "events" => vec![&event],
            "anomalies" => vec![&anomaly],
            "reconciliations" => vec![&report],
            "links" => vec![&link],
            other => panic!("the test has no id of {other}"),
        };
        for (method, operation) in methods.as_object().unwrap() {
            let method = method.to_uppercase();
            let call = async |key, path: &str| {
                let body = match route.rsplit('/').next() {
                    Some("refunds") => json!({ "out_request_no": "R1", "amount": "1" }),
                    Some("trades") => json!({ "product": "wap" }),
                    _ => json!({}),
                };
                shop.call_as(key, &method, path, body).await
            };
            if route.contains("{id}") {
                for path in ids.iter().map(|id| route.replace("{id}", id)) {
                    let unknown =
                        call(BLOG_API_KEY, &route.replace("{id}", "nothing")).await.expect(404);
                    assert_eq!(
                        call(BLOG_API_KEY, &path).await.brief(),
                        unknown.brief(),
                        "{method} {path}"
                    );
                    assert!(method != "GET" || call(API_KEY, &path).await.status == 200);
                }
            } else if method == "GET" {
                let filters = [
                    ("after", ids[0]),
                    ("order", &open.id),
                    ("order", &paid.id),
                    ("out_trade_no", &paid.number),
                ];
                let has = |name: &str| {
                    each(&operation["parameters"], "name").iter().any(|known| known == name)
                };
                let queries = filters
                    .iter()
                    .filter(|(name, _)| has(name))
                    .map(|(name, value)| format!("{name}={value}"));
                for query in queries.chain([String::new()]) {
                    assert_eq!(
                        blogs_list(&shop, &format!("{route}?{query}")).await,
                        json!([]),
                        "{route}?{query}"
                    );
                }
                assert_ne!(shop.list(route).await, json!([]));
            } else {
                // What is made here is the caller's. The next test tries another shop's number.
                assert!(["/v1/orders", "/v1/links"].contains(&route.as_str()), "{route}");
            }
            walked += 1;
        }
    }

    shop.settle().await;
    assert!(walked >= 14 && state().await == before);
}

#[tokio::test]
async fn each_shop_has_its_own_numbers_accounts_name_webhooks_feed_and_anomalies() {
    let (ours, blogs) =
        (Receiver::start(Answer::Status(200)).await, Receiver::start(Answer::Status(200)).await);
    let names = [
        ("shop_name", "山间茶铺"),
        ("shops.blog.name", "我的博客"),
        ("shops.blog.accounts", "openapi"),
        console_on(),
    ];
    let shop = Shop::with(&[&ours.settings()[..], &blogs_webhook(&blogs), &names].concat()).await;
    let (own, blog) =
        (shop.order_with(json!({ "out_trade_no": "1" })).await, blogs_order(&shop, "1").await);
    let elsewhere =
        json!({ "out_trade_no": "2", "subject": "茶", "amount": "1", "account": "wap-md5" });
    let refused =
        shop.call_as(BLOG_API_KEY, "POST", "/v1/orders", elsewhere).await.expect(422).json();
    assert_eq!(
        (&*blog.account, text(&refused["detail"])),
        ("openapi", "account must be one of openapi")
    );
    // Its number at Alipay is the blog's order's.
    let lookalike =
        shop.order_with(json!({ "out_trade_no": "blog_1", "account": "openapi" })).await;

    shop.alipay.pay(&own).await;
    shop.alipay.pay(&blog).await;
    shop.notify("openapi", shop.signed(&openapi::payment(&blog, &[("total_amount", "9")])))
        .await
        .expect(422);
    shop.settle().await;

    assert_eq!(shop.status(&lookalike).await, "pending");
    for (receiver, feed, order, name, title) in [
        (&ours, shop.list("/v1/events").await, &own, "default", "山间茶铺"),
        (&blogs, blogs_list(&shop, "/v1/events").await, &blog, "blog", "我的博客"),
    ] {
        assert_eq!(feed, Value::from_iter(receiver.deliveries().iter().map(|one| one.event())));
        let told = &feed[0]["data"]["order"];
        assert_eq!(
            (feed.as_array().unwrap().len(), text(&told["id"]), text(&told["shop"])),
            (1, &*order.id, name)
        );
        assert_eq!(
            send(client().get(&order.checkout_url)).await.between("class=\"brand\">", "<"),
            [title]
        );
    }
    assert_eq!(shop.anomalies().await, [""; 0]);
    assert_eq!(each(&blogs_list(&shop, "/v1/anomalies").await, "code"), ["wrong_amount"]);

    let console = Console::log_in(&shop).await;
    assert_eq!(
        console.get("").await.between("</a><b><span class=\"yuan\">", "<"),
        ["¥100.00", "¥7.00"]
    );
    assert_eq!(console.get("?shop=blog").await.between("class=\"figure\">", "<"), ["¥7.00"; 2]);
    for path in ["/orders", "/orders.csv", "/anomalies"] {
        let shows = async |name, order: &Order| {
            console.get(&format!("{path}?shop={name}")).await.text.contains(&order.id)
        };
        assert_eq!(
            [shows("blog", &blog).await, shows("blog", &own).await, shows("default", &blog).await],
            [true, false, false]
        );
    }
}

#[tokio::test]
async fn among_a_hundred_shops_ones_dead_endpoint_and_unread_backlog_hold_up_no_other() {
    let (hanging, healthy) =
        (Receiver::start(Answer::Never).await, Receiver::start(Answer::Status(200)).await);
    let mut shop = Shop::with(&[&hanging.settings()[..], &blogs_webhook(&healthy)].concat()).await;
    let more = (0..98).map(|n| format!("[shops.s{n}]\napi_keys = '{n:024}'\nwebhooks = [{{ url = '{}', secret = '{SECRET}' }}]\n", healthy.url));
    shop.edit_config("[accounts.wap-md5]", &(more.collect::<String>() + "[accounts.wap-md5]"));
    shop.restart(&[]).await;
    join_all((0..40).map(async |_| shop.close(&shop.order("1").await).await)).await;
    hanging.at_least(32).await;
    shop.db.run("insert into events (id, order_id, type, body) select n, n, 'order.closed', '{}' from generate_series(1, 20000) n").await;

    shop.alipay.pay(&blogs_order(&shop, "1").await).await;

    let delivered = healthy.at_least(1).await;
    assert_eq!(blogs_list(&shop, "/v1/events").await, json!([delivered[0].event()]));
    assert_eq!(
        (
            healthy.deliveries().len(),
            shop.db.count("webhook_attempts where error is not null").await
        ),
        (1, 0)
    );
}

/// A request of the default shop's whose body never comes.
async fn stall(shop: &Shop) -> TcpStream {
    let mut socket = TcpStream::connect(shop.url.trim_start_matches("http://")).await.unwrap();
    let headers = format!("Host: x\r\nAuthorization: Bearer {API_KEY}\r\nContent-Length: 9");
    let head = format!("POST /v1/orders HTTP/1.1\r\n{headers}\r\n\r\n");
    socket.write_all(head.as_bytes()).await.unwrap();
    socket
}

#[tokio::test]
async fn ones_flood_leaves_another_its_seats_and_a_part_of_alipays_rate() {
    let shop = Shop::with(&[BLOG, ("accounts.wap-md5.max_calls_per_second", "4")]).await;
    let fill_seats = async || {
        let _stalled = join_all((0..64).map(|_| stall(&shop))).await;
        let number = unique();
        tokio::join!(shop.get("/v1/orders"), blogs_order(&shop, &number)).0.status == 503
    };
    until("the default shop has no seat left", fill_seats).await;

    let blog = blogs_order(&shop, "1").await;
    let orders = join_all((0..20).map(|_| shop.order("1"))).await;
    let starts = join_all(orders.iter().map(|order| send(client().get(&order.pay_url)))).await;
    assert!(starts.iter().any(|reply| reply.status == 429));
    shop.alipay.visit(&blog).await;
}
