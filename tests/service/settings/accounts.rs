//! The form for an Alipay account.

use crate::support::*;

const PAGE: &str = "/settings/accounts/alipay1";
const EDIT: &str = "/settings/accounts/alipay1/edit";

/// An order of the first shop that has been added, by its API key.
async fn order_of(install: &Shop, key: &str, account: &str) -> Reply {
    let body =
        json!({ "out_trade_no": unique(), "subject": "茶", "amount": "9", "account": account });
    install.call_as(key, "POST", "/v1/orders", body).await
}

#[tokio::test]
async fn each_kind_of_account_is_added_by_paste_or_upload_and_passes_its_test() {
    let (install, owner) = new_installation().await;
    let alipay = &install.alipay;
    let (gateway, rest) =
        (format!("{}/gateway.do", alipay.url), format!("{}/service/rest.htm", alipay.url));
    let blank =
        async |mode| owner.form(&format!("/settings/new-account?mode={mode}"), MAIN_FORM).await;
    let wap = [
        ("partner", "２０８８ 0000 0000 0001"),
        ("seller_account_name", " seller@example.com "),
        ("gateway_url", &rest),
        ("mapi_url", &gateway),
        ("query", "on"),
    ];
    let utf16 = |file| {
        Vec::from_iter(
            format!("\u{feff}{}", alipay.read(file)).encode_utf16().flat_map(u16::to_le_bytes),
        )
    };
    let bare =
        |file| String::from_iter(alipay.read(file).lines().filter(|line| !line.starts_with('-')));
    let der = base64::Engine::decode(&base64::prelude::BASE64_STANDARD, bare("app.key")).unwrap();
    let forms = [
        blank("certificates")
            .await
            .with(&[
                ("id", "cert"),
                ("app_id", "2021000000000002"),
                ("seller_id", "2088000000000001"),
                ("gateway_url", &gateway),
                ("products.page", "on"),
                ("products.qr_code", "on"),
            ])
            .with(&[("app_cert", &alipay.read("app.crt").replace('\n', "\r\n"))])
            .with_file("private_key", der)
            .with_file("alipay_cert", utf16("alipay.crt"))
            .with_file("alipay_root_cert", alipay.read("root.crt")),
        blank("wap_md5")
            .await
            .with(&wap)
            .with(&[("id", "md5"), ("md5_key", &alipay.read("md5.key"))]),
        blank("wap_rsa")
            .await
            .with(&wap)
            .with(&[
                ("id", "rsa"),
                ("private_key", &bare("wap-merchant.key")),
                ("alipay_public_key", &bare("wap-alipay.pub")),
            ])
            .with_file("mapi_public_key", alipay.read("mapi-alipay.pub")),
    ];

    // The files have to outlast the page that asks for the password.
    install.let_confirmations_lapse().await;
    for form in &forms {
        owner.follow(owner.submit(form).await).await;
        let checklist =
            owner.get(&format!("/settings/accounts/{}/test", form.value("id"))).await.words();
        assert!(
            checklist.contains("No fault was found") && checklist.contains("we accept its"),
            "{checklist}"
        );
    }

    let cert = &install.exported().await["accounts"]["cert"];
    assert_eq!(cert["products"], toml::Value::from(vec!["page", "precreate"]));
    assert_eq!(cert["precreate_product_code"].as_str(), Some("QR_CODE_OFFLINE"));
    alipay.fail("query", "bad_signature", 1).await;
    assert!(
        owner.get("/settings/accounts/cert/test").await.words().contains("Something needs mending")
    );
}

