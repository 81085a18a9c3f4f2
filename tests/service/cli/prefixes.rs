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
