//! Alerts, as robots on loopback get them.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::shops::isolation::{BLOG, blogs_order};
use crate::support::epay::Blog;
use crate::support::*;

const TOKEN: &str = "the-robots-own-token";

fn code(errcode: i64) -> Answer {
    let errmsg = format!("about {TOKEN}");
    Answer::Text(200, json!({ "errcode": errcode, "code": errcode, "errmsg": errmsg }).to_string())
}

struct Robot {
    receiver: Receiver,
    settings: Vec<(String, String)>,
}

impl Robot {
    async fn start(index: usize, kind: &str, language: &str) -> Self {
        let receiver = Receiver::start(code(0)).await;
        let url = format!("{}/{TOKEN}?key={TOKEN}", receiver.url);
        let secret = if kind == "webhook" { SECRET } else { "SECret" };
        let settings = [("kind", kind), ("url", &url), ("secret", secret), ("language", language)];
        let settings = settings.map(|(key, value)| (format!("alerts.{index}.{key}"), value.into()));
        Self { receiver, settings: settings.into() }
    }

    async fn english() -> Self {
        Self::start(0, "dingtalk", "en").await
    }

    fn with<'a>(&'a self, more: &[(&'a str, &'a str)]) -> Vec<(&'a str, &'a str)> {
        self.settings.iter().map(|(key, value)| (&**key, &**value)).chain(more.to_vec()).collect()
    }

    fn texts(&self) -> Vec<String> {
        let words = |body: Value| {
            let places = ["/text/content", "/content/text", "/data/text"];
            text(places.iter().find_map(|place| body.pointer(place)).unwrap()).to_owned()
        };
        self.receiver.deliveries().iter().map(|one| words(one.event())).collect()
    }

    async fn hears(&self, words: &str) -> String {
        let heard = async || self.texts().into_iter().find(|text| text.contains(words));
        eventually(&format!("the robot hears {words}"), heard).await
    }
}

fn hmac(key: &str, message: &str) -> String {
    let key = aws_lc_rs::hmac::Key::new(aws_lc_rs::hmac::HMAC_SHA256, key.as_bytes());
    BASE64_STANDARD.encode(aws_lc_rs::hmac::sign(&key, message.as_bytes()))
}

async fn raise_unknown_order(shop: &Shop, url: &str) {
    let order = Order { number: unique(), ..shop.order_on("openapi").await };
    let body = shop.signed(&openapi::payment(&order, &[]));
    send(client().post(format!("{url}/alipay/openapi/notify")).body(body)).await.expect(422);
}

#[tokio::test]
async fn each_kind_hears_what_happened_and_what_to_do_and_nothing_of_the_buyer() {
    let mut robots = Vec::new();
    for (kind, language) in
        [("dingtalk", ""), ("feishu", "zh-CN"), ("wecom", "zh"), ("webhook", "en")]
    {
        robots.push(Robot::start(robots.len(), kind, language).await);
    }
    let shop = Shop::with(&Vec::from_iter(robots.iter().flat_map(|robot| robot.with(&[])))).await;
    let order = shop.order_with(json!({ "account": "openapi", "out_user": "buyer_7" })).await;

    let changes = [("total_amount", "1.00"), ("buyer_logon_id", "buyer@example.com")];
    shop.notify("openapi", shop.signed(&openapi::payment(&order, &changes))).await.expect(422);

    let link = format!("{}/console/anomalies?raised=1-1", shop.url);
    let chinese = format!(
        "[daozhang] 有 1 个新异常\n\n• 金额与订单不符\n[{}] 订单金额是 100.00 元，这笔交易却是 1.00 元。\
         这笔钱没有入账。如果是你的买家付的，请在支付宝商家平台退款。\n\n{link}",
        order.number
    );
    for robot in &robots[..3] {
        assert_eq!(robot.hears("金额").await, chinese);
    }
    let english = robots[3].hears("The order is for 100.00, the trade for 1.00.").await;
    assert!(
        english.contains("refund it") && !english.contains("buyer_7") && !english.contains('@')
    );

    let [dingtalk, feishu, wecom, webhook] =
        [0, 1, 2, 3].map(|n| robots[n].receiver.deliveries().remove(0));
    let query = query_of(&dingtalk.line);
    assert_eq!(query["sign"], hmac("SECret", &format!("{}\nSECret", query["timestamp"])));
    assert_eq!((query["timestamp"].len(), &*query["key"]), (13, TOKEN));
    assert!(text(&dingtalk.event()["msgUuid"]).starts_with("alr_"));
    let seconds = text(&feishu.event()["timestamp"]).to_owned();
    assert_eq!(feishu.event()["sign"], hmac(&format!("{seconds}\nSECret"), ""));
    assert_eq!(wecom.event(), json!({ "msgtype": "text", "text": { "content": chinese } }));
    let verifier = standardwebhooks::Webhook::new(SECRET).unwrap();
    verifier.verify(webhook.body.as_bytes(), &webhook.headers).unwrap();
    assert_eq!(
        [&webhook.event()["type"], &webhook.event()["data"]["url"]],
        ["alert.anomalies", &link]
    );
}

