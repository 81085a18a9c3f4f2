//! A phone, an iPad and a desktop in headless Chromium, under each kind of contract.

use crate::support::*;

/// Buys on the device itself, and gives the product that it paid with.
async fn pay_on(device: &Browser, shop: &Shop, name: &str) -> String {
    let order = shop.order_with(json!({ "account": "openapi", "amount": "128" })).await;
    device.open(&order.checkout_url).await;
    let way = device.shows("#pay, #open, [data-look=in_app]").await;
    device.inspect(name).await;
    match way.attr("id").await.unwrap().as_deref() {
        None => {
            // Left open, the page would reload under the next contract, just as the next order is opened.
            device.open("about:blank").await;
            return "none".to_owned();
        }
        Some("pay") => {
            way.click().await.unwrap();
            device.tap("button[value=pay]").await;
        }
        _ => {
            // A second tab stands in for the Alipay app, and no notification comes.
            let link = device.shows("#fallback").await.attr("href").await.unwrap().unwrap();
            let scheme = way.attr("href").await.unwrap().unwrap();
            assert!(scheme.starts_with("alipays://") && query_of(&scheme)["url"] == link);
            device.shows("svg.qr").await;
            let page = device.client.window().await.unwrap();
            device.tap("#fallback").await;
            let other =
                async || device.client.windows().await.unwrap().into_iter().find(|it| *it != page);
            device.client.switch_to_window(eventually("a tab opens", other).await).await.unwrap();
            device.tap("button[value=lost]").await;
            device.shows(".mark").await;
            device.client.close_window().await.unwrap();
            device.client.switch_to_window(page).await.unwrap();
            shop.pass(9).await;
        }
    }
    device.shows("[data-look=paid]").await;
    let trades = shop.trades(&order).await;
    trades.iter().find_map(|trade| trade.strip_suffix(" paid")).unwrap().to_owned()
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn every_device_has_a_way_to_pay_on_itself() {
    let mut shop = Shop::with(&[("shop_name", "山间茶铺")]).await;
    let devices = [
        ("phone", Browser::start(&[]).await),
        ("ipad", Browser::start(&["ipad"]).await),
        ("desktop", Browser::start(&["desktop", "english"]).await),
    ];
    for (products, expected) in [
        ("wap", ["wap"; 3]),
        ("page", ["page"; 3]),
        ("precreate", ["precreate"; 3]),
        ("app", ["none"; 3]),
        ("jsapi", ["none"; 3]),
        ("wap,precreate", ["wap"; 3]),
        ("precreate,page", ["precreate", "page", "page"]),
        ("wap,page,precreate,app,jsapi", ["wap", "page", "page"]),
    ] {
        shop.restart(&[("accounts.openapi.products", products)]).await;
        for ((name, device), expected) in devices.iter().zip(expected) {
            let name = format!("device-{name}-{}", products.replace(',', "-"));
            assert_eq!(pay_on(device, &shop, &name).await, expected, "{name}");
        }
    }
}
