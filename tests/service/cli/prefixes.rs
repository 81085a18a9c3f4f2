//! Keeping two installations on one seller apart.

use crate::support::epay::BLOG_API_KEY;
use crate::support::*;

/// An installation whose prefixes are those that `init` has written, with a shop added by hand.
async fn from_init() -> Shop {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(output(daozhang(&["init"]).current_dir(&folder)).await.0, 0);
    let config = std::fs::read_to_string(folder.path().join("daozhang.toml")).unwrap();
    let settings =
        config.lines().filter(|line| !line.starts_with('#') && line.contains("number_prefix"));
    let settings = settings.map(|line| line.split_once(" = ").unwrap());
    let settings = settings.map(|(name, value)| (name, value.trim_matches('"')));
    Shop::with(&Vec::from_iter(settings.chain([("shops.blog.api_keys", BLOG_API_KEY)]))).await
}

#[tokio::test]
async fn each_new_installation_has_numbers_of_its_own_for_every_shop() {
    let mut numbers = std::collections::BTreeSet::new();
    for shop in [from_init().await, from_init().await] {
        for key in [API_KEY, BLOG_API_KEY] {
            let request = json!({ "out_trade_no": "1001", "subject": "茶", "amount": "99", "account": "openapi" });
            let order = Order::from(&shop.call_as(key, "POST", "/v1/orders", request).await.json());
            let at_alipay = query_of(&send(client().get(&order.pay_url)).await.redirect());
            let content: Value = serde_json::from_str(&at_alipay["biz_content"]).unwrap();
            numbers.insert(text(&content["out_trade_no"]).to_owned());
        }
        assert!(!output(&mut shop.command(&["check"], &[])).await.1.contains("number_prefix"));
    }
    assert!(numbers.len() == 4 && numbers.iter().all(|it| it.ends_with("_1001")), "{numbers:?}");
}

#[tokio::test]
async fn check_notes_each_shop_of_a_config_that_has_no_prefix() {
    let shop = Shop::with(&[("shops.blog.api_keys", BLOG_API_KEY)]).await;

    let (code, findings) = output(&mut shop.command(&["check"], &[])).await;

    for remedy in ["Set number_prefix = ", "Set shops.blog.number_prefix = "] {
        assert!(code == 0 && findings.contains(remedy), "{findings}");
    }
}

#[tokio::test]
async fn a_shop_from_the_console_keeps_its_prefix_through_a_restore_and_an_owner_can_change_it() {
    let prefix = async |install: &Shop| {
        install.exported().await["shops"]["shop1"]["number_prefix"].as_str().unwrap().to_owned()
    };
    let ((mut install, owner), (other, others_owner)) =
        (new_installation().await, new_installation().await);
    owner.add_account(&install.alipay, &[]).await;
    others_owner.add_account(&other.alipay, &[]).await;
    others_owner.add_shop("api", &[]).await;
    let dump = install.back_up().await;
    owner.add_shop("api", &[]).await;
    let first = prefix(&install).await;
    assert_ne!(first, prefix(&other).await);

    install.restore(&dump).await;
    let key = owner.add_shop("api", &[]).await.copyable("Key 1");
    assert_eq!(prefix(&install).await, first);

    let path = "/settings/shops/shop1/edit";
    for (typed, fault) in [("测试", "at most 32 letters"), (" ", "is missing")] {
        let faulty = owner.form(path, MAIN_FORM).await.with(&[("number_prefix", typed)]);
        assert!(owner.submit(&faulty).await.expect(422).words().contains(fault), "{typed}");
    }
    owner.save(path, MAIN_FORM, &[("number_prefix", "ｔｅｓｔ_ ")]).await;
    let request = json!({ "out_trade_no": "1001", "subject": "茶", "amount": "99" });
    let order = Order::from(&install.call_as(&key, "POST", "/v1/orders", request).await.json());
    let at_alipay = query_of(&send(client().get(&order.pay_url)).await.redirect());
    assert!(at_alipay["biz_content"].contains("\"test_1001\""), "{at_alipay:?}");
}
