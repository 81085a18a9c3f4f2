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
        // The API has its own connections, and those in use when the outage began take seconds to time out.
        until("its API recovers", async || shop.get("/v1/orders").await.status == 200).await;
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
            shop.db
                .count(
                    "pg_locks join pg_database on database = oid and datname = current_database()
                 where relation = 'messages'::regclass and not granted",
                )
                .await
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

#[tokio::test]
async fn plans_that_were_made_for_empty_tables_do_not_scan_full_ones() {
    let receiver = Receiver::start(Answer::Status(200)).await;
    let mut shop = Shop::with(&receiver.settings()).await;
    let tables = ["orders", "messages", "jobs", "anomalies"];
    for table in tables {
        shop.db.run(&format!("alter table {table} set (autovacuum_enabled = off)")).await;
    }
    shop.db.run("vacuum analyze").await;
    let pay_twice = async |shop: &Shop| {
        for _ in 0..8 {
            let message = shop.message(&shop.order("1").await, &[]);
            for _ in 0..2 {
                shop.notify("wap-md5", message.clone()).await.expect(200);
            }
            shop.settle().await;
        }
    };
    pay_twice(&shop).await;
    let fill = "create temporary table filler as select 'F' || n as x from generate_series(1, 20000) n;
        insert into orders (id, account, out_trade_no, subject, amount, expires_in, metadata, created_at, expires_at, number, trades)
        select x, 'wap-md5', x, '', 1, 60, '{}', now(), now(), x, '[]' from filler;
        insert into messages (account, source, notify_id) select 'wap-md5', 'notification', x from filler;
        insert into anomalies (id, key, kind, code, detail, shop) select x, x, 'alert', 'held', '', 'default' from filler;
        insert into jobs (name, kind, target, subject, order_id, due_at) select 'expire  ' || x, 'expire', '', x, x, now() + interval '1 day' from filler";
    shop.db.run(fill).await;

    pay_twice(&shop).await;

    // A session reports its reads when it ends.
    shop.service.kill();
    let sessions = "pg_stat_activity where datname = current_database()";
    until("the sessions have ended", async || shop.db.count(sessions).await == 1).await;
    for table in tables {
        let sum =
            format!("select sum(idx_tup_read) from pg_stat_user_indexes where relname = '{table}'");
        let read: usize = shop.db.value(&sum).await.parse().unwrap();
        assert!(read < 20_000, "{read} index entries of {table} were read");
    }
}

#[tokio::test]
async fn a_failed_query_is_logged_with_its_place_in_the_source() {
    let shop = Shop::start().await;
    let order = shop.order("1").await;
    shop.db.run("alter table orders rename to gone; alter table anomalies rename to lost").await;

    // The query is run in place, by a helper, and by a helper inside a batch.
    for (path, file) in [
        ("/v1/anomalies", "src/store/anomalies/find.rs:"),
        ("/v1/orders", "src/store/orders/find.rs:"),
        (&format!("/v1/orders/{}", order.id), "src/store/orders/find.rs:"),
    ] {
        let logged = shop.service.log().len();
        let reply = shop.get(path).await;
        let log = shop.service.log().split_off(logged);
        assert!(reply.status >= 500 && !reply.text.contains("src/"), "{path}: {}", reply.text);
        assert!(
            log.lines().any(|line| line.contains("does not exist") && line.contains(file)),
            "{path}: {log}"
        );
    }
}
