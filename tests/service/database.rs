//! The database going away, and the service going away.

use crate::support::*;

#[tokio::test]
async fn without_its_database_the_service_says_fail_and_then_recovers() {
    let db = Database::create().await;
    let proxy = Proxy::to(&db).await;
    let shop = Shop::on(db, &[("database_url", &proxy.url), ("database_connections", "4")]).await;
    for outage in [Link::Cut, Link::Silent] {
        let order = shop.order("1").await;
        let message = shop.message(&order, &[]);
        proxy.set(outage);

        let (notify, api, page, ready) = tokio::join!(
            shop.notify("wap-md5", message.clone()),
            shop.get("/v1/orders"),
            send(client().get(&order.checkout_url)),
            shop.get("/readyz"),
        );
        assert_eq!(notify.brief(), (503, "fail"));
        assert_eq!(api.expect(503).json()["code"], "database_unavailable");
        assert_eq!((page.status, page.look(), ready.status), (503, "down", 503));
        shop.get("/healthz").await.expect(200);

        proxy.set(Link::Up);
        until("it recovers", async || shop.notify("wap-md5", message.clone()).await.status == 200)
            .await;
        assert_eq!(shop.events(&order).await, ["order.paid"]);
    }
}

#[tokio::test]
async fn sigterm_finishes_the_requests_in_flight() {
    let mut shop = Shop::start().await;
    let order = shop.order("1").await;
    let lock = shop.db.run("begin; lock table messages").await;

    let stopping = async {
        until("the request waits", async || {
            shop.db.count("pg_locks where relation = 'messages'::regclass and not granted").await
                > 0
        })
        .await;
        shop.service.terminate();
        until("the port closes", async || client().get(&shop.url).send().await.is_err()).await;
        drop(lock);
    };
    let (reply, ()) = tokio::join!(shop.tell(&order, &[]), stopping);

    assert_eq!(reply.brief(), (200, "success"));
    assert!(shop.service.wait().await.success());
    assert_eq!(shop.db.value("select status from orders").await, "paid");
}

#[tokio::test]
async fn instances_that_start_together_migrate_once() {
    let (shop, fresh) = (Shop::start().await, Database::create().await);
    let migrate =
        async |_| output(&mut shop.command(&["migrate"], &[("database_url", &fresh.url)])).await;

    for (code, printed) in futures_util::future::join_all((0..4).map(migrate)).await {
        assert_eq!(code, 0, "{printed}");
    }
    assert_eq!(fresh.count("orders").await, 0);
}

#[tokio::test]
async fn commits_are_durable_even_where_the_server_defaults_to_otherwise() {
    let mut shop = Shop::start().await;
    let setup = "do $$ begin execute format('alter database %I set synchronous_commit = off', current_database()); end $$;
         alter table messages add column durability text default current_setting('synchronous_commit')";
    shop.db.run(setup).await;
    shop.restart(&[]).await;

    shop.tell(&shop.order("1").await, &[]).await.expect(200);

    assert_eq!(shop.db.value("select current_setting('synchronous_commit')").await, "off");
    assert_eq!(shop.db.value("select durability from messages").await, "on");
}

#[tokio::test]
async fn commits_stay_durable_when_the_server_is_reloaded_with_otherwise() {
    let shop = Shop::start().await;
    // Only a value that the session has set for itself outlasts a reload.
    let setup = "create function origin() returns text language sql
                 return (select source from pg_settings where name = 'synchronous_commit');
                 alter table messages add column origin text default origin()";
    shop.db.run(setup).await;

    shop.tell(&shop.order("1").await, &[]).await.expect(200);

    assert_eq!(shop.db.value("select origin from messages").await, "session");
}