#[tokio::test]
async fn a_form_with_mistakes_comes_back_as_typed_with_each_fault_and_no_secret() {
    let (install, owner) = new_installation().await;
    let alipay = &install.alipay;
    let private_key = alipay.read("app.key");
    let key_line = private_key.lines().nth(3).unwrap();
    let form = owner.account_form(alipay).await.with(&[
        ("name", "<b>茶</b>"),
        ("app_id", "2088000000000001"),
        ("seller_id", "2099"),
        ("alipay_public_key", &alipay.read("app.pub")),
        ("products.wap", UNTICKED),
    ]);

    let reply = owner.submit(&form).await.expect(422);

    let faults = reply.faults();
    assert_eq!(faults.len(), 4, "{faults:?}");
    for (fault, words) in faults.iter().zip([
        "swapped",
        "must be 16 digits",
        "holds your own public key",
        "at least one box",
    ]) {
        assert!(fault.contains(words) && !fault.contains("_file"), "{fault}");
    }
    assert!(!reply.text.contains(key_line) && !reply.text.contains("<b>茶"));
    assert_eq!(install.db.count("settings where kind = 'account'").await, 0);
    let again = reply.form(MAIN_FORM);
    assert_eq!(
        (again.value("name"), again.value("seller_id"), again.value("private_key")),
        ("<b>茶</b>", "2099", "")
    );

    let swapped = again.with(&[
        ("app_id", "2021000000000001"),
        ("seller_id", "2088000000000001"),
        ("products.wap", "on"),
        ("alipay_public_key", &private_key),
    ]);
    let reply = owner.submit(&swapped).await.expect(422);
    assert!(reply.faults()[0].contains("holds a private key") && !reply.text.contains(key_line));
    let mended = reply.form(MAIN_FORM).with(&[("alipay_public_key", &alipay.read("alipay.pub"))]);
    owner.follow(owner.submit(&mended).await).await;

    assert!(owner.get(&format!("{PAGE}/test")).await.words().contains("No fault was found"));
    for path in [PAGE, EDIT, "/settings/history"] {
        assert!(!owner.get(path).await.text.contains(key_line));
    }
    assert!(!install.service.log().contains(key_line));
}

#[tokio::test]
async fn the_key_that_a_form_shows_is_the_one_that_is_saved_and_is_shown_for_one_account() {
    const LABEL: &str = "Application’s public key (应用公钥)";
    let (mut install, owner) = new_installation().await;
    let shown = owner.get("/settings/new-account").await.copyable(LABEL);
    let form = owner.account_form(&install.alipay).await.with(&[("private_key", "")]);
    let other_tab =
        owner.account_form(&install.alipay).await.with(&[("private_key", ""), ("id", "other")]);
    install.restart(&[]).await;
    assert_eq!(owner.get("/settings/new-account").await.copyable(LABEL), shown);

    let (first, second) = tokio::join!(owner.submit(&form), owner.submit(&form));

    assert!(owner.follow(first).await.text.contains(&shown) && second.status == 303);
    let refused = owner.submit(&other_tab).await.expect(422);
    assert!(
        refused.faults()[0].contains("used by another save") && refused.copyable(LABEL) != shown
    );
    let page = owner.get(EDIT).await;
    let rotated = page.copyable(LABEL);
    assert!(owner.save(EDIT, MAIN_FORM, &[("name", "茶")]).await.text.contains(&shown));
    let fingerprint = page.between("name=\"new_key\" value=\"", "\"")[0];
    assert!(owner.save(EDIT, MAIN_FORM, &[("new_key", fingerprint)]).await.text.contains(&rotated));
}

#[tokio::test]
async fn alipays_old_key_is_trusted_only_during_an_overlap_that_was_asked_for() {
    let (install, owner) = new_installation().await;
    let alipay = &install.alipay;
    owner.add_account(alipay, &[]).await;
    let is_old_key_trusted = async || {
        let stray = Order { number: unique(), amount: "1.00".into(), ..Order::default() };
        install.notify("alipay1", install.signed(&openapi::payment(&stray, &[]))).await.status
            == 422
    };
    let (old, new) = (alipay.read("alipay.pub"), alipay.read("root.pub"));

    owner.save(EDIT, MAIN_FORM, &[("alipay_public_key", &new), ("keep_old_key", "on")]).await;
    assert!(is_old_key_trusted().await);
    let still_old = "Alipay still signs with the old key";
    assert!(owner.get(&format!("{PAGE}/test")).await.words().contains(still_old));
    let refused = owner.submit(&owner.button(PAGE, "drop_old_keys").await).await.expect(422);
    assert!(refused.words().contains(still_old) && is_old_key_trusted().await);
    owner.save(EDIT, MAIN_FORM, &[("alipay_public_key", &new)]).await;
    assert!(!is_old_key_trusted().await);
    owner.save(EDIT, MAIN_FORM, &[("alipay_public_key", &old), ("keep_old_key", "on")]).await;
    assert!(!owner.get(&format!("{PAGE}/test")).await.words().contains(still_old));
    assert!(!owner.tap(PAGE, "drop_old_keys").await.text.contains("drop_old_keys"));
    assert!(is_old_key_trusted().await);
    owner.save(EDIT, MAIN_FORM, &[("alipay_public_key", &new)]).await;
    assert!(!is_old_key_trusted().await);
}

