//! The habits of shop software that speaks EPay. Each test plays one, as read from such software.

use crate::support::epay::*;
use crate::support::*;

/// Submits and pays, and gives the callback and the way back.
async fn buy(blog: &Blog, request: &Fields) -> (Fields, Option<String>) {
    let order = blog.submit(request).await;
    blog.pay(&order).await;
    (blog.callbacks().pop().unwrap(), blog.onward(&order).await)
}

#[tokio::test]
async fn however_the_address_is_joined_and_the_form_is_sent_it_is_one_order() {
    let address = format!("127.0.0.1:{}", free_port());
    let public_url = format!("http://{address}/pay");
    let mut blog = Blog::start().await;
    blog.install.restart(&[("public_url", &public_url)]).await;
    let request = blog.signed(&[]);
    let created = blog.mapi(&request).await;
    let page = text(&created["payurl"]);
    assert!(page.starts_with(&format!("{public_url}/pay/ord_")) && created["qrcode"] == page);
    assert!(created["code"] == 1 && created["trade_no"].is_string());

    for base in ["", "/", "/submit.php", "/pay", "/pay/", "/pay/submit.php/", "/x"] {
        for method in ["GET", "POST"] {
            assert_eq!(
                blog.send(method, &format!("{base}/submit.php"), &request).await.redirect(),
                page
            );
            assert_eq!(
                blog.send(method, &format!("{base}/mapi.php"), &request).await.json(),
                created
            );
        }
        assert_eq!(blog.send("GET", &format!("{base}/api.php"), &request).await.json()["code"], -5);
    }
    assert_eq!(blog.send("GET", "/submit.phpsubmit.php", &request).await.redirect(), page);

    let part = |(name, value)| {
        format!("--x\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n{value}\r\n")
    };
    let multipart = client().post(format!("{}/mapi.php?utm=1", blog.url));
    let multipart = multipart.header("content-type", "multipart/form-data; boundary=x");
    let body = request.iter().map(part).collect::<String>() + "--x--\r\n";
    assert_eq!(send(multipart.body(body)).await.json(), created);
}

#[tokio::test]
async fn type_may_be_absent_empty_or_the_shops_own_word() {
    let blog = Blog::start().await;
    for (sent, echoed) in [("-", "alipay"), ("", "alipay"), ("custom1", "custom1")] {
        assert_eq!(
            buy(&blog, &blog.signed(&[("type", sent), ("sign_type", "-")])).await.0["type"],
            echoed
        );
    }
}

#[tokio::test]
async fn the_browser_decides_the_cashier_whatever_device_says() {
    let blog = Blog::with(&[("accounts.openapi.products", "wap,page")]).await;
    for (device, agent, method) in
        [("pc", "iPhone", "wap"), ("PC", "Android", "wap"), ("mobile", DESKTOP, "page")]
    {
        let order = blog.submit(&blog.signed(&[("device", device)])).await;
        let cashier = open_as(agent, &order.pay_url).await.redirect();
        assert_eq!(query_of(&cashier)["method"], format!("alipay.trade.{method}.pay"));
    }
}

#[tokio::test]
async fn any_number_name_and_spelling_of_money_comes_back() {
    let blog = Blog::start().await;
    let longest = "9".repeat(150);
    for (number, money, yuan) in [
        ("USR7NOa1B2c3D4e5F6g7H8", "1.00", "1.00"),
        ("2026122012345678901234567", "1", "1.00"),
        ("550e8400-e29b-41d4-a716-446655440000", "1.5", "1.50"),
        ("1", "19.990000000000002", "19.99"),
        (&longest, "20.000", "20.00"),
    ] {
        let changes = [("out_trade_no", number), ("money", money), ("name", "账单 #12 + 100%")];
        let callback = buy(&blog, &blog.signed(&changes)).await.0;
        assert_eq!(callback, sign(with(with(callback.clone(), &changes), &[("money", yuan)]), KEY));
    }
}

