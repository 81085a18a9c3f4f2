//! A stall's day, in Chromium at phone size and in Chinese.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::alipay::peers::succeed;
use crate::support::*;

const STALL: &[(&str, &str)] =
    &[CAN_SCAN, ("shop_name", "山间茶铺"), ("default_account", "openapi")];

async fn log_in(shop: &Shop, traits: &[&str]) -> Browser {
    let browser = Browser::start(traits).await;
    browser.open(&format!("{}/console/login", shop.url)).await;
    browser.fill("[name=password]", &format!("{PASSWORD}\n")).await;
    browser.shows("#collect").await;
    browser
}

async fn run(browser: &Browser, script: &str) -> Value {
    browser.client.execute(script, vec![]).await.unwrap()
}

/// What zbar reads in a picture.
async fn decoded(shop: &Shop, picture: &[u8]) -> String {
    let file = shop.alipay.path("code.png");
    std::fs::write(&file, picture).unwrap();
    let printed =
        succeed(std::process::Command::new("zbarimg").args(["-q", "--raw", "--nodbus", &file]))
            .await;
    printed.trim().to_owned()
}

#[tokio::test]
#[ignore = "needs Chromium and zbar"]
async fn a_printed_code_is_paid_and_the_phone_behind_the_counter_says_so() {
    let mut shop = Shop::with(&[STALL, &[console_on()]].concat()).await;
    let owner = log_in(&shop, &[]).await;
    owner.tap("#collect").await;
    owner.tap("a[href$='/links']").await;
    owner.fill("[name=subject]", "到店付款").await;
    owner.fill("[name=note_label]", "桌号").await;
    owner.inspect_chinese("links-new").await;
    owner.tap("#new-link button").await;
    owner.shows("#code").await;
    owner.inspect_chinese("links-one").await;
    owner.tap("#print").await;
    let picture = owner.shows("#save[href^=data]").await.attr("href").await.unwrap().unwrap();
    owner.inspect_chinese("links-poster").await;

    let link = shop.list("/v1/links").await[0].take();
    let picture = BASE64_STANDARD.decode(picture.split_once(',').unwrap().1).unwrap();
    let bare = Console::log_in(&shop)
        .await
        .request("GET", &format!("/links/{}/code.png", text(&link["id"])));
    let bare = bare.send().await.unwrap().bytes().await.unwrap();
    assert_eq!(
        [decoded(&shop, &picture).await, decoded(&shop, &bare).await],
        [text(&link["url"]); 2]
    );

    owner.open(&format!("{}/console/counter", shop.url)).await;
    run(&owner, "window.spoken = []; speechSynthesis.speak = it => spoken.push(it.text)").await;
    owner.tap("#sound").await;
    let buyer = Browser::start(&[]).await;
    buyer.open(text(&link["url"])).await;
    buyer.fill("[name=amount]", "18.5").await;
    buyer.fill("[name=note]", "3 号桌").await;
    buyer.inspect_chinese("link-buyer").await;
    buyer.tap(".button").await;
    buyer.tap("[value=pay]").await;

    buyer.reads("刚刚付款</p>").await;
    let time = buyer.text_of("#now").await;
    until("the receipt's clock moves", async || buyer.text_of("#now").await != time).await;
    assert!(buyer.text_of(".card").await.contains("山间茶铺"));
    buyer.inspect_chinese("link-receipt").await;
    until("the counter shows it", async || owner.text_of("#latest").await == "支付宝到账 18.5 元")
        .await;
    owner.inspect_chinese("counter-paid").await;

    shop.service.kill();
    owner.shows("#offline:not([hidden])").await;
    owner.inspect_chinese("counter-offline").await;
    let (_twin, twin_url) = shop.twin().await;
    let url = std::mem::replace(&mut shop.url, twin_url);
    shop.scanned("pays", "paid").await;
    shop.url = url;
    shop.restart(&[]).await;
    owner.shows("#offline[hidden]").await;
    assert_eq!(
        run(&owner, "return spoken").await,
        json!(["语音播报已开启", "支付宝到账 18.5 元", "支付宝到账 100 元"])
    );
    assert_eq!(owner.text_of("#total").await, "118.50");
    shop.db.run("delete from logins").await;
    owner.shows("#logged-out:not([hidden])").await;
}

