//! Taking backups: when, by whom, and what is in them.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::*;

const ON: (&str, &str) = ("backups.every_hours", "24");
const A_DAY_PASSES: &str = "update backup_status set taken_at = taken_at - interval '1 day'";

async fn has_backups(shop: &Shop, count: usize) {
    until(&format!("there are {count} backups"), async || shop.backups().len() == count).await;
    shop.settle().await;
}

#[tokio::test]
async fn the_private_postgres_is_backed_up_by_itself_and_test_restored_each_week() {
    let mut shop = Shop::private(&[]).await;
    shop.paid_order("openapi").await;
    let next_night = async |shop: &Shop| {
        shop.settle().await;
        shop.db.run(A_DAY_PASSES).await;
        shop.hurry("kind = 'backup'").await;
        shop.settle().await;
    };
    let tests = |shop: &Shop| shop.service.log().matches("restores, with the same takings").count();

    next_night(&shop).await;
    assert_eq!((shop.backups().len(), tests(&shop)), (2, 1));
    next_night(&shop).await;
    assert_eq!((shop.backups().len(), tests(&shop)), (3, 1));
    shop.db.run("update backup_status set tested_at = tested_at - interval '7 days'").await;
    next_night(&shop).await;
    assert_eq!((shop.backups().len(), tests(&shop)), (4, 2));

    assert_eq!(shop.db.count("pg_database where not datistemplate").await, 1);
    assert_eq!(shop.anomalies().await, [""; 0]);
    let mode = std::fs::metadata(&shop.backups()[0]).unwrap().permissions().mode();
    assert_eq!(mode & 0o777, 0o600);

    // A backup that has rotted since it was taken.
    let last = shop.backups().pop().unwrap();
    let whole = std::fs::read(&last).unwrap();
    std::fs::write(&last, &whole[..whole.len() / 2]).unwrap();
    shop.db.run("update backup_status set tested_at = null").await;
    shop.hurry("kind = 'backup'").await;
    shop.raises("backup_failed", "weekly test restore").await;

    shop.stop().await;
    assert!(shop.run(0, &["backup"], &[]).await.contains("read back whole"));
    assert_eq!(shop.backups().len(), 5);
}

#[tokio::test]
async fn of_two_instances_one_takes_it_and_only_the_oldest_are_pruned() {
    let shop = Shop::with(&[ON, ("backups.keep", "2")]).await;
    let _twin = shop.twin().await;
    has_backups(&shop, 1).await;
    let folder = shop.path("daozhang-data/backups");
    let others = ["daozhang-20200101-030000-0ther0.tar", "notes.txt"];
    for name in others.iter().chain(&[".daozhang-unfinished-by-a-crash"]) {
        std::fs::write(folder.join(name), "").unwrap();
    }

    shop.db.run(A_DAY_PASSES).await;
    shop.hurry("kind = 'backup'").await;
    has_backups(&shop, 3).await;
    let second = shop.backups().pop().unwrap();
    shop.run(0, &["backup"], &[]).await;

    let names = names_in(&folder);
    assert_eq!((names.len(), [&*names[0], &*names[3]]), (4, others), "{names:?}");
    assert!(second.ends_with(&names[1]));
}

#[tokio::test]
async fn a_backup_that_fails_or_is_overdue_is_an_anomaly_until_one_succeeds() {
    let mut shop = Shop::with(&[ON]).await;
    has_backups(&shop, 1).await;
    shop.db.run(A_DAY_PASSES).await;
    shop.restart(&[("postgres_search_path", "/nonexistent"), ("backups.keep", "1")]).await;

    shop.raises("backup_failed", "apt install postgresql-client-").await;
    shop.settle().await;
    assert_eq!(shop.anomalies().await, ["backup_failed"]);
    shop.db.run(&format!("{A_DAY_PASSES}, wanted_since = wanted_since - interval '2 days'")).await;
    shop.hurry("kind = 'sweep'").await;
    shop.raises("backup_overdue", "no good backup since").await;
    assert_eq!(names_in(&shop.path("daozhang-data/backups")).len(), 1);

    shop.restart_without("postgres_search_path").await;
    until("both have cleared", async || shop.anomalies().await.is_empty()).await;
}

