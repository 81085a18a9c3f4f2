//! Orders through the API.

use futures_util::future::join_all;
use reqwest::Method;

use crate::support::*;

#[tokio::test]
async fn an_order_shows_what_was_asked_for() {
    let shop = Shop::start().await;
    let body = r#"{"out_trade_no": "A_1-b", "subject": " 茶 & <b>🍵 ", "amount": "9.9", "out_user": "u1",
        "success_url": "https://shop.example/ok?a=1", "expires_in": 60,
        "metadata": { "big": 123456789012345678901234567890, "note": "a \" b\\", "nul": "\u0000" }}"#;

    let created = send(shop.request(Method::POST, "/v1/orders").body(body)).await.expect(201);

    let order = created.json();
    let id = text(&order["id"]);
    assert_eq!(shop.get(&format!("/v1/orders/{id}")).await.text, created.text);
    assert!(
        created
            .text
            .contains(r#"{"big":123456789012345678901234567890,"note":"a \" b\\","nul":"\u0000"}"#)
    );
    for (field, value) in [
        ("subject", json!(" 茶 & <b>🍵 ")),
        ("amount", json!("9.90")),
        ("amount_refunded", json!("0.00")),
        ("status", json!("pending")),
        ("account", json!("wap-md5")),
        ("trade_no", json!(null)),
        ("paid_late", json!(false)),
        ("pay_url", json!(format!("{}/pay/{id}/go", shop.url))),
    ] {
        assert_eq!(order[field], value, "{field}");
    }
    assert_eq!(shop.db.value("select expires_at - created_at from orders").await, "00:01:00");
}

#[tokio::test]
async fn racing_repeats_make_one_order_and_a_changed_repeat_is_a_conflict() {
    let shop = Shop::start().await;
    let request = |amount, metadata| {
        shop.post(
            "/v1/orders",
            json!({ "out_trade_no": "A", "subject": "茶", "amount": amount, "metadata": metadata }),
        )
    };

    let replies = join_all((0..12).map(|_| request("10", json!({ "a": 1 })))).await;

    assert_eq!(replies.iter().filter(|reply| reply.status == 201).count(), 1);
    assert!(replies.iter().all(|reply| reply.text == replies[0].text));
    request("10.00", json!({ "a": 1 })).await.expect(200);
    request("10", json!({ "a": 2 })).await.expect(409);
    let conflict = request("10.01", json!({ "a": 1 })).await.expect(409).json();
    assert_eq!(conflict["code"], "out_trade_no_taken");
    assert!(text(&conflict["detail"]).contains("amount"));
}

#[tokio::test]
async fn an_invalid_field_is_named() {
    let shop = Shop::start().await;
    for (field, value) in [
        ("amount", json!(10)),
        ("amount", json!("0.001")),
        ("amount", json!("100000000.01")),
        ("amount", json!(null)),
        ("out_trade_no", json!("订单")),
        ("out_trade_no", json!("x".repeat(65))),
        ("subject", json!("")),
        ("subject", json!("茶".repeat(257))),
        ("subject", json!("a\0b")),
        ("out_user", json!("a@example.com")),
        ("success_url", json!("javascript:alert(1)//http://")),
        ("cancel_url", json!("https://shop.example/\r\nSet-Cookie: a=1")),
        ("expires_in", json!(59)),
        ("expires_in", json!(1_296_001)),
        ("metadata", json!([1])),
        ("metadata", json!({ "a": "x".repeat(4096) })),
        ("account", json!("nobody")),
        ("total_fee", json!("1")),
    ] {
        let mut body = json!({ "out_trade_no": "A", "subject": "茶", "amount": "1" });
        body[field] = value;
        let reply = shop.post("/v1/orders", body).await.expect(422);
        assert_eq!(reply.header("content-type"), "application/problem+json");
        assert_eq!(
            (&reply.json()["code"], &reply.json()["field"]),
            (&json!("invalid"), &json!(field))
        );
    }
    for body in ["", "[]", "{", r#"{"amount": "1", "amount": "2"}"#, "{} {}"] {
        let reply = send(shop.request(Method::POST, "/v1/orders").body(body)).await.expect(400);
        assert_eq!(reply.json()["code"], "unreadable");
    }
    assert_eq!(shop.db.count("orders").await, 0);
}

#[tokio::test]
async fn lists_are_filtered_and_paged() {
    let shop = Shop::start().await;
    let orders = [shop.order("1").await, shop.order_on("wap-rsa").await, shop.order("3").await];
    let ids = orders.clone().map(|order| order.id);
    shop.close(&orders[2]).await.expect(200);
    let found = async |query: &str| {
        let page = shop.get(&format!("/v1/orders?{query}")).await.expect(200).json();
        (each(&page["data"], "id"), page["has_more"] == true)
    };

    assert_eq!(found("limit=2").await, (ids[..2].to_vec(), true));
    assert_eq!(found(&format!("limit=2&after={}", ids[0])).await, (ids[1..].to_vec(), false));
    assert_eq!(found("account=wap-rsa").await.0, ids[1..2]);
    assert_eq!(found("status=closed").await.0, ids[2..]);
    assert_eq!(found(&format!("out_trade_no={}", orders[0].number)).await.0, ids[..1]);
    for query in
        ["limit=0", "limit=x", "status=done", "staus=paid", "out_trade_no=%00", "out_trade_no="]
    {
        shop.get(&format!("/v1/orders?{query}")).await.expect(422);
    }
    for path in ["/v1/orders/ord_0", "/v1/orders/%00", "/v1/orders/%FF", "/v1/nothing"] {
        assert_eq!(shop.get(path).await.expect(404).json()["code"], "not_found");
    }
}

