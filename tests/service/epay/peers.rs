//! EPay clients that others wrote, each pointed at the service on loopback.

use std::time::Duration;

use epay_sdk::{FormPaymentRequest, Money, PayType, PaymentRequest, Transport, TransportOptions};
use futures_util::future::BoxFuture;
use url::Url;

use crate::alipay::peers::{interpreter, project, succeed};
use crate::support::epay::*;
use crate::support::*;

/// The crate's own would bring a second HTTP client into the build.
struct Loopback;

fn fetch<'a>(request: reqwest::RequestBuilder) -> BoxFuture<'a, epay_sdk::Result<Vec<u8>>> {
    Box::pin(async { Ok(send(request).await.expect(200).text.into_bytes()) })
}

impl Transport for Loopback {
    fn get<'a>(
        &'a self,
        url: &'a Url,
        _: TransportOptions,
    ) -> BoxFuture<'a, epay_sdk::Result<Vec<u8>>> {
        fetch(client().get(url.clone()))
    }

    fn post_form<'a>(
        &'a self,
        url: &'a Url,
        form: &'a [(&'a str, &'a str)],
        _: TransportOptions,
    ) -> BoxFuture<'a, epay_sdk::Result<Vec<u8>>> {
        fetch(client().post(url.clone()).form(form))
    }

    fn sleep(&self, duration: Duration) -> BoxFuture<'_, ()> {
        Box::pin(tokio::time::sleep(duration))
    }
}

#[tokio::test]
async fn the_rust_client_pays_verifies_asks_and_refunds() {
    let blog = Blog::with(&[("shops.blog.epay.refunds", "true")]).await;
    let sdk = |key| {
        let builder = epay_sdk::Client::builder(1001, key, &blog.url).transport(Loopback);
        let builder = builder.allow_insecure_http(true).allow_insecure_callback_http(true);
        builder.notify_url(&blog.site.url).return_url(&blog.site.url).build().unwrap()
    };
    let (sdk, stranger, price) =
        (sdk(KEY), sdk("another key"), Money::from_yuan_str("9.90").unwrap());
    let request = |kind| {
        PaymentRequest::new(kind, "A.1|x", "会员 & 茶", price)
            .client_ip("127.0.0.1")
            .param("用户 7")
    };
    assert!(stranger.create_payment(&request(PayType::Alipay)).await.is_err());
    assert!(sdk.create_payment(&request(PayType::Wxpay)).await.is_err());

    let created = sdk.create_payment(&request(PayType::Alipay)).await.unwrap();
    assert!(sdk.query_order_by_trade_no(&created.trade_no).await.unwrap().is_unpaid());
    let order = blog.order_at(&created.pay_url).await;
    blog.pay(&order).await;

    for url in [blog.site.deliveries()[0].line.clone(), blog.onward(&order).await.unwrap()] {
        let fields = epay_sdk::parse_notify_params(url.split('?').nth(1), None).unwrap();
        let told = sdk.verify_notify(&fields).unwrap();
        assert!(
            told.is_success()
                && told.money_matches(price)
                && stranger.verify_notify(&fields).is_err()
        );
        assert_eq!(
            [told.trade_no, told.out_trade_no, told.param],
            [&created.trade_no, "A.1|x", "用户 7"]
        );
    }
    assert!(sdk.query_order_by_out_trade_no("A.1|x").await.unwrap().is_paid());
    sdk.refund_by_trade_no(&created.trade_no, price).await.unwrap();
    assert_eq!(blog.status(&order).await, "refunded");

    let by_browser =
        sdk.build_form_payment_url(&FormPaymentRequest::new("A2", "茶", price)).unwrap();
    blog.order_at(&send(client().get(by_browser)).await.redirect()).await;
    assert_eq!(sdk.query_all_orders(1, 5).await.unwrap().len(), 2);
    assert!(sdk.query_merchant().await.unwrap().is_active());
}

#[tokio::test]
#[ignore = "needs the PyPI package epay-sdk"]
async fn the_python_client_pays_and_confirms_its_callback() {
    let blog = Blog::start().await;
    let mut python = interpreter("python");
    python.arg(project("tests/peers/epay_client.py")).args([&blog.url, &blog.alipay.url, KEY]);
    assert!(succeed(&mut python).await.ends_with("paid and confirmed\n"));
    blog.settle().await;
    assert_eq!(blog.db.count("webhook_attempts where is_callback and error is null").await, 1);
}
