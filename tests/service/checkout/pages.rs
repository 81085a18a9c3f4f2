//! The buyer's pages, as text. `browser.rs` has them on a screen.

use crate::support::*;

const WECHAT: &str = "Mozilla/5.0 (Linux; Android 15) Mobile MICROMESSENGER/8.0";

#[tokio::test]
async fn the_page_of_every_status_is_small_private_and_keeps_markup_as_text() {
    let shop = Shop::start().await;
    let markup = "<script>alert(1)</script>\"'";
    let fields = json!({
        "subject": format!("{markup}{}", "\"".repeat(220)),
        "success_url": format!("https://shop.example/{markup}"),
        "cancel_url": format!("https://shop.example/{markup}"),
    });
    for (look, trade_status, paid_at) in [
        ("to_pay", "WAIT_BUYER_PAY", ""),
        ("held", "TRADE_PENDING", ""),
        ("paid", "TRADE_SUCCESS", "2026-03-01 12:00:00"),
        ("closed", "TRADE_CLOSED", ""),
        ("refunded", "TRADE_CLOSED", "2026-03-01 12:00:00"),
    ] {
        let order = shop.order_with(fields.clone()).await;
        shop.tell(&order, &[("trade_status", trade_status), ("gmt_payment", paid_at)])
            .await
            .expect(200);
        for (accepted, lang) in [("zh-CN,en;q=0.5", "zh-CN"), ("de,en;q=0.5", "en")] {
            let request = client().get(&order.checkout_url).header("user-agent", DESKTOP);
            let page = send(request.header("accept-language", accepted)).await.expect(200);

            assert_eq!(page.look(), look);
            assert!(page.text.contains(&format!("<html lang=\"{lang}\">")));
            assert!(page.text.len() < 20_000, "{look} has {} bytes", page.text.len());
            assert!(page.text.contains("alert(1)") && !page.text.contains("<script>alert"));
            assert!(!page.text.contains("src="));
            assert_eq!(page.header("cache-control"), "no-store");
            let policy = page.header("content-security-policy");
            assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"));
        }
    }
    for path in ["/pay/ord_0", "/pay/%00/go", "/pay/%FF", "/"] {
        assert_eq!(shop.get(path).await.expect(404).look(), "not_found");
    }
}

#[tokio::test]
async fn wechat_is_told_to_use_a_browser_and_a_desktop_gets_a_qr_code() {
    let shop = Shop::start().await;
    let order = shop.order("1").await;

    let in_wechat = open_as(WECHAT, &order.checkout_url).await.text;
    assert!(in_wechat.contains("在浏览器中打开") && !in_wechat.contains("id=\"pay\""));
    assert!(!in_wechat.contains("class=\"qr\""));
    assert_eq!(open_as(WECHAT, &order.pay_url).await.redirect(), order.checkout_url);
    assert_eq!(shop.alipay.calls("token").await, 0);
    for desktop in [DESKTOP, "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) Safari/605.1.15"] {
        assert!(open_as(desktop, &order.checkout_url).await.text.contains("class=\"qr\""));
    }
}
