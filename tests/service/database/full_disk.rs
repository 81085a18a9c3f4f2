//! A real disk that fills up.

use std::fs::File;
use std::path::{Path, PathBuf};

use crate::support::*;

/// Starts a private PostgreSQL on a disk of its own, and gives the way to that disk.
async fn on_small_disk(shop: &mut Shop, settings: &[(&str, &str)]) -> PathBuf {
    shop.stop().await;
    let data_dir = shop.path("daozhang-data");
    std::fs::create_dir_all(&data_dir).unwrap();
    let serve = shop.command(&["serve"], &[&[("database_url", "")], settings].concat());
    shop.edit_config(&format!("database_url = '{}'", shop.db.url), "");
    shop.service = Process::serving(&mut on_empty_disk(&serve, &data_dir, 400), &shop.url).await;
    let disk = PathBuf::from(format!("/proc/{}/root{}", shop.service.id(), data_dir.display()));
    shop.db = Database::of_service(&disk).await;
    shop.settle().await;
    disk
}

fn leave_free(disk: &Path, megabytes: i64) {
    let filler = File::create(disk.join("filler")).unwrap();
    let figures = nix::sys::statvfs::statvfs(disk).unwrap();
    let free = (figures.blocks_available() * figures.fragment_size()) as i64;
    if free > megabytes << 20 {
        nix::fcntl::posix_fallocate(&filler, 0, free - (megabytes << 20)).unwrap();
    }
}

#[tokio::test]
#[ignore = "needs a mount namespace"]
async fn the_owner_is_warned_then_backups_and_buyers_stop_and_payments_under_way_are_still_recorded()
 {
    let (mut shop, robot) =
        tokio::join!(Shop::start(), Receiver::start(Answer::Text(200, r#"{"errcode":0}"#.into())));
    let disk = on_small_disk(
        &mut shop,
        &[("alerts.0.kind", "wecom"), ("alerts.0.url", &robot.url), ("alerts.0.language", "en")],
    )
    .await;
    let (at_cashier, waiting) = (shop.order_on("openapi").await, shop.order_on("openapi").await);
    shop.alipay.visit(&at_cashier).await;

    leave_free(&disk, 200);
    shop.hurry("kind = 'sweep'").await;
    robot.hears("The disk is nearly full").await;
    shop.paid_order("openapi").await;

    leave_free(&disk, 100);
    shop.db.run("update backup_status set asked_at = now()").await;
    shop.hurry("kind = 'backup'").await;
    shop.raises("backup_failed", "too little room").await;
    assert_eq!(names_in(&disk.join("backups")).len(), 1);

    leave_free(&disk, 30);
    shop.get("/readyz").await.expect(503);
    assert_eq!(send(client().get(&waiting.pay_url)).await.expect(503).look(), "down");
    shop.start_trade(&waiting, json!({ "product": "wap" })).await.expect(503);
    shop.alipay.act(&at_cashier, "pay", json!({})).await;
    shop.becomes(&at_cashier, "paid").await;
    robot.hears("its disk is full").await;

    leave_free(&disk, 400);
    shop.hurry("kind in ('sweep', 'backup')").await;
    shop.alipay.pay(&waiting).await;
    until("the warning has cleared", async || {
        !shop.anomalies().await.contains(&"disk_low".to_owned())
    })
    .await;
}

#[tokio::test]
#[ignore = "needs a mount namespace"]
async fn readiness_follows_real_commits_on_a_disk_that_the_service_cannot_see() {
    let mut host = Shop::empty().await;
    let disk = on_small_disk(&mut host, &[]).await;
    host.db.run("create database other").await;
    let mut db = Database::of_service(&disk).await;
    db.url = db.url.replace("/postgres?", "/other?");
    let shop = Shop::on(db, &[]).await;
    let (paid, waiting) = (shop.order_on("openapi").await, shop.order_on("openapi").await);
    shop.alipay.visit(&paid).await;
    shop.get("/readyz").await.expect(200);

    leave_free(&disk, 0);
    shop.alipay.act(&paid, "pay", json!({})).await;

    until("it is unready", async || shop.get("/readyz").await.status == 503).await;
    send(client().get(&waiting.pay_url)).await.expect(503);
    assert!(shop.run(1, &["check"], &[]).await.contains("No space left"));
    shop.get("/readyz").await.expect(503);

    leave_free(&disk, 400);
    shop.alipay.pay(&waiting).await;
    shop.get("/readyz").await.expect(200);
}

#[tokio::test]
#[ignore = "needs a mount namespace"]
async fn a_restore_without_room_is_refused_before_it_begins() {
    let mut shop = Shop::start().await;
    let file = shop.backup_file(&[]).await;
    shop.lose_server().await;

    let restore = shop.command(&["restore", &file], &[]);
    let (code, printed) = output(&mut on_empty_disk(&restore, &shop.path(""), 150)).await;

    assert!(code == 2 && printed.contains("too little room"), "{printed}");
}
