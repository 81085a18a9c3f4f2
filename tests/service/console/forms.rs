//! Mistakes in forms, banners, and what each role is offered.

use super::operators::operators;
use crate::support::*;

#[tokio::test]
async fn a_mistake_keeps_what_was_typed_and_says_what_was_wrong() {
    let shop = Shop::with(&[operators(), vec![console_on()]].concat()).await;
    let console = Console::log_in(&shop).await;
    let (paid, wap) = (shop.paid_order("openapi").await, shop.paid_order("wap-md5").await);
    let collect =
        [("amount", "1 5"), ("subject", "学费 <b>"), ("shop", "games"), ("expires_in", "3600")];

    for (path, words, typed, fault) in [
        ("/collect".to_owned(), "/collect", &collect[..], "amount must be yuan"),
        (paid.page(), "/refund\"", &[("amount", "3o"), ("reason", "破损")], "amount must be yuan"),
        (paid.page(), "/refund\"", &[("amount", "1,000"), ("reason", "破损")], "only 100.00 can"),
        (wap.page(), "/refund-total", &[("total", "101")], "total must be from"),
        ("/links".to_owned(), "new-link", &collect[..3], "amount must be yuan"),
    ] {
        let page = console.submit(&console.form(&path, words).await.with(typed)).await;
        assert!(
            [409, 422].contains(&page.status)
                && page.between("role=\"alert\">", "<")[0].starts_with(fault),
            "{path}"
        );
        let shown = page.form(words);
        assert!(typed.iter().all(|(name, value)| shown.value(name) == *value), "{path}");
    }
    for (path, kept) in [
        ("/orders?q=tea&from=2026-03-02&to=2026-03-01", "value=\"tea\""),
        ("/refunds?from=soon", "value=\"soon\" aria-invalid"),
        ("/figures?month=March&shop=blog", "value=\"March\" aria-invalid"),
    ] {
        assert!(console.get(path).await.expect(422).text.contains(kept), "{path}");
    }
    assert!(
        console.upload(&console.csrf, b"x").await.expect(422).text.contains("\"wap-md5\" selected")
    );
    assert_eq!(shop.db.count("orders").await, 2);
}

#[tokio::test]
async fn collect_offers_only_the_accounts_that_the_shop_may_use() {
    let only = [
        ("shops.blog.accounts", "wap-rsa,openapi-cert"),
        ("shops.blog.default_account", "wap-rsa"),
    ];
    let shop = Shop::with(&[&operators()[..], &only, &[console_on()]].concat()).await;
    let console = Console::log_in(&shop).await;

    let page =
        console.post("/collect", &[("shop", "blog"), ("account", "openapi")]).await.expect(422);

    let offered =
        "<option value=\"\">wap-rsa</option><option value=\"openapi-cert\">openapi-cert</option>";
    assert_eq!(page.between("<select name=\"account\">", "</select>"), [offered]);
    assert_eq!(
        console.get("/collect").await.between("data-accounts-of=\"blog\">", "</template>"),
        [offered]
    );
}

#[tokio::test]
async fn a_second_tap_leaves_no_second_entry_in_the_story() {
    let (shop, console) = open_console().await;
    let order = shop.order("1").await;
    let age = "update steps set created_at = created_at - interval '1 minute'";
    for (action, aging) in [("ask", "select"), ("ask", age), ("close", age), ("close", age)] {
        console.post(&format!("{}/{action}", order.page()), &[]).await.expect(303);
        shop.db.run(aging).await;
    }

    let story = "select string_agg(detail, ' ' order by id) from steps where kind = 'operator' and cause is null";
    assert_eq!(shop.db.value(story).await, "login ask close");
}

#[tokio::test]
async fn a_banner_is_not_shown_when_its_address_is_opened_later() {
    let (shop, console) = open_console().await;
    let order = shop.order("1").await;
    let address =
        console.press(&order.page(), "/close", &[]).await.redirect().replacen("/console", "", 1);
    let at = &query_of(&address)["at"];
    let earlier = (at.parse::<i64>().unwrap() - 60).to_string();

    assert!(console.get(&address).await.text.contains("The order is closed."));
    assert!(
        !console.get(&address.replace(at, &earlier)).await.text.contains("The order is closed.")
    );
}

#[tokio::test]
async fn every_link_that_a_role_is_shown_opens_for_it() {
    let (shop, owner) = new_installation().await;
    for (role, tabs) in [
        ("admin", "Home Orders Collect Books Problems"),
        ("support", "Home Orders Counter Books Problems"),
        ("viewer", "Home Orders Counter Books Problems"),
        ("cashier", "Today One-off Till Screen"),
    ] {
        let console = Console::join(&shop.url, &owner.invite(role, role, &[]).await, &[]).await;
        let home = console.get("").await;
        let names = home.between("Main menu\">", "</nav>")[0]
            .split("</a>")
            .filter_map(|it| Some(it.split_once('>')?.1));
        assert_eq!(Vec::from_iter(names).join(" "), tabs);

        let mut paths = vec![String::new()];
        let mut visited = 0;
        while let Some(path) = paths.get(visited).cloned() {
            let page = console.get(&path).await;
            assert_eq!(page.status, 200, "{path} as {role}");
            for link in page
                .between("href=\"/console", "\"")
                .into_iter()
                .filter(|it| !it.contains('?') && *it != "/login")
            {
                paths.extend((!paths.iter().any(|it| it == link)).then(|| link.to_owned()));
            }
            visited += 1;
        }
        assert!(visited >= 5, "{paths:?}");
    }
}
