//! HTTPS with a certificate of one's own, and what holds for any certificate.

use rcgen::{CertificateParams, KeyPair};
use time::{Duration, OffsetDateTime};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use crate::support::*;

struct Site {
    shop: Shop,
    url: String,
    port: u16,
    folder: tempfile::TempDir,
}

/// Writes a certificate for 90 days and its key, and gives the certificate.
fn issue(folder: &tempfile::TempDir, name: &str, days_left: i64) -> rcgen::Certificate {
    let mut params = CertificateParams::new([name.to_owned()]).unwrap();
    params.not_after = OffsetDateTime::now_utc() + Duration::days(days_left);
    params.not_before = params.not_after - Duration::days(90);
    let key = KeyPair::generate().unwrap();
    let certificate = params.self_signed(&key).unwrap();
    std::fs::write(folder.path().join("site.key"), key.serialize_pem()).unwrap();
    std::fs::write(folder.path().join("site.pem"), certificate.pem()).unwrap();
    certificate
}

impl Site {
    async fn start(port: u16, days_left: i64) -> (Self, rcgen::Certificate) {
        let folder = tempfile::tempdir().unwrap();
        let certificate = issue(&folder, DOMAIN, days_left);
        let path = |name| folder.path().join(name).display().to_string();
        let url = format!("https://{DOMAIN}:{port}");
        let settings = [
            ("public_url", url.as_str()),
            ("https.listen", &format!("127.0.0.1:{port}")),
            ("https.certificate_file", &path("site.pem")),
            ("https.private_key_file", &path("site.key")),
        ];
        (Self { shop: Shop::with(&settings).await, url, port, folder }, certificate)
    }

    async fn serves(&self, certificate: &rcgen::Certificate) {
        let served = async || certificate_at(&certificate.pem(), &self.url).await;
        assert_eq!(
            eventually("the certificate is served", served).await,
            certificate.der().to_vec()
        );
    }

    async fn has_no_anomaly(&self) {
        until("the anomaly ends", async || self.shop.anomalies().await.is_empty()).await;
    }
}

#[tokio::test]
async fn a_certificate_near_its_end_is_an_anomaly_until_its_file_is_replaced() {
    let (site, old) = Site::start(free_port(), 20).await;
    let says = async |words| site.shop.raises("https_certificate", words).await;
    says("has not been renewed").await;

    issue(&site.folder, "other.localhost", 80);
    says("is not a certificate for pay.localhost").await;
    site.serves(&old).await;
    site.shop.refuses(&[], &["https.certificate_file", "is not a certificate for"]).await;

    site.serves(&issue(&site.folder, DOMAIN, 80)).await;
    site.has_no_anomaly().await;
}

#[tokio::test]
async fn a_port_that_is_taken_is_an_anomaly_and_is_used_once_it_is_free() {
    let port = free_port();
    let other = TcpListener::bind(("127.0.0.1", port)).await.unwrap();
    let (site, certificate) = Site::start(port, 80).await;

    site.shop.raises("https_port", &port.to_string()).await;
    let page = site.shop.owner_at_ip().await.get("/settings/address").await.words();
    assert!(page.contains(&format!("Another program has port {port}")), "{page}");
    let (code, printed) = output(&mut site.shop.command(&["check"], &[])).await;
    assert!(code == 1 && printed.contains(&format!("cannot listen on port {port}")), "{printed}");

    drop(other);
    site.serves(&certificate).await;
    site.has_no_anomaly().await;
    let (code, printed) = output(&mut site.shop.command(&["check"], &[])).await;
    assert_eq!(code, 0, "{printed}");
}

#[tokio::test]
async fn https_starts_without_the_plain_port_but_not_beside_a_running_service() {
    let (mut site, certificate) = Site::start(free_port(), 80).await;
    site.serves(&certificate).await;
    let (code, printed) = output(&mut site.shop.command(&["serve"], &[])).await;
    assert!(code == 2 && printed.contains("cannot listen"), "{printed}");

    site.shop.service.kill();
    let other = TcpListener::bind(site.shop.url.trim_start_matches("http://")).await.unwrap();
    site.shop.service = Process::spawn(&mut site.shop.command(&["serve"], &[]));
    site.serves(&certificate).await;
    let port = other.local_addr().unwrap().port();
    let raised = format!("anomalies where code = 'https_port' and detail like '%port {port}:%'");
    until("it is an anomaly", async || site.shop.db.count(&raised).await == 1).await;

    drop(other);
    eventually("the port is served", async || client().get(&site.shop.url).send().await.ok()).await;
    site.has_no_anomaly().await;
}

#[tokio::test]
async fn a_handshake_that_stalls_is_dropped_and_holds_up_no_other() {
    let (site, certificate) = Site::start(free_port(), 80).await;
    site.serves(&certificate).await;
    let mut stalled = TcpStream::connect(("127.0.0.1", site.port)).await.unwrap();
    // The start of a handshake's first record.
    stalled.write_all(&[22, 3, 1, 2, 0, 1]).await.unwrap();

    site.serves(&certificate).await;
    assert!(
        stalled.try_read(&mut [0]).is_err_and(|it| it.kind() == std::io::ErrorKind::WouldBlock)
    );

    let dropped = tokio::time::timeout(std::time::Duration::from_secs(60), stalled.read_u8());
    assert!(dropped.await.expect("the connection is still open").is_err());
}
