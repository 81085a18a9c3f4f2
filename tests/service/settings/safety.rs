//! What stands between a login and redirected money.

use crate::support::*;

#[tokio::test]
async fn nothing_changes_or_shows_until_the_password_is_given_again() {
    let (install, _) = new_installation().await;
    let owner = Console::named(&install.url, "boss").await;
    let other_login = Console::named(&install.url, "boss").await;
    let form = owner.account_form(&install.alipay).await;

    let asked = send(form.request(&owner)).await.expect(200);

    assert!(!asked.text.contains(install.alipay.read("app.key").lines().nth(3).unwrap()));
    let confirmation = asked.form("id=\"confirm\"").at(&form.path);
    let with_password = |password| confirmation.clone().with(&[("password", password)]);
    send(with_password("a guess").request(&owner)).await.expect(401);
    let stolen = with_password(PASSWORD).with(&[("csrf", &other_login.csrf)]);
    send(stolen.request(&other_login)).await.expect(403);
    let posing_as_test =
        [("action", "test"), ("user_name", "thief"), ("role", "owner"), ("all_shops", "on")];
    owner.post("/settings/new-person", &posing_as_test).await.expect(400);
    assert_eq!(install.db.count("settings").await, 1);
    send(with_password(PASSWORD).request(&owner)).await.expect(303);

    let key =
        owner.add_shop("epay", &[("epay.hosts", "shop.example")]).await.copyable("商户密钥 (key)");
    let page = "/settings/shops/shop1";
    let api_key = owner.tap(page, "add_key").await.copyable("Key 1");
    let hook = [("webhook_url", "http://user:hidden-word@127.0.0.1:9/hidden-word")];
    let secret = owner.save(page, "add_webhook", &hook).await.copyable("Signing secret");
    let invitation = owner.invite("clerk", "viewer", &[]).await;
    let robot = owner.add_robot(&[]).await;
    install.let_confirmations_lapse().await;
    let overview = owner.get("/settings").await;
    let links = overview.between("href=\"/console/settings", "\"");
    assert!(links.len() > 10);
    for path in links.into_iter().chain(["/shops/shop1/edit"]) {
        let seen = owner.get(&format!("/settings{path}")).await.expect(200).text;
        for secret in [&key, &api_key, &secret, &invitation, &robot.url, "hidden-word", "argon2"] {
            assert!(!seen.contains(secret), "{path} shows {secret}");
        }
    }
    assert_eq!(owner.tap(page, "reveal").await.copyable("商户密钥 (key)"), key);

    install.let_confirmations_lapse().await;
    let guess = with_password("a guess");
    for status in [401, 401, 401, 401, 429] {
        send(guess.request(&owner)).await.expect(status);
    }
}

#[tokio::test]
async fn a_change_is_announced_to_the_robots_as_they_were_before_it() {
    let (install, owner) = new_installation().await;
    owner.add_account(&install.alipay, &[("name", "Tea")]).await;
    owner.add_shop("api", &[]).await;
    owner.add_shop("api", &[]).await;
    let all = owner.add_robot(&[("name", "Everyone")]).await;
    let page = owner.get("/settings").await.between("href=\"/console/settings/robots/", "\"")[0]
        .to_owned();
    let page = format!("/settings/robots/{page}");
    let some = owner.add_robot(&[("shops.shop2", "on")]).await;
    assert!(owner.tap(&page, "test").await.words().contains("was taken"));

    owner.tap("/settings/shops/shop1", "add_key").await;
    owner
        .save("/settings/accounts/alipay1/edit", MAIN_FORM, &[("seller_id", "2088000000000666")])
        .await;
    let removal = owner.button(&page, "remove").await;
    for _ in 0..2 {
        owner.follow(owner.submit(&removal).await).await;
    }

    for robot in [&all, &some] {
        let heard = robot.hears("boss changed the Alipay account “Tea”").await;
        assert!(heard.contains("2088000000000001 → 2088000000000666"), "{heard}");
    }
    all.hears("boss removed the robot “Everyone”").await;
    all.hears("boss changed the shop “shop1”").await;
    assert_eq!(some.messages().len(), 1);
    let history = owner.get("/settings/history").await.words();
    assert!(history.contains("Seller ID (PID): 2088000000000001 → 2088000000000666"), "{history}");
    assert_eq!(history.matches("removed the robot").count(), 1);
}

