//! A config that has had books does not get empty ones in silence.

use std::fs;

use crate::support::*;

#[tokio::test]
async fn a_config_that_is_copied_without_its_data_is_refused_until_someone_decides() {
    let mut shop = Shop::private(&[]).await;
    let data_dir = shop.path("daozhang-data").display().to_string();
    assert!(shop.service.log().contains(&format!("Beginning new, empty books in {data_dir}")));
    shop.paid_order("openapi").await;
    assert!(
        shop.run(0, &["check"], &[])
            .await
            .contains(&format!("the books are in {data_dir}, with 1 order(s)"))
    );
    // These write the config anew.
    shop.run(0, &["settings", "import"], &[]).await;
    shop.run(0, &["backup"], &[]).await;
    shop.stop().await;
    let elsewhere = tempfile::tempdir().unwrap();
    let copy = elsewhere.path().join("daozhang.toml");
    fs::copy(shop.config_file(), &copy).unwrap();

    for (command, code) in
        [("serve", 2), ("check", 1), ("login-link", 2), ("migrate", 2), ("backup", 2)]
    {
        let (found, printed) = output(daozhang(&[command, "--config"]).arg(&copy)).await;
        assert!(
            found == code && printed.contains(&format!("This config had them in {data_dir}")),
            "{printed}"
        );
        assert_eq!(names_in(elsewhere.path()), ["daozhang.toml"], "{command}");
    }
    let empty = Database::create().await;
    shop.refuses(&[("database_url", &empty.url)], &["the books are missing"]).await;

    // A config that could not take the note still has its backups to go by.
    let config = fs::read_to_string(shop.config_file()).unwrap();
    fs::write(shop.config_file(), config.replace("# daozhang-books", "#")).unwrap();
    fs::remove_dir_all(shop.path("daozhang-data/postgres")).unwrap();
    let last = shop.backups().pop().unwrap();
    shop.refuses(&[], &["the books are missing", &last, "--new-books"]).await;

    assert!(
        shop.run(0, &["migrate", "--new-books"], &[]).await.contains("Beginning new, empty books")
    );
    shop.restart(&[("backups.keep", "1")]).await;
    until("the new books are backed up", async || shop.backups().len() == 3).await;
    shop.settle().await;
    assert!(shop.backups().contains(&last));
}

#[tokio::test]
async fn check_creates_nothing_before_the_first_start_and_says_where_the_books_will_be() {
    let home = Home::create();
    fs::write(home.path("daozhang.toml"), "public_url = 'http://127.0.0.1:9'").unwrap();

    let (code, printed) =
        output(&mut daozhang(&["check", "--config", &home.path("daozhang.toml")])).await;

    assert!(
        code == 0 && printed.contains(&format!("{} has no books", home.path("daozhang-data"))),
        "{printed}"
    );
    assert_eq!(names_in(home.path("").as_ref()), ["daozhang.toml"]);
}

#[tokio::test]
async fn data_that_is_deleted_under_a_running_service_is_not_replaced() {
    let mut shop = Shop::private(&[]).await;
    let data = shop.path("daozhang-data/postgres/data");
    let pid = fs::read_to_string(data.join("postmaster.pid")).unwrap();
    fs::rename(&data, shop.path("gone")).unwrap();
    let pid = nix::unistd::Pid::from_raw(pid.lines().next().unwrap().parse().unwrap());
    nix::sys::signal::kill(pid, nix::sys::signal::Signal::SIGQUIT).unwrap();

    until("it is missed", async || {
        shop.service.log().contains("cannot restart the private PostgreSQL")
    })
    .await;

    shop.get("/readyz").await.expect(503);
    shop.stop().await;
    assert!(!data.exists());
}

#[tokio::test]
async fn a_service_whose_folder_is_moved_sends_no_buyer_to_pay_until_it_is_back() {
    let shop = Shop::private(&[]).await;
    let order = shop.order_on("openapi").await;
    let (folder, moved) = (shop.path("daozhang-data"), shop.path("moved"));

    fs::rename(&folder, &moved).unwrap();
    let (ready, pay) = (shop.get("/readyz").await, open_as(PHONE, &order.pay_url).await);
    fs::rename(&moved, &folder).unwrap();

    assert_eq!([ready.status, pay.status], [503, 503]);
    until("it is ready again", async || shop.get("/readyz").await.status == 200).await;
}
