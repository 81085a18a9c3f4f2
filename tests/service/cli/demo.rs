//! The sample shops, which people copy.

use crate::support::*;

#[tokio::test]
async fn the_sample_shops_remember_their_orders_know_an_unknown_number_and_show_a_refund() {
    let folder = tempfile::tempdir().unwrap();
    let (mut command, url) = demo(folder.path());
    let mut process = Process::serving(&mut command, &url).await;
    let get = async |url: &str| send(client().get(url)).await;
    let at_alipay = async |number: &str, action: &str| {
        let request = client().post(format!("{url}/sandbox/trades/{number}/{action}"));
        send(request.json(&json!({ "notify": "normal" }))).await.expect(200)
    };
    let shows = async |receipt: &str, id: &str| {
        until(id, async || get(receipt).await.text.contains(&format!("id=\"{id}\""))).await;
    };
    // Gives the shop's own page for the order, and its number at Alipay.
    let buy = async |checkout_url: String| {
        get(&get(&format!("{checkout_url}/go")).await.redirect()).await.expect(200);
        let own = get(&checkout_url).await.between("订单号</dt><dd>", "<")[0].to_owned();
        let number = if own.starts_with("CARD") { format!("cards_{own}") } else { own };
        at_alipay(&number, "pay").await;
        shows(&checkout_url, "onward").await;
        let page = get(&checkout_url).await;
        let onward = page.between("id=\"onward\" class=\"button\" href=\"", "\"")[0];
        (onward.replace("&#38;", "&"), number)
    };
    let buy_both = async || {
        let tea = send(client().post(&url).form(&[("item", "gaiwan")])).await.redirect();
        let card =
            get(&send(client().post(format!("{url}/cards"))).await.redirect()).await.redirect();
        let (tea, card) = (buy(tea).await, buy(card).await);
        shows(&tea.0, "fulfilled").await;
        shows(&card.0, "credited").await;
        [tea, card]
    };
    let [(tea, _), (card, _)] = buy_both().await;

    process.terminate();
    process.wait().await;
    let _process = Process::serving(&mut command, &url).await;

    assert!(get(&tea).await.text.contains("id=\"fulfilled\""));
    assert!(get(&card).await.text.contains("id=\"credited\""));
    let unknown = get(&format!("{url}/shop/orders/TEA1")).await.expect(404).text;
    assert!(unknown.contains("本店没有这个订单") && !unknown.contains("refresh"));
    for (receipt, number) in buy_both().await {
        at_alipay(&number, "refund").await;
        shows(&receipt, "refunded").await;
    }
}

#[tokio::test]
async fn the_demo_has_a_link_a_counter_screen_and_a_till_with_a_buyers_code() {
    let folder = tempfile::tempdir().unwrap();
    let (mut command, url) = demo(folder.path());
    let process = Process::serving(&mut command, &url).await;
    let link =
        open_as(PHONE, &url).await.between("id=\"counter-code\" href=\"", "\"")[0].to_owned();
    assert!(open_as(PHONE, &format!("{url}{link}")).await.expect(200).text.contains("桌号"));
    let log = process.log();
    let password = log.split("password ").nth(1).unwrap().lines().next().unwrap();
    let stranger = Console::stranger(&url);
    let console =
        stranger.logged_in_by(stranger.post("/login", &[("password", password)]).await).await;

    let wallet = open_as(PHONE, &format!("{url}/sandbox/wallet")).await;
    let sale = [
        ("amount", "18.5"),
        ("barcode", wallet.between("id=\"digits\">", "<")[0]),
        ("way", UNTICKED),
    ];

    assert!(
        console.save("/till?shop=default", "id=\"till\"", &sale).await.text.contains("id=\"paid\"")
    );
    assert!(console.get("/counter").await.text.contains("Alipay received 18.5 yuan"));
    assert!(log.contains(&link));
}
