//! From an empty installation to a refund, with nothing but the console and no restart.

use crate::support::epay::{self, Fields};
use crate::support::*;

#[tokio::test]
async fn what_an_owner_adds_takes_payments_on_another_instance_at_once() {
    let mut install = Shop::empty().await;
    let (mut twin, twin_url) = install.twin().await;
    let owner = Console { language: "zh-CN", ..install.owner("老板").await };
    let alipay = &install.alipay;

    let robot = owner.add_robot(&[("name", "值班群")]).await;
    let page = owner.get("/settings/new-account").await;
    alipay.post("app-keys", json!({ "public_key": page.copyable("应用公钥") })).await.expect(204);
    owner.add_account(alipay, &[("name", "茶叶公司"), ("private_key", "")]).await;
    let checklist = owner.get("/settings/accounts/alipay1/test").await.words();
    assert!(
        checklist.contains("没有发现问题") && checklist.contains("支付宝接受我们的签名"),
        "{checklist}"
    );
    let fields =
        [("name", "发卡站"), ("epay.hosts", "http://127.0.0.1/shop"), ("epay.refunds", "on")];
    let page = owner.add_shop("dujiaoka", &fields).await;
    assert_eq!(page.copyable("商户 KEY"), format!("{}/submit.php", install.url));
    let (pid, key) = (page.copyable("商户 ID"), page.copyable("商户密钥"));
    let invitation = owner.invite("小王", "support", &[]).await;
    robot.hears("老板 添加了支付宝账户“茶叶公司”").await;

    // From here on only the other instance runs, so its own lanes and jobs do all the work.
    let site = Receiver::start(epay::success()).await;
    let call = async |path: &str, fields: &Fields| {
        send(client().post(format!("{twin_url}{path}")).form(fields)).await.json()
    };
    let request = [
        ("pid", &*pid),
        ("out_trade_no", "A1"),
        ("name", "点卡"),
        ("money", "30"),
        ("notify_url", &site.url),
    ];
    let request = epay::sign(epay::with(Fields::new(), &request), &key);
    let created = eventually("the twin knows the shop", async || {
        Some(call("/mapi.php", &request).await).filter(|answer| answer["code"] == 1)
    });
    let checkout_url = text(&created.await["payurl"]).replace(&install.url, &twin_url);
    install.service.kill();
    let cashier = send(client().get(format!("{checkout_url}/go"))).await.redirect();
    send(client().get(cashier)).await.expect(200);
    let number = text(&alipay.get("trades").await[0]["out_trade_no"]).to_owned();
    alipay.post(&format!("trades/{number}/pay"), json!({ "notify": "lost" })).await.expect(200);
    install.pass(120).await;
    let callback = query_of(&site.at_least(1).await[0].line);
    assert_eq!((&*callback["money"], &callback), ("30.00", &epay::sign(callback.clone(), &key)));

    let refund = [("pid", &*pid), ("key", &key), ("out_trade_no", "A1"), ("money", "10")];
    assert_eq!(call("/api.php?act=refund", &epay::with(Fields::new(), &refund)).await["code"], 1);
    assert_eq!(
        alipay.get(&format!("trades/{number}")).await["refunds"].as_array().unwrap().len(),
        1
    );

    let stray = Order { number: "stray".into(), amount: "1.00".into(), ..Order::default() };
    let body = install.signed(&openapi::payment(&stray, &[]));
    send(client().post(format!("{twin_url}/alipay/alipay1/notify")).body(body)).await.expect(422);
    robot.hears("新异常").await;

    let employee =
        Console::join(&twin_url, &invitation.replace(&install.url, &twin_url), &[]).await;
    assert!(employee.get("/orders").await.text.contains("点卡"));
    assert!(!twin.has_ended());
    let exported = install.exported().await.to_string();
    let private_key = exported.lines().find(|line| line.starts_with("MII")).unwrap();
    let seen = [
        twin.log(),
        install.service.log(),
        install.db.everything().await,
        robot.messages().concat(),
    ];
    for secret in [private_key, &key, PASSWORD, &robot.url, invitation.rsplit('=').next().unwrap()]
    {
        assert!(seen.iter().all(|text| !text.contains(secret)), "{secret}");
    }
}