#[tokio::test]
async fn an_account_with_trades_keeps_its_seller_and_is_disabled_rather_than_removed() {
    let (install, owner) = new_installation().await;
    let alipay = &install.alipay;
    owner.add_account(alipay, &[("seller_id", "2088000000000002")]).await;
    owner.save(EDIT, MAIN_FORM, &[("seller_id", "2088000000000001")]).await;
    let key = owner.add_shop("api", &[]).await.copyable("Key 1");
    let order = Order::from(&order_of(&install, &key, "alipay1").await.expect(201).json());
    alipay.visit(&order).await;

    let other_seller = owner.form(EDIT, MAIN_FORM).await.with(&[("seller_id", "2088000000000002")]);
    assert!(
        owner.submit(&other_seller).await.expect(422).faults()[0].contains("open or paid trades")
    );
    let version = other_seller.value("version");
    let in_use = owner.post(PAGE, &[("action", "disable"), ("version", version)]).await.expect(422);
    assert!(
        in_use.words().contains("The shop “shop1”: “Account” is alipay1"),
        "{}",
        in_use.words()
    );

    owner.add_account(alipay, &[]).await;
    owner
        .save("/settings/shops/shop1", "value=\"switch\"", &[("default_account", "alipay2")])
        .await;
    owner.tap(PAGE, "disable").await;
    let removal = owner.submit(&owner.button(PAGE, "remove").await).await.expect(422);
    assert!(removal.words().contains("has orders"));
    order_of(&install, &key, "alipay1").await.expect(422);
    let again = json!({ "out_trade_no": order.number, "subject": "茶", "amount": "9", "account": "alipay1" });
    install.call_as(&key, "POST", "/v1/orders", again).await.expect(200);
    let next = json!({ "out_trade_no": "next", "subject": "茶", "amount": "9" });
    assert_eq!(
        install.call_as(&key, "POST", "/v1/orders", next).await.json()["account"],
        "alipay2"
    );
    let number = text(&alipay.get("trades").await[0]["out_trade_no"]).to_owned();
    alipay.act(&Order { number, ..order }, "pay", json!({})).await;
    until("it is paid", async || install.db.count("orders where status = 'paid'").await == 1).await;

    owner.add_account(alipay, &[]).await;
    let mut in_use = owner.button("/settings/accounts/alipay3", "disable").await;
    in_use = in_use.with(&[("action", "remove")]);
    assert!(owner.submit(&in_use).await.expect(422).words().contains("Disable it before"));
    owner.tap("/settings/accounts/alipay3", "disable").await;
    owner.tap("/settings/accounts/alipay3", "remove").await;
    let form = owner.account_form(alipay).await;
    assert_eq!(form.value("id"), "alipay4");
    assert!(owner.submit(&form.with(&[("id", "alipay3")])).await.faults()[0].contains("is taken"));
}

