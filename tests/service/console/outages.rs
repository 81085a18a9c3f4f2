//! From an alert to the thing that it reports, and catching up after a shop's outage.

use super::operators::{BOSS_TOTP, operators, totp_code};
use crate::shops::isolation::{blogs_order, blogs_webhook};
use crate::support::*;

#[tokio::test]
async fn an_alerts_link_leads_through_the_login_to_its_anomaly() {
    let (shop, owner) = new_installation().await;
    let old = "insert into anomalies (id, key, kind, code, detail, shop)
               select 'ano_0' || n, n, 'alert', 'held', 'An old one.', 'default' from generate_series(1, 40) n";
    shop.db.run(old).await;
    let robot = owner.add_robot(&[]).await;
    robot.hears("/anomalies?raised=1-40").await;
    shop.db.run("insert into anomalies (id, key, kind, code, detail, shop) values ('ano_1', 'new', 'alert', 'held', 'The new one.', 'default')").await;
    shop.db.run("update robots set due_at = now()").await;
    robot.hears("/console/anomalies?raised=41-41").await;
    assert!(
        owner.get("/anomalies").await.between("<ul class=\"rows\">", "</li>")[0]
            .contains("The new one.")
    );

    let stranger = Console::stranger(&shop.url);
    let login = stranger.follow(stranger.get("/anomalies?raised=41-41").await).await.form("/login");
    let name = shop.db.value("select name from settings where kind = 'operator'").await;
    let mistyped =
        stranger.submit(&login.with(&[("name", &name), ("password", "wrong")])).await.expect(401);
    let login = mistyped.form("/login").with(&[("password", PASSWORD)]);
    assert_eq!(stranger.submit(&login).await.redirect(), "/console/anomalies?raised=41-41");
    for next in ["/../v1/orders", "@127.0.0.2", "/%2e%2e//127.0.0.2"] {
        assert_eq!(
            stranger.submit(&login.clone().with(&[("next", next)])).await.redirect(),
            "/console"
        );
    }

    shop.db.run("update anomalies set resolved_at = now() where key = 'new'").await;
    let page = owner.get("/anomalies?raised=41-41").await.text;
    assert!(page.contains("Resolved</span> The new one.") && !page.contains("An old one."));
}

#[tokio::test]
async fn both_taps_on_log_in_succeed_and_no_other_form_can_use_their_code() {
    let shop = Shop::with(&[operators(), vec![BOSS_TOTP]].concat()).await;
    let stranger = Console::stranger(&shop.url);
    let fields = [("name", "boss"), ("password", PASSWORD), ("code", &totp_code(0))];
    let login = stranger.form("/login", "/login").await.with(&fields);

    let (first, second) = tokio::join!(stranger.submit(&login), stranger.submit(&login));

    assert_eq!((first.status, second.status), (303, 303));
    stranger.submit(&login.clone().with(&[("password", "wrong")])).await.expect(401);
    stranger.submit(&stranger.form("/login", "/login").await.with(&fields)).await.expect(401);
    shop.db.run("update logins set expires_at = expires_at - interval '21 s'").await;
    stranger.submit(&login).await.expect(401);
}

#[tokio::test]
async fn all_of_a_shops_undelivered_events_are_listed_and_sent_again_in_one_step() {
    let (own, blogs) =
        (Receiver::start(Answer::Status(500)).await, Receiver::start(Answer::Status(503)).await);
    let settings = [
        &own.settings()[..],
        &blogs_webhook(&blogs),
        &[console_on(), ("shops.blog.name", "我的博客")],
    ];
    let shop = Shop::with(&settings.concat()).await;
    let console = Console::log_in(&shop).await;
    let pay = async |number: usize| {
        shop.tell(&blogs_order(&shop, &format!("B{number}")).await, &[]).await.expect(200);
    };
    pay(0).await;
    shop.pass(73 * 3600).await;
    for number in 1..=32 {
        pay(number).await;
    }
    shop.tell(&shop.order("1").await, &[]).await.expect(200);
    shop.settle().await;
    shop.db.run("update jobs set due_at = now() + interval '6 hours' where kind = 'webhook'").await;
    shop.settle().await;

    let page = console.get("/deliveries?shop=blog").await;
    let rest = console.get(&unescape(page.between("rel=\"next\" href=\"/console", "\"")[0])).await;
    let rows = [&page, &rest].map(|page| page.between("<li><a class=\"whole\"", "</li>")).concat();
    assert!(rows.len() == 33 && page.text.contains("Send all again (33)"));
    for words in [">B32<", "¥7.00", "我的博客", "503", "Being retried"] {
        assert!(rows[0].contains(words), "{words}: {}", rows[0]);
    }
    assert!(rows[32].contains(">B0<") && rows[32].contains("Given up"));

    [&own, &blogs].iter().for_each(|receiver| receiver.answer(Answer::Status(200)));
    let tries = [&own, &blogs].map(|receiver| receiver.deliveries().len());
    console.press("/deliveries?shop=blog", "/resend?shop=blog", &[]).await.expect(303);
    shop.settle().await;

    assert_eq!(
        [&own, &blogs].map(|receiver| receiver.deliveries().len()),
        [tries[0], tries[1] + 33]
    );
    assert!(console.get("").await.text.contains("<b>1</b>Undelivered"));
    assert_eq!(
        shop.db.count("anomalies where resolved_at is null and code = 'webhook_abandoned'").await,
        0
    );
}
