//! Where a shop's front page is. The protocol does not say, and the return page of many shops shows
//! only an error without the signed fields.

use url::Url;

use super::request;
use crate::config::{Epay, Shops};
use crate::wire::form::{Form, Pairs};

/// How the paths of shop software begin, below the folder that it is installed in.
const OWN_FOLDERS: [&str; 22] = [
    "api",
    "app",
    "callback",
    "checkout",
    "console",
    "epay",
    "gateway",
    "gateways",
    "home",
    "index",
    "modules",
    "notify",
    "order",
    "orders",
    "pay",
    "payment",
    "payments",
    "plugin",
    "plugins",
    "return",
    "user",
    "wp-content",
];

/// The `home_url` setting, or else the folder that a request's two URLs have in common.
pub fn url(epay: &Epay, return_url: Option<&str>, notify_url: &str) -> Option<String> {
    if let Some(home) = &epay.home_url {
        return Some(home.to_string());
    }
    let back = Url::parse(return_url?).ok();
    let back = back.filter(|url| ["http", "https"].contains(&url.scheme()) && epay.allows(url))?;
    let notify_path = Url::parse(notify_url).map(|url| url.path().to_owned()).unwrap_or_default();
    let is_shared_folder = |(one, other): &(&str, &str)| {
        one == other
            && !one.is_empty()
            && !one.contains('.')
            && !OWN_FOLDERS.contains(&&*one.to_lowercase())
    };
    let shared =
        back.path().split('/').zip(notify_path.split('/')).skip(1).take_while(is_shared_folder);
    let folder = String::from_iter(shared.map(|(name, _)| format!("/{name}")));
    let slash = if !folder.is_empty() && folder == back.path() { "" } else { "/" };
    Some(format!("{}{folder}{slash}", back.origin().ascii_serialization()))
}

/// For a request that was refused. Its signature need not hold, since only the shop's hosts are linked.
pub fn of_request(pairs: &Pairs, shops: &Shops) -> Option<String> {
    let form = Form::from_iter(pairs.iter().cloned());
    let (_, epay) = request::merchant(&form, shops).ok()?;
    url(epay, form.text("return_url"), form.text("notify_url").unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::epay::Confirmation;

    #[test]
    fn the_front_page_is_the_folder_that_the_software_is_installed_in() {
        let epay = Epay {
            pid: 1,
            key: "".into(),
            hosts: vec!["shop.example".to_owned()],
            refunds: false,
            status_as_text: false,
            confirmation: Confirmation::Strict,
            home_url: None,
        };
        let whole = |path: &str| format!("https://shop.example{path}");
        for (back, notify) in [
            ("/#/order/1", "/api/v1/guest/payment/notify/EPay/x"),
            ("/pay/yipay/return_url?order_id=1", "/pay/yipay/notify_url"),
            ("/viewinvoice.php?id=1", "/modules/gateways/callback/epay.php"),
            ("/index.php/payment/notify", "/index.php/payment/notify"),
            ("/user/index/query", "/user/api/order/callback.Epay"),
            ("/return_url.php", "/notify_url.php"),
        ] {
            for folder in ["", "/faka", "/sites/tea"] {
                let found = url(
                    &epay,
                    Some(&whole(&format!("{folder}{back}"))),
                    &whole(&format!("{folder}{notify}")),
                );
                assert_eq!(found, Some(whole(&format!("{folder}/"))), "{back}");
            }
        }
        assert_eq!(
            url(&epay, Some(&whole("/cards")), &whole("/cards/notify")),
            Some(whole("/cards"))
        );
        assert_eq!(url(&epay, Some("https://other.example/"), &whole("/")), None);
        assert_eq!(url(&epay, Some("javascript://shop.example/%0a1"), &whole("/")), None);
    }
}