#[tokio::test]
async fn a_burst_on_two_instances_is_merged_spaced_out_and_told_once() {
    let robot = Robot::english().await;
    let shop = Shop::with(&robot.with(&[])).await;
    let (_twin, twin_url) = shop.twin().await;

    for heard in 1..=2 {
        for url in [&shop.url, &twin_url].into_iter().cycle().take(20) {
            raise_unknown_order(&shop, url).await;
        }
        robot.receiver.at_least(heard).await;
    }

    let told = || -> usize {
        robot
            .texts()
            .iter()
            .map(|text| text.split(' ').nth(1).unwrap().parse::<usize>().unwrap())
            .sum()
    };
    let has_caught_up =
        "robots where (told->>'anomalies')::int = (select max(raised) from anomalies)";
    until("all are told", async || shop.db.count(has_caught_up).await == 1).await;
    assert_eq!(told(), 40);
    let times =
        robot.receiver.deliveries().into_iter().map(|one| query_of(&one.line)["timestamp"].parse());
    let times: Vec<u64> = times.map(Result::unwrap).collect();
    assert!(times.windows(2).all(|pair| pair[1] - pair[0] >= 4000), "{times:?}");
}

#[tokio::test]
async fn a_storm_is_slowed_down_and_loses_nothing() {
    let robot = Robot::english().await;
    let shop = Shop::with(&robot.with(&[])).await;
    until("it is enlisted", async || shop.db.count("robots").await == 1).await;
    shop.db.run("insert into budgets select 'alerts:' || target, now() + interval '100 min' from robots").await;

    raise_unknown_order(&shop, &shop.url).await;
    until("it has had a turn", async || shop.db.count("robots where turn >= 2").await == 1).await;
    raise_unknown_order(&shop, &shop.url).await;
    shop.db.run("update budgets set full_at = full_at - interval '5 min'").await;

    robot.hears("2 new anomalies").await;
    assert_eq!(robot.texts().len(), 1);
}

#[tokio::test]
async fn a_busy_robot_is_tried_again_and_one_that_is_set_wrongly_is_reported_to_the_others() {
    let (busy, wrong) = (Robot::english().await, Robot::start(1, "feishu", "en").await);
    busy.receiver.answer(code(410_100));
    wrong.receiver.answer(code(19_021));
    let mut shop = Shop::with(&busy.with(&wrong.with(&[]))).await;

    raise_unknown_order(&shop, &shop.url).await;
    busy.receiver.at_least(1).await;
    busy.receiver.answer(code(0));
    busy.receiver.at_least(2).await;

    assert!(busy.texts()[1].contains("unknown order"));
    busy.hears("alerts[1] (feishu): the robot answered with code 19021. Check secret").await;
    assert_eq!(wrong.texts().len(), 1);
    let kept = format!("{}{}{:?}", shop.service.log(), shop.db.everything().await, busy.texts());
    assert!(kept.contains("alert failed") && !kept.contains(TOKEN));

    wrong.receiver.answer(code(0));
    shop.restart(&[]).await;
    wrong.receiver.at_least(2).await;
    assert!(wrong.texts()[1].contains("1 new anomaly\n\n• Message about an unknown order"));
    assert_eq!(shop.anomalies().await, ["unknown_order"]);
}

#[tokio::test]
async fn an_anomaly_that_comes_back_is_told_again() {
    let robot = Robot::english().await;
    let shop = Shop::with(&robot.with(&[])).await;
    for times in 1..=2 {
        shop.alipay.fail("token", "0005", 1).await;
        let order = shop.order("1").await;
        send(client().get(&order.pay_url)).await.expect(502);
        robot.receiver.at_least(times).await;
        shop.alipay.visit(&order).await;
        assert_eq!(shop.anomalies().await, [""; 0]);
    }
    assert!(robot.texts()[1].contains("cannot use wap. Alipay answered 0005"));
}

