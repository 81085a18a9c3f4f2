//! The page of the backups, and what Home says of them.

use crate::support::*;

#[tokio::test]
async fn an_owner_backs_up_sets_a_passphrase_and_downloads_what_restores() {
    let (mut shop, owner) = new_installation().await;
    assert!(!owner.get("").await.text.contains("id=\"backups\""));

    let page = owner.back_up_now().await.words();
    assert!(page.contains("Not encrypted") && page.contains("Keep it elsewhere"), "{page}");
    assert!(owner.get("").await.words().contains("A copy off this server|None"));
    let name = |path: &String| format!("/settings/backups/{}", path.rsplit('/').next().unwrap());
    owner.get(&name(&shop.backups()[0])).await.expect(404);
    owner.get("/settings/backups/..%2Fsecret.key").await.expect(404);

    let short =
        owner.form("/settings/backups", "set-passphrase").await.with(&[("passphrase", "short")]);
    assert_eq!(
        owner.submit(&short).await.faults(),
        ["“Passphrase” must have at least 12 characters."]
    );
    assert_eq!(owner.set_passphrase().await.copyable("Passphrase"), PASSPHRASE);
    let encrypted = shop.backups().pop().unwrap();
    let download = owner.request("GET", &name(&encrypted)).send().await.unwrap();
    assert!(download.headers()["content-disposition"].to_str().unwrap().ends_with(".tar.age\""));
    let file = shop.alipay.path("downloaded");
    std::fs::write(&file, download.bytes().await.unwrap()).unwrap();
    let home = owner.get("").await.words();
    assert!(
        home.contains("A copy off this server|Downloaded") && home.contains("downloaded a backup"),
        "{home}"
    );

    shop.let_confirmations_lapse().await;
    owner.get(&name(&encrypted)).await.expect(303);
    for shown in [
        owner.backups_page().await.text,
        owner.get("/settings/history").await.text,
        shop.service.log(),
    ] {
        assert!(!shown.contains(PASSPHRASE));
    }
    // With the database still there, the stored passphrase opens it.
    shop.roll_back_to(&file).await;
    Console::named(&shop.url, "boss").await;
}

#[tokio::test]
async fn each_form_changes_only_its_own_settings_and_they_can_be_exported_and_imported() {
    let (shop, owner) = new_installation().await;
    owner.set_passphrase().await;
    let schedule = owner.form("/settings/backups", "id=\"schedule\"").await;
    let faults = owner.submit(&schedule.clone().with(&[("keep", "0")])).await.faults();
    assert_eq!(faults, ["“How many to keep” must be a whole number from 1 to 365."]);

    owner.follow(owner.submit(&schedule.with(&[("every_hours", "６"), ("keep", "3")])).await).await;

    let expected = format!("[backups]\nevery_hours = '6'\nkeep = '3'\npassphrase = '{PASSPHRASE}'");
    assert_eq!(
        shop.exported().await["backups"],
        expected.parse::<toml::Table>().unwrap()["backups"]
    );
    let file = shop.alipay.path("import.toml");
    std::fs::write(&file, "[backups]\n[backups.s3]\nendpoint = '127.0.0.1:9'\nbucket = 'a b'")
        .unwrap();
    let printed = shop.run(2, &["settings", "import", &file], &[]).await;
    for words in [
        "backups.passphrase is not set",
        "backups.s3.bucket must be",
        "backups.s3.secret_key is missing",
    ] {
        assert!(printed.contains(words), "{printed}");
    }
}

#[tokio::test]
async fn the_offered_passphrase_stays_the_same_until_it_is_saved() {
    let (_shop, owner) = new_installation().await;
    let offer = async || owner.form("/settings/backups", "set-passphrase").await;
    let written_down = offer().await.value("passphrase").to_owned();
    owner.save("/settings/backups", "id=\"schedule\"", &[("keep", "3")]).await;

    owner.submit(&offer().await).await.expect(303);

    assert_eq!(owner.backups_page().await.copyable("Passphrase"), written_down);
    assert_ne!(offer().await.value("passphrase"), written_down);
}

#[tokio::test]
async fn a_secret_from_a_refused_form_is_not_saved_by_another_form() {
    let (shop, owner) = new_installation().await;
    owner.set_passphrase().await;
    let bucket = owner.form("/settings/backups", "id=\"bucket\"").await;
    let bucket = bucket.with(&[("s3.bucket", "新 桶"), ("s3.secret_key", "a-mistaken-secret")]);
    let schedule = owner.submit(&bucket).await.expect(422).form("id=\"schedule\"");
    assert_eq!(schedule.value("keep"), "14");

    owner.submit(&schedule.with(&[("keep", "20")])).await.expect(303);

    assert_eq!(shop.exported().await["backups"].get("s3"), None);
}
