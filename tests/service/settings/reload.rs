//! Reading the config file again, and following the stored settings.

use crate::support::*;

const NEW_KEY: &str = "the-api-key-of-a-shop-that-came-later";

async fn is_ready(url: &str) -> bool {
    send(client().get(format!("{url}/readyz"))).await.status == 200
}

#[tokio::test]
async fn sighup_brings_a_new_account_shop_endpoint_and_robot_fully_to_life() {
    let shop = Shop::empty().await;
    let hook = Receiver::start(Answer::Status(200)).await;
    let robot = Receiver::start(Answer::Text(200, r#"{"errcode":0}"#.into())).await;
    shop.get("/v1/orders").await.expect(401);

    shop.append_config(&format!(
        "api_keys = ['{API_KEY}']\ndefault_account = 'openapi'\n\
         webhooks = [{{ url = '{}', secret = '{SECRET}' }}]\n\
         alerts = [{{ kind = 'wecom', url = '{}', language = 'en' }}]\n{}",
        hook.url,
        robot.url,
        shop.alipay.read("accounts.toml"),
    ));
    shop.service.hang_up();
    until("the key works", async || shop.get("/v1/orders").await.status == 200).await;

    let order = shop.order("100").await;
    shop.alipay.pay_silently(&order).await;
    shop.pass(120).await;
    shop.refund(&order, "R1", "30").await.expect(201);
    assert_eq!(shop.refunds(&order).await, ["succeeded 30.00"]);
    assert_eq!(hook.at_least(2).await[0].event()["type"], "order.paid");
    assert!(shop.db.count("jobs where kind = 'bill' and target = 'openapi'").await > 0);
    shop.tell(&Order { number: "stray".into(), ..order }, &[]).await.expect(422);
    robot.hears("1 new anomaly").await;
}

#[tokio::test]
async fn a_faulty_file_changes_nothing_and_is_reported_until_it_is_mended() {
    let robot = Receiver::start(Answer::Text(200, r#"{"errcode":0}"#.into())).await;
    let shop =
        Shop::with(&[console_on(), ("alerts.0.kind", "wecom"), ("alerts.0.url", &robot.url)]).await;
    let console = Console::log_in(&shop).await;

    shop.append_config(&format!("[shops.late]\napi_keys = “{NEW_KEY}”\n"));
    shop.service.hang_up();

    let heard = robot.hears("中文标点").await;
    let page = console.get("/anomalies").await.words();
    assert!(page.contains("full-width") && shop.service.log().contains("full-width"), "{page}");
    assert!([heard, page, shop.service.log()].iter().all(|text| !text.contains(NEW_KEY)));
    assert!(is_ready(&shop.url).await);
    assert_eq!(shop.status(&shop.paid_order("openapi").await).await, "paid");

    shop.edit_config("“", "'");
    shop.edit_config("”", "'");
    shop.service.hang_up();
    until("the anomaly ends", async || {
        shop.db.count("anomalies where resolved_at is null").await == 0
    })
    .await;
    shop.call_as(NEW_KEY, "GET", "/v1/orders", Value::Null).await.expect(200);
}

#[tokio::test]
async fn an_instance_with_another_secret_key_refuses_to_start_or_to_act_on_what_it_lacks() {
    let shop = Shop::start().await;
    let other_key = [("secret_key", "another key of thirty-two characters or more")];
    let (twin, twin_url) = shop.twin_with(&other_key).await;

    let owner = shop.owner("boss").await;
    owner.add_shop("api", &[]).await;

    until("the twin is not ready", async || !is_ready(&twin_url).await).await;
    assert!(is_ready(&shop.url).await && twin.log().contains("is not the key"));
    send(client().get(format!("{twin_url}/v1/orders")).bearer_auth(API_KEY)).await.expect(200);
    assert!(owner.get("/anomalies").await.words().contains("is not the key"));
    shop.refuses(&other_key, &["secret_key", "is not the key"]).await;
    let elsewhere = tempfile::tempdir().unwrap();
    shop.refuses(&[("data_dir", elsewhere.path().to_str().unwrap())], &["Copy secret.key"]).await;
    assert!(!elsewhere.path().join("secret.key").exists());
}

#[tokio::test]
async fn a_secret_key_that_is_lost_under_a_running_service_is_reported_until_it_is_back() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("secret.key");
    let shop = Shop::with(&[("data_dir", folder.path().to_str().unwrap())]).await;
    let owner = shop.owner("boss").await;
    let key = std::fs::read_to_string(&file).unwrap();
    let open = "anomalies where code = 'secret_key_lost' and resolved_at is null";
    assert_eq!(shop.db.count(open).await, 0);

    for replacement in [None, Some("another key of thirty-two characters or more")] {
        match replacement {
            None => std::fs::remove_file(&file).unwrap(),
            Some(other) => std::fs::write(&file, other).unwrap(),
        }
        until("the loss is reported", async || shop.db.count(open).await == 1).await;
        assert!(owner.get("/anomalies").await.words().contains("Do not restart"));
        assert_eq!(shop.status(&shop.paid_order("openapi").await).await, "paid");
        assert_eq!(file.exists(), replacement.is_some());

        std::fs::write(&file, format!("\u{feff}{}\r\n", key.trim())).unwrap();
        until("the anomaly ends", async || shop.db.count(open).await == 0).await;
    }
    assert!(!shop.service.log().contains(key.trim()));
}

#[tokio::test]
async fn a_revision_that_goes_back_is_followed_too() {
    let (install, owner) = new_installation().await;
    owner.add_account(&install.alipay, &[]).await;
    let copy = "create table old_settings as table settings; create table old_revision as table settings_revision";
    install.db.run(copy).await;
    let key = owner.add_shop("api", &[]).await.copyable("Key 1");
    let status = async || install.call_as(&key, "GET", "/v1/orders", Value::Null).await.status;
    assert_eq!(status().await, 200);

    let restore = "begin; delete from settings; insert into settings table old_settings;
                   update settings_revision set revision = (select revision from old_revision); commit";
    install.db.run(restore).await;

    until("the shop is gone", async || status().await == 401).await;
}

#[tokio::test]
async fn an_instance_that_is_one_revision_behind_logs_out_no_one_who_has_just_joined() {
    let (install, owner) = new_installation().await;
    install.db.run("create table with_owner as table settings").await;
    let mut joining = install.db.run("begin; lock table logins").await;
    install.db.run("delete from settings; update settings_revision set revision = 'before'").await;
    let waiting = "pg_stat_activity where wait_event_type = 'Lock' and datname = current_database()
                   and query like 'delete from logins%'";
    until("it is about to end logins", async || install.db.count(waiting).await > 0).await;

    let join = "insert into settings table with_owner;
                update settings_revision set revision = 'after'; commit";
    sqlx::raw_sql(join).execute(&mut joining).await.unwrap();

    owner.get("/settings").await.expect(200);
}

#[tokio::test]
async fn sighup_does_not_change_a_seller_under_open_trades() {
    let shop = Shop::start().await;
    let owner = shop.owner("boss").await;
    let order = shop.order_on("openapi").await;
    shop.alipay.visit(&order).await;

    shop.edit_config("seller_id = \"2088000000000001\"", "seller_id = \"2088000000000002\"");
    shop.service.hang_up();

    until("it is refused", async || shop.anomalies().await == ["settings_faulty"]).await;
    assert!(owner.get("/settings").await.words().contains("cannot load the latest settings"));
    shop.alipay.pay(&order).await;
    assert_eq!(shop.status(&order).await, "paid");
}
