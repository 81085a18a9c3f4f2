//! Restoring a backup on a new server, while its setup waits.

use crate::support::*;

async fn upload(run: &FirstRun, token: &str, file: &[u8], passphrase: &str) -> Reply {
    let part =
        |name: &str| format!("--x\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n");
    let end = format!("\r\n{}{passphrase}\r\n--x--\r\n", part("passphrase"));
    let request = client().post(format!("{}/setup/restore?token={token}", run.url));
    let request = request
        .header("content-type", "multipart/form-data; boundary=x")
        .header("accept-language", "en");
    send(request.body([part("file").as_bytes(), file, end.as_bytes()].concat())).await
}

async fn outcome(run: &FirstRun) -> String {
    let ended =
        async || Some(run.get("/restore").await.words()).filter(|it| !it.contains("Restoring…"));
    eventually("the restore has ended", ended).await
}

/// A server with an owner and an open order that is paid after its backup, and is then lost.
async fn lost_server() -> (Shop, Order, String) {
    let mut shop = Shop::start().await;
    shop.owner("boss").await;
    let order = shop.order_on("openapi").await;
    let file = shop.backup_file(&[("backups.passphrase", PASSPHRASE)]).await;
    shop.alipay.pay(&order).await;
    shop.paid_order("openapi").await;
    shop.stop().await;
    (shop, order, file)
}

#[tokio::test]
async fn the_setup_restores_an_uploaded_backup_and_keeps_the_file_over_a_wrong_passphrase() {
    let ((mut shop, order, file), mut run) = tokio::join!(lost_server(), FirstRun::start(&[]));
    let file = std::fs::read(file).unwrap();
    upload(&run, "0123456789abcdef0123456789abcdef", &file[..99], PASSPHRASE).await.expect(403);
    assert!(
        upload(&run, &run.token, b"", "")
            .await
            .expect(422)
            .words()
            .contains("Choose the backup’s file")
    );
    for (content, passphrase, words) in
        [(&file[..9999], PASSPHRASE, "cut short"), (&file, "wrong", "passphrase is wrong")]
    {
        upload(&run, &run.token, content, passphrase).await.expect(303);
        assert!(outcome(&run).await.contains(words));
        assert_eq!(names_in(run.home.path("").as_ref()), ["setup-link.txt"]);
    }

    for _ in 0..2 {
        upload(&run, &run.token, b"", &PASSPHRASE.replace("is", "ｉｓ")).await.expect(303);
    }

    assert!(outcome(&run).await.contains("The data has been restored"));
    run.restart().await;
    shop.url.clone_from(&run.url);
    shop.becomes(&order, "paid").await;
    assert!(!run.config().unwrap().contains_key("database_url"));
    assert!(
        Console::named(&run.url, "boss").await.get("").await.text.contains("id=\"recovering\"")
    );
}

#[tokio::test]
async fn a_waiting_setup_starts_on_what_the_command_has_restored() {
    let ((mut shop, order, file), run) = tokio::join!(lost_server(), FirstRun::start(&[]));

    let mut restore = run.command(&["restore", &file]);
    let (code, printed) = output(restore.env("DAOZHANG_BACKUPS__PASSPHRASE", PASSPHRASE)).await;

    assert_eq!(code, 0, "{printed}");
    shop.url.clone_from(&run.url);
    until("it serves", async || shop.get("/readyz").await.status == 200).await;
    shop.becomes(&order, "paid").await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn an_owner_restores_on_a_phone_and_looks_after_the_backups() {
    let mut shop = Shop::start().await;
    shop.owner("boss").await;
    shop.alipay.fail("refund", "ACQ.SELLER_BALANCE_NOT_ENOUGH", 1).await;
    let order = shop.paid_order("openapi").await;
    shop.refund(&order, "R1", "30").await.expect(201);
    let file = shop.backup_file(&[("backups.passphrase", "a-passphrase-for-a-phone")]).await;
    shop.stop().await;
    let (run, phone) = tokio::join!(FirstRun::start(&[]), Browser::start(&[]));
    let inspect = async |name: &str| phone.inspect(&format!("backups-{name}")).await;

    phone.open(&run.link()).await;
    phone.tap("#restore").await;
    phone.shows("[name=file]").await.send_keys(&file).await.unwrap();
    for passphrase in ["wrong", "a-passphrase-for-a-phone"] {
        phone.fill("[name=passphrase]", passphrase).await;
        phone.tap("[type=checkbox]").await;
        phone.inspect_chinese(&format!("backups-1-restore-{passphrase}")).await;
        phone.tap("button.button").await;
        phone.shows(if passphrase == "wrong" { "[role=alert]" } else { "#restored" }).await;
    }
    inspect("2-restored").await;

    phone.tap("#next").await;
    phone.fill("[name=name]", "boss").await;
    phone.fill("[name=password]", PASSWORD).await;
    phone.tap("button.button").await;
    phone.shows("#recovering").await;
    inspect("3-home").await;
    phone.tap("#recovering a").await;
    phone.scroll_to("#refunds").await;
    phone.inspect_chinese("backups-4-recovery").await;
    phone.tap("#refunds [type=checkbox]").await;
    phone.tap("#end [type=checkbox]").await;
    phone.tap("#end button").await;
    phone.reads("恢复已经结束").await;
    until("the refund is sent", async || shop.alipay.trade(&order).await["refunded"] == "30.00")
        .await;

    phone.tap("#backups a").await;
    phone.shows("#files").await;
    inspect("5-page").await;
}
