//! `settings import`, `settings export` and `login-link`.

use crate::support::*;

async fn import(shop: &Shop, content: &str) -> (i32, String) {
    let file = shop.alipay.path(&unique());
    std::fs::write(&file, content).unwrap();
    output(&mut shop.command(&["settings", "import", &file], &[])).await
}

#[tokio::test]
async fn importing_the_config_moves_its_sections_and_keys_and_keeps_waiting_webhooks() {
    let mut shop = Shop::start().await;
    let hook = Receiver::start(Answer::Status(500)).await;
    shop.append_config(&format!("[[webhooks]]\nurl = '{}'\nsecret = '{SECRET}'\n", hook.url));
    shop.restart(&[]).await;
    let before = std::fs::read_to_string(shop.config_file()).unwrap();
    let order = shop.paid_order("openapi-cert").await;
    hook.at_least(1).await;
    let owner = shop.owner("boss").await;
    assert!(owner.get("/settings/accounts/openapi").await.words().contains("read-only here"));
    let refused =
        owner.post("/settings/accounts/openapi", &[("action", "disable"), ("version", "x")]).await;
    assert!(refused.expect(422).words().contains("is in the config file"));

    let (code, printed) = output(&mut shop.command(&["settings", "import"], &[])).await;

    assert_eq!(code, 0, "{printed}");
    let left: toml::Table = std::fs::read_to_string(shop.config_file()).unwrap().parse().unwrap();
    assert_eq!(
        Vec::from_iter(left.keys()),
        ["database_connections", "database_url", "listen", "public_url"]
    );
    assert_eq!(
        std::fs::read_to_string(shop.config_file().with_extension("toml.old")).unwrap(),
        before
    );
    std::fs::remove_file(shop.alipay.path("app.key")).unwrap();
    hook.answer(Answer::Status(200));
    shop.works_with(&[]).await;
    shop.pass(600).await;
    let is_first = |it: &&Delivery| it.event()["data"]["order"]["id"] == order.id;
    assert_eq!(hook.deliveries().iter().filter(is_first).count(), 2);
    assert_eq!(shop.order("1").await.account, "wap-md5");
    assert_eq!(shop.reconcile_today().await, 0);
    let notification = shop.alipay.path("notification");
    std::fs::write(&notification, text(&shop.alipay.last_notification(&order).await["body"]))
        .unwrap();
    let mut explain = shop.command(&["explain", "--account", "openapi-cert", &notification], &[]);
    assert_eq!(output(&mut explain).await.0, 0);

    // A form that is saved as it stands changes nothing.
    let changes = shop.db.count("settings_history").await;
    for path in [
        "accounts/openapi",
        "accounts/openapi-cert",
        "accounts/wap-md5",
        "accounts/wap-rsa",
        "shops/default",
    ] {
        owner.save(&format!("/settings/{path}/edit"), MAIN_FORM, &[]).await;
    }
    assert_eq!(shop.db.count("settings_history").await, changes);
}

#[tokio::test]
async fn an_export_imports_elsewhere_and_a_faulty_import_stores_nothing() {
    let (first, owner) = new_installation().await;
    owner.add_account(&first.alipay, &[("name", "茶 \"叶\"")]).await;
    let key = owner.add_shop("api", &[]).await.copyable("Key 1");
    owner.add_robot(&[]).await;
    let exported = first.exported().await;
    let second = Shop::empty().await;

    let (code, printed) =
        import(&second, &exported.to_string().replace("2088000000000001", "2088")).await;
    assert!(
        code != 0 && printed.contains("accounts.alipay1.seller_id must be 16 digits"),
        "{printed}"
    );
    assert_eq!(second.db.count("settings").await, 0);

    let (code, printed) = import(&second, &exported.to_string()).await;
    let prefix = &exported["shops"]["shop1"]["number_prefix"];
    assert!(code == 0 && printed.contains(&format!("has the number_prefix {prefix}")), "{printed}");
    assert_eq!(second.exported().await, exported);
    until("the key works", async || {
        second.call_as(&key, "GET", "/v1/orders", Value::Null).await.status == 200
    })
    .await;
    assert!(import(&second, &exported.to_string()).await.1.contains("nothing new"));
    let history = Console::named(&second.url, "boss").await.get("/settings/history").await.words();
    assert!(
        history.contains("A command on the server added the Alipay account “茶 \"叶\"”"),
        "{history}"
    );
}

