//! A database of format 2, as commit 78f7d3a left it: several shops, a job of every kind, and a line
//! for every action of an operator's.

use crate::support::epay::{BLOG_API_KEY, Blog};
use crate::support::released::{self, assert_holds};
use crate::support::*;

/// An installation on the dump, with the shops and accounts that it had.
async fn upgraded(more: &[(&str, &str)]) -> Blog {
    let db = released::database(2).await;
    db.run(
        "update orders set expires_at = expires_at + (now() - created_at), created_at = now()
         where status = 'pending'",
    )
    .await;
    Blog::on(db, more).await
}

async fn find(blog: &Blog, number: &str) -> Order {
    Order::from(&blog.list(&format!("/v1/orders?out_trade_no={number}")).await[0])
}

#[tokio::test]
async fn it_reads_the_same() {
    let db = released::database(2).await;
    // As for a live upgrade of PostgreSQL. It refuses updates to a table that has no key.
    db.run("create publication everything for all tables").await;
    let settings = [
        ("public_url", released::PUBLIC_URL),
        ("webhooks.0.url", "http://127.0.0.1:9/hook"),
        ("webhooks.0.secret", SECRET),
    ];
    let blog = Blog::on(db, &settings).await;
    // This config lacks one of the dump's accounts, so the search for that account's trades waits.
    let waiting = "kind = 'find_lost_trades' and target = 'heir'";
    assert_eq!(blog.db.count(&format!("jobs where {waiting}")).await, 1);
    blog.db
        .run(&format!("update jobs set due_at = now() + interval '1 hour' where {waiting}"))
        .await;
    blog.settle().await;

    for (shop, key) in [("default", API_KEY), ("blog", BLOG_API_KEY)] {
        for (path, old) in released::answers(2)[shop].as_object().unwrap() {
            let mut new = blog.call_as(key, "GET", path, Value::Null).await.expect(200).json();
            // Since then, days without trades have been reconciled, and an account has been missed.
            if ["/v1/reconciliations", "/v1/anomalies"].contains(&path.as_str()) {
                new["data"].as_array_mut().unwrap().truncate(old["data"].as_array().unwrap().len());
            }
            assert_holds(&new, old, path);
        }
    }
}

#[tokio::test]
async fn check_reads_it_before_the_upgrade_and_changes_nothing() {
    let (shop, db) = (Shop::start().await, released::database(2).await);

    let (code, printed) = output(&mut shop.command(&["check"], &[("database_url", &db.url)])).await;

    assert!(code == 0 && printed.contains("migration(s) to run"), "{printed}");
    assert_eq!(db.count("_sqlx_migrations").await, 7);
}

#[tokio::test]
async fn what_its_operators_did_is_shown_in_words() {
    let blog = upgraded(&[]).await;
    blog.db
        .run(
            "delete from steps where kind = 'operator' and order_id is not null and detail = 'ask'",
        )
        .await;
    let console = Console { language: "zh-CN", ..Console::log_in(&blog).await };
    let assert_shows = async |path: &str, lines: &[(&str, &str)]| {
        let page = console.get(path).await.expect(200);
        for (title, detail) in lines {
            let rest =
                page.text.split(title).skip(1).map(|rest| rest.split("</li>").next().unwrap());
            let is_it = |line: &str| line.contains(&format!("<b>books</b> {detail}"));
            assert!(rest.into_iter().any(is_it), "{title} {detail}: {}", page.text);
        }
    };

    for (number, lines) in [
        ("paid", &[("操作员重发 Webhook", "evt_"), ("该操作未成功", "订单的状态是“已支付”")][..]),
        ("part-refunded", &[("操作员发起退款", "¥30.00<")]),
        ("said-paid-out", &[("操作员放弃退款", "¥30.00<"), ("操作员确认退款已成功", "¥30.00<")]),
        ("said-not-paid-out", &[("操作员确认退款没有成功", "¥30.00<")]),
        ("held-released", &[("操作员确认暂扣的款项已到账", "2026")]),
        ("held-returned", &[("操作员确认暂扣的款项已退回买家", "2026")]),
        (
            "total-entered",
            &[("操作员录入累计退款", "¥29.00<"), ("该操作未成功", "累计退款不能低于")],
        ),
        ("second-refunded", &[("操作员退回重复的付款", "2026")]),
        ("claimed", &[("操作员认领交易", "<")]),
        ("wrong-amount", &[("操作员重新处理消息", "金额与订单不符<")]),
    ] {
        assert_shows(&find(&blog, number).await.page(), lines).await;
    }
    let latest = [
        ("操作员标记为已处理", "消息所指的订单不存在<"),
        ("操作员发起收款", "¥18.50<"),
        ("操作员导出订单", "<"),
        ("操作员导出报表", "2026-12<"),
        ("操作员上传账单", "wap-md5<"),
        ("操作员重发回调", "<"),
        ("操作员转交账户的订单", "openapi-cert → heir<"),
        ("操作员清理已移除的商店", "gone<"),
    ];
    assert_shows("", &latest).await;
}

