//! The sandbox's strictness and quirks.

use crate::support::wap::{PARTNER, changed, signed_form, xml};
use crate::support::*;

fn token_call(alipay: &Alipay, outer: &[(&str, &str)], inner: &[(&str, &str)]) -> String {
    let usual = [
        ("subject", "茶"),
        ("out_trade_no", "A"),
        ("total_fee", "1.00"),
        ("seller_account_name", "seller@example.com"),
        ("call_back_url", "http://127.0.0.1:9/return"),
    ];
    let (req_data, req_id) = (xml("direct_trade_create_req", &changed(&usual, inner)), unique());
    let usual = [
        ("service", "alipay.wap.trade.create.direct"),
        ("format", "xml"),
        ("v", "2.0"),
        ("partner", PARTNER),
        ("req_id", &req_id),
        ("sec_id", "MD5"),
        ("_input_charset", "utf-8"),
        ("req_data", &req_data),
    ];
    signed_form(alipay, changed(&usual, outer))
}

/// The token, or the error's code.
async fn outcome(request: reqwest::RequestBuilder) -> String {
    let reply = query_of(&send(request).await.expect(200).text);
    let (xml, tag) = reply
        .get("res_data")
        .map_or_else(|| (&reply["res_error"], "<code>"), |xml| (xml, "<request_token>"));
    xml.split(tag).nth(1).unwrap().split('<').next().unwrap().to_owned()
}

#[tokio::test]
async fn each_mistake_gets_its_error_code() {
    let alipay = Alipay::start().await;
    let call = |body| outcome(client().post(format!("{}/service/rest.htm", alipay.url)).body(body));
    let outer = |name, value| token_call(&alipay, &[(name, value)], &[]);
    let inner = |name, value| token_call(&alipay, &[], &[(name, value)]);
    let (good, long) = (outer("req_id", "1"), "茶".repeat(129));

    let token = call(good.clone()).await;
    assert!(token.starts_with("UTP") && token.ends_with("$00"), "{token}");
    for (body, code) in [
        (good.clone(), "0001"),
        (outer("format", ""), "0001"),
        (good.replace("req_id=1", "req_id=2"), "0002"),
        (outer("service", "alipay.wap.other"), "0003"),
        (inner("subject", "A＆B"), "0004"),
        (inner("subject", "<b"), "0004"),
        (outer("partner", "2088000000000002"), "0005"),
        (outer("sec_id", "DSA"), "0006"),
        (inner("subject", ""), "0007"),
        (inner("total_fee", "0.001"), "0007"),
        (inner("call_back_url", "http://127.0.0.1:9/return?a=1"), "0007"),
        (inner("subject", &long), "0008"),
        (inner("seller_account_name", "other@example.com"), "0009"),
    ] {
        assert_eq!(call(body.clone()).await, code, "{body}");
    }
}

#[tokio::test]
async fn a_call_may_come_as_a_query_or_as_multipart() {
    let alipay = Alipay::start().await;
    let (url, call) =
        (format!("{}/service/rest.htm", alipay.url), || token_call(&alipay, &[], &[]));
    let part = |(name, value)| {
        format!("--x\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n{value}\r\n")
    };
    let parts = query_of(&call()).into_iter().map(part).collect::<String>() + "--x--\r\n";
    for request in [
        client().get(format!("{url}?{}", call())),
        client().post(format!("{url}?_input_charset=utf-8")).body(call()),
        client().post(&url).header("content-type", "multipart/form-data; boundary=x").body(parts),
    ] {
        assert!(outcome(request).await.starts_with("UTP"));
    }
}

#[tokio::test]
async fn notifications_are_retried_with_one_id_and_closing_is_not_notified() {
    let merchant = Receiver::start(Answer::Status(200)).await;
    let alipay = Alipay::start().await;
    let url = format!("{}/service/rest.htm", alipay.url);
    let token = outcome(client().post(&url).body(token_call(
        &alipay,
        &[],
        &[("notify_url", &merchant.url)],
    )))
    .await;
    alipay.post("trades/A/pay", json!({})).await.expect(404);
    let req_data = xml("auth_and_execute_req", &[("request_token", token.as_str())].into());
    let redirect =
        [("service", "alipay.wap.auth.authAndExecute"), ("req_id", ""), ("req_data", &req_data)];
    let cashier =
        send(client().get(format!("{url}?{}", token_call(&alipay, &redirect, &[])))).await;
    assert!(cashier.text.contains("这不是支付宝") && !cashier.text.contains("type=\"password\""));

    alipay.post("trades/A/pay", json!({})).await.expect(200);
    let tries = merchant.at_least(3).await;
    alipay.post("trades/A/refund", json!({})).await.expect(200);

    let trade = alipay.get("trades/A").await;
    assert_eq!(
        (text(&trade["status"]), each(&trade["notifications"], "status")),
        ("TRADE_CLOSED", vec!["TRADE_SUCCESS".to_owned()])
    );
    assert!(
        tries.iter().all(|one| one.body.contains(text(&trade["notifications"][0]["notify_id"])))
    );
    assert_ne!(query_of(&tries[0].body)["sign"], query_of(&tries[2].body)["sign"]);
    assert_eq!(
        tries[0].header("content-type"),
        "application/x-www-form-urlencoded; text/html; charset=UTF-8"
    );
    alipay.post("trades/A/pay", json!({})).await.expect(409);
}

#[tokio::test]
async fn one_number_has_one_buyer_one_product_and_one_set_of_terms() {
    let ours = Shop::start().await;
    let gateway = format!("{}/gateway.do", ours.alipay.url);
    let settings =
        [("accounts.openapi.gateway_url", &*gateway), ("accounts.openapi.products", "wap,page")];
    let theirs = Shop::with(&settings).await;
    for (agent, subject, amount, status) in [
        ("iPhone", "西湖龙井", "100", 200),
        (DESKTOP, "西湖龙井", "100", 400),
        ("iPhone", "盖碗", "100", 400),
        ("iPhone", "西湖龙井", "99", 400),
    ] {
        let order = ours.order_on("openapi").await;
        ours.alipay.visit(&order).await;
        let other = json!({ "account": "openapi", "out_trade_no": order.number, "subject": subject, "amount": amount });
        let cashier = open_as(agent, &theirs.order_with(other).await.pay_url).await.redirect();
        let page = send(client().get(cashier)).await.expect(status);
        assert_eq!(page.text.contains("CONTEXT_INCONSISTENT"), status == 400);

        ours.alipay.act(&order, "login", json!({})).await;
        let path = format!("trades/{}/pay", order.number);
        let refusal = ours.alipay.post(&path, json!({ "buyer_id": "2088000000000003" })).await;
        assert_eq!(refusal.brief(), (409, "TRADE_BUYER_NOT_MATCH"));
    }
}
