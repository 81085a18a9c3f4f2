//! Getting and renewing a certificate, from Pebble.

use crate::support::*;

struct Site {
    shop: Shop,
    pebble: Pebble,
    ports: Ports,
}

/// One instance's.
struct Ports {
    http: u16,
    https: u16,
}

impl Ports {
    fn free() -> Self {
        Self { http: free_port(), https: free_port() }
    }

    fn url(&self) -> String {
        format!("https://{DOMAIN}:{}", self.https)
    }

    fn addresses(&self) -> [String; 2] {
        [self.http, self.https].map(|port| format!("127.0.0.1:{port}"))
    }

    async fn serve(&self, issuer: &[(&str, &str)]) -> Shop {
        let ([http, https], url) = (self.addresses(), self.url());
        let own = [("public_url", &*url), ("https.http_listen", &http), ("https.listen", &https)];
        Shop::with(&[&own, issuer].concat()).await
    }
}

impl Site {
    async fn start(ports: Ports, pebble: Pebble) -> Self {
        let issuer = [
            ("https.directory_url", pebble.directory_url.as_str()),
            ("https.directory_ca_file", &pebble.roots_file()),
        ];
        Self { shop: ports.serve(&issuer).await, pebble, ports }
    }

    async fn with_lifetime(seconds: u32) -> Self {
        let ports = Ports::free();
        let pebble = Pebble::start(ports.http, seconds).await;
        Self::start(ports, pebble).await
    }

    /// Waits until an instance serves a certificate that is not `old`.
    async fn certificate(&self, ports: &Ports, old: &[u8]) -> Vec<u8> {
        let new = async || {
            certificate_at(&self.pebble.roots(), &ports.url()).await.filter(|it| it != old)
        };
        eventually("a new certificate is served", new).await
    }
}

/// Waits for so many failures in a row, and gives the minutes until the next try.
async fn pause_after(shop: &Shop, failures: u32) -> i64 {
    let minutes = format!(
        "select ceil(extract(epoch from due_at - now()) / 60) from certificates where failures = {failures}"
    );
    eventually("the try fails", async || shop.db.value(&minutes).await.parse().ok()).await
}

async fn make_due(shop: &Shop) {
    shop.db.run("update certificates set due_at = now()").await;
}

#[tokio::test]
#[ignore = "needs Pebble"]
async fn a_certificate_is_issued_and_kept_through_a_restart() {
    let mut site = Site::with_lifetime(Pebble::NINETY_DAYS).await;
    let issued = site.certificate(&site.ports, &[]).await;

    let plain = send(client().get(format!("http://127.0.0.1:{}/pay/x?a=1", site.ports.http))).await;
    assert_eq!(plain.expect(307).header("location"), format!("{}/pay/x?a=1", site.ports.url()));
    let days = "select round(extract(epoch from due_at - now()) / 86400) from certificates";
    assert_eq!(site.shop.db.value(days).await, "60");
    let stored = site.shop.db.everything().await + &site.shop.service.log();
    assert!(!stored.contains("PRIVATE KEY") && !stored.contains(&hex::encode("PRIVATE KEY")));

    site.shop.restart(&[]).await;
    assert_eq!(site.certificate(&site.ports, &[]).await, issued);
    site.shop.settle().await;
    assert_eq!((site.pebble.orders(), site.shop.anomalies().await), (1, vec![]));
}

#[tokio::test]
#[ignore = "needs Pebble"]
async fn a_certificate_is_renewed_by_itself_with_no_restart() {
    let site = Site::with_lifetime(12).await;
    let first = site.certificate(&site.ports, &[]).await;

    site.certificate(&site.ports, &first).await;

    assert_eq!(site.pebble.orders(), 2);
}