#[tokio::test]
async fn its_open_anomalies_keep_their_actions() {
    let receiver = Receiver::start(Answer::Status(200)).await;
    let blog = upgraded(&receiver.settings()).await;
    let console = Console::log_in(&blog).await;

    console.refund_duplicate("/anomalies?only=second_payment").await.expect(303);
    for (code, action) in [("webhook_abandoned", "/resend"), ("shop_missing", "/wind-up")] {
        console.press(&format!("/anomalies?only={code}"), action, &[]).await.expect(303);
    }

    assert_eq!(blog.db.count("refunds where second_trade_no is not null").await, 2);
    assert_eq!(
        receiver.at_least(1).await[0].event()["data"]["order"]["out_trade_no"],
        "undelivered"
    );
    assert_eq!(blog.db.value("select status from orders where shop = 'left'").await, "closed");
}

#[tokio::test]
async fn its_jobs_carry_on_even_under_an_account_that_is_handed_over() {
    let receiver = Receiver::start(Answer::Status(200)).await;
    let mut blog = upgraded(&receiver.settings()).await;
    let move_site = "update orders set epay = jsonb_set(epay, '{notify_url}', '\"URL\"') where epay is not null";
    blog.db.run(&move_site.replace("URL", &blog.site.url)).await;
    let (first, waiting) = (find(&blog, "at-cashier").await, find(&blog, "started-over").await);
    let later = blog.latest_trade(&waiting).await;
    let (blocked, in_doubt) =
        (find(&blog, "refund-blocked").await, find(&blog, "refund-in-doubt").await);
    for order in [&first, &later, &blocked, &in_doubt] {
        let trade_no = blog.fetch(order).await["trade_no"].take();
        let trade = json!({ "out_trade_no": order.number, "amount": "100", "trade_no": trade_no });
        blog.alipay.post("trades", trade).await.expect(201);
    }
    blog.edit_config("[accounts.openapi]", "[accounts.main]");
    blog.edit_config("[accounts.openapi-cert]", "[accounts.heir]");
    blog.db.run("delete from jobs where kind = 'bill'").await;
    blog.install.restart(&[("shops.blog.default_account", "main")]).await;
    let console = Console::log_in(&blog).await;
    let is_missed = "anomalies where resolved_at is null and code = 'account_missing'";
    let names = format!("select string_agg(account, ' ') from {is_missed}");
    until("the account is missed", async || blog.db.value(&names).await == "openapi").await;

    console.press("/anomalies", "/hand-over", &[("account", "main")]).await.expect(303);
    // The endpoint's URL has changed, so its deliveries wait for the sweep.
    blog.hurry("kind in ('webhook', 'sweep')").await;
    blog.hurry("kind not in ('expire', 'bill')").await;
    blog.pass(60).await;

    assert_eq!(
        [blog.install.status(&first).await, blog.install.status(&waiting).await],
        ["paid"; 2]
    );
    for order in [&blocked, &in_doubt] {
        assert_eq!(blog.refunds(order).await, ["succeeded 40.00"]);
    }
    assert_eq!(blog.callbacks()[0]["out_trade_no"], "reused");
    assert_eq!(
        each(&blog.own("/v1/orders?out_trade_no=reused").await["data"], "status"),
        ["paid", "closed"]
    );
    let left = "select string_agg(distinct kind, ' ') from jobs where kind in ('webhook', 'callback', 'close', 'refund')";
    assert_eq!(blog.db.value(left).await, "");
    assert!(!blog.service.log().contains("job failed"));
}

#[tokio::test]
async fn a_migration_that_deadlocks_with_an_old_instance_starts_over() {
    let db = released::database(2).await;
    // Whoever looks for a deadlock first is rolled back, and that is to be the migration.
    db.run("do $$ begin execute format('alter database %I set deadlock_timeout = 3000', current_database()); end $$")
        .await;
    let mut old = db.run("set deadlock_timeout = '30s'; begin; select from refused_messages").await;
    let folder = tempfile::tempdir().unwrap();
    let mut command = daozhang(&["migrate", "--no-backup"]);
    command.env("DAOZHANG_DATABASE_URL", &db.url).env("DAOZHANG_PUBLIC_URL", released::PUBLIC_URL);
    let mut migrate = Process::spawn(command.current_dir(&folder));
    let waiting =
        "pg_stat_activity where wait_event_type = 'Lock' and datname = current_database()";
    until("the migration waits", async || db.count(waiting).await == 1).await;

    sqlx::raw_sql("select from orders; commit").execute(&mut old).await.unwrap();

    assert!(migrate.wait().await.success(), "{}", migrate.log());
    let deadlocked = "pg_stat_database where datname = current_database() and deadlocks = 1";
    until("the deadlock is counted", async || db.count(deadlocked).await == 1).await;
    assert_eq!(db.count("bills").await, 0);
}
