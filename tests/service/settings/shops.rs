//! A shop's page: the values for its software, its keys and its webhooks.

use standardwebhooks::Webhook;

use crate::support::*;

const PAGE: &str = "/settings/shops/shop1";

async fn with_account() -> (Shop, Console) {
    let (install, owner) = new_installation().await;
    assert!(
        owner
            .get("/settings/new-shop?software=api")
            .await
            .words()
            .contains("Add an Alipay account first")
    );
    owner.add_account(&install.alipay, &[]).await;
    (install, owner)
}

async fn create(install: &Shop, key: &str) -> Reply {
    install
        .call_as(
            key,
            "POST",
            "/v1/orders",
            json!({ "out_trade_no": unique(), "subject": "茶", "amount": "9" }),
        )
        .await
}

async fn pay(install: &Shop, key: &str) {
    let order = Order::from(&create(install, key).await.expect(201).json());
    install.alipay.visit(&order).await;
    let path = format!("/v1/orders/{}/trades", order.id);
    let trades = install.call_as(key, "GET", &path, Value::Null);
    let trade = Order { number: each(&trades.await.json()["data"], "number").remove(0), ..order };
    install.alipay.act(&trade, "pay", json!({})).await;
    install.alipay.answered(&trade).await;
}

#[tokio::test]
async fn each_software_gets_its_own_names_address_and_quirks() {
    let (install, owner) = with_account().await;
    let hosts = [("epay.hosts", "Shop.Example.com，https://www.example.com/ ")];
    let url = &install.url;

    let whmcs = owner.add_shop("whmcs", &hosts).await;
    let geekai = owner.add_shop("geekai", &hosts).await;

    assert_eq!(
        [whmcs.copyable("接口地址"), whmcs.copyable("商户ID")],
        [format!("{url}/"), "1001".into()]
    );
    assert_eq!(
        [geekai.copyable("网关地址"), geekai.copyable("商户ID")],
        [url.clone(), "1002".into()]
    );
    let shops = &install.exported().await["shops"];
    assert_eq!(shops["shop1"]["epay"]["confirmation"].as_str(), Some("status"));
    assert_eq!(shops["shop2"]["epay"]["status_as_text"].as_bool(), Some(true));
    assert_ne!(shops["shop1"]["number_prefix"], shops["shop2"]["number_prefix"]);
    assert!(whmcs.words().contains("shop.example.com, www.example.com"));
    let edit = format!("{PAGE}/edit");
    owner.save(&edit, MAIN_FORM, &[("name", "主机")]).await;
    assert_eq!(owner.form(&edit, MAIN_FORM).await.value("epay.confirmation"), "status");
    let key = owner.save(&edit, MAIN_FORM, &[("software", "v2board")]).await.copyable("KEY");
    assert_eq!(owner.form(&edit, MAIN_FORM).await.value("epay.confirmation"), "strict");
    owner.save(&edit, MAIN_FORM, &[("epay.confirmation", "contains")]).await;
    owner.save(&edit, MAIN_FORM, &[("software", "ppanel")]).await;
    owner.save(&edit, MAIN_FORM, &[("software", "v2board")]).await;
    assert_eq!(owner.form(&edit, MAIN_FORM).await.value("epay.confirmation"), "contains");
    assert_eq!(key, whmcs.copyable("商户密钥"));
    assert_ne!(owner.tap(PAGE, "new_epay_key").await.copyable("KEY"), key);

    owner.tap("/settings/shops/shop2", "disable").await;
    owner.tap("/settings/shops/shop2", "remove").await;
    assert_eq!(owner.add_shop("epay", &hosts).await.copyable("商户ID (pid)"), "1003");
    for (changes, fault) in [
        ([("id", "default"), hosts[0]], "is taken"),
        ([("id", "shop1"), hosts[0]], "is taken"),
        ([("id", "商店"), hosts[0]], "must be 1 to 31 letters"),
        ([("name", &"长".repeat(61)), hosts[0]], "at most 60 characters"),
        ([("name", "a\0b"), ("epay.hosts", "")], "must be the host"),
    ] {
        let form = owner.form("/settings/new-shop?software=epay", MAIN_FORM).await.with(&changes);
        let faults = owner.submit(&form).await.expect(422).faults();
        assert!(faults.len() == 1 && faults[0].contains(fault), "{faults:?}");
    }
}

#[tokio::test]
async fn keys_roll_with_an_overlap_and_a_disabled_shop_makes_no_orders() {
    let (install, owner) = with_account().await;
    let old = owner.add_shop("api", &[]).await.copyable("Key 1");
    let add = owner.button(PAGE, "add_key").await;

    let (first, second) = tokio::join!(owner.submit(&add), owner.submit(&add));

    let page = owner.follow(first).await;
    let new = page.copyable("Key 2");
    assert!(second.status == 303 && !page.words().contains("Key 3"));
    assert_eq!(
        [create(&install, &old).await.status, create(&install, &new).await.status],
        [201, 201]
    );
    let revoke = owner.button(PAGE, "revoke_key").await;
    for _ in 0..2 {
        owner.follow(owner.submit(&revoke).await).await;
    }
    assert_eq!(
        [create(&install, &old).await.status, create(&install, &new).await.status],
        [401, 201]
    );

    owner.tap(PAGE, "disable").await;
    assert_eq!(create(&install, &new).await.expect(409).json()["code"], "shop_disabled");
    install.call_as(&new, "GET", "/v1/orders", Value::Null).await.expect(200);
    assert!(
        owner
            .submit(&owner.button(PAGE, "remove").await)
            .await
            .expect(422)
            .words()
            .contains("has orders")
    );
    owner.tap(PAGE, "enable").await;
    create(&install, &new).await.expect(201);
}

