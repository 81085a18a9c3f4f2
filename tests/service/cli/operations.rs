//! Setting up, watching, erasing and restoring.

use std::os::unix::fs::PermissionsExt;

use crate::support::*;

#[tokio::test]
async fn init_writes_a_private_config_that_works_and_overwrites_nothing() {
    let (folder, db) = (tempfile::tempdir().unwrap(), Database::create().await);
    let (listen, sandbox) =
        (format!("127.0.0.1:{}", free_port()), format!("127.0.0.1:{}", free_port()));
    let (url, gateway) = (format!("http://{listen}"), format!("http://{sandbox}/gateway.do"));
    let command = |arguments: &[&str]| {
        let mut command = daozhang(arguments);
        command.current_dir(&folder).env("DATABASE_URL", &db.url).env("DAOZHANG_LISTEN", &listen);
        command.env("DAOZHANG_ACCOUNTS__SANDBOX__GATEWAY_URL", &gateway);
        command
    };

    let (code, printed) = output(&mut command(&["init", "--public-url", &url])).await;

    assert!(code == 0 && printed.contains("应用公钥") && printed.contains("\nMIIB"), "{printed}");
    for name in ["daozhang.toml", "app.key"] {
        assert_eq!(
            std::fs::metadata(folder.path().join(name)).unwrap().permissions().mode() & 0o777,
            0o600
        );
    }
    assert_eq!(output(&mut command(&["init"])).await.0, 2);
    let _sandbox =
        Process::serving(&mut command(&["sandbox", "--listen", &sandbox]), &gateway).await;
    let (code, findings) = output(&mut command(&["check", "--online"])).await;
    assert!(code == 0 && findings.contains("public_url reaches this service"), "{findings}");

    assert_eq!(output(&mut command(&["health"])).await.0, 1);
    let _service = Process::serving(&mut command(&["serve"]), &url).await;
    assert_eq!(output(&mut command(&["health"])).await.0, 0);
    let password = printed.split("only now: ").nth(1).unwrap().lines().next().unwrap();
    send(client().post(format!("{url}/console/login")).form(&[("password", password)]))
        .await
        .expect(303);
}

#[tokio::test]
async fn check_names_each_failure_with_its_remedy() {
    let shop = Shop::start().await;
    let check = async |settings: &[(&str, &str)]| {
        output(&mut shop.command(&["check", "--online"], settings)).await
    };
    assert_eq!(check(&[]).await.0, 0);
    let (nowhere, wrong_key) = (format!("127.0.0.1:{}", free_port()), shop.alipay.path("root.key"));
    for (setting, value, remedy) in [
        ("accounts.wap-md5.md5_key", "0".repeat(32), "Check md5_key"),
        (
            "accounts.openapi.private_key_file",
            wrong_key,
            "Alipay has the public half of private_key_file",
        ),
        (
            "accounts.openapi.alipay_public_key_file",
            shop.alipay.path("root.pub"),
            "check alipay_public_key_file",
        ),
        ("accounts.openapi.app_id", "1".to_owned(), "Check app_id"),
        ("accounts.openapi.gateway_url", format!("http://{nowhere}"), "Check gateway_url"),
        ("public_url", shop.alipay.url.clone(), "is answered by something else"),
        ("database_url", format!("postgres://{nowhere}/x"), "Check database_url"),
        (
            "database_url",
            format!("{}&options=-c%20default_transaction_read_only%3Don", shop.db.url),
            "at the primary",
        ),
        ("console_password_hash", "hunter2".to_owned(), "hash-password"),
    ] {
        let (code, findings) = check(&[(setting, &value)]).await;
        let failures: Vec<&str> =
            findings.lines().filter(|line| line.starts_with("FAIL")).collect();
        // A WAP account's key is tried on two gateways.
        let count = if setting.ends_with("md5_key") { 2 } else { 1 };
        assert!(code == 1 && failures.len() == count, "{findings}");
        assert!(failures[count - 1].contains(remedy), "{findings}");
    }
    shop.db.run("update _sqlx_migrations set version = version + 9000").await;
    assert!(check(&[]).await.1.contains("FAIL  database: the schema is another release's"));
}

#[tokio::test]
async fn check_says_that_a_config_without_a_database_url_starts_afresh() {
    let shop = Shop::start().await;
    shop.edit_config("database_url =", "# database_url =");

    let printed = output(&mut shop.command(&["check"], &[])).await.1;

    assert!(printed.contains("has no books") && printed.contains("No database_url"), "{printed}");
}

#[tokio::test]
async fn the_example_config_is_valid_but_for_its_key_files() {
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/config/example.toml");
    let mut command = daozhang(&["check", "--config", example]);
    command.env("DAOZHANG_DATABASE_URL", "postgres://127.0.0.1:9/x");
    assert!(output(&mut command).await.1.contains("FAIL  api_keys"));

    let (_, findings) = output(command.env("DAOZHANG_API_KEYS", API_KEY)).await;

    assert!(
        findings.starts_with("ok    the settings are valid")
            && findings.contains("accounts.main.private_key_file"),
        "{findings}"
    );
}