#[tokio::test]
async fn a_mistyped_seller_can_be_corrected_to_the_one_that_alipay_has_named() {
    let (install, owner) = new_installation().await;
    owner.add_account(&install.alipay, &[("seller_id", "2088000000000007")]).await;
    assert!(owner.get(&format!("{PAGE}/test")).await.words().contains("cannot confirm the seller"));
    let key = owner.add_shop("api", &[]).await.copyable("Key 1");
    let order = Order::from(&order_of(&install, &key, "alipay1").await.expect(201).json());
    install.alipay.visit(&order).await;
    let number = text(&install.alipay.get("trades").await[0]["out_trade_no"]).to_owned();
    install.alipay.act(&Order { number, ..order.clone() }, "pay", json!({})).await;
    let rejections = "anomalies where code = 'wrong_seller'";
    until("it is rejected", async || install.db.count(rejections).await == 1).await;
    owner.post(&format!("{}/ask", order.page()), &[]).await.expect(303);

    let form = owner.form(EDIT, MAIN_FORM).await;
    owner.submit(&form.with(&[("seller_id", "2088000000000008")])).await.expect(422);
    owner.save(EDIT, MAIN_FORM, &[("seller_id", "2088000000000001")]).await;

    owner.post(&format!("{}/ask", order.page()), &[]).await.expect(303);
    let refund = json!({ "out_request_no": "R1", "amount": "9" });
    install
        .call_as(&key, "POST", &format!("/v1/orders/{}/refunds", order.id), refund)
        .await
        .expect(201);
    until("it is refunded", async || {
        install.db.count("orders where status = 'refunded'").await == 1
    })
    .await;
}

#[tokio::test]
async fn an_application_that_has_been_paid_is_kept_under_open_trades() {
    let (install, owner) = new_installation().await;
    let alipay = &install.alipay;
    owner.add_account(alipay, &[("app_id", "2021000000000009")]).await;
    let key = owner.add_shop("api", &[]).await.copyable("Key 1");
    let new_order = async || Order::from(&order_of(&install, &key, "alipay1").await.json());
    send(client().get(new_order().await.pay_url)).await.redirect();
    owner.save(EDIT, MAIN_FORM, &[("app_id", "2021000000000001")]).await;
    alipay.visit(&new_order().await).await;
    let number = text(&alipay.get("trades").await[0]["out_trade_no"]).to_owned();
    alipay.act(&Order { number, ..Order::default() }, "pay", json!({})).await;
    until("it is paid", async || install.db.count("orders where status = 'paid'").await == 1).await;
    alipay.visit(&new_order().await).await;

    for change in [("app_id", "2021000000000002"), ("app_auth_token", "another-sellers-token")] {
        let form = owner.form(EDIT, MAIN_FORM).await.with(&[change]);
        assert!(owner.submit(&form).await.expect(422).faults()[0].contains("has open trades"));
    }
}

#[tokio::test]
async fn a_form_refuses_the_key_that_it_shows_and_lets_a_pasted_one_be_withdrawn() {
    let (install, owner) = new_installation().await;
    let shown = |page: Reply| page.copyable("Application’s public key (应用公钥)");
    let generated = shown(owner.get("/settings/new-account").await);
    let mistaken = owner.account_form(&install.alipay).await.with(&[("app_id", "x")]);
    let again = owner.submit(&mistaken).await.expect(422).form(MAIN_FORM);
    let again = again.with(&[("app_id", "2021000000000001"), ("withdraw.private_key", "on")]);
    assert!(owner.follow(owner.submit(&again).await).await.text.contains(&generated));
    let test = owner.get(&format!("{PAGE}/test")).await;
    assert!(test.text.contains(&generated), "{}", test.words());

    let pending = shown(owner.get(EDIT).await);
    let mixed_up = owner.form(EDIT, MAIN_FORM).await.with(&[("alipay_public_key", &pending)]);
    assert!(owner.submit(&mixed_up).await.expect(422).faults()[0].contains("your own public key"));

    owner.save(EDIT, MAIN_FORM, &[("gateway_url", "http://localhost:9/gateway.do")]).await;
    assert!(!owner.get(&format!("{PAGE}/test")).await.text.contains(&generated));
    assert!(owner.get("/settings/history").await.words().contains("127.0.0.1 → localhost"));
}

#[tokio::test]
async fn the_fen_after_a_test_goes_to_the_account_that_was_tested() {
    let (install, owner) = new_installation().await;
    owner.add_account(&install.alipay, &[]).await;
    owner.add_shop("none", &[]).await;
    owner.add_account(&install.alipay, &[]).await;

    let test = owner.get("/settings/accounts/alipay2/test").await;
    let link = format!("/collect{}", test.between("main\" href=\"/console/collect", "\"")[0]);
    owner.save(&link.replace("&amp;", "&"), MAIN_FORM, &[]).await;

    assert_eq!(install.db.value("select account from orders").await, "alipay2");
}