#[tokio::test]
async fn a_backup_that_would_not_restore_is_not_called_good() {
    let shop = Shop::start().await;
    let key = shop.alipay.path("app.key");
    std::fs::rename(&key, format!("{key}.gone")).unwrap();
    assert!(shop.run(2, &["backup"], &[]).await.contains("private_key_file cannot be read"));
    std::fs::rename(format!("{key}.gone"), &key).unwrap();

    shop.owner("boss").await;
    std::fs::write(shop.path("daozhang-data/secret.key"), "another key".repeat(4)).unwrap();
    assert!(shop.run(2, &["backup"], &[]).await.contains("secret_key"));

    assert_eq!(names_in(&shop.path("daozhang-data/backups")), [""; 0]);
    let config = shop.config_file().display().to_string();
    assert!(shop.run(2, &["backup", &config], &[]).await.contains("was left as it is"));
}

#[tokio::test]
async fn a_migration_waits_for_its_backup_and_that_backup_restores() {
    let (mut shop, old) = (Shop::start().await, released::database(2).await);
    let orders = old.count("orders").await;
    let on_old = ("database_url", old.url.as_str());
    let no_pg_dump = [on_old, ON, ("postgres_search_path", "/nonexistent")];
    assert!(shop.run(2, &["serve"], &no_pg_dump).await.contains("migrate --no-backup"));
    assert_eq!(old.value("select max(version) from _sqlx_migrations").await, "7");

    assert!(shop.run(0, &["migrate"], &[on_old]).await.contains("-before-migration.tar"));

    shop.roll_back_to(&shop.backups()[0]).await;
    assert_eq!(shop.db.count("orders").await, orders);
    assert_eq!(shop.db.count("takings_errors()").await, 0);
}

#[tokio::test]
async fn a_database_that_others_back_up_is_migrated_even_without_pg_dump() {
    let shop = Shop::start().await;
    for (flags, more, words) in
        [(&[][..], None, "migration goes on"), (&["--no-backup"], Some(ON), "up to date")]
    {
        let old = released::database(2).await;
        let mut settings =
            vec![("database_url", old.url.as_str()), ("postgres_search_path", "/nonexistent")];
        settings.extend(more);
        assert!(shop.run(0, &[&["migrate"], flags].concat(), &settings).await.contains(words));
    }
}

#[tokio::test]
#[ignore = "needs age"]
async fn stock_tools_open_a_backup_as_the_guide_says() {
    let shop = Shop::start().await;
    let order = shop.paid_order("openapi").await;
    let (folder, target) = (tempfile::tempdir().unwrap(), Database::create().await);
    let file = shop.backup_file(&[("backups.passphrase", PASSPHRASE)]).await;
    assert!(!String::from_utf8_lossy(&std::fs::read(&file).unwrap()).contains(API_KEY));
    std::fs::copy(file, folder.path().join("backup.tar.age")).unwrap();
    std::fs::write(folder.path().join("steps"), sample("backups.md", "sha256sum")).unwrap();
    std::fs::write(folder.path().join("typed"), format!("{PASSPHRASE}\n")).unwrap();

    // age reads a passphrase only from a terminal.
    let mut script = Command::new("script");
    script
        .args(["-qec", "sh -e steps", "/dev/null"])
        .current_dir(&folder)
        .env("DATABASE_URL", &target.url);
    let (code, printed) =
        output(script.stdin(std::fs::File::open(folder.path().join("typed")).unwrap())).await;

    assert!(code == 0 && printed.contains("database.dump: OK"), "{printed}");
    assert_eq!(target.value("select id from orders where status = 'paid'").await, order.id);
    assert!(
        std::fs::read_to_string(folder.path().join("daozhang.toml")).unwrap().contains(API_KEY)
    );
}

#[tokio::test]
async fn a_clock_that_was_once_ahead_does_not_stop_the_backups() {
    let shop = Shop::with(&[ON]).await;
    has_backups(&shop, 1).await;

    shop.db.run("update backup_status set taken_at = now() + interval '1 year'").await;
    shop.hurry("kind = 'sweep'").await;

    has_backups(&shop, 2).await;
    assert_eq!(shop.db.count("backup_status where taken_at <= now()").await, 1);
}

#[tokio::test]
async fn backups_that_are_taken_at_the_same_moment_all_succeed() {
    let shop = Shop::start().await;
    let take = || shop.run(0, &["backup"], &[]);

    tokio::join!(take(), take(), take());

    assert_eq!(shop.anomalies().await, [""; 0]);
}
