//! `daozhang restore`

use std::path::Path;

use crate::support::*;

const WITH_PASSPHRASE: &[(&str, &str)] = &[("backups.passphrase", PASSPHRASE)];

/// All but what a restore is meant to change.
async fn books(db: &Database) -> Vec<String> {
    let mut rows = Vec::new();
    for table in
        ["orders", "refunds", "events", "messages", "steps", "settings", "settings_history"]
    {
        rows.push(
            db.value(&format!("select string_agg(t::text, ' ' order by t::text) from {table} t"))
                .await,
        );
    }
    rows
}

#[tokio::test]
async fn a_lost_server_comes_back_whole_from_one_file() {
    let mut shop = Shop::start().await;
    let owner = shop.owner("boss").await;
    let subject = "龙井\\.\\N 'x' \"y\"; drop table orders";
    let paid = shop.order_with(json!({ "account": "openapi", "subject": subject })).await;
    shop.alipay.pay(&paid).await;
    shop.refund(&paid, "R1", "30").await.expect(201);
    shop.settle().await;
    shop.alipay.answered(&paid).await;
    let file = shop.backup_file(WITH_PASSPHRASE).await;
    let before = books(&shop.db).await;
    shop.lose_server().await;
    std::fs::remove_file(shop.alipay.path("app.key")).unwrap();

    let printed = shop.run(0, &["restore", &file], WITH_PASSPHRASE).await;
    shop.serve().await;

    assert!(
        printed.contains("Restored 1 order(s)") && printed.contains("config has been written"),
        "{printed}"
    );
    assert_eq!(books(&shop.db).await, before);
    assert_eq!(shop.fetch(&paid).await["subject"], subject);
    assert_eq!(shop.db.count("takings_errors()").await, 0);
    assert_eq!(owner.get("").await.redirect(), "/console/login");
    assert!(
        Console::named(&shop.url, "boss").await.get("").await.text.contains("id=\"recovering\"")
    );
    let restored = shop.anomaly("restored").await.to_string();
    assert!(
        restored.contains("revoked since then work again") && restored.contains("must stay off")
    );
    let new = shop.paid_order("openapi").await;
    assert_eq!(
        each(&shop.list("/v1/events").await, "type"),
        ["order.paid", "refund.succeeded", "order.paid"]
    );
    assert_eq!(shop.status(&new).await, "paid");
}

#[tokio::test]
async fn a_file_that_cannot_be_restored_is_refused_and_leaves_nothing() {
    let mut shop = Shop::start().await;
    let (plain, encrypted) = (shop.backup_file(&[]).await, shop.backup_file(WITH_PASSPHRASE).await);
    shop.lose_server().await;
    let [plain, encrypted] = [plain, encrypted].map(|file| std::fs::read(file).unwrap());
    let altered =
        |bytes: &[u8], at: usize| [&bytes[..at], &[!bytes[at]], &bytes[at + 1..]].concat();
    let at =
        |words: &str| plain.windows(words.len()).position(|it| it == words.as_bytes()).unwrap();
    let mut newer = plain.clone();
    newer[at("\"format\": 1") + 10] = b'2';

    for (content, passphrase, words) in [
        (encrypted.clone(), "", "DAOZHANG_BACKUPS__PASSPHRASE"),
        (encrypted.clone(), "not the passphrase", "passphrase is wrong"),
        (encrypted[..encrypted.len() - 1].to_vec(), PASSPHRASE, "cut short"),
        (altered(&encrypted, encrypted.len() / 2), PASSPHRASE, "altered"),
        (plain[..plain.len() / 2].to_vec(), "", "cut short"),
        (altered(&plain, at("PGDMP") + 999), "", "altered"),
        (altered(&plain, at(API_KEY)), "", "altered"),
        (newer, "", "newer release"),
        (b"PK\x03\x04".to_vec(), "", "not one of daozhang's backups"),
        (Vec::new(), "", "not one of daozhang's backups"),
    ] {
        let file = shop.alipay.path("odd");
        std::fs::write(&file, content).unwrap();
        let printed = shop.run(2, &["restore", &file], &[("backups.passphrase", passphrase)]).await;
        assert!(printed.contains(words), "{words}: {printed}");
        assert_chinese(
            &shop
                .run(2, &["restore", &file, "--lang=zh"], &[("backups.passphrase", passphrase)])
                .await,
        );
        assert_eq!(names_in(&shop.path("")), [""; 0]);
    }
}

#[tokio::test]
async fn orders_are_replaced_only_on_request_with_the_service_stopped_and_after_a_backup() {
    for mut shop in [Shop::start().await, Shop::private(&[]).await] {
        shop.paid_order("openapi").await;
        let file = shop.backup_file(&[]).await;
        // Its key is made after the backup, and stays.
        shop.owner("boss").await;
        let later = shop.paid_order("openapi").await;

        assert!(
            shop.run(2, &["restore", "--replace", &file], &[])
                .await
                .contains("Stop the service first")
        );
        shop.stop().await;
        assert!(shop.run(2, &["restore", &file], &[]).await.contains("has 2 order(s)"));
        let printed = shop.run(0, &["restore", "--replace", &file], &[]).await;
        shop.serve().await;
        shop.get(&format!("/v1/orders/{}", later.id)).await.expect(404);

        let replaced =
            shop.backups().into_iter().find(|it| it.ends_with("-before-restore.tar")).unwrap();
        assert!(printed.contains(&replaced), "{printed}");
        shop.roll_back_to(&replaced).await;
        assert_eq!(shop.status(&later).await, "paid");
        Console::named(&shop.url, "boss").await;
        assert_eq!(shop.anomalies().await, ["restored"]);
        assert!(
            !names_in(&shop.path("daozhang-data/postgres"))
                .iter()
                .any(|it| it.starts_with("old") || it == "next")
        );
    }
}