#[tokio::test]
async fn fields_that_mean_nothing_here_are_signed_and_ignored() {
    let blog = Blog::start().await;
    let more = [
        ("cid", "3"),
        ("timestamp", "1700000000"),
        ("sitename", "站点"),
        ("clientip", "::1"),
        ("return_url", "-"),
    ];
    let (callback, onward) = buy(&blog, &blog.signed(&more)).await;
    assert!(more.iter().all(|(name, _)| !callback.contains_key(*name)) && onward.is_none());
    assert_eq!(blog.mapi(&with(blog.signed(&more), &[("cid", "4")])).await["code"], -3);
}

#[tokio::test]
async fn a_shop_that_signs_with_sha_256_and_signs_empty_values_is_answered_in_kind() {
    let blog = Blog::start().await;
    let fields = blog.fields(&[("sitename", ""), ("sign_type", "-")]);
    let all = wap::joined(fields.iter().map(|(name, value)| (&**name, &**value)));
    assert_eq!(blog.mapi(&with(fields.clone(), &[("sign", &md5(&all, KEY))])).await["code"], 1);

    let request = with(fields, &[("sign", &sha256(&all, KEY)), ("sign_type", "SHA256")]);
    let callback = buy(&blog, &request).await.0;

    assert_eq!(
        (&*callback["sign_type"], &callback["sign"]),
        ("SHA256", &sha256(&signed_text(&callback), KEY))
    );
    assert!(callback.values().all(|value| !value.is_empty()));
}

#[tokio::test]
async fn a_shop_that_strips_backslashes_skips_zero_or_trims_verifies_the_callback() {
    let blog = Blog::start().await;
    let stripped =
        with(blog.signed(&[("name", " Tom's 茶 ")]), &[("name", " Tom\\'s 茶 "), ("param", "0")]);
    for request in [stripped, blog.signed(&[("name", " a\\b\n")])] {
        let callback = buy(&blog, &request).await.0;
        let as_read = callback.iter().filter(|(_, value)| *value != "0");
        let as_read = as_read.map(|(name, value)| (name.clone(), value.trim().replace('\\', "")));
        assert_eq!(sign(as_read.collect(), KEY), callback);
    }
}

#[tokio::test]
async fn the_fields_follow_a_urls_own_query_or_fragment_which_stays_unsigned() {
    let blog = Blog::start().await;
    let site = &blog.site.url;
    for (ending, joint) in
        [("?method=epay", "&"), ("?out_trade_no=1&status=ok", "&"), ("/#/order/1", "?"), ("", "?")]
    {
        let own = if ending.contains("out_trade_no") { "?method=epay" } else { ending };
        let urls = [
            ("notify_url", &*format!("{site}{own}")),
            ("return_url", &format!("{site}{ending}")),
            ("param", "client_id=7"),
        ];
        let (callback, onward) = buy(&blog, &blog.signed(&urls)).await;

        assert_eq!(callback.contains_key("method"), own.contains("method"));
        let standard = with(callback, &[("method", "-")]);
        assert_eq!(sign(standard.clone(), KEY), standard);
        let appended =
            onward.unwrap().strip_prefix(&format!("{site}{ending}{joint}")).map(query_of);
        assert_eq!(appended, Some(standard));
    }
}

#[tokio::test]
async fn a_shop_can_confirm_a_callback_in_each_of_their_ways() {
    let blog = Blog::with(&[("shops.blog.epay.status_as_text", "true")]).await;
    let number = buy(&blog, &blog.signed(&[])).await.0["out_trade_no"].clone();
    let asked =
        with(Fields::new(), &[("act", "order"), ("pid", "1001"), ("out_trade_no", &number)]);
    let (keyed, signed) =
        (encode(&with(asked.clone(), &[("key", KEY)])), encode(&sign(asked, KEY)));

    for (query, body) in
        [(&*keyed, ""), ("", &keyed), (&keyed, &keyed), ("act=order", &keyed), (&signed, "")]
    {
        let request = client().post(format!("{}/api.php?{query}", blog.url)).body(body.to_owned());
        let answer = send(request).await.json();
        assert_eq!(
            (text(&answer["status"]), text(&answer["trade_status"])),
            ("1", "TRADE_SUCCESS")
        );
    }
}
