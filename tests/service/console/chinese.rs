//! The console in Chinese, down to the causes of things.

use crate::support::*;

/// The page's text, which must be in Chinese.
#[track_caller]
fn in_chinese(page: Reply) -> String {
    let body = page.text.split_once("<main").unwrap().1.split("</main>").next().unwrap();
    let body = body.split("<script>").next().unwrap();
    let outside_pre =
        body.split("<pre>").map(|part| part.rsplit("</pre>").next().unwrap()).collect::<String>();
    let words: String = outside_pre
        .split('<')
        .map(|part| part.split_once('>').map_or("", |(_, text)| text).to_owned() + "|")
        .collect();
    assert_chinese(&words);
    words
}

#[tokio::test]
async fn causes_remedies_and_failures_are_in_chinese_and_the_api_stays_english() {
    let nowhere = format!("http://127.0.0.1:{}/hook", free_port());
    let shop =
        Shop::with(&[console_on(), ("webhooks.0.url", &nowhere), ("webhooks.0.secret", SECRET)])
            .await;
    let console = Console { language: "zh-CN", ..Console::log_in(&shop).await };
    let (paid, refused, asked) =
        (shop.paid_order("openapi").await, shop.order("1").await, shop.order_on("openapi").await);
    shop.alipay.fail("refund", "ACQ.SELLER_BALANCE_NOT_ENOUGH", 1000).await;
    shop.refund(&paid, "R1", "30").await.expect(201);
    shop.alipay.fail("token", "0005", 1).await;
    send(client().get(&refused.pay_url)).await.expect(502);
    shop.tell(&refused, &[("total_fee", "9")]).await.expect(422);
    shop.settle().await;
    shop.alipay.fail("query", "bad_signature", 1).await;
    let bill =
        std::fs::read(bill(&shop, &[("T1", &refused.number, 1, ""), ("T2", "elsewhere", 5, "")]))
            .unwrap();
    let (refund, rejection) =
        (format!("{}/refund", paid.page()), shop.anomaly("wrong_amount").await);

    for (reply, words) in [
        (console.post(&format!("{}/ask", asked.page()), &[]).await, "签名不匹配"),
        (console.post(&refund, &[("amount", "71")]).await, "最多还能退 70.00 元"),
        (console.post(&refund, &[("amount", "many")]).await, "最多两位小数"),
        (
            console.post(&refund, &[("amount", "1"), ("reason", &"长".repeat(300))]).await,
            "退款原因",
        ),
        (console.post("/collect", &[("amount", "0"), ("subject", "茶")]).await, "金额"),
        (console.post(&format!("{}/close", paid.page()), &[]).await, "订单的状态是“已支付”"),
        (
            console.post(&format!("/anomalies/{}/apply", text(&rejection["id"])), &[]).await,
            "这笔交易却是 9.00 元",
        ),
        (console.upload(&console.csrf, &bill[..bill.len() - 30]).await, "账单不完整"),
        (console.get("/orders/none").await, "它不存在"),
        (
            console
                .get(&console.upload(&console.csrf, &bill).await.redirect()["/console".len()..])
                .await,
            "这里没有这个订单",
        ),
        (console.get(&paid.page()).await, "请给收款的支付宝账户充值"),
        (console.get(&refused.page()).await, "没有签约“手机网页即时到账”"),
        (console.get(&asked.page()).await, "支付宝的答复不可信"),
        (console.get("/anomalies").await, "一笔 30.00 元的退款受阻"),
        (console.get("").await, "连接被拒绝"),
    ] {
        let page = in_chinese(reply);
        assert!(page.contains(words), "{words}: {page}");
    }
    assert_eq!(rejection["detail"], "The order is for 1.00, the trade for 9.00.");
    let problem = shop.list(&format!("/v1/orders/{}/refunds", paid.id)).await[0]["problem"].take();
    assert!(text(&problem).starts_with("Alipay answered 40004 ACQ.SELLER_BALANCE_NOT_ENOUGH"));
}

#[tokio::test]
async fn a_message_that_verifies_and_would_be_rejected_is_diagnosed_in_chinese() {
    let (shop, console) = open_console().await;
    let console = Console { language: "zh-CN", ..console };
    let body =
        shop.signed(&openapi::payment(&shop.order("1").await, &[("app_id", "2021000000000009")]));
    shop.db
        .run(&format!("insert into refused_messages (account, body) values ('openapi', '{body}')"))
        .await;

    assert!(in_chinese(console.get("/refused/1").await).contains("而这个账户的 app_id 是"));
}

#[tokio::test]
async fn a_cause_that_cannot_be_read_shows_its_english_beside_the_chinese_advice() {
    let (shop, console) = open_console().await;
    let (console, order) = (Console { language: "zh-CN", ..console }, shop.order("1").await);
    shop.tell(&order, &[("total_fee", "9")]).await.expect(422);

    for cause in ["null", "'\"from_a_later_release\"'"] {
        shop.db.run(&format!("update anomalies set cause = {cause}")).await;
        for path in ["/anomalies", &order.page()] {
            assert!(console.get(path).await.text.contains("the trade for 9.00.这笔钱没有入账"));
        }
    }
}

#[test]
fn the_chinese_guide_has_the_same_samples_as_the_one_whose_samples_are_run() {
    let samples = |doc: &'static str| Vec::from_iter(doc.split("```").skip(1).step_by(2));
    let english = samples(include_str!("../../../docs/integration.md"));
    assert!(!english.is_empty());
    assert_eq!(samples(include_str!("../../../docs/integration.zh-CN.md")), english);
}