#[tokio::test]
#[ignore = "needs Pebble"]
async fn two_instances_share_one_order_and_either_answers_its_challenge() {
    let site = Site::with_lifetime(Pebble::NINETY_DAYS).await;
    let other = Ports::free();
    let [http, https] = other.addresses();
    let _twin =
        site.shop.twin_with(&[("https.http_listen", &http), ("https.listen", &https)]).await;
    let mut certificate = site.certificate(&site.ports, &[]).await;
    assert_eq!(site.certificate(&other, &[]).await, certificate);

    for (answering, orders) in [(&other, 2), (&site.ports, 3)] {
        site.pebble.route.move_to(answering.http);
        make_due(&site.shop).await;

        let renewed = site.certificate(&site.ports, &certificate).await;
        assert_eq!(site.certificate(&other, &certificate).await, renewed);
        assert_eq!(site.pebble.orders(), orders);
        certificate = renewed;
    }
}

#[tokio::test]
#[ignore = "needs Pebble"]
async fn a_failed_challenge_names_its_cause_and_is_tried_again_when_the_owner_asks() {
    let (ports, elsewhere) = (Ports::free(), free_port());
    let _other_site = Receiver::on(elsewhere, Answer::Status(404)).await;
    let mut site = Site::start(ports, Pebble::start(elsewhere, Pebble::NINETY_DAYS).await).await;

    assert_eq!(pause_after(&site.shop, 1).await, 15);
    site.shop.raises("https_certificate", "Something else answered the issuer").await;
    site.shop.restart(&[]).await;
    let owner = site.shop.owner_at_ip().await;
    assert!(owner.get("/settings/address").await.words().contains("Something else answered"));
    assert_eq!(site.pebble.orders(), 1);

    site.pebble.route.move_to(site.ports.http);
    owner.tap("/settings/address", "test").await;
    site.certificate(&site.ports, &[]).await;
    until("the anomaly ends", async || site.shop.anomalies().await.is_empty()).await;
}

#[tokio::test]
#[ignore = "needs Pebble"]
async fn a_renewal_that_keeps_failing_backs_off_and_is_an_anomaly_while_the_old_certificate_serves()
{
    let site = Site::with_lifetime(Pebble::NINETY_DAYS).await;
    let old = site.certificate(&site.ports, &[]).await;
    site.pebble.route.move_to(free_port());

    for (failures, minutes) in [(1, 15), (2, 30), (3, 60)] {
        make_due(&site.shop).await;
        assert_eq!(pause_after(&site.shop, failures).await, minutes);
    }
    site.shop.raises("https_certificate", "has not been renewed. The issuer cannot connect").await;

    // A fifth order within the quarter of an hour is not sent.
    make_due(&site.shop).await;
    pause_after(&site.shop, 4).await;
    assert_eq!(site.pebble.orders(), 4);
    assert_eq!(site.certificate(&site.ports, &[]).await, old);
}

#[tokio::test]
async fn an_owner_who_keeps_asking_is_told_to_wait_and_still_sees_the_cause() {
    let issuer = Receiver::start(Answer::Text(200, "Welcome".into())).await;
    let shop = Ports::free().serve(&[("https.directory_url", &issuer.url)]).await;
    let owner = shop.owner_at_ip().await;
    pause_after(&shop, 1).await;
    let button = owner.button("/settings/address", "test").await;

    for failures in [2, 3, 4, 4] {
        owner.submit(&button).await.expect(303);
        pause_after(&shop, failures).await;
    }

    let page = owner.get("/settings/address").await;
    assert!(
        page.words().contains("could not be read") && page.words().contains("quarter of an hour")
    );
    assert_eq!((issuer.deliveries().len(), page.text.contains("id=\"retry\"")), (4, false));
    shop.db.run("update certificates set tried_at = tried_at - interval '15 minutes'").await;
    assert!(owner.get("/settings/address").await.text.contains("id=\"retry\""));
}

#[tokio::test]
async fn an_issuer_that_asks_for_a_pause_gets_it() {
    let issuer = Receiver::start(Answer::WithHeader(429, "retry-after", "86400".into())).await;
    let shop = Ports::free().serve(&[("https.directory_url", &issuer.url)]).await;

    assert_eq!(pause_after(&shop, 1).await, 24 * 60);
    assert_eq!(issuer.deliveries().len(), 1);
}