#[tokio::test]
async fn a_restore_moves_between_schemas_and_touches_no_other_programs_tables() {
    let mut shop = Shop::start().await;
    shop.db.run("create table theirs (id serial, secret text); insert into theirs values (1, 'not ours')").await;
    let order = shop.paid_order("openapi").await;
    let file = shop.backup_file(&[]).await;
    assert!(!String::from_utf8_lossy(&std::fs::read(&file).unwrap()).contains("theirs"));

    shop.db.run("create view report as select id from orders").await;
    shop.stop().await;
    assert!(
        shop.run(2, &["restore", "--replace", &file], &[]).await.contains("other objects depend")
    );
    assert_eq!(shop.db.count("report").await, 1);
    shop.db.run("drop view report").await;
    shop.run(0, &["restore", "--replace", &file], &[]).await;
    assert_eq!(shop.db.count("theirs").await, 1);

    let shared = Database::create().await;
    shared.run("create table orders (theirs text)").await;
    let settings = [("database_url", shared.url.as_str()), ("database_schema", "pay-1")];
    shop.run(0, &["restore", &file], &settings).await;
    shop.restart(&settings).await;
    assert_eq!(shop.status(&order).await, "paid");
    shop.run(0, &["backup"], &[]).await;
}

#[tokio::test]
async fn the_backups_secret_key_takes_the_place_of_the_default_one_and_of_no_other() {
    let (shop, _) = new_installation().await;
    let file = shop.backup_file(&[]).await;
    let (mut other, _) = new_installation().await;
    let key = |name| std::fs::read(other.path("daozhang-data").join(name)).unwrap();
    let own_key = key("secret.key");
    let named = String::from_utf8(own_key.clone()).unwrap();

    assert!(
        other
            .run(2, &["restore", &file], &[("secret_key", &named)])
            .await
            .contains("secret_key differs")
    );
    other.roll_back_to(&file).await;

    assert_eq!(std::fs::read(other.path("daozhang-data/secret.key.old")).unwrap(), own_key);
    Console::named(&other.url, "boss").await;
}

/// It was taken with the sandbox's accounts stored, an owner, and three orders.
#[tokio::test]
async fn the_released_sample_restores() {
    let sample = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/backup-1.tar.age");
    let mut shop = Shop::empty().await;
    shop.stop().await;

    shop.run(
        0,
        &["restore", sample.to_str().unwrap()],
        &[("backups.passphrase", "the sample's passphrase")],
    )
    .await;
    shop.db.run("update jobs set due_at = now() + interval '1 hour'").await;
    shop.serve().await;

    let orders = shop.list("/v1/orders").await;
    assert_eq!(each(&orders, "out_trade_no"), ["refunded", "paid", "closed"]);
    assert_eq!(each(&orders, "amount_refunded"), ["30.00", "0.00", "0.00"]);
    assert_eq!(shop.db.count("takings_errors()").await, 0);
    assert!(
        Console::named(&shop.url, "boss").await.get("/settings").await.text.contains("wap-rsa")
    );
}

#[tokio::test]
async fn a_cluster_that_holds_more_than_a_backup_would_is_replaced_only_on_request_and_kept() {
    let mut shop = Shop::private(&[]).await;
    let file = shop.backup_file(&[]).await;
    shop.db.run("create schema other; create table other.orders (id text)").await;
    shop.stop().await;

    assert!(shop.run(2, &["restore", &file], &[]).await.contains("other tables or databases"));
    let printed = shop.run(0, &["restore", "--replace", &file], &[]).await;

    assert!(printed.contains("files are kept in") && !printed.contains("skipping"), "{printed}");
    assert!(names_in(&shop.path("daozhang-data/postgres")).iter().any(|it| it.starts_with("old-")));
    shop.serve().await;
    let is_marked = async || shop.backups().iter().any(|it| it.ends_with("-after-restore.tar"));
    until("a backup says that it is of a recovery", is_marked).await;
}

#[tokio::test]
async fn a_config_that_survives_gets_its_lost_key_back_and_hears_of_another_address() {
    let mut shop = Shop::start().await;
    let file = shop.backup_file(&[]).await;
    let key = shop.alipay.read("app.key");
    shop.stop().await;
    std::fs::remove_file(shop.alipay.path("app.key")).unwrap();

    let printed = shop.run(0, &["restore", &file], &[("public_url", "http://127.0.0.1:9")]).await;

    assert_eq!(printed.matches("has been put back").count(), 1, "{printed}");
    assert!(printed.contains(&format!("this backup is from {}", shop.url)), "{printed}");
    assert_eq!(shop.alipay.read("app.key"), key);
}
