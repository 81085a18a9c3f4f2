//! Proxies on the way in and out, and those who crowd the way.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::future::join_all;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use crate::support::*;

#[tokio::test]
async fn a_proxy_gets_the_calls_to_other_machines_and_none_to_this_one() {
    let (proxy, near) =
        (Receiver::start(Answer::Status(200)).await, Receiver::start(Answer::Status(200)).await);
    // This spelling of loopback stands for another machine.
    let far = [("webhooks.1.url", "http://[::ffff:7f00:1]:9/hook"), ("webhooks.1.secret", SECRET)];
    let mut shop = Shop::start().await;
    shop.service.kill();
    let mut serve = shop.command(&["serve"], &[&near.settings()[..], &far].concat());
    serve.env("http_proxy", proxy.url.replace("//", "//me:secret@").replace("/hook", ""));
    shop.service = Process::serving(&mut serve, &shop.url).await;

    shop.paid_order("wap-md5").await;

    near.at_least(1).await;
    shop.settle().await;
    let [proxied] = &proxy.deliveries()[..] else { panic!("the proxy had other calls") };
    assert_eq!(proxied.header("host"), "[::ffff:7f00:1]:9");
    assert_eq!(proxied.header("proxy-authorization"), "Basic bWU6c2VjcmV0");
}

#[tokio::test]
async fn a_socks_proxy_is_spoken_to() {
    let (shop, proxy) = (Shop::start().await, TcpListener::bind("127.0.0.1:0").await.unwrap());
    let far = [("accounts.openapi.gateway_url", "http://[::ffff:7f00:1]:9/gateway.do")];
    let mut check = shop.command(&["check", "--online"], &far);
    check.env("all_proxy", format!("socks5h://{}", proxy.local_addr().unwrap()));
    let _check = Process::spawn(&mut check);

    let greeting = async { proxy.accept().await.unwrap().0.read_u8().await.unwrap() };

    assert_eq!(tokio::time::timeout(std::time::Duration::from_secs(40), greeting).await, Ok(5));
}

#[tokio::test]
async fn the_demo_uses_no_proxy() {
    let (folder, proxy) =
        (tempfile::tempdir().unwrap(), Receiver::start(Answer::Status(502)).await);
    let (mut command, url) = demo(folder.path());
    command.env("HTTP_PROXY", &proxy.url).env("ALL_PROXY", &proxy.url);
    let _demo = Process::serving(&mut command, &url).await;

    let page = send(client().post(&url).form(&[("item", "sample")])).await.redirect();
    let cashier = send(client().get(format!("{page}/go"))).await.redirect();

    assert!(cashier.contains("rest.htm") && proxy.deliveries().is_empty());
}

#[tokio::test]
async fn junk_cannot_crowd_out_what_comes_to_the_address_that_only_alipay_knows() {
    let shop = Shop::start().await;
    let order = shop.order_on("wap-rsa").await;
    shop.alipay.pay(&order).await;
    let trade = shop.alipay.trade(&order).await;
    let (secret, body) = (text(&trade["notify_url"]), text(&trade["notifications"][0]["body"]));
    let plain = format!("{}/alipay/wap-rsa/notify", shop.url);
    let (suffix, wrong) =
        (secret.strip_prefix(&format!("{plain}/")).unwrap(), format!("{plain}/guess"));
    let post =
        async |url: &str, body: &str| send(client().post(url).body(body.to_owned())).await.status;
    assert_eq!((post(&plain, body).await, post(&wrong, body).await), (200, 200));

    let mut junk = query_of(body);
    junk.insert("notify_data".to_owned(), BASE64_STANDARD.encode([1; 32 * 128]));
    let junk = form(junk.iter().map(|(name, value)| (name.as_str(), value.as_str())));
    let (turned_away, genuine) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let flood = async |n: usize| {
        for _ in 0..2000 {
            if genuine.load(Relaxed) < 20 && post([&plain, &wrong][n % 2], &junk).await == 503 {
                turned_away.fetch_add(1, Relaxed);
                tokio::time::sleep(std::time::Duration::from_millis(20)).await;
            }
        }
    };
    let alipay = async {
        until("junk is turned away", async || turned_away.load(Relaxed) > 0).await;
        while genuine.fetch_add(1, Relaxed) < 20 {
            assert_eq!(post(secret, body).await, 200);
        }
    };
    let senders = 50 * std::thread::available_parallelism().unwrap().get();
    tokio::join!(join_all((0..senders).map(flood)), alipay);

    let cashier = send(client().get(&shop.order_on("wap-rsa").await.pay_url)).await.redirect();
    assert!(
        suffix.len() == 32 && !cashier.contains(suffix) && !shop.service.log().contains(suffix)
    );
}

#[tokio::test]
async fn a_client_that_never_reads_is_dropped() {
    let shop = Shop::start().await;
    let mut stream = TcpStream::connect(shop.url.trim_start_matches("http://")).await.unwrap();
    let requests = "GET /openapi.json HTTP/1.1\r\nHost: x\r\n\r\n".repeat(1000);

    let until_dropped = async { while stream.write_all(requests.as_bytes()).await.is_ok() {} };

    let limit = std::time::Duration::from_secs(120);
    tokio::time::timeout(limit, until_dropped).await.expect("the connection is still open");
}

#[tokio::test]
#[ignore = "needs nginx"]
async fn every_protocol_is_paid_through_the_manuals_nginx() {
    let port = free_port();
    let url = format!("http://127.0.0.1:{port}");
    let shop = Shop::with(&[("public_url", &url)]).await;
    let location =
        sample("operations.md", "proxy_pass").replace("http://127.0.0.1:8080", &shop.url);
    let _nginx = nginx(port, &location).await;

    assert_eq!(output(&mut shop.command(&["check", "--online"], &[])).await.0, 0);
    for account in ["wap-md5", "wap-rsa", "openapi"] {
        let order = shop.order_on(account).await;
        let return_url = shop.alipay.pay(&order).await;

        assert!(text(&shop.alipay.trade(&order).await["notify_url"]).starts_with(&url));
        assert_eq!(send(client().get(return_url)).await.redirect(), order.checkout_url);
        assert_eq!(shop.status(&order).await, "paid");
    }
}
