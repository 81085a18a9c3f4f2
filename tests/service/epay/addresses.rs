//! The addresses that shops send requests to, and the way back to a shop.

use crate::support::epay::*;
use crate::support::*;

#[tokio::test]
async fn a_signed_request_works_at_any_plausible_address() {
    let blog = Blog::start().await;
    let request = blog.signed(&[]);
    let order = blog.submit(&request).await;

    for path in [
        "",
        "/",
        "/submit",
        "/index.php",
        "/pay/submit.php",
        "/epay/Submit.php/",
        "/console/submit.php",
        "/v1/submit.php",
    ] {
        assert_eq!(blog.send("GET", path, &request).await.redirect(), order.checkout_url, "{path}");
        let form = client().post(format!("{}{path}", blog.url)).form(&request);
        assert_eq!(
            send(form.header("accept", "text/html,*/*")).await.redirect(),
            order.checkout_url,
            "{path}"
        );
    }
    for path in ["/", "/mapi", "/pay/mapi.php", "/api/mapi.php", "/epay/submit.phpmapi.php"] {
        assert_eq!(
            blog.send("POST", path, &request).await.json()["payurl"],
            order.checkout_url,
            "{path}"
        );
    }
    let query = with(Fields::new(), &[("act", "query"), ("pid", "1001"), ("key", KEY)]);
    for path in ["/", "/api", "/pay/api.php", "/epay/api.php"] {
        assert_eq!(blog.send("GET", path, &query).await.json()["orders"], 1, "{path}");
    }
    let forged = with(request, &[("money", "0.01")]);
    assert!(
        blog.send("GET", "/", &forged).await.expect(400).text.contains("signature does not match")
    );
    blog.send("GET", "/index.php", &Fields::new()).await.expect(404);
    assert_eq!(blog.send("GET", "/v1/index.php", &Fields::new()).await.json()["status"], 404);
}

#[tokio::test]
async fn the_way_back_leads_to_the_shops_own_folder_from_every_page() {
    let mut blog = Blog::start().await;
    let urls = [
        ("notify_url", "http://127.0.0.1:9/faka/pay/notify.php"),
        ("return_url", "http://127.0.0.1:9/faka/pay/return.php"),
    ];
    let way_back = |page: Reply| {
        let link = page.between("<a id=\"cancel\"", ">").pop();
        link.map(|link| link.rsplit('"').nth(1).unwrap().to_owned())
    };
    let request = blog.signed(&urls);
    let order = blog.submit(&request).await;
    let wechat = blog.signed(&[&urls[..], &[("type", "wxpay")]].concat());
    let elsewhere = with(request.clone(), &[("return_url", "http://other.example/")]);

    for page in [
        send(client().get(&order.checkout_url)).await,
        blog.send("GET", "/submit.php", &wechat).await.expect(400),
        blog.send("GET", "/submit.php", &with(request, &[("sign", "0")])).await.expect(400),
    ] {
        assert_eq!(way_back(page).unwrap(), "http://127.0.0.1:9/faka/");
    }
    assert_eq!(way_back(blog.send("GET", "/submit.php", &elsewhere).await), None);

    blog.install.restart(&[("shops.blog.epay.home_url", "http://127.0.0.1:9/store")]).await;
    assert_eq!(
        way_back(send(client().get(&order.checkout_url)).await).unwrap(),
        "http://127.0.0.1:9/store"
    );
}

#[tokio::test]
async fn check_online_notices_a_proxy_that_keeps_a_script_for_php() {
    let blog = Blog::start().await;
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let proxy_url = format!("http://{}", listener.local_addr().unwrap());
    let mut install = blog.install;
    let (code, findings) = output(&mut install.command(&["check", "--online"], &[])).await;
    assert!(
        code == 0 && findings.contains("ok    public_url reaches the EPay routes"),
        "{findings}"
    );

    install.restart(&[("public_url", &proxy_url)]).await;
    let service_url = install.url.clone();
    let proxy = async move |uri: axum::http::Uri| {
        if uri.path() == "/submit.php" {
            return (Default::default(), "No input file specified.".to_owned());
        }
        let reply = send(client().get(format!("{service_url}{uri}"))).await;
        (reply.headers, reply.text)
    };
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(proxy)).into_future());

    let (code, findings) = output(&mut install.command(&["check", "--online"], &[])).await;
    let failure = format!("FAIL  public_url: {proxy_url}/submit.php did not reach this service");
    assert!(code == 1 && findings.contains(&failure), "{findings}");
}
