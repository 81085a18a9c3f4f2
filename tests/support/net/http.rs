use std::collections::BTreeMap;
use std::sync::LazyLock;
use std::time::Duration;

use reqwest::header::HeaderMap;
use reqwest::{Client, RequestBuilder};

use crate::support::Value;

/// Follows no redirect, and keeps no connection, since each test has a runtime of its own.
pub fn client() -> &'static Client {
    static CLIENT: LazyLock<Client> = LazyLock::new(|| {
        let builder = Client::builder().redirect(reqwest::redirect::Policy::none()).no_proxy();
        builder.pool_max_idle_per_host(0).timeout(Duration::from_secs(60)).build().unwrap()
    });
    &CLIENT
}

/// The name of a service that has HTTPS. Browsers and daozhang both take it for loopback.
pub const DOMAIN: &str = "pay.localhost";

/// As [`client`], and trusts these roots alone.
pub fn tls_client(roots: &str) -> Client {
    let roots = reqwest::Certificate::from_pem_bundle(roots.as_bytes()).unwrap();
    let builder = Client::builder().redirect(reqwest::redirect::Policy::none()).no_proxy();
    let builder = builder.resolve(DOMAIN, ([127, 0, 0, 1], 0).into()).pool_max_idle_per_host(0);
    builder.tls_certs_only(roots).tls_info(true).timeout(Duration::from_secs(60)).build().unwrap()
}

/// The certificate of a service that is ready, if these roots vouch for it. Each call has a new client,
/// since one that resumed a session would be shown no certificate.
pub async fn certificate_at(roots: &str, site: &str) -> Option<Vec<u8>> {
    let reply = tls_client(roots)
        .get(format!("{site}/readyz"))
        .send()
        .await
        .ok()?
        .error_for_status()
        .ok()?;
    Some(reply.extensions().get::<reqwest::tls::TlsInfo>()?.peer_certificate()?.to_vec())
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
}

pub async fn send(request: RequestBuilder) -> Reply {
    try_send(request).await.unwrap()
}

pub async fn try_send(request: RequestBuilder) -> reqwest::Result<Reply> {
    let response = request.send().await?;
    let (status, headers) = (response.status().as_u16(), response.headers().clone());
    let text = String::from_utf8_lossy(&response.bytes().await?).into_owned();
    Ok(Reply { status, headers, text })
}

impl Reply {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.text).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).unwrap_or_else(|| panic!("no {name}: {self:?}")).to_str().unwrap()
    }

    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}", self.text);
        self
    }

    #[track_caller]
    pub fn redirect(self) -> String {
        self.expect(303).header("location").to_owned()
    }

    pub fn brief(&self) -> (u16, &str) {
        (self.status, &self.text)
    }

    /// Which of the checkout's looks this page has.
    pub fn look(&self) -> &str {
        self.between("data-look=\"", "\"")[0]
    }

    /// Each stretch of the text that lies between these two.
    pub fn between(&self, start: &str, end: &str) -> Vec<&str> {
        self.text.split(start).skip(1).map(|rest| rest.split(end).next().unwrap()).collect()
    }
}

pub fn form<'a>(pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    url::form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
}

/// The parameters of a URL or of a bare form.
pub fn query_of(text: &str) -> BTreeMap<String, String> {
    let query = text.split_once('?').map_or(text, |(_, query)| query);
    url::form_urlencoded::parse(query.as_bytes()).into_owned().collect()
}

pub const PHONE: &str = "Mozilla/5.0 (Linux; Android 15) Chrome/140 Mobile";
pub const DESKTOP: &str = "Mozilla/5.0 (Windows NT 10.0; Win64; x64) Chrome/140";

pub async fn open_as(agent: &str, url: &str) -> Reply {
    send(client().get(url).header("user-agent", agent)).await
}
