//! `api.php`

use futures_util::future::join_all;

use crate::support::epay::*;
use crate::support::*;

const REFUNDS: (&str, &str) = ("shops.blog.epay.refunds", "true");

async fn paid(blog: &Blog, number: &str) -> Order {
    blog.pay(&blog.submit(&blog.signed(&[("out_trade_no", number), ("money", "100")])).await).await
}

async fn refund(blog: &Blog, more: &[(&str, &str)]) -> Value {
    // Alipay wants three seconds between the refunds of one trade.
    blog.db.run("delete from budgets").await;
    blog.api("POST", &[&[("act", "refund"), ("out_trade_no", "1")], more].concat()).await
}

#[tokio::test]
async fn a_shop_can_ask_about_its_own_orders_and_no_others() {
    let other = [
        ("shops.other.epay.pid", "1002"),
        ("shops.other.epay.key", BLOG_API_KEY.split_at(1).1),
        ("shops.other.epay.hosts", "127.0.0.1"),
        ("shops.other.epay.refunds", "true"),
    ];
    let blog = Blog::with(&other).await;
    let trade = paid(&blog, "1").await;
    let created = blog.mapi(&blog.signed(&[("out_trade_no", "2"), ("param", "p")])).await;

    let mut unpaid =
        blog.api("GET", &[("act", "order"), ("trade_no", text(&created["trade_no"]))]).await;
    assert_eq!(text(&unpaid["addtime"].take()).len(), "2026-01-31 18:30:00".len());
    let expected = json!({
        "code": 1, "msg": "success", "pid": 1001, "trade_no": created["trade_no"], "out_trade_no": "2",
        "api_trade_no": null, "type": "alipay", "name": "会员 VIP", "money": "12.50", "param": "p",
        "buyer": null, "addtime": null, "endtime": null, "status": 0, "trade_status": "WAIT_BUYER_PAY",
    });
    assert_eq!(unpaid, expected);
    let first = blog.api("GET", &[("act", "order"), ("out_trade_no", "1")]).await;
    assert_eq!(
        (&first["status"], &first["api_trade_no"]),
        (&json!(1), &blog.alipay.trade(&trade).await["trade_no"])
    );

    let listed = async |more: &[(&str, &str)]| {
        each(&blog.api("GET", &[&[("act", "orders")], more].concat()).await["data"], "out_trade_no")
    };
    assert_eq!(listed(&[]).await, ["2", "1"]);
    assert_eq!(listed(&[("limit", "1"), ("offset", "1")]).await, ["1"]);
    assert_eq!(listed(&[("limit", "1"), ("page", "2")]).await, ["1"]);
    let merchant = blog.api("GET", &[("act", "query")]).await;
    assert_eq!([&merchant["code"], &merchant["orders"], &merchant["order_today"]], [1, 2, 1]);
    assert!(!merchant.to_string().contains(KEY) && !blog.service.log().contains(KEY));

    for (fields, code) in [
        (&[("act", "order"), ("out_trade_no", "3")][..], -1),
        (&[("act", "order"), ("trade_no", "\0")], -1),
        (&[("act", "orders"), ("offset", "100001")], -1),
        (&[("act", "query"), ("key", "wrong")], -3),
        (&[("act", "query"), ("key", "-")], -3),
        (&[("act", "settle")], -5),
    ] {
        assert_eq!(blog.api("GET", fields).await["code"], code, "{fields:?}");
    }
    let as_other = [("pid", "1002"), ("key", other[1].1), ("money", "1")];
    assert_eq!(listed(&as_other).await, [""; 0]);
    for act in ["order", "refund"] {
        for number in [("out_trade_no", "1"), ("trade_no", text(&first["trade_no"]))] {
            let answer = blog.api("POST", &[&as_other[..], &[("act", act), number]].concat()).await;
            assert!(text(&answer["msg"]).contains("no such order"), "{answer}");
        }
    }
}

#[tokio::test]
async fn a_refund_needs_the_setting_the_key_and_a_post() {
    let mut blog = Blog::start().await;
    paid(&blog, "1").await;
    assert!(text(&refund(&blog, &[("money", "1")]).await["msg"]).contains("refunds = true"));

    blog.install.restart(&[REFUNDS]).await;
    let fields = [("act", "refund"), ("out_trade_no", "1"), ("money", "1"), ("pid", "1001")];
    assert_eq!(blog.api("GET", &fields).await["code"], -1);
    let signed = sign(with(Fields::new(), &fields), KEY);
    assert_eq!(blog.send("POST", "/api.php", &signed).await.json()["code"], -3);
    assert_eq!(refund(&blog, &[]).await["code"], -1);
    assert_eq!(blog.db.count("refunds").await, 0);
}