#[tokio::test]
#[ignore = "needs Chromium and zbar"]
async fn a_cashier_takes_sales_by_keypad_scanner_camera_and_code() {
    let shop = Shop::with(&[STALL, &[console_on()]].concat()).await;
    let till = log_in(&shop, &[]).await;
    till.tap("#collect").await;
    till.tap("a[href$='/till']").await;
    let type_amount = async |keys: &[&str]| {
        for key in keys {
            till.tap(&format!(".keypad [value='{key}']")).await;
        }
    };
    // A scanner types wherever the cursor is, and some press Enter twice.
    let scan = async |code: &str| {
        tokio::time::sleep(std::time::Duration::from_millis(100)).await;
        till.client.active_element().await.unwrap().send_keys(&format!("{code}\n")).await.unwrap();
    };

    // After a long pause, the code's first digit cannot be told from the amount's last.
    type_amount(&["1", "5"]).await;
    till.client.active_element().await.unwrap().send_keys("2").await.unwrap();
    tokio::time::sleep(std::time::Duration::from_millis(500)).await;
    scan("81234567890123456").await;
    till.shows("#misread:not([hidden])").await;
    assert_eq!(run(&till, "return document.forms.till.amount.value").await, "");
    till.client.refresh().await.unwrap();

    type_amount(&["1", "8", "9", "", ".", ".", "5"]).await;
    till.inspect_chinese("till-keypad").await;
    scan(&shop.alipay.barcode("lacks_funds").await).await;
    assert!(till.text_of("#refused").await.contains("余额不足"));
    till.inspect_chinese("till-refused").await;
    scan(&shop.alipay.barcode("asks_password").await).await;
    till.shows("#password").await;
    till.inspect_chinese("till-password").await;
    let order = shop.latest_trade(&Order::from(&shop.list("/v1/orders").await[0])).await;
    shop.alipay.act(&order, "pay", json!({})).await;
    assert!(till.text_of("#paid").await.contains("18.50"));
    till.inspect_chinese("till-paid").await;
    scan(&shop.alipay.barcode("pays").await).await;
    till.shows("#stray:not([hidden])").await;

    till.tap("#next").await;
    type_amount(&["7"]).await;
    let camera = format!(
        "window.BarcodeDetector = class {{ async detect() {{ return [{{ rawValue: '{}' }}] }} }};
         navigator.mediaDevices.getUserMedia = async () => document.createElement('canvas').captureStream();
         dispatchEvent(new Event('pageshow'))",
        shop.alipay.barcode("pays_before_cancel").await
    );
    run(&till, &camera).await;
    till.tap("#camera").await;
    till.tap("#stop").await;
    assert!(till.text_of("#cancelled").await.contains("钱已退回"));
    till.inspect_chinese("till-cancelled").await;

    till.tap("#next").await;
    type_amount(&["3"]).await;
    till.tap("#show-code").await;
    till.shows("#shows_code").await;
    till.inspect_chinese("till-code").await;
    till.client.back().await.unwrap();
    till.shows("#shows_code").await;
    let order = Order::from(&shop.list("/v1/orders").await[2]);
    assert_eq!(decoded(&shop, &till.client.screenshot().await.unwrap()).await, order.pay_url);
    shop.alipay.pay(&order).await;
    till.shows("#paid").await;
    assert_eq!(each(&shop.list("/v1/orders").await, "amount"), ["18.50", "7.00", "3.00"]);

    // The page of a one-off link follows its payment too.
    till.tap("#collect").await;
    till.fill("[name=amount]", "9").await;
    till.fill("[name=subject]", "茶\n").await;
    till.shows("#link").await;
    shop.alipay.pay(&Order::from(&shop.list("/v1/orders").await[3])).await;
    till.shows(".tag.paid").await;
}
