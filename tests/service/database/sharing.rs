//! A database that others use too: its schemas, roles and publications.

use crate::support::*;

#[tokio::test]
async fn a_schema_of_its_own_lets_it_stand_beside_a_shop_and_another_installation() {
    let (mut shop, shared) = (Shop::start().await, Database::create().await);
    let url = ("database_url", shared.url.as_str());
    for (theirs, name) in [
        ("create table orders as select 'tea' as item", "\"orders\""),
        ("alter table orders rename to sales; create index jobs_due on sales (item)", "jobs_due"),
        ("alter table sales rename to orders", "\"orders\""),
    ] {
        shared.run(theirs).await;
        shop.refuses(&[url], &[name, "database_schema"]).await;
    }
    assert_eq!(shared.everything().await, "(tea)");

    shop.works_with(&[url, ("database_schema", "Pay-1")]).await;
    let other = Shop::with(&[url, ("database_schema", "pay2")]).await;

    assert_eq!(other.list("/v1/orders").await, json!([]));
    assert_eq!(shared.count("\"pay-1\".orders").await, 1);
    assert_eq!(shared.everything().await, "(tea)");
}

#[tokio::test]
async fn a_schema_named_like_the_role_does_not_take_over_an_installation_in_public() {
    let mut first = Shop::start().await;
    let order = first.paid_order("openapi").await;
    let settings = [("database_url", first.db.url.as_str()), ("database_schema", "daozhang")];
    let mut check = first.command(&["check"], &[settings[1], ("public_url", "http://127.0.0.1:9")]);
    assert!(output(&mut check).await.1.contains("though the schema public has its tables"));

    let second = Shop::with(&settings).await;
    second.paid_order("openapi").await;

    assert_eq!(first.status(&order).await, "paid");
    first.works_with(&[]).await;
    assert_eq!(first.list("/v1/orders").await.as_array().unwrap().len(), 2);
    first.refuses(&[("public_url", "http://127.0.0.1:9")], &["daozhang and public both"]).await;
}

#[tokio::test]
async fn a_role_needs_to_create_only_in_its_own_schema() {
    let (mut shop, db) = (Shop::start().await, Database::create().await);
    let url = db.role("create schema payments authorization ROLE").await;
    let url = ("database_url", url.as_str());

    shop.refuses(&[url], &["permission denied for schema public", "create schema"]).await;
    shop.refuses(&[url, ("database_schema", "other")], &["permission denied", "create schema"])
        .await;
    shop.works_with(&[url, ("database_schema", "payments")]).await;
}

#[tokio::test]
async fn a_role_that_lacks_any_table_or_enough_connections_is_refused() {
    let shop = Shop::start().await;
    let all = "grant all on all tables in schema public to ROLE";
    let tables = "select string_agg(tablename, ' ') from pg_tables where schemaname = 'public'";
    for table in shop.db.value(tables).await.split(' ') {
        let url = shop.db.role(&format!("{all}; revoke update on {table} from ROLE")).await;
        shop.refuses(&[("database_url", &url)], &[&format!("write the table {table}.")]).await;
    }

    let url = shop.db.role(&format!("{all}; alter table refunds enable row level security")).await;
    shop.refuses(&[("database_url", &url)], &["the table refunds", "row-level security"]).await;
    shop.db.run("alter table refunds disable row level security").await;

    let url = shop.db.role(&format!("{all}; alter role ROLE connection limit 13")).await;
    let (code, printed) = output(&mut shop.command(&["check"], &[("database_url", &url)])).await;
    assert!(code == 1 && printed.contains("up to 14 connections"), "{printed}");

    shop.db.run("delete from _sqlx_migrations where version > 1").await;
    shop.refuses(&[("database_url", &url)], &["may not migrate", "its owner, daozhang"]).await;
}

#[tokio::test]
async fn a_new_schema_never_leaves_the_orders_behind_and_the_manuals_move_works() {
    let mut shop = Shop::start().await;
    let order = shop.paid_order("openapi").await;
    let schema = [("database_schema", "daozhang")];
    shop.refuses(&schema, &["are in the schema public"]).await;

    shop.service.kill();
    shop.db.run(&sample("database.md", "set schema")).await;

    shop.refuses(&[("database_schema", "public")], &["are in the schema daozhang"]).await;
    let next = shop.works_with(&schema).await;
    assert_eq!(shop.status(&order).await, "paid");
    assert_eq!(each(&shop.list("/v1/events").await, "type"), ["order.paid"; 2]);
    assert_eq!(shop.status(&next).await, "paid");
    for (catalog, column) in [("pg_class", "rel"), ("pg_type", "typ"), ("pg_proc", "pro")] {
        let left = format!("{catalog} where {column}namespace = 'public'::regnamespace");
        assert_eq!(shop.db.count(&left).await, 0, "{catalog}");
    }
}

#[tokio::test]
async fn everything_works_under_a_publication_of_all_tables() {
    let db = Database::create().await;
    db.run("create publication everything for all tables").await;
    let shop = Shop::on(db, &[("retention_days", "1")]).await;

    let order = shop.paid_order("openapi").await;
    shop.alipay.act(&order, "refund", json!({ "amount": "30" })).await;
    shop.alipay.answered(&order).await;
    for _ in 0..2 {
        assert_eq!(shop.reconcile_today().await, 0);
    }
    shop.db.run("update messages set received_at = now() - interval '2 days'").await;
    shop.pass(60).await;

    assert_eq!(shop.db.count("messages where fields is not null").await, 0);
    let without_a_plain_key = "pg_class t where relkind = 'r' and relnamespace = 'public'::regnamespace
        and not exists (select from pg_constraint where conrelid = t.oid and contype = 'p' and not exists (
            select from pg_attribute where attrelid = t.oid and attnum = any(conkey) and attgenerated <> ''))";
    assert_eq!(shop.db.count(without_a_plain_key).await, 0);
}
