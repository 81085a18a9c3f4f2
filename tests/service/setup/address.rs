//! The test of the address, a proxy in front, and changing the address later.

use crate::support::*;

async fn behind_a_proxy(port: u16) -> (FirstRun, Database) {
    let (db, run) = (Database::create().await, FirstRun::start(&[]).await);
    let site = format!("http://{DOMAIN}:{port}");
    run.choose(&[("front", "proxy"), ("domain", &site), ("database_url", &db.url)]).await;
    (run, db)
}

#[tokio::test]
async fn an_address_that_leads_elsewhere_is_given_its_likely_cause() {
    let port = free_port();
    let (run, _db) = behind_a_proxy(port).await;
    let says = async |cause: &str| {
        let page = run.get("").await.expect(200);
        assert!(page.words().contains(cause), "{cause}: {}", page.words());
        assert!(!page.text.contains("id=\"next\""));
    };

    says("make a site with HTTPS for this domain").await;
    let other = Receiver::on(port, Answer::Status(502)).await;
    says("The proxy cannot reach this service").await;
    other.answer(Answer::Text(200, "欢迎光临 浙ICP备12345678号".into()));
    says("answered by something else (HTTP 200). In the panel").await;
    other.answer(Answer::Text(403, "<title>Non-compliance ICP Filing</title>".into()));
    says("it has no ICP filing").await;
    other.answer(Answer::Never);
    says(&format!("Open port {port} in the cloud's firewall")).await;
}

#[tokio::test]
#[ignore = "needs nginx"]
async fn the_lines_that_the_setup_shows_work_in_nginx_even_where_a_panel_keeps_php() {
    let port = free_port();
    let (run, _db) = behind_a_proxy(port).await;
    let lines = run.get("").await.copyable("For nginx, in the domain’s server block");
    let php = r"location ~ \.php$ { return 404; }";

    let usual = nginx(port, &format!("{php} location / {{ proxy_pass {}; }}", run.url)).await;
    let test = run.get("").await.words();
    assert!(test.contains("Turn PHP off for this site"), "{test}");
    drop(usual);

    let _nginx = nginx(port, &format!("{php} {lines}")).await;
    let test = run.get("").await;
    let next = format!("id=\"next\" href=\"http://{DOMAIN}:{port}/setup/owner?token=");
    assert!(test.text.contains(&next), "{}", test.words());
}

#[tokio::test]
async fn a_proxy_that_is_not_trusted_is_noticed_and_can_be_trusted() {
    let (run, _db) = behind_a_proxy(free_port()).await;
    // So that loopback stands for a container's network.
    let mut config = run.config().unwrap();
    config.insert("trusted_proxies".into(), vec!["10.0.0.0/8"].into());
    std::fs::write(run.home.path("daozhang.toml"), config.to_string()).unwrap();
    run.service.hang_up();
    let forwarded = async |request: reqwest::RequestBuilder| {
        send(request.header("x-forwarded-for", "203.0.113.9")).await
    };
    let last_step = format!("{}/setup/owner?token={}", run.url, run.token);

    let asks =
        async || Some(forwarded(client().get(&last_step)).await).filter(|it| it.status == 200);
    assert!(eventually("the setup asks", asks).await.text.contains("<b>127.0.0.1</b>"));
    let trust = [("token", run.token.as_str()), ("action", "trust")];
    forwarded(client().post(format!("{}/setup", run.url)).form(&trust)).await.expect(303);

    assert_eq!(run.config().unwrap()["trusted_proxies"], vec!["10.0.0.0/8", "127.0.0.1"].into());
    forwarded(client().get(&last_step)).await.expect(303);
}

#[tokio::test]
async fn an_owner_moves_the_address_with_no_restart_and_the_robots_are_told() {
    let (install, owner) = new_installation().await;
    let robot = owner.add_robot(&[]).await;
    owner.add_account(&install.alipay, &[]).await;
    let key = owner.add_shop("api", &[]).await.copyable("Key 1");
    let new_site = install.url.replace("127.0.0.1", DOMAIN);
    let form = owner.form("/settings/address", "name=\"front\"").await.with(&[("front", "proxy")]);
    let written_by_hand = std::fs::read_to_string(install.config_file()).unwrap();

    let moving = form.clone().with(&[("domain", &new_site)]);
    for _ in 0..2 {
        let page = owner.follow(owner.submit(&moving).await).await.words();
        assert!(page.contains(&format!("The address works|{new_site}")), "{page}");
    }
    owner.submit(&form.with(&[("domain", "late.localhost")])).await.expect(409);

    let order = json!({ "out_trade_no": "A1", "subject": "Tea", "amount": "1" });
    let order = install.call_as(&key, "POST", "/v1/orders", order).await.expect(201).json();
    assert!(text(&order["checkout_url"]).starts_with(&new_site));
    assert!(robot.hears(&new_site).await.contains("boss"));
    assert_eq!(owner.get("/settings/history").await.words().matches(&new_site).count(), 1);
    let copy = install.config_file().with_added_extension("old");
    assert_eq!(std::fs::read_to_string(copy).unwrap(), written_by_hand);
}

#[tokio::test]
async fn a_new_address_that_does_not_work_is_put_in_force_only_if_the_owner_insists() {
    let (install, owner) = new_installation().await;
    let before = std::fs::read_to_string(install.config_file()).unwrap();
    let form = owner.form("/settings/address", "name=\"front\"").await;
    let (dead, own_port) = (free_port(), install.url.rsplit(':').next().unwrap());

    let wrong_port = form.clone().with(&[("ip_address", &format!("127.0.0.1:{dead}"))]);
    let refusal = owner.submit(&wrong_port).await.expect(422).words();
    assert!(refusal.contains(&format!("listens on port {own_port}")), "{refusal}");
    let site = format!("https://{DOMAIN}:{dead}/pay");
    let refusal = owner.submit(&form.with(&[("front", "proxy"), ("domain", &site)])).await;
    assert_eq!(std::fs::read_to_string(install.config_file()).unwrap(), before);

    // The login is for the old path, so the next page is a link and not a redirect.
    let insisting = refusal.expect(422).form("name=\"front\"").with(&[("anyway", "on")]);
    let moved = owner.submit(&insisting).await.expect(200);
    assert!(moved.text.contains(&format!("href=\"{site}/console/settings/address\"")));
    assert!(std::fs::read_to_string(install.config_file()).unwrap().contains(&site));
}

#[tokio::test]
async fn a_login_at_the_servers_ip_address_works_when_the_domain_does_not() {
    let shop = Shop::with(&[console_on(), ("public_url", &format!("https://{DOMAIN}"))]).await;
    let is_secure = async |host: &str| {
        let login = client().post(format!("{}/console/login", shop.url)).header("host", host);
        let reply = send(login.form(&[("name", ""), ("password", PASSWORD)])).await.expect(303);
        reply.header("set-cookie").contains("Secure")
    };

    assert_eq!((is_secure(DOMAIN).await, is_secure("203.0.113.7:8080").await), (true, false));
}