#[tokio::test]
async fn a_retried_refund_is_paid_once_unless_it_has_a_number_of_its_own() {
    let blog = Blog::with(&[REFUNDS]).await;
    let trade = paid(&blog, "1").await;
    let refunded = async || text(&blog.alipay.trade(&trade).await["refunded"]).to_owned();

    let retries = join_all(
        ["30", "30.0", "30.00"].map(async |money| refund(&blog, &[("money", money)]).await),
    )
    .await;
    assert!(retries.iter().all(|answer| answer["code"] == 1), "{retries:?}");
    assert_eq!(refunded().await, "30.00");
    assert_eq!(blog.api("GET", &[("act", "order"), ("out_trade_no", "1")]).await["status"], 2);

    for _ in 0..2 {
        assert_eq!(refund(&blog, &[("money", "30"), ("out_refund_no", "R.2")]).await["code"], 1);
    }
    assert_eq!(refund(&blog, &[("money", "31"), ("out_refund_no", "R.2")]).await["code"], -1);
    assert!(text(&refund(&blog, &[("money", "41")]).await["msg"]).contains("only 40.00"));
    assert_eq!((refunded().await, blog.callbacks().len()), ("60.00".into(), 1));
}

#[tokio::test]
async fn a_refund_is_not_called_a_success_until_it_is_one() {
    let blog = Blog::with(&[REFUNDS]).await;
    let trade = paid(&blog, "1").await;
    blog.alipay.fail("refund", "ACQ.BUYER_ERROR", 1).await;
    assert!(text(&refund(&blog, &[("money", "5")]).await["msg"]).contains("The refund failed"));

    blog.alipay.fail("refund", "ACQ.SELLER_BALANCE_NOT_ENOUGH", 1000).await;
    let pending = refund(&blog, &[("money", "100")]).await;
    assert!(pending["code"] == -1 && text(&pending["msg"]).contains("under way"), "{pending}");

    blog.alipay.recover().await;
    blog.pass(60).await;
    assert_eq!(refund(&blog, &[("money", "100")]).await["code"], 1);
    assert_eq!(blog.alipay.trade(&trade).await["refunded"], "100.00");
}

#[tokio::test]
async fn refund_no_tells_two_refunds_of_one_amount_apart_and_a_repeat_says_so() {
    let blog = Blog::with(&[REFUNDS]).await;
    let order = paid(&blog, "1").await;

    for (number, is_repeat) in [("A", false), ("B", false), ("A", true)] {
        let answer = refund(&blog, &[("money", "5"), ("refund_no", number)]).await;
        assert_eq!(answer["code"], 1, "{answer}");
        assert_eq!(answer["msg"] != "success", is_repeat, "{answer}");
        assert_eq!(text(&answer["msg"]).contains("This is a repeat"), is_repeat, "{answer}");
    }

    assert_eq!(blog.alipay.trade(&order).await["refunded"], "10.00");
}

#[tokio::test]
async fn a_refund_that_was_stored_without_its_refund_no_is_not_paid_again() {
    let blog = Blog::with(&[REFUNDS]).await;
    let order = paid(&blog, "1").await;
    // Format 2 stored this too for a request that had a refund_no.
    refund(&blog, &[("money", "5")]).await;

    let answer = refund(&blog, &[("money", "5"), ("refund_no", "A")]).await;
    assert!(answer["code"] == -1 && text(&answer["msg"]).contains("already been paid"), "{answer}");
    assert_eq!(blog.alipay.trade(&order).await["refunded"], "5.00");

    for fields in [[("money", "4"), ("refund_no", "B")], [("money", "5"), ("out_refund_no", "C")]] {
        assert_eq!(refund(&blog, &fields).await["msg"], "success");
    }
    assert_eq!(refund(&blog, &[("money", "5"), ("refund_no", "C")]).await["code"], 1);
    assert_eq!(blog.alipay.trade(&order).await["refunded"], "14.00");
}

#[tokio::test]
async fn a_refund_without_a_number_bars_its_amount_while_it_is_pending_and_not_once_it_has_failed()
{
    let blog = Blog::with(&[REFUNDS]).await;
    let order = paid(&blog, "1").await;
    blog.alipay.fail("refund", "ACQ.TRADE_NOT_ALLOW_REFUND", 1).await;
    assert_eq!(refund(&blog, &[("money", "5")]).await["code"], -1);
    assert_eq!(refund(&blog, &[("money", "5"), ("refund_no", "A")]).await["msg"], "success");

    blog.alipay.fail("refund", "ACQ.SELLER_BALANCE_NOT_ENOUGH", 1000).await;
    refund(&blog, &[("money", "3")]).await;
    let answer = refund(&blog, &[("money", "3"), ("refund_no", "B")]).await;

    assert!(text(&answer["msg"]).contains("do not refund it again"), "{answer}");
    assert_eq!(blog.db.count("refunds").await, 3);
    assert_eq!(blog.alipay.trade(&order).await["refunded"], "5.00");
}

#[tokio::test]
async fn orders_can_be_listed_by_status() {
    let blog = Blog::with(&[REFUNDS]).await;
    paid(&blog, "1").await;
    refund(&blog, &[("money", "5")]).await;
    paid(&blog, "2").await;
    blog.submit(&blog.signed(&[("out_trade_no", "3")])).await;

    for (status, numbers) in
        [("", &["3", "2", "1"][..]), ("0", &["3"]), ("1", &["2"]), ("2", &["1"]), ("3", &[])]
    {
        let answer = blog.api("GET", &[("act", "orders"), ("status", status)]).await;
        assert_eq!(each(&answer["data"], "out_trade_no"), numbers, "{status}");
    }
    assert_eq!(blog.api("GET", &[("act", "orders"), ("status", "paid")]).await["code"], -1);
}