#[tokio::test]
async fn a_robot_of_some_shops_hears_only_of_their_trouble() {
    let shop = Shop::with(&[crate::shops::isolation::BLOG]).await;
    let owner = shop.owner("boss").await;
    let robot = owner.add_robot(&[("shops.blog", "on")]).await;
    let (others, own) =
        (shop.order("1").await, crate::shops::isolation::blogs_order(&shop, "B1").await);

    shop.tell(&Order { number: "stray".into(), ..others.clone() }, &[]).await.expect(422);
    for order in [&others, &own] {
        shop.tell(order, &[("trade_status", "NOVEL")]).await.expect(422);
    }

    let heard = robot.hears("B1").await;
    assert!(heard.contains("1 new anomaly") && robot.messages().len() == 1, "{heard}");
}

#[tokio::test]
async fn of_two_owners_who_save_at_once_neither_overwrites_the_other() {
    let (install, boss) = new_installation().await;
    let (_twin, twin_url) = install.twin().await;
    let partner = Console::join(&twin_url, &boss.invite("partner", "owner", &[]).await, &[]).await;
    boss.add_account(&install.alipay, &[]).await;
    let edit = "/settings/accounts/alipay1/edit";
    let one = boss.form(edit, MAIN_FORM).await.with(&[("name", "boss’s")]);
    let other = partner.form(edit, MAIN_FORM).await.with(&[("name", "partner’s")]);

    let (first, second) = tokio::join!(boss.submit(&one), partner.submit(&other));

    let (won, loser, lost, refusal) = match first.status {
        303 => (&one, &partner, &other, second),
        _ => (&other, &boss, &one, first),
    };
    let again = refusal.expect(409).form(MAIN_FORM);
    assert_eq!(again.value("name"), lost.value("name"));
    loser.submit(&again).await.expect(409);
    assert_eq!(boss.form(edit, MAIN_FORM).await.value("name"), won.value("name"));

    let mut saves = Vec::new();
    for (number, owner) in [&boss, &partner].into_iter().cycle().take(8).enumerate() {
        let form = owner.form("/settings/new-shop?software=api", MAIN_FORM).await;
        saves.push(send(form.with(&[("id", &format!("s{number}"))]).request(owner)));
    }
    assert!(futures_util::future::join_all(saves).await.iter().all(|reply| reply.status == 303));
    assert_eq!(install.exported().await["shops"].as_table().unwrap().len(), 8);
}

#[tokio::test]
async fn a_robot_that_was_down_hears_of_its_own_removal_after_a_restart() {
    let (mut install, owner) = new_installation().await;
    let robot = owner.add_robot(&[("name", "Everyone")]).await;
    let page = owner.get("/settings").await.between("href=\"/console/settings/robots/", "\"")[0]
        .to_owned();
    robot.answer(Answer::Status(503));
    owner.tap(&format!("/settings/robots/{page}"), "remove").await;
    robot.at_least(1).await;
    install.settle().await;

    install.service.kill();
    let failed = robot.deliveries().len();
    robot.answer(Answer::Text(200, r#"{"errcode":0}"#.into()));
    assert!(!install.db.everything().await.contains(&robot.url));
    install.restart(&[]).await;
    install.hurry("kind = 'announce'").await;
    install.settle().await;

    assert!(robot.messages()[failed].contains("removed the robot “Everyone”"));
    assert_eq!(install.db.count("announcements").await, 0);
}
