//! EPay requests that make no order.

use crate::support::epay::*;
use crate::support::*;

#[tokio::test]
async fn a_refusal_names_its_cause_on_a_page_and_in_json() {
    let blog = Blog::start().await;
    let long = "9".repeat(151);
    for (change, code, words) in [
        (("type", "wxpay"), -2, "Only Alipay is taken here"),
        (("type", "epay_wxpay"), -2, "Only Alipay is taken here"),
        (("type", "微信"), -2, "Only Alipay is taken here"),
        (("money", "1.005"), -1, "in whole fen"),
        (("money", "-"), -1, "money is missing"),
        (("name", "-"), -1, "name is missing"),
        (("out_trade_no", "订单 1"), -1, "out_trade_no must be"),
        (("out_trade_no", &long), -1, "at most 150"),
        (("notify_url", "-"), -1, "notify_url is missing"),
        (("notify_url", "http://127.0.0.2/n"), -1, "notify_url leads to 127.0.0.2"),
        (("return_url", "http://localhost/r"), -1, "shops.blog.epay.hosts"),
        (("return_url", "/orders/1"), -1, "must be a whole http or https URL"),
        (("name", "x&money=0.01"), -1, "could be cut into another field"),
        (("param", "a=1&b=2"), -1, "could be cut into another field"),
        (("param", "\0"), -1, "NUL"),
        (("a&b", "1"), -1, "only letters, digits"),
        (("sign_type", "RSA"), -1, "V2"),
        (("pid", "1002"), -3, "No shop has this pid"),
    ] {
        let request = blog.signed(&[change]);
        let (page, answer) =
            (blog.send("POST", "/submit.php", &request).await, blog.mapi(&request).await);
        assert!(
            page.expect(400).text.contains(words) && text(&answer["msg"]).contains(words),
            "{answer}"
        );
        assert_eq!(answer["code"], code, "{answer}");
    }
    assert_eq!(blog.mapi(&Fields::new()).await["code"], -4);
    let twice = format!("{}/mapi.php?money=0.01&{}", blog.url, encode(&blog.signed(&[])));
    assert!(send(client().get(twice)).await.text.contains("given twice"));
    let huge = blog.signed(&[("cid", &"1".repeat(70_000))]);
    blog.send("POST", "/submit.php", &huge).await.expect(413);
    let in_chinese =
        format!("{}/submit.php?{}", blog.url, encode(&blog.signed(&[("type", "wxpay")])));
    assert!(send(client().get(in_chinese)).await.text.contains("只能用支付宝付款"));
    assert!(
        blog.send("GET", "/api/pay/submit", &blog.signed(&[])).await.text.contains("Choose V1")
    );
    assert!(
        blog.send("POST", "/api/pay/create", &blog.signed(&[])).await.text.contains("Choose V1")
    );
    assert_eq!(blog.db.count("orders").await, 0);
    assert_eq!(blog.mapi(&blog.signed(&[("type", "支付宝")])).await["code"], 1);
}

#[tokio::test]
async fn a_request_that_only_the_owner_can_mend_is_kept_with_its_cause() {
    let blog = Blog::start().await;
    blog.mapi(&blog.signed(&[("type", "wxpay")])).await;
    blog.mapi(&blog.signed(&[("notify_url", "http://127.0.0.2/n")])).await;

    until("it is kept", async || blog.db.count("refused_messages").await > 0).await;
    let diagnosis = Console::log_in(&blog).await.get("/refused/1").await.expect(200).text;
    assert!(
        diagnosis.contains("The signature is good. notify_url leads to 127.0.0.2"),
        "{diagnosis}"
    );
}

#[tokio::test]
async fn a_bad_signature_is_kept_with_its_diagnosis_and_without_any_key() {
    let other_key = "the-epay-key-of-the-shop-called-other";
    let other = [
        ("shops.other.epay.pid", "1002"),
        ("shops.other.epay.key", other_key),
        ("shops.other.epay.hosts", "127.0.0.1"),
    ];
    let blog = Blog::with(&other).await;
    let console = Console::log_in(&blog).await;
    let mut seen = String::new();
    for (count, (request, words)) in (1..).zip([
        (with(blog.signed(&[]), &[("money", "0.01")]), "Not this key, or altered content"),
        (sign(blog.fields(&[]), other_key), "signed with shop other"),
        (sign(blog.fields(&[]), BLOG_API_KEY), "one of api_keys"),
        (sign(blog.fields(&[("pid", KEY)]), "1001"), "No shop has this pid"),
        (sign(blog.fields(&[("pid", &KEY.to_uppercase())]), "1001"), "No shop has this pid"),
        (blog.fields(&[("key", KEY), ("param", other_key)]), "It has no sign"),
    ]) {
        let answer = blog.mapi(&request).await;
        assert_eq!(answer["code"], -3);
        until("it is kept", async || blog.db.count("refused_messages").await == count).await;
        let diagnosis = console.get(&format!("/refused/{count}")).await.expect(200).text;
        assert!(diagnosis.contains(words), "{diagnosis}");
        seen += &format!("{answer}{diagnosis}");
    }

    seen += &blog.api("GET", &[("act", "query"), ("key", other_key)]).await.to_string();
    seen += &(console.get("/refused").await.text + &blog.service.log());
    assert!([KEY, other_key, BLOG_API_KEY].iter().all(|key| !seen.to_lowercase().contains(key)));
    assert_eq!(blog.db.count("orders").await, 0);
}