#[tokio::test]
async fn a_webhook_keeps_its_queue_when_it_moves_and_both_secrets_sign_while_it_rolls() {
    let (install, owner) = with_account().await;
    let key = owner.add_shop("api", &[]).await.copyable("Key 1");
    let (down, up) =
        (Receiver::start(Answer::Status(500)).await, Receiver::start(Answer::Status(200)).await);
    let add = owner.button(PAGE, "add_webhook").await;
    let refused =
        owner.submit(&add.clone().with(&[("webhook_url", "shop.example")])).await.expect(422);
    assert!(refused.faults()[0].contains("must be a URL"));
    assert_eq!(refused.form("add_webhook").value("webhook_url"), "shop.example");
    let old = owner
        .follow(owner.submit(&add.with(&[("webhook_url", &down.url)])).await)
        .await
        .copyable("Signing secret");
    assert!(
        owner.submit(&owner.button(PAGE, "test").await).await.expect(422).words().contains("500")
    );
    pay(&install, &key).await;
    let failed = down.at_least(2).await.remove(1);
    install.settle().await;

    let new = owner.tap(PAGE, "roll_secret").await.copyable("Signing secret");
    owner.save(PAGE, "move_webhook", &[("webhook_url", &up.url)]).await;

    let verifies = |secret: &str, it: &Delivery| {
        Webhook::new(secret).unwrap().verify(it.body.as_bytes(), &it.headers).is_ok()
    };
    let delivered = up.at_least(1).await.remove(0);
    assert!(
        delivered.body == failed.body && verifies(&old, &delivered) && verifies(&new, &delivered)
    );
    owner.tap(PAGE, "drop_old_secrets").await;
    assert!(owner.tap(PAGE, "test").await.words().contains("was taken"));
    let test = up.at_least(2).await.remove(1);
    assert!(
        test.event()["type"] == "webhook.test" && !verifies(&old, &test) && verifies(&new, &test)
    );
    assert!(!owner.tap(PAGE, "remove_webhook").await.text.contains(&up.url));
}

#[tokio::test]
async fn a_disabled_shops_open_orders_can_be_asked_for_again_but_not_replaced() {
    let mut blog = epay::Blog::start().await;
    let request = blog.signed(&[]);
    let order = blog.submit(&request).await;
    let by_api = json!({ "out_trade_no": "A1", "subject": "茶", "amount": "9" });
    blog.call_as(epay::BLOG_API_KEY, "POST", "/v1/orders", by_api.clone()).await.expect(201);

    blog.install.restart(&[("shops.blog.disabled", "true")]).await;

    assert_eq!(blog.submit(&request).await.id, order.id);
    blog.call_as(epay::BLOG_API_KEY, "POST", "/v1/orders", by_api).await.expect(200);
    let dearer = blog.signed(&[("out_trade_no", &request["out_trade_no"]), ("money", "99")]);
    for refused in [dearer, blog.signed(&[])] {
        blog.send("GET", "/submit.php", &refused).await.expect(409);
    }
    blog.pay(&order).await;
    assert_eq!(blog.callbacks().len(), 1);
}

#[tokio::test]
async fn after_a_restore_a_lost_shops_prefix_goes_to_that_shop_alone() {
    let (mut install, owner) = new_installation().await;
    owner.add_account(&install.alipay, &[]).await;
    let dump = install.back_up().await;
    let mut prefixes = Vec::new();

    for name in ["Books", "Games", "Books"] {
        owner.add_shop("api", &[("name", name)]).await;
        prefixes.push(install.exported().await["shops"]["shop1"]["number_prefix"].clone());
        install.restore(&dump).await;
    }

    assert!(prefixes[0] != prefixes[1] && prefixes[0] == prefixes[2], "{prefixes:?}");
}

#[tokio::test]
async fn a_shop_cannot_look_like_another_or_have_its_name_for_a_host() {
    let (install, owner) = new_installation().await;
    owner.add_account(&install.alipay, &[]).await;
    owner.add_shop("api", &[("name", "我的店")]).await;

    let form = owner.form("/settings/new-shop?software=epay", MAIN_FORM).await;
    let twin = form.with(&[("name", "我的店"), ("epay.hosts", "我的店")]);
    let faults = owner.submit(&twin).await.expect(422).faults();

    assert!(faults[0].contains("is taken") && faults[1].contains("host of the shop"), "{faults:?}");
}
