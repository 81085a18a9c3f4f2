//! Invitations, roles, and each person's own password and authenticator.

use crate::console::operators::{totp_code_of, try_login};
use crate::support::*;

const ME: &str = "/settings/me";

#[tokio::test]
async fn an_invitation_works_once_and_a_change_of_role_or_shops_holds_at_once() {
    let shop = Shop::start().await;
    let owner = shop.owner("boss").await;
    owner.add_shop("none", &[]).await;
    let order = shop.order("1").await;
    let page = "/settings/people/%E5%B0%8F%E7%8E%8B";
    let link = owner.invite("小王", "viewer", &[]).await;
    assert_eq!(try_login(&shop.url, "小王", PASSWORD, "").await, 401);

    let employee = Console::join(&shop.url, &link, &[]).await;

    send(client().get(&link)).await.expect(410);
    employee.get(&order.page()).await.expect(200);
    employee.get("/collect").await.expect(403);
    owner.save(page, MAIN_FORM, &[("role", "admin"), ("shops.shop1", "on")]).await;
    employee.get("/collect").await.expect(200);
    employee.get(&order.page()).await.expect(404);
    let no_shops = owner.form(page, MAIN_FORM).await.with(&[("shops.shop1", UNTICKED)]);
    assert!(owner.submit(&no_shops).await.expect(422).faults()[0].contains("at least one box"));
    owner.tap("/settings/shops/shop1", "disable").await;
    let removal = owner.submit(&owner.button("/settings/shops/shop1", "remove").await).await;
    assert!(removal.expect(422).words().contains("The person “小王”: “Shops” lists this shop"));

    owner.save(page, MAIN_FORM, &[("all_shops", "on")]).await;
    employee.get(&order.page()).await.expect(200);

    let reset = owner.tap(page, "invite").await.copyable("Invitation");
    owner.tap(page, "disable").await;
    assert_eq!(employee.get("").await.redirect(), "/console/login");
    assert_eq!(try_login(&shop.url, "小王", PASSWORD, "").await, 401);
    owner.tap(page, "enable").await;
    assert_eq!(employee.get("").await.redirect(), "/console/login");
    send(client().get(reset)).await.expect(410);
    assert_eq!(try_login(&shop.url, "小王", PASSWORD, "").await, 303);
    let twice = owner
        .form("/settings/new-person", MAIN_FORM)
        .await
        .with(&[("user_name", "小王"), ("role", "owner")]);
    assert!(owner.submit(&twice).await.expect(422).faults()[0].contains("is taken"));
}

#[tokio::test]
async fn the_last_owner_stays_even_when_two_disable_each_other_at_once() {
    let (shop, boss) = new_installation().await;
    let (_twin, twin_url) = shop.twin().await;
    let own = "/settings/people/boss";
    let link = boss.invite("partner", "owner", &[]).await;
    let disabling = boss.button(own, "disable").await;
    let demotion = boss.form(own, MAIN_FORM).await.with(&[("role", "admin")]);
    for form in [disabling.clone().with(&[("action", "remove")]), disabling, demotion] {
        assert!(boss.submit(&form).await.expect(422).words().contains("must keep an owner"));
    }
    let partner = Console::join(&twin_url, &link, &[]).await;
    let (one, other) = (
        boss.button("/settings/people/partner", "disable").await,
        partner.button(own, "disable").await,
    );

    let (first, second) = tokio::join!(boss.submit(&one), partner.submit(&other));

    assert_eq!([first, second].iter().filter(|reply| reply.status == 303).count(), 1);
    assert_eq!(shop.exported().await.to_string().matches("disabled").count(), 1);
}

#[tokio::test]
async fn anyone_changes_their_own_password_after_giving_the_old_one() {
    let (shop, owner) = new_installation().await;
    let cashier = Console::join(&shop.url, &owner.invite("till", "cashier", &[]).await, &[]).await;
    let elsewhere_paid = [("amount", "1"), ("subject", "茶"), ("account", "other")];
    cashier.post("/collect", &elsewhere_paid).await.expect(403);
    let elsewhere = Console::named(&shop.url, "till").await;
    shop.let_confirmations_lapse().await;
    let new = "a second secret, 新的";
    let form = cashier
        .button(ME, "set_password")
        .await
        .with(&[("new_password", new), ("new_password_again", new)]);
    assert!(!send(form.request(&cashier)).await.expect(200).text.contains("second secret"));
    assert_eq!(try_login(&shop.url, "till", new, "").await, 401);

    let cashier = cashier.logged_in_by(cashier.submit(&form).await).await;

    cashier.get("").await.expect(200);
    assert_eq!(elsewhere.get("").await.redirect(), "/console/login");
    assert_eq!(
        [
            try_login(&shop.url, "till", PASSWORD, "").await,
            try_login(&shop.url, "till", new, "").await
        ],
        [401, 303]
    );
}

#[tokio::test]
async fn an_authenticator_is_enrolled_by_its_code_and_each_recovery_code_works_once() {
    let (shop, owner) = new_installation().await;
    let secret = owner.get(ME).await.copyable("Secret");
    let form = owner.button(ME, "enrol").await;
    let wrong = owner.submit(&form.clone().with(&[("new_code", &totp_code_of(&secret, 5))])).await;
    assert_eq!(wrong.expect(422).copyable("Secret"), secret);

    let owner = owner
        .logged_in_by(owner.submit(&form.with(&[("new_code", &totp_code_of(&secret, 0))])).await)
        .await;

    let codes = owner.get(ME).await.copyable("Recovery codes");
    let codes = Vec::from_iter(codes.lines());
    assert_eq!(codes.len(), 8);
    for (code, status) in [("", 401), (codes[0], 303), (codes[0], 401)] {
        assert_eq!(try_login(&shop.url, "boss", PASSWORD, code).await, status);
    }
    shop.let_confirmations_lapse().await;
    let page = owner.get(ME).await;
    assert!(!page.text.contains(codes[1]) && !page.text.contains(&secret));
    let asked = send(page.form("value=\"reveal\"").request(&owner)).await;
    let confirm = |code: &str| {
        let form = asked.form("id=\"confirm\"").with(&[("password", PASSWORD), ("code", code)]);
        send(form.at(ME).request(&owner))
    };
    confirm("").await.expect(401);
    let shown = owner.follow(confirm(&totp_code_of(&secret, 1)).await).await;
    assert_eq!(shown.copyable("Recovery codes"), codes[1..].join("\n"));

    shop.let_confirmations_lapse().await;
    let asked = send(owner.button(ME, "new_recovery_codes").await.request(&owner)).await;
    let form = asked.form("id=\"confirm\"").with(&[("password", PASSWORD), ("code", codes[1])]);
    let renewed = owner.follow(send(form.at(ME).request(&owner)).await).await;
    assert!(!renewed.copyable("Recovery codes").contains(codes[2]));

    shop.owner("boss").await;
    assert_eq!(try_login(&shop.url, "boss", PASSWORD, "").await, 303);
}
