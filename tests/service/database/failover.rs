//! A database that is there, but would take no payment.

use futures_util::future::join_all;

use crate::support::*;

async fn becomes(shop: &Shop, readiness: u16) {
    until("/readyz changes", async || shop.get("/readyz").await.status == readiness).await;
}

/// Once the service says that it is ready, no connection of either pool may fail it.
async fn recovers(shop: &Shop) {
    becomes(shop, 200).await;
    let pay = async |_| shop.tell(&shop.order("1").await, &[]).await.expect(200);
    join_all((0..16).map(pay)).await;
}

#[tokio::test]
async fn it_follows_the_name_away_from_a_standby_and_from_a_fenced_primary() {
    let mut old = Server::start("").await;
    old.stop().await;
    let copy = format!("cp -a {} data; touch data/standby.signal", old.home.path("data"));
    let follow = format!("primary_conninfo = '{}'", database_url(old.port));
    let new = Server::make(old.programs.clone(), &copy, &follow).await;
    old.revive().await;
    let name = Route::to(old.port).await;
    let shop = Shop::with(&[("database_url", &database_url(name.port))]).await;
    recovers(&shop).await;

    name.move_to(new.port);
    name.cut_connections();
    for reply in join_all((0..8).map(|_| shop.get("/v1/orders"))).await {
        reply.expect(503);
    }
    shop.get("/readyz").await.expect(503);
    name.move_to(old.port);
    recovers(&shop).await;

    old.set("default_transaction_read_only", "on").await;
    becomes(&shop, 503).await;
    let paid = "select count(*)::text from orders where status = 'paid'";
    until("the standby has it all", async || new.ask(paid).await == ["32"]).await;
    new.ask("select pg_promote()::text").await;
    name.move_to(new.port);
    recovers(&shop).await;
    assert_eq!(new.ask(paid).await, ["48"]);

    // Their table is unlogged, so the standby has had none of it.
    shop.notify("openapi", "sign=1".to_owned()).await.expect(400);
    let refused = "select count(*)::text from refused_messages";
    until("a refused message is kept", async || new.ask(refused).await == ["1"]).await;
}

#[tokio::test]
async fn it_is_not_ready_while_commits_wait_for_a_standby() {
    let server = Server::start("").await;
    let shop = Shop::with(&[("database_url", &database_url(server.port))]).await;
    for (standbys, readiness) in [("gone", 503), ("", 200)] {
        server.set("synchronous_standby_names", standbys).await;
        becomes(&shop, readiness).await;
    }
}

#[tokio::test]
async fn it_is_not_ready_while_a_payments_tables_would_refuse_it() {
    let mut shop = Shop::start().await;
    let all = "grant select, insert, update, delete on all tables in schema public to public";
    let url = shop.db.role(all).await;
    shop.works_with(&[("database_url", &url)]).await;
    for (harm, cure) in [
        ("begin; lock table messages", ""),
        ("revoke insert on events from public", all),
        (
            "alter table orders enable row level security",
            "alter table orders disable row level security",
        ),
        (
            "create publication p for all tables; alter table orders replica identity nothing",
            "drop publication p",
        ),
        (
            "insert into _sqlx_migrations values (99, '', now(), true, '', 0)",
            "delete from _sqlx_migrations where version = 99",
        ),
    ] {
        let harmful = shop.db.run(harm).await;
        shop.get("/readyz").await.expect(503);
        assert_eq!(output(&mut shop.command(&["check"], &[])).await.0, 1, "{harm}");

        drop(harmful);
        shop.db.run(cure).await;
        recovers(&shop).await;
    }
}
