//! Who may use the console: its password, logins and CSRF tokens.

use crate::support::*;

#[tokio::test]
async fn it_is_off_until_it_has_a_password() {
    let shop = Shop::start().await;
    shop.get("/console").await.expect(404);
    send(client().post(format!("{}/console/login", shop.url)).form(&[("password", "")]))
        .await
        .expect(404);
}

#[tokio::test]
async fn every_route_refuses_a_stranger_and_every_action_a_forgery() {
    let (shop, console) = open_console().await;
    let paths = |wanted| {
        let routes = console_routes().into_iter().filter(move |(method, _)| *method == wanted);
        routes.map(|(_, route)| route.replace("{id}", "x").replace("{name}", "x"))
    };
    let other = Console::log_in(&shop).await;

    for cookies in ["", "daozhang_login=", "daozhang_login=guess"] {
        let stranger = Console {
            url: console.url.clone(),
            cookies: cookies.to_owned(),
            csrf: console.csrf.clone(),
            ..console
        };
        for path in paths("GET") {
            let reply = send(stranger.request("GET", &path).bearer_auth(API_KEY)).await;
            assert_eq!(reply.redirect().split('?').next(), Some("/console/login"));
        }
        for path in paths("POST") {
            stranger.post(&path, &[]).await.expect(403);
        }
    }
    for token in ["", &other.csrf] {
        for path in paths("POST") {
            send(console.request("POST", &path).form(&[("csrf", token)])).await.expect(403);
        }
        console.upload(token, b"").await.expect(403);
    }
    console.post("/orders/x/close", &[]).await.expect(404);
    for astray in ["/orders/x/close", "/nope"] {
        assert_eq!(console.get(astray).await.redirect(), "/console");
    }
}

#[tokio::test]
async fn a_login_is_shared_by_instances_and_ends_in_three_ways() {
    let (mut shop, console) = open_console().await;
    let (_twin, twin_url) = shop.twin().await;
    send(client().get(format!("{twin_url}/console")).header("cookie", &console.cookies))
        .await
        .expect(200);
    let token = console.cookies.split(['=', ';']).nth(1).unwrap();
    assert_eq!(shop.db.count(&format!("logins where digest <> '{token}'")).await, 2);

    console.post("/logout", &[]).await.expect(303);
    console.get("").await.expect(303);

    let console = Console::log_in(&shop).await;
    shop.db.run("update logins set expires_at = expires_at - interval '12 hours'").await;
    console.get("").await.expect(303);

    let console = Console::log_in(&shop).await;
    shop.restart(&[("console_password_hash", &console_on().1.replace("t=2", "t=3"))]).await;
    console.get("").await.expect(303);
}

#[tokio::test]
async fn cookies_are_guarded_and_secure_under_https() {
    let shop = Shop::with(&[console_on(), ("public_url", "https://127.0.0.1:9/pay-here")]).await;
    let reply =
        send(client().post(format!("{}/console/login", shop.url)).form(&[("password", PASSWORD)]))
            .await;
    assert_eq!(reply.header("location"), "/pay-here/console");
    assert_eq!(reply.headers.get_all("set-cookie").iter().count(), 2);
    for cookie in reply.headers.get_all("set-cookie").iter().map(|line| line.to_str().unwrap()) {
        for attribute in ["Path=/pay-here/console", "HttpOnly", "SameSite=Lax", "Secure"] {
            assert!(cookie.split("; ").any(|it| it == attribute), "{cookie}");
        }
    }
}

#[tokio::test]
async fn failed_logins_are_throttled_across_instances_without_locking_the_operator_out() {
    let (shop, known) = open_console().await;
    let (_twin, twin_url) = shop.twin().await;
    let try_at = async |url: &str, password: &str| {
        send(client().post(format!("{url}/console/login")).form(&[("password", password)]))
            .await
            .status
    };

    for url in [&shop.url, &twin_url].into_iter().cycle().take(5) {
        assert_eq!(try_at(url, "guess").await, 401);
    }

    assert_eq!((try_at(&twin_url, PASSWORD).await, try_at(&shop.url, "guess").await), (429, 429));
    known.post("/login", &[("password", PASSWORD)]).await.expect(303);
}

#[tokio::test]
async fn after_a_new_password_strangers_still_cannot_lock_the_operator_out() {
    let (mut shop, _) = open_console().await;
    let known = Console::log_in(&shop).await;
    let mut hash = daozhang(&["hash-password"]);
    let file = shop.alipay.path("password");
    std::fs::write(&file, "another long password").unwrap();
    let (_, hash) = output(hash.stdin(std::fs::File::open(file).unwrap())).await;
    shop.restart(&[("console_password_hash", &hash)]).await;
    let made_up = "daozhang_device=00.00".to_owned();
    let stranger =
        Console { url: known.url.clone(), cookies: made_up, csrf: String::new(), ..known };

    for status in [401, 401, 401, 401, 401, 429] {
        stranger.post("/login", &[("password", "guess")]).await.expect(status);
    }

    known.post("/login", &[("password", PASSWORD)]).await.expect(401);
    known.post("/login", &[("password", "another long password")]).await.expect(303);
}
