//! Sections that were written by hand, once they are edited in the console.

use crate::support::*;

/// An installation that has imported a config with these sections, and its owner.
async fn imported(sections: impl Fn(&Alipay) -> String) -> (Shop, Console) {
    let mut install = Shop::empty().await;
    install.append_config(&sections(&install.alipay));
    let (code, printed) = output(&mut install.command(&["settings", "import"], &[])).await;
    assert_eq!(code, 0, "{printed}");
    install.restart(&[]).await;
    let owner = install.owner("boss").await;
    (install, owner)
}

#[tokio::test]
async fn a_form_keeps_the_order_of_products_every_listed_key_and_a_robots_language() {
    let (install, owner) = imported(|alipay| {
        let (old, present) = (alipay.path("root.pub"), alipay.path("alipay.pub"));
        let own = format!("['{old}', '{present}']\nproducts = ['precreate', 'page']");
        let accounts = alipay.read("accounts.toml").replace(&format!("\"{present}\""), &own);
        format!("alerts = [{{ kind = 'wecom', url = 'http://127.0.0.1:9/', language = 'en-US' }}]\n{accounts}")
    })
    .await;
    let page = "/settings/accounts/openapi";
    let robot = install.db.value("select name from settings where kind = 'robot'").await;

    let seen = owner.save(&format!("{page}/edit"), MAIN_FORM, &[("products.app", "on")]).await;
    owner.save(&format!("/settings/robots/{robot}"), MAIN_FORM, &[]).await;

    assert!(seen.words().contains("trusts several") && !seen.text.contains("drop_old_keys"));
    let stored = install.exported().await;
    let account = &stored["accounts"]["openapi"];
    assert_eq!(account["products"], toml::Value::from(vec!["precreate", "page", "app"]));
    assert_eq!(account["alipay_public_key"].as_array().unwrap().len(), 2);
    assert_eq!(stored["alerts"][0]["language"].as_str(), Some("en"));
}

#[tokio::test]
async fn a_shops_form_shows_the_prefix_that_it_inherits_and_leaves_it_inherited() {
    let (install, owner) = imported(|alipay| {
        format!(
            "number_prefix = 'k7_'\ninherit_number_prefix = true\ndefault_account = 'openapi'\nshops.blog.api_keys = '{API_KEY}'\n{}",
            alipay.read("accounts.toml"),
        )
    })
    .await;
    let path = "/settings/shops/blog/edit";

    assert!(owner.get(path).await.text.contains("value=\"k7_blog_\""));
    owner.save(path, MAIN_FORM, &[("name", "博客")]).await;

    assert!(install.exported().await["shops"]["blog"].get("number_prefix").is_none());
}

#[tokio::test]
async fn switching_the_default_shop_moves_no_shop_of_the_file() {
    let (mut install, owner) = imported(|alipay| {
        format!(
            "api_keys = '{API_KEY}'\ndefault_account = 'openapi'\n{}",
            alipay.read("accounts.toml")
        )
    })
    .await;
    let switch_to = async |account| {
        let form = owner.button("/settings/shops/default", "switch").await;
        owner.submit(&form.with(&[("default_account", account)])).await
    };
    assert_eq!(output(&mut install.command(&["shop", "add", "late"], &[])).await.0, 0);
    install.restart(&[]).await;

    switch_to("wap-md5").await.expect(303);
    assert!(owner.get("/settings/shops/late").await.text.contains("accounts/openapi\""));

    install.edit_config("default_account = \"openapi\"", "");
    install.restart(&[]).await;
    assert!(switch_to("wap-rsa").await.expect(422).words().contains("is inherited"));
}

#[tokio::test]
async fn what_is_removed_in_the_console_does_not_come_back_from_an_old_config() {
    let (mut install, owner) = imported(|alipay| {
        format!(
            "api_keys = []\nshop_name = 'Tea'\ndefault_account = 'openapi'\nshops.blog.api_keys = '{API_KEY}'\n{}",
            alipay.read("accounts.toml"),
        )
    })
    .await;
    owner.tap("/settings/shops/blog", "disable").await;
    owner.tap("/settings/shops/blog", "remove").await;

    std::fs::copy(install.config_file().with_extension("toml.old"), install.config_file()).unwrap();
    install.restart(&[]).await;

    let reported = "anomalies where code = 'settings_hidden' and detail like '%shops.blog%'";
    until("it is reported", async || install.db.count(reported).await == 1).await;
    let (code, printed) = output(&mut install.command(&["settings", "import"], &[])).await;
    assert!(code == 2 && printed.contains("shops.blog has been changed or removed"), "{printed}");
}

#[tokio::test]
async fn a_shop_that_stays_in_the_file_keeps_its_account_when_another_is_added() {
    let mut install = Shop::empty().await;
    let accounts = install.alipay.read("accounts.toml");
    install
        .append_config(&format!("shop_name = 'Tea'\n{}", accounts.split("\n\n").next().unwrap()));
    install.restart(&[("api_keys", API_KEY)]).await;
    assert_eq!(output(&mut install.command(&["settings", "import"], &[])).await.0, 0);
    install.restart(&[]).await;

    install.owner("boss").await.add_account(&install.alipay, &[]).await;

    assert_eq!(install.order("1").await.account, "wap-md5");
}