#[tokio::test]
async fn a_login_link_works_once_for_half_an_hour_and_recovers_an_owner() {
    let shop = Shop::with(&[
        ("operators.filed.password_hash", console_on().1),
        ("operators.filed.role", "admin"),
    ])
    .await;
    let stranger = Console::stranger(&shop.url);
    let link = shop.login_link().await;
    let fill = async |name, password, again| {
        let form = send(client().get(&link)).await.form(MAIN_FORM);
        form.with(&[("user_name", name), ("new_password", password), ("new_password_again", again)])
    };
    for (name, password, again, fault) in [
        ("boss", "short", "short", "at least 12 characters"),
        ("boss", PASSWORD, "another long one", "is not the same"),
        ("boss", "121212121212", "121212121212", "too easy to guess"),
        ("a/b", PASSWORD, PASSWORD, "must be 1 to 32 letters"),
        ("", PASSWORD, PASSWORD, "must be 1 to 32 letters"),
        ("filed", PASSWORD, PASSWORD, "is in the config file"),
    ] {
        let reply = stranger.submit(&fill(name, password, again).await).await.expect(422);
        assert!(
            reply.words().contains(fault) && !reply.text.contains(password),
            "{}",
            reply.words()
        );
    }

    let (form, rival) =
        (fill("Ｂoss", PASSWORD, PASSWORD).await, fill("thief", PASSWORD, PASSWORD).await);
    let (first, second) = tokio::join!(stranger.submit(&form), stranger.submit(&form));
    let owner = stranger.logged_in_by(first).await;
    stranger.logged_in_by(second).await.get("/settings").await.expect(200);
    stranger.submit(&rival).await.expect(410);
    send(client().get(&link)).await.expect(410);
    assert_eq!(shop.db.count("settings_history").await, 1);

    let late = shop.login_link().await;
    shop.db.run("update logins set expires_at = expires_at - interval '30 minutes'").await;
    send(client().get(late)).await.expect(410);
    shop.owner("boss").await;
    assert_eq!(owner.get("/settings").await.redirect(), "/console/login?next=%2Fsettings");
}

#[tokio::test]
async fn a_stray_key_or_variable_cannot_take_the_place_of_a_stored_section() {
    let shop = Shop::start().await;
    assert_eq!(output(&mut shop.command(&["settings", "import"], &[])).await.0, 0);
    let stored = shop.exported().await;

    for setting in ["api_keys", "accounts.openapi.max_calls_per_second"] {
        shop.refuses(&[(setting, API_KEY)], &[setting, "would take the place of"]).await;
    }
    shop.append_config("shop_name = 'Tea'");
    shop.service.hang_up();

    until("it is reported", async || shop.anomalies().await == ["settings_faulty"]).await;
    assert_eq!(output(&mut shop.command(&["settings", "import"], &[])).await.0, 2);
    assert_eq!(shop.exported().await, stored);
}

#[tokio::test]
async fn an_old_config_that_hides_changes_is_reported_and_not_imported_over_them() {
    let shop = Shop::start().await;
    let (twin, _) = shop.twin().await;
    let old_config = std::fs::read(shop.config_file()).unwrap();
    assert_eq!(output(&mut shop.command(&["settings", "import"], &[])).await.0, 0);
    shop.service.hang_up();
    let owner = shop.owner("boss").await;
    until("it has reloaded", async || shop.service.log().contains("config file is in force")).await;
    assert!(shop.anomalies().await.is_empty());

    owner.tap("/settings/shops/default", "add_key").await;

    until("it is reported", async || shop.anomalies().await == ["settings_hidden"]).await;
    twin.hang_up();
    until("it is mended", async || shop.anomalies().await.is_empty()).await;
    let stored = shop.exported().await;
    std::fs::write(shop.config_file(), old_config).unwrap();
    let (code, printed) = output(&mut shop.command(&["settings", "import"], &[])).await;
    assert!(code == 2 && printed.contains("changed or removed in the console"), "{printed}");
    assert_eq!(shop.exported().await, stored);
}

#[tokio::test]
async fn an_export_imports_as_nothing_new_and_an_older_one_says_what_it_undoes() {
    let (install, owner) = new_installation().await;
    owner.add_account(&install.alipay, &[]).await;
    owner.add_shop("epay", &[("epay.hosts", "shop.example"), ("epay.refunds", "on")]).await;
    let file = install.alipay.path("export.toml");
    std::fs::write(&file, install.exported().await.to_string()).unwrap();
    let import = async || output(&mut install.command(&["settings", "import", &file], &[])).await.1;

    assert!(import().await.starts_with("There is nothing new to store."));
    owner.tap("/settings/shops/shop1", "new_epay_key").await;
    let printed = import().await;
    assert!(
        printed.starts_with("Replaced the stored shops.shop1:\n  EPay key: changed\nThey"),
        "{printed}"
    );
}