#[tokio::test]
async fn metrics_have_their_own_port_and_logs_are_json_with_ids() {
    let address = format!("127.0.0.1:{}", free_port());
    let shop = Shop::with(&[("metrics_listen", &address)]).await;
    shop.alipay.fail("token", "0005", 1).await;
    let order = shop.order("1").await;
    send(client().get(&order.pay_url)).await.expect(502);
    shop.tell(&order, &[("total_fee", "2")]).await.expect(422);
    let notify = client()
        .post(format!("{}/alipay/wap-md5/notify", shop.url))
        .header("x-request-id", "from-proxy");
    assert_eq!(
        send(notify.body(shop.message(&order, &[]))).await.header("x-request-id"),
        "from-proxy"
    );
    let overdue = "insert into jobs (name, kind, target, subject, order_id, due_at)
                   values ('watch gone ', 'watch', 'gone', '', '', now() - interval '1000 s'),
                          ('bill gone ', 'bill', 'gone', '', null, now() - interval '5000 s')";
    shop.db.run(overdue).await;

    let metrics = send(client().get(format!("http://{address}/metrics"))).await.text;

    for line in [
        r#"daozhang_requests_total{route="/pay/{id}/go",status="502"} 1"#,
        r#"daozhang_notifications_total{verdict="applied"} 1"#,
        r#"daozhang_notifications_total{verdict="rejected"} 1"#,
        r#"daozhang_gateway_seconds_count{call="token"} 1"#,
        r#"daozhang_gateway_errors_total{account="wap-md5",call="pay"} 1"#,
        "daozhang_oldest_due_job_seconds 10",
        "daozhang_open_anomalies 2",
    ] {
        assert!(metrics.contains(line), "{line} is not in {metrics}");
    }
    shop.get("/metrics").await.expect(404);
    let lines: Vec<Value> =
        shop.service.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let accepted = lines.iter().find(|line| line["message"] == "message accepted").unwrap();
    assert_eq!(
        (text(&accepted["order"]), text(&accepted["span"]["request_id"])),
        (&*order.id, "from-proxy")
    );
}

#[tokio::test]
async fn every_counter_with_an_alert_starts_at_zero() {
    let address = format!("127.0.0.1:{}", free_port());
    let _shop = Shop::with(&[("metrics_listen", &address)]).await;

    let metrics = send(client().get(format!("http://{address}/metrics"))).await.text;

    for series in [
        r#"notifications_total{verdict="rejected"}"#,
        r#"notifications_total{verdict="unavailable"}"#,
        r#"notifications_total{verdict="refused"}"#,
        r#"gateway_errors_total{account="openapi",call="refund"}"#,
        r#"webhooks_total{outcome="failed"}"#,
        r#"requests_total{route="/v1/orders",status="503"}"#,
        r#"requests_total{route="/alipay/{account}/notify",status="500"}"#,
        r#"requests_total{route="/console/orders/{id}/ask",status="502"}"#,
    ] {
        assert!(metrics.contains(&format!("daozhang_{series} 0\n")), "{series} in {metrics}");
    }
}

#[tokio::test]
async fn retention_drops_old_steps_and_attempts_however_many() {
    let shop = Shop::with(&[("retention_days", "30")]).await;
    let history = "create temporary table past as
            select n, now() - interval '1 day' * case when n <= 4500 then 31 else 29 end as at
            from generate_series(1, 4510) n;
        insert into steps (kind, detail, created_at) select 'operator', '', at from past order by n;
        insert into webhook_attempts (id, event_id, url, duration_ms, created_at)
        select n, n, '', 0, at from past";
    shop.db.run(history).await;

    shop.pass(60).await;

    assert_eq!((shop.db.count("steps").await, shop.db.count("webhook_attempts").await), (10, 10));
}

#[tokio::test]
async fn retention_erases_the_buyer_and_leaves_the_books_and_the_deduplication() {
    let shop = Shop::with(&[("retention_days", "30")]).await;
    let old = shop.order_with(json!({ "out_user": "buyer-login" })).await;
    let message = shop.message(&old, &[]);
    shop.notify("wap-md5", message.clone()).await.expect(200);
    shop.tell(&old, &[("total_fee", "1"), ("buyer_email", "still-open")]).await.expect(422);
    shop.db.run("update messages set received_at = now() - interval '31 days'; update anomalies set created_at = now() - interval '31 days'").await;
    shop.pass(31 * 86_400).await;
    shop.tell(
        &shop.order_with(json!({ "out_user": "recent-login" })).await,
        &[("buyer_email", "recent-email")],
    )
    .await;
    shop.pass(3600).await;

    let dump = shop.db.everything().await;
    for (words, is_kept) in [
        ("13800138000", false),
        ("buyer-login", false),
        ("still-open", true),
        ("recent-login", true),
        ("recent-email", true),
    ] {
        assert_eq!(dump.contains(words), is_kept, "{words}");
    }
    shop.notify("wap-md5", message).await.expect(200);
    let again = json!({ "out_trade_no": old.number, "subject": "西湖龙井", "amount": "100", "out_user": "buyer-login" });
    shop.post("/v1/orders", again).await.expect(200);
    assert_eq!(
        (shop.status(&old).await, shop.events(&old).await),
        ("paid".to_owned(), vec!["order.paid".to_owned()])
    );
    assert_eq!(shop.db.value("select (count(*), sum(repeats)) from messages").await, "(2,1)");
}
