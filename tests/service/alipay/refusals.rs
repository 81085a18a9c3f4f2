//! Whose fault it is when Alipay refuses to start a payment.

use crate::support::*;

const PRODUCTS: (&str, &str) = ("accounts.openapi.products", "precreate,jsapi");

#[tokio::test]
async fn only_the_accounts_refusals_are_alerts_or_worth_a_retry() {
    let shop = Shop::with(&[PRODUCTS]).await;
    let jsapi = json!({ "product": "jsapi", "buyer_id": "2088000000000002" });
    let precreate = json!({ "product": "precreate" });
    for (refusal, status, for_jsapi, for_precreate) in [
        ("ACQ.PAYER_UNMATCHED", 422, "invalid", "buyer_refused"),
        ("ACQ.BUYER_PAYMENT_AMOUNT_DAY_LIMIT_ERROR", 422, "invalid", "buyer_refused"),
        ("ACQ.ERROR_BUYER_CERTIFY_LEVEL_LIMIT", 422, "invalid", "buyer_refused"),
        ("ACQ.TOTAL_FEE_EXCEED", 422, "order_refused", "order_refused"),
        ("ACQ.BEYOND_PER_RECEIPT_SINGLE_RESTRICTION", 422, "order_refused", "order_refused"),
        ("ACQ.EXIST_FORBIDDEN_WORD", 422, "order_refused", "order_refused"),
        ("ACQ.MERCHANT_PERM_RECEIPT_DAY_LIMIT", 502, "alipay_failed", "alipay_failed"),
    ] {
        for (call, request, code) in
            [("create", &jsapi, for_jsapi), ("precreate", &precreate, for_precreate)]
        {
            shop.alipay.fail(call, refusal, 1).await;
            let order = shop.order_on("openapi").await;
            let problem = shop.start_trade(&order, request.clone()).await.expect(status).json();
            assert!(
                problem["code"] == code && text(&problem["detail"]).contains(refusal),
                "{problem}"
            );
            assert_eq!(shop.anomalies().await.is_empty(), status == 422, "{refusal}");
        }
    }
}

#[tokio::test]
async fn a_browser_whose_order_is_refused_gets_another_product_or_is_told_so() {
    let mut shop = Shop::with(&[PRODUCTS]).await;
    shop.alipay.fail("precreate", "ACQ.TOTAL_FEE_EXCEED", 100).await;

    let page = send(client().get(&shop.order_on("openapi").await.pay_url)).await.expect(422);
    assert!(page.look() == "refused" && !page.text.contains("id=\"pay\""));

    shop.restart(&[("accounts.openapi.products", "precreate,wap")]).await;
    let cashier = open_as(DESKTOP, &shop.order_on("openapi").await.pay_url).await.redirect();
    assert_eq!(query_of(&cashier)["method"], "alipay.trade.wap.pay");
    assert_eq!(shop.anomalies().await, [""; 0]);
}

#[tokio::test]
async fn a_providers_own_application_is_never_sent_as_the_mini_program() {
    let token =
        [("accounts.openapi.app_id", "2021000000000003"), ("accounts.openapi.app_auth_token", "t")];
    let shop = Shop::with(&[&token[..], &[PRODUCTS]].concat()).await;

    let (code, findings) = output(&mut shop.command(&["check"], &[])).await;
    let request = json!({ "product": "jsapi", "buyer_id": "2088000000000002" });
    let problem = shop.start_trade(&shop.order_on("openapi").await, request).await.expect(422).text;

    assert!(
        code == 1 && findings.contains("op_app_id") && problem.contains("op_app_id"),
        "{findings}"
    );
    assert_eq!(shop.alipay.calls("create").await, 0);
}
