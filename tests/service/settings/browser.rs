//! The settings on a phone, in Chinese.

use std::process::Command;

use crate::support::*;

async fn inspect(browser: &Browser, name: &str) {
    browser.inspect_chinese(&format!("settings-{name}")).await;
}

#[tokio::test]
#[ignore = "needs Chromium and oathtool"]
async fn an_owner_sets_everything_up_on_a_phone() {
    let install = Shop::empty().await;
    let alipay = &install.alipay;
    let phone = Browser::start(&[]).await;
    let open =
        async |path: &str| phone.open(&format!("{}/console/settings{path}", install.url)).await;

    phone.open(&install.login_link().await).await;
    phone.fill("[name=user_name]", "老板").await;
    phone.fill("[name=new_password]", PASSWORD).await;
    phone.fill("[name=new_password_again]", PASSWORD).await;
    inspect(&phone, "link").await;
    phone.tap("button.button").await;
    phone.shows("#new-account").await;
    inspect(&phone, "empty").await;

    phone.tap("#new-account").await;
    let public_key = phone.text_of("#new_key pre").await;
    alipay.post("app-keys", json!({ "public_key": public_key })).await.expect(204);
    inspect(&phone, "account-form").await;
    phone.tap("#new_key button").await;
    phone.reads(">已复制<").await;
    phone.fill("[name=name]", "西湖茶叶").await;
    phone.fill("[name=app_id]", "2021000000000001").await;
    phone.fill("[name=seller_id]", "2088000000000001").await;
    phone.fill("[name=alipay_public_key]", &public_key).await;
    phone.tap("[name='products.wap']").await;
    phone.tap("details.panel summary").await;
    phone.fill("[name=gateway_url]", &format!("{}/gateway.do", alipay.url)).await;
    install.let_confirmations_lapse().await;
    phone.tap("button.button").await;
    phone.fill("#confirm [name=password]", PASSWORD).await;
    inspect(&phone, "confirm").await;
    phone.tap("button.button").await;
    assert!(phone.text_of(".fault").await.contains("你自己的公钥"));
    inspect(&phone, "account-fault").await;
    phone
        .shows("[name='alipay_public_key.file']")
        .await
        .send_keys(&alipay.path("alipay.pub"))
        .await
        .unwrap();
    phone.tap("button.button").await;
    phone.shows("#test").await;
    inspect(&phone, "account").await;
    phone.tap("#test").await;
    phone.reads("没有发现问题").await;
    inspect(&phone, "account-test").await;

    phone.tap(".act.main").await;
    phone.shows("[href$=dujiaoka]").await;
    phone.inspect("settings-software").await;
    phone.tap("[href$=dujiaoka]").await;
    phone.fill("[name=name]", "西湖发卡站").await;
    phone.fill("[name='epay.hosts']", "shop.example.com").await;
    inspect(&phone, "shop-form").await;
    phone.tap("button.button").await;
    assert_eq!(phone.text_of("#epay pre").await, format!("{}/submit.php", install.url));
    inspect(&phone, "shop").await;

    open("/new-person").await;
    phone.fill("[name=user_name]", "小王").await;
    phone.tap("[value=cashier]").await;
    inspect(&phone, "person-form").await;
    phone.tap("button.button").await;
    let invitation = phone.text_of("#invitation pre").await;
    inspect(&phone, "person").await;

    let robot = Receiver::start(Answer::Text(200, r#"{"errcode":0}"#.into())).await;
    open("/new-robot").await;
    phone.fill("[name=name]", "值班群").await;
    phone.fill("[name=url]", &robot.url).await;
    inspect(&phone, "robot-form").await;
    phone.tap("button.button").await;
    phone.tap("[value=test] ~ button").await;
    phone.reads("测试消息已送达").await;
    inspect(&phone, "robot").await;

    open("/me").await;
    let mut oathtool = Command::new("oathtool");
    let (_, code) =
        output(oathtool.args(["--totp", "-b", &phone.text_of("#authenticator pre").await])).await;
    inspect(&phone, "me").await;
    phone.fill("[name=new_code]", code.trim()).await;
    phone.tap("#authenticator .act.main").await;
    phone.reads("换一组恢复码").await;
    inspect(&phone, "recovery-codes").await;
    for (path, name) in
        [("", "overview"), ("/history", "history"), ("/accounts/alipay1/edit", "account-edit")]
    {
        open(path).await;
        inspect(&phone, name).await;
    }

    phone.open(&invitation).await;
    phone.fill("[name=new_password]", PASSWORD).await;
    phone.fill("[name=new_password_again]", PASSWORD).await;
    phone.tap("button.button").await;
    phone.tap("#collect").await;
    phone.fill("[name=amount]", "18.5").await;
    phone.fill("[name=subject]", "龙井").await;
    phone.tap(".act.main").await;
    phone.shows("#link .qr").await;
    phone.tap("nav a").await;
    phone.reads("龙井").await;
    inspect(&phone, "cashier").await;
}