#[tokio::test]
async fn a_shop_that_fails_for_minutes_is_reported_without_its_answer_and_so_is_the_end() {
    let robot = Robot::english().await;
    let blog = Blog::with(&robot.with(&[])).await;
    blog.site.answer(Answer::Text(200, "no user buyer@example.com".to_owned()));
    blog.pay(&blog.submit(&blog.signed(&[])).await).await;
    blog.site.at_least(1).await;

    blog.install.pass(301).await;
    let failing = robot.hears("A shop is not being told").await;
    assert!(failing.contains("blog · http://127.0.0.1") && failing.contains("is not success"));
    assert!(!failing.contains("buyer@") && !failing.contains("/hook"), "{failing}");

    blog.site.answer(epay::success());
    blog.install.pass(3600).await;
    robot.hears("No delivery to shop blog is being retried").await;
    assert_eq!(robot.texts().len(), 2);
}

#[tokio::test]
async fn old_retries_hide_no_later_outage_and_a_new_url_is_no_all_clear() {
    let (robot, hook) = (Robot::english().await, Receiver::start(Answer::Status(500)).await);
    let mut shop = Shop::with(&robot.with(&hook.settings())).await;
    shop.paid_order("openapi").await;
    shop.pass(4000).await;
    robot.receiver.at_least(1).await;

    shop.paid_order("openapi").await;
    shop.settle().await;
    shop.db
        .run("update jobs set created_at = created_at - interval '301 s' where kind = 'webhook'")
        .await;
    robot.receiver.at_least(2).await;
    until("it is on record", async || shop.db.count("robots where turn = 4").await == 1).await;

    shop.restart(&[("webhooks.0.url", &format!("{}/moved", hook.url))]).await;
    raise_unknown_order(&shop, &shop.url).await;

    robot.hears("unknown order").await;
    let is_outage = |text: &String| text.contains("A shop is not being told");
    assert_eq!(Vec::from_iter(robot.texts().iter().map(is_outage)), [true, true, false]);
}

#[tokio::test]
async fn a_robot_that_is_still_broken_after_a_restart_is_reported_again_though_it_was_dismissed() {
    let robot = Robot::english().await;
    robot.receiver.answer(code(310_000));
    let mut shop = Shop::with(&robot.with(&[console_on()])).await;
    raise_unknown_order(&shop, &shop.url).await;
    until("it is reported", async || shop.anomalies().await.len() == 2).await;
    Console::log_in(&shop)
        .await
        .post(
            &format!("/anomalies/{}/resolve", text(&shop.anomaly("alerts_failing").await["id"])),
            &[],
        )
        .await
        .expect(303);

    shop.restart(&[]).await;

    until("it is reported again", async || shop.anomalies().await.len() == 2).await;
}

#[tokio::test]
async fn a_private_postgres_that_cannot_start_is_reported() {
    let (robot, shop) = (Robot::english().await, Shop::start().await);
    shop.edit_config("database_url", "# database_url");
    std::fs::write(shop.config_file().with_file_name("daozhang-data"), "not a folder").unwrap();

    let mut waiting = Process::spawn(&mut shop.command(&["serve"], &robot.with(&[])));

    robot.hears("The database is down").await;
    assert!(!waiting.has_ended());
}

#[tokio::test]
async fn the_mornings_result_has_takings_refunds_fees_and_the_bills_verdict() {
    let robot = Robot::start(0, "wecom", "zh").await;
    let mut shop = Shop::with(&[BLOG]).await;
    let (day, at) = yesterday();
    let (tea, membership) = (shop.order_on("openapi").await, blogs_order(&shop, "B1").await);
    for order in [&tea, &membership] {
        shop.alipay.visit(order).await;
        shop.alipay.act(order, "pay", json!({ "at": at })).await;
        shop.alipay.answered(order).await;
    }
    shop.alipay.act(&tea, "refund", json!({ "amount": "30", "at": at })).await;
    let reconcile = ["reconcile", "--account", "openapi", "--date", &day];
    assert_eq!(output(&mut shop.command(&reconcile, &[])).await.0, 0);
    let fees = each(&shop.list("/v1/reconciliations").await, "fees").pop().unwrap();

    shop.restart(&robot.with(&[])).await;

    let result = robot.hears("的收款").await;
    let figures = format!(
        "{day} 的收款\n\n收款 ¥107.00（2 笔）\n退款 ¥30.00\n净额 ¥77.00\n服务费 ¥{fees}\n账单（openapi）：一致。\n\
         • default 净额 ¥70.00\n• blog 净额 ¥7.00\n"
    );
    assert!(result.contains(&figures) && fees != "0.00", "{result}");
    until("it is on record", async || shop.db.count("robots where turn = 2").await == 1).await;
    shop.restart(&[]).await;
    raise_unknown_order(&shop, &shop.url).await;
    robot.hears("新异常").await;
    assert_eq!(robot.texts().len(), 2);
}

