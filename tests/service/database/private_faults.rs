//! What befalls a private PostgreSQL that no administrator looks after.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::Command;

use nix::unistd::geteuid;

use crate::support::*;

#[tokio::test]
async fn a_lost_socket_is_mended_and_holds_up_no_stop() {
    let mut shop = Shop::private(&[]).await;
    let socket = shop.path("daozhang-data/postgres/.s.PGSQL.5432");
    let order = shop.order_on("openapi").await;

    fs::remove_file(&socket).unwrap();
    until("it is back", async || socket.exists() && shop.get("/readyz").await.status == 200).await;
    shop.alipay.pay(&order).await;
    shop.run(0, &["check"], &[]).await;

    fs::remove_file(&socket).unwrap();
    shop.stop().await;
    assert!(!shop.path("daozhang-data/postgres/data/postmaster.pid").exists());
}

#[tokio::test]
async fn a_server_that_was_started_by_hand_is_used_or_named_and_never_disturbed() {
    let mut shop = Shop::private(&[]).await;
    shop.stop().await;
    for folder in ["", "daozhang-data"] {
        fs::set_permissions(shop.path(folder), PermissionsExt::from_mode(0o755)).unwrap();
    }
    let home = shop.path("daozhang-data/postgres");
    let owner = fs::metadata(&home).unwrap();
    let pg_ctl = async |arguments: &[&str]| {
        let mut command = shop.db.program("pg_ctl");
        command
            .uid(owner.uid())
            .gid(owner.gid())
            .current_dir(&home)
            .args(["-D", "data", "-l", "log"]);
        let (code, printed) = output(command.args(arguments)).await;
        assert_eq!(code, 0, "{printed}");
    };

    for (port, code, words) in [(5432, 0, "with 0 order(s)"), (5433, 1, "started it by hand")] {
        pg_ctl(&["start", "-o", &format!("-k '{}' -h '' -p {port}", home.display())]).await;
        let (found, printed) = output(&mut shop.command(&["check"], &[])).await;
        let restore = output(&mut shop.command(&["restore", &shop.backups()[0]], &[])).await;
        // It finds the server by its pid file.
        pg_ctl(&["stop"]).await;
        assert!(found == code && printed.contains(words), "{printed}");
        assert!(restore.0 == 2 && restore.1.contains("started it by hand"), "{restore:?}");
    }
}

#[tokio::test]
#[ignore = "needs root or sudo"]
async fn a_folder_that_root_has_copied_gets_a_chown_that_works() {
    let (home, db) = (Home::create(), Database::create().await);
    let as_root = async |script: &str| {
        let mut command = Command::new(if geteuid().is_root() { "env" } else { "sudo" });
        let (code, printed) =
            output(command.args(["sh", "-ec", script]).current_dir(home.path(""))).await;
        assert_eq!(code, 0, "{script}: {printed}");
    };
    as_root(&format!("install {} daozhang", env!("CARGO_BIN_EXE_daozhang"))).await;
    let config =
        format!("public_url = 'http://127.0.0.1:9'\npostgres_search_path = {:?}", db.programs());
    home.shell(&format!("cat >daozhang.toml <<'END'\n{config}\nEND")).await;
    let migrate = async || {
        output(home.command(home.path("daozhang")).args(["migrate", "--config=daozhang.toml"]))
            .await
    };
    let copy = |folder| format!("cp -r {folder} copy; rm -r {folder}; mv copy {folder}");

    as_root("./daozhang check --config daozhang.toml; ./daozhang migrate --config daozhang.toml")
        .await;
    assert_eq!(migrate().await.0, 0);

    for folder in ["daozhang-data", "daozhang-data/postgres/data"] {
        as_root(&copy(folder)).await;
        let (code, printed) = migrate().await;
        assert_eq!(code, 2, "{printed}");
        as_root(printed.split_once("run: sudo ").expect(&printed).1).await;
        assert_eq!(migrate().await.0, 0);
    }
    // Root itself does the right thing.
    as_root(&format!(
        "{}; ./daozhang check --config daozhang.toml",
        copy("daozhang-data/postgres")
    ))
    .await;
    assert_eq!(migrate().await.0, 0);
}

#[tokio::test]
#[ignore = "needs PostgreSQL 18"]
async fn a_new_major_version_is_pointed_out_and_moved_to_or_restored_onto() {
    let new = peer_program("").display().to_string();
    let old = Database::create().await.programs().display().to_string();
    let mut shop = Shop::private(&[("postgres_search_path", &old)]).await;
    let order = shop.paid_order("openapi").await;
    let owner = shop.owner("boss").await;
    shop.run(0, &["backup"], &[]).await;
    shop.stop().await;
    assert!(shop.run(0, &["upgrade-postgres"], &[]).await.contains("no newer one is installed"));
    let only_new =
        [("postgres_search_path", new.as_str()), ("postgres_mirror", "http://127.0.0.1:9")];
    let printed = shop.run(1, &["check"], &only_new).await;
    let last = shop.backups().pop().unwrap();
    for words in
        ["apt install postgresql-1", "upgrade-postgres", &format!("restore --replace {last}")]
    {
        assert!(printed.contains(words), "{printed}");
    }

    shop.restart(&[("postgres_search_path", &format!("{old}:{new}"))]).await;
    shop.raises("postgres_outdated", "daozhang upgrade-postgres").await;
    assert!(shop.run(2, &["upgrade-postgres"], &[]).await.contains("Stop the service first"));
    shop.stop().await;
    assert!(shop.run(0, &["upgrade-postgres"], &[]).await.contains("to PostgreSQL 18"));
    shop.restart(&only_new).await;

    assert!(shop.db.value("select current_setting('server_version')").await.starts_with("18"));
    assert_eq!((shop.status(&order).await, shop.anomalies().await), ("paid".to_owned(), vec![]));
    owner.get("").await.expect(200);
    shop.paid_order("openapi").await;
    shop.stop().await;

    // The old cluster is back in place, and its programs are gone.
    let home = shop.path("daozhang-data/postgres");
    let kept = names_in(&home).into_iter().find(|name| name.starts_with("old-")).unwrap();
    fs::remove_dir_all(home.join("data")).unwrap();
    fs::rename(home.join(kept), home.join("data")).unwrap();
    assert!(shop.run(2, &["restore", &last], &[]).await.contains("--replace"));
    assert!(
        shop.run(0, &["restore", "--replace", &last], &[]).await.contains("Its files are kept in")
    );
    shop.serve().await;
    assert_eq!(shop.status(&order).await, "paid");
}

#[tokio::test]
#[ignore = "needs a mount namespace"]
async fn a_server_without_time_zones_names_tzdata_and_no_database_url() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("daozhang.toml"), "public_url = 'http://127.0.0.1:9'").unwrap();
    let mut migrate = daozhang(&["migrate", "--config"]);
    migrate.arg(folder.path().join("daozhang.toml"));

    let (code, printed) =
        output(&mut on_empty_disk(&migrate, "/usr/share/zoneinfo".as_ref(), 1)).await;

    assert!(
        code == 2 && printed.contains("apt install tzdata") && !printed.contains("database_url"),
        "{printed}"
    );
}
