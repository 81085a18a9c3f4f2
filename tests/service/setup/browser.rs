//! The whole setup on a phone, in Chinese, from the printed link to the first fen.

use crate::support::*;

/// What a merchant has at hand. Only the issuer's and Alipay's addresses are there for the test's sake.
pub struct Merchant {
    pub phone: Browser,
    pub pebble: Pebble,
    pub alipay: Alipay,
}

impl Merchant {
    pub async fn start(challenge_port: u16) -> Self {
        let pebble = Pebble::start(challenge_port, Pebble::NINETY_DAYS).await;
        let alipay = Alipay::trusting(&pebble.roots_file()).await;
        // The service's own test and the sandbox both check the certificate.
        Self { phone: Browser::start(&["any-certificate"]).await, pebble, alipay }
    }

    async fn inspect(&self, name: &str) {
        self.phone.inspect_chinese(&format!("setup-{name}")).await;
    }

    pub async fn set_up(&self, link: &str, domain: &str, http_listen: Option<&str>) {
        let Self { phone, pebble, alipay } = self;
        phone.open(link).await;
        phone.fill("[name=domain]", domain).await;
        self.inspect("1-address").await;
        phone.tap("#acme summary").await;
        phone.fill("[name='https.directory_url']", &pebble.directory_url).await;
        if let Some(address) = http_listen {
            phone.fill("[name='https.http_listen']", address).await;
        }
        phone.tap("button.button").await;
        phone.shows("#next").await;
        self.inspect("2-test").await;

        phone.tap("#next").await;
        phone.fill("[name=user_name]", "老板").await;
        assert_eq!(phone.client.current_url().await.unwrap().scheme(), "https");
        phone.fill("[name=new_password]", PASSWORD).await;
        phone.fill("[name=new_password_again]", PASSWORD).await;
        self.inspect("3-owner").await;
        phone.tap("button.button").await;
        phone.shows("#going-live").await;
        self.inspect("4-home").await;

        phone.tap("#new-account").await;
        let public_key = phone.text_of("#new_key pre").await;
        alipay.post("app-keys", json!({ "public_key": public_key })).await.expect(204);
        phone.fill("[name=app_id]", "2021000000000001").await;
        phone.fill("[name=seller_id]", "2088000000000001").await;
        let upload = phone.shows("[name='alipay_public_key.file']").await;
        upload.send_keys(&alipay.path("alipay.pub")).await.unwrap();
        phone.tap("[name='products.wap']").await;
        phone.tap("details.panel summary").await;
        phone.fill("[name=gateway_url]", &format!("{}/gateway.do", alipay.url)).await;
        phone.tap("button.button").await;
        phone.tap("#test").await;
        phone.reads("没有发现问题").await;

        phone.tap(".act.main").await;
        phone.tap("[href$=dujiaoka]").await;
        phone.fill("[name=name]", "西湖发卡站").await;
        phone.fill("[name='epay.hosts']", "shop.example.com").await;
        phone.tap("button.button").await;
        assert_eq!(phone.text_of("#epay pre").await, format!("https://{domain}/submit.php"));
        self.inspect("5-shop").await;

        self.open_home(domain).await;
        self.inspect("6-checklist").await;
        assert!(phone.client.source().await.unwrap().contains("id=\"going-live\""));
        self.pay_one_fen(domain).await;
        self.open_home(domain).await;
        self.inspect("8-live").await;
        assert!(!phone.client.source().await.unwrap().contains("id=\"going-live\""));
    }

    pub async fn open_home(&self, domain: &str) {
        self.phone.open(&format!("https://{domain}/console")).await;
        self.phone.shows("nav").await;
    }

    /// Waits until Alipay's notification, over HTTPS, has had its answer.
    pub async fn pay_one_fen(&self, domain: &str) {
        let Self { phone, alipay, .. } = self;
        phone.open(&format!("https://{domain}/console/collect?trial=1")).await;
        phone.tap("button.act.main").await;
        phone.shows("#open-link").await;
        let order_page = phone.client.current_url().await.unwrap();
        phone.tap("#open-link").await;
        phone.tap("#pay").await;
        phone.shows("button[value=pay]").await;
        let cashier = query_of(phone.client.current_url().await.unwrap().as_str());
        let trade: Value = serde_json::from_str(&cashier["biz_content"]).unwrap();
        phone.tap("button[value=pay]").await;
        phone.shows("[data-look=paid]").await;
        alipay
            .answered(&Order { number: text(&trade["out_trade_no"]).into(), ..Order::default() })
            .await;
        phone.open(order_page.as_str()).await;
        self.inspect("7-fen").await;
    }
}

#[tokio::test]
#[ignore = "needs Chromium and Pebble"]
async fn a_merchant_goes_from_the_link_to_the_first_fen() {
    let (http, https) = (free_port(), free_port());
    let merchant = Merchant::start(http).await;
    let roots = merchant.pebble.roots_file();
    let run = FirstRun::start(&[("SSL_CERT_FILE", &roots)]).await;

    let http_listen = format!("127.0.0.1:{http}");
    merchant.set_up(&run.link(), &format!("{DOMAIN}:{https}"), Some(&http_listen)).await;

    assert_eq!(merchant.pebble.orders(), 1);
}