#[tokio::test]
async fn only_an_unpaid_order_can_be_closed() {
    let shop = Shop::start().await;
    let (unpaid, paid) = (shop.order("1").await, shop.order("1").await);
    shop.alipay.pay(&paid).await;

    for _ in 0..2 {
        assert_eq!(shop.close(&unpaid).await.expect(200).json()["status"], "closed");
    }

    assert_eq!(shop.events(&unpaid).await, ["order.closed"]);
    assert_eq!(send(client().get(&unpaid.pay_url)).await.redirect(), unpaid.checkout_url);
    assert_eq!(shop.close(&paid).await.expect(409).json()["code"], "order_not_closable");
}

#[tokio::test]
async fn every_documented_route_refuses_a_stranger() {
    let second_key = "the-key-that-comes-next-in-the-rotation";
    let shop = Shop::with(&[("api_keys", &format!("{API_KEY},{second_key}"))]).await;
    let document = send(client().get(format!("{}/openapi.json", shop.url))).await.json();
    let mut routes = Vec::new();
    for (path, operations) in document["paths"].as_object().unwrap() {
        for method in operations.as_object().unwrap().keys().map(|method| method.to_uppercase()) {
            let request =
                || client().request(method.parse().unwrap(), format!("{}{path}", shop.url));
            for stranger in [
                request(),
                request().bearer_auth(&API_KEY[1..]),
                request().basic_auth(API_KEY, None::<&str>),
            ] {
                assert_eq!(send(stranger).await.expect(401).json()["code"], "unauthorized");
            }
            assert_ne!(send(request().bearer_auth(second_key)).await.status, 401);
            routes.push(format!("{method} {path}"));
        }
    }
    let expected = [
        "GET /v1/anomalies",
        "GET /v1/events",
        "GET /v1/events/{id}/attempts",
        "POST /v1/events/{id}/resend",
        "GET /v1/links",
        "POST /v1/links",
        "GET /v1/links/{id}",
        "POST /v1/links/{id}",
        "POST /v1/links/{id}/activate",
        "POST /v1/links/{id}/deactivate",
        "GET /v1/orders",
        "POST /v1/orders",
        "GET /v1/orders/{id}",
        "POST /v1/orders/{id}/close",
        "GET /v1/orders/{id}/refunds",
        "POST /v1/orders/{id}/refunds",
        "GET /v1/orders/{id}/trades",
        "POST /v1/orders/{id}/trades",
        "GET /v1/reconciliations",
        "GET /v1/reconciliations/{id}",
    ];
    assert_eq!(routes, expected);
}

#[tokio::test]
async fn the_openapi_document_is_whole_and_describes_real_orders() {
    let shop = Shop::start().await;
    let reply = shop.get("/openapi.json").await;
    let document = reply.json();
    for reference in reply.text.split("\"$ref\":\"#").skip(1) {
        let pointer = reference.split('"').next().unwrap();
        assert!(document.pointer(pointer).is_some(), "{pointer} is not defined");
    }
    let names = |object: &Value| object.as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    let order = shop.fetch(&shop.order("1").await).await;
    assert_eq!(names(&order), names(&document["components"]["schemas"]["Order"]["properties"]));

    let documented = names(&document["components"]["schemas"]["NewOrder"]["properties"]);
    shop.order_with(
        documented
            .iter()
            .map(|name| (name.clone(), order[name].clone()))
            .filter(|(name, _)| name != "out_trade_no")
            .collect(),
    )
    .await;
}

/// Shops generate clients from this document, so any change to it must be one that was meant.
#[tokio::test]
async fn the_openapi_document_equals_its_snapshot() {
    let mut document = Shop::start().await.get("/openapi.json").await.json();
    let version = document["info"].as_object_mut().unwrap().remove("version");
    assert_eq!(version, Some(env!("CARGO_PKG_VERSION").into()));
    document.as_object_mut().unwrap().remove("servers");
    document.sort_all_objects();

    let served = serde_json::to_string_pretty(&document).unwrap() + "\n";
    let copy = concat!(env!("CARGO_TARGET_TMPDIR"), "/openapi.json");
    std::fs::write(copy, &served).unwrap();
    assert!(
        served == include_str!("../../snapshots/openapi.json"),
        "compare {copy} with tests/snapshots/openapi.json, and copy it there if the change is meant"
    );
}

#[tokio::test]
async fn every_route_refuses_a_parameter_that_it_does_not_know() {
    let shop = Shop::start().await;
    let order = shop.paid_order("openapi").await;
    let event = each(&shop.list("/v1/events").await, "id").remove(0);
    let document = shop.get("/openapi.json").await.json();
    let paths = document["paths"].as_object().unwrap();
    assert!(paths.len() >= 10);

    for (path, operations) in paths {
        let id = if path.starts_with("/v1/events") { &event } else { &order.id };
        for method in operations.as_object().unwrap().keys() {
            let request = shop.request(
                method.to_uppercase().parse().unwrap(),
                &(path.replace("{id}", id) + "?dry_run=1"),
            );
            let problem = send(request.body("{}")).await.json();
            assert_eq!(problem["field"], "dry_run", "{method} {path}");
        }
    }
}