#[tokio::test]
async fn an_outage_of_the_database_is_reported_without_it_and_so_is_its_end() {
    let robot = Robot::english().await;
    let mut shop = Shop::with(&robot.with(&[])).await;
    let proxy = Proxy::to(&shop.db).await;
    shop.restart(&[("database_url", &proxy.url)]).await;

    shop.db.run("update robots set due_at = now() + interval '1 hour'").await;
    proxy.set(Link::Silent);
    assert!(robot.hears("The database is down").await.contains("Check the disk and PostgreSQL"));
    proxy.set(Link::Up);

    robot.hears("The database is back").await;
    assert_eq!(robot.texts().len(), 2);
}

#[tokio::test]
async fn a_service_that_cannot_reach_its_database_at_start_says_so_and_waits() {
    let (robot, mut shop) = (Robot::english().await, Shop::start().await);
    let proxy = Proxy::to(&shop.db).await;
    proxy.set(Link::Cut);
    shop.service.kill();

    let settings = robot.with(&[("database_url", &proxy.url)]);
    shop.service = Process::spawn(&mut shop.command(&["serve"], &settings));

    robot.hears("The database is down").await;
    proxy.set(Link::Up);
    robot.hears("The database is back").await;
    shop.paid_order("openapi").await;
}

#[tokio::test]
async fn check_sends_a_test_message_only_online_and_shows_no_url() {
    let (good, bad) = (Robot::english().await, Robot::start(1, "wecom", "zh").await);
    bad.receiver.answer(code(93_000));
    let (shop, settings) = (Shop::start().await, good.with(&bad.with(&[])));

    assert_eq!(
        (output(&mut shop.command(&["check"], &settings)).await.0, good.texts().len()),
        (0, 0)
    );
    let (status, printed) = output(&mut shop.command(&["check", "--online"], &settings)).await;

    assert!(good.texts()[0].starts_with("[daozhang] Test message"));
    assert!(printed.contains("ok    alerts[0] (dingtalk) took a test message"), "{printed}");
    assert!(printed.contains("FAIL  alerts[1] (wecom): the robot answered with code 93000. Copy"));
    assert!(status == 1 && !printed.contains(TOKEN));
}

#[tokio::test]
async fn a_robot_that_asks_for_it_hears_of_each_payment_once_and_of_fast_ones_together() {
    let (robot, other) =
        (Robot::start(0, "dingtalk", "zh").await, Robot::start(1, "wecom", "zh").await);
    let shop = Shop::with(&robot.with(&other.with(&[("alerts.0.payments", "true")]))).await;
    let _twin = shop.twin().await;
    let link = shop.link(json!({ "note_label": "姓名" })).await;
    let pay = async |amount| {
        shop.alipay.pay(&shop.take_up(&link, &[("amount", amount), ("note", "张三")]).await).await
    };
    let release = async || drop(shop.db.run("update robots set due_at = now()").await);

    pay("18.5").await;
    robot.hears("支付宝到账 18.50 元").await;
    until("the message is on record", async || {
        shop.db.count("robots where told->>'payments' is not null").await == 1
    })
    .await;
    shop.db.run("update robots set due_at = now() + interval '1 hour'").await;
    for amount in ["1", "2", "3"] {
        pay(amount).await;
    }
    release().await;

    let merged = robot.hears("支付宝到账 3 笔，共 6.00 元").await;
    assert_eq!(merged.matches("• ¥").count(), 3);
    assert!(!merged.contains("张三") && merged.ends_with("/console/orders?by=paid"));
    assert_eq!((robot.texts().len(), other.texts().len()), (2, 0));
}
