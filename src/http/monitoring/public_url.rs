//! Checking that public_url leads to this service, and naming the likely cause where it does not.

use std::net::SocketAddr;
use std::time::Duration;

use reqwest::header::{ACCEPT_LANGUAGE, LOCATION};
use reqwest::{Client, Response, StatusCode};
use url::Url;

use super::health;
use crate::config::{Config, Server};
use crate::domain::{Site, TransportError, localized, string_enum};
use crate::epay::EpayError;
use crate::http::request::arrival::ip_of;
use crate::settings::findings::{Finding, Level};
use crate::wire::client;

const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_PAGE_BYTES: usize = 64 * 1024;
/// From the pages that mainland hosts put in place of a domain with no filing. A site's own footer names
/// its filing too, so that word alone is no sign.
const BLOCK_PAGE_SIGNS: [&str; 4] = ["non-compliance icp", "beian-block", "webblock", "未备案"];

string_enum! {
    /// What stands between the internet and the service.
    pub enum Front {
        /// Its own HTTPS.
        Own = "own",
        Proxy = "proxy",
        None = "none",
    }
}

impl Front {
    pub fn of(server: &Server) -> Self {
        let is_at_ip = Url::parse(&server.site.0).is_ok_and(|url| ip_of(&url).is_some());
        match server.https {
            Some(_) => Self::Own,
            None if is_at_ip && !server.site.is_https() => Self::None,
            None => Self::Proxy,
        }
    }
}

pub async fn check(config: &Config, http: &Client, with_epay: bool) -> Vec<Finding> {
    let site = &config.server.site.0;
    if let Err(failure) = probe(site, Front::of(&config.server), config, http).await {
        return vec![Level::Failed.of(failure)];
    }
    let mut findings = vec![Level::Passed.of(Text::PublicUrl { url: site.clone() })];
    if with_epay {
        findings.push(check_epay_routes(config, http).await);
    }
    findings
}

/// Whether the issuer's challenge could get here. `None` where there is none.
pub async fn check_challenge_port(config: &Config, http: &Client) -> Option<Finding> {
    let https = config.server.https.as_ref()?;
    let port = https.http_listen?.port();
    Some(match probe(&format!("http://{}:{port}", https.name), Front::Own, config, http).await {
        Ok(()) => Level::Passed.of(Text::ChallengePort { port }),
        Err(failure) => Level::Failed.of(failure),
    })
}

/// Why an address that is not yet in force would not lead here. A domain that is to get a certificate
/// can be tried only at the challenge's port, and only if that is open already.
pub async fn fault_of_next(
    url: &Url,
    front: Front,
    config: &Config,
    http: &Client,
) -> Option<Finding> {
    let site = match front {
        Front::Own => {
            let port = config.server.https.as_ref()?.http_listen?.port();
            format!("http://{}:{port}", url.host_str()?)
        }
        Front::Proxy | Front::None => Site::new(url).0,
    };
    probe(&site, front, config, http).await.err().map(|failure| Level::Failed.of(failure))
}

async fn probe(site: &str, front: Front, config: &Config, http: &Client) -> Result<(), Text> {
    let listen = config.server.listen;
    let url = site.to_owned();
    let port = Url::parse(site).ok().and_then(|it| it.port_or_known_default()).unwrap_or_default();
    match http.get(format!("{site}/healthz")).timeout(TIMEOUT).send().await {
        Ok(reply) if is_ours(&reply, config) => Ok(()),
        Ok(reply) => {
            let status = reply.status();
            let cause = match front {
                _ if is_block_page(reply).await => Cause::NoFiling,
                Front::Proxy
                    if [StatusCode::BAD_GATEWAY, StatusCode::GATEWAY_TIMEOUT].contains(&status) =>
                {
                    Cause::ProxyCannotReach { listen }
                }
                Front::Proxy => Cause::ProxyNotSetUp { listen },
                Front::None => Cause::WrongIpOrPort { port: listen.port() },
                Front::Own => Cause::Elsewhere,
            };
            Err(Text::OtherServer { url, status: status.as_u16(), cause })
        }
        Err(error) => {
            let why = client::describe(error);
            let cause = match (&why, front) {
                (TransportError::UnknownHost { .. }, _) => Cause::Dns,
                (TransportError::TimedOut, _) => Cause::Firewall { port },
                (TransportError::Certificate { .. }, Front::Proxy) => Cause::ProxyCertificate,
                (TransportError::ConnectionRefused { .. }, Front::Proxy) => {
                    Cause::ProxyNotSetUp { listen }
                }
                (TransportError::Network { .. }, Front::Own | Front::Proxy) => Cause::CutOff,
                (_, Front::None) => Cause::WrongIpOrPort { port: listen.port() },
                _ => Cause::Elsewhere,
            };
            Err(match why {
                TransportError::Certificate { why } => Text::BadCertificate { url, why, cause },
                TransportError::Network { why } => Text::BrokenOff { url, why, cause },
                why => Text::Unreachable { url, why, cause },
            })
        }
    }
}

fn is_ours(reply: &Response, config: &Config) -> bool {
    reply.headers().get(health::INSTALLATION).is_some_and(|it| *it == health::installation(config))
}

async fn is_block_page(reply: Response) -> bool {
    let mut bytes =
        reply.headers().get(LOCATION).map(|it| it.as_bytes().to_vec()).unwrap_or_default();
    bytes.extend(client::read(reply, MAX_PAGE_BYTES).await.map(|it| it.bytes).unwrap_or_default());
    let text = String::from_utf8_lossy(&bytes).to_lowercase();
    BLOCK_PAGE_SIGNS.iter().any(|sign| text.contains(sign))
}

/// A panel's proxy often keeps every path that ends in `.php` for PHP.
async fn check_epay_routes(config: &Config, http: &Client) -> Finding {
    let mut taken = Vec::new();
    for script in ["submit.php", "mapi.php", "api.php"] {
        let url = format!("{}/{script}", config.server.site.0);
        if reaches_us(&url, config, http).await.ok() != Some(true) {
            taken.push(url);
        }
    }
    match taken.is_empty() {
        true => Level::Passed.of(Text::EpayRoutes),
        false => {
            Level::Failed.of(Text::EpayRoutesTaken { urls: taken, listen: config.server.listen })
        }
    }
}

/// The service answers a request that has no fields by saying so.
async fn reaches_us(url: &str, config: &Config, http: &Client) -> reqwest::Result<bool> {
    let reply = http.get(url).header(ACCEPT_LANGUAGE, "en").timeout(TIMEOUT).send().await?;
    if is_ours(&reply, config) {
        return Ok(true);
    }
    let body = client::read(reply, MAX_PAGE_BYTES).await?.bytes;
    Ok(String::from_utf8_lossy(&body).contains(&EpayError::NoFields.to_string()))
}

localized! {
    enum Text {
        PublicUrl { url: String } => "{url} 可以访问到本服务", "public_url reaches this service";
        EpayRoutes => "易支付接口可以访问", "public_url reaches the EPay routes";
        ChallengePort { port: u16 } =>
            "从这台服务器上看，域名的 {port} 端口现在可以访问到本服务",
            "As seen from this server, the domain now reaches this service on port {port}";
        OtherServer { url: String, status: u16, cause: Cause } =>
            "回应 {url} 的是别的程序（HTTP {status}）。{cause}",
            "public_url: {url} is answered by something else (HTTP {status}). {cause}";
        Unreachable { url: String, why: TransportError, cause: Cause } =>
            "访问不到 {url}：{why}。{cause}",
            "public_url: {url} cannot be reached ({why}). {cause}";
        // The system's own words for these two are English.
        BadCertificate { url: String, why: String, cause: Cause } =>
            "{url} 的 HTTPS 证书无效：它可能已经过期，不属于这个域名，或者证书链不完整。{cause}",
            "public_url: {url} has no valid certificate ({why}). {cause}";
        BrokenOff { url: String, why: String, cause: Cause } =>
            "访问 {url} 时连接中断了。{cause}",
            "public_url: {url} cannot be reached ({why}). {cause}";
        EpayRoutesTaken { urls: Vec<String>, listen: SocketAddr } =>
            "{urls} 没有到达本服务，易支付商店将无法收款。反向代理可能把 .php 结尾的地址交给了 PHP。请在这个站点关闭 PHP（宝塔面板中选“纯静态”），把所有请求都转给 {listen}。",
            "public_url: {urls} did not reach this service, so EPay shops cannot take payments. The \
             proxy may be keeping paths that end in .php for PHP. Turn PHP off for this site, and pass \
             every path to {listen}.";
    }
}

localized! {
    enum Cause {
        Dns => "请检查域名的 DNS 解析。", "Check the domain's DNS.";
        Firewall { port: u16 } =>
            "多半是防火墙挡住了。请在云服务器的防火墙（安全组）和服务器自己的防火墙里放行 {port} 端口。",
            "A firewall is the likely cause. Open port {port} in the cloud's firewall, and in the \
             server's own.";
        Elsewhere =>
            "这个地址可能指向了别的服务器，请核对 IP 地址、端口和域名解析。",
            "The address may lead to another server. Check the IP address, the port and the DNS.";
        NoFiling =>
            "云服务商拦截了这个域名，因为它没有 ICP 备案。中国大陆的服务器只能使用备案过的域名：请先备案，或改用香港等地的服务器。",
            "The host is blocking this domain, since it has no ICP filing. A server in mainland China \
             needs one. Get the filing, or use a server elsewhere, such as in Hong Kong.";
        WrongIpOrPort { port: u16 } =>
            "请核对 IP 地址和端口。本服务监听的是 {port} 端口。",
            "Check the IP address and the port. The service listens on port {port}.";
        CutOff =>
            "请确认这个网站已经开启 HTTPS，域名解析也没有错。如果都没有问题，而服务器在中国大陆，多半是域名还没有 ICP 备案，连接被云服务商切断了。",
            "See that this site has HTTPS, and that the DNS is right. If so, and the server is in \
             mainland China, its host may be cutting connections for want of an ICP filing.";
        ProxyNotSetUp { listen: SocketAddr } =>
            "请在面板或反向代理里为这个域名建好网站、开启 HTTPS，并把请求转给本服务（{listen}）。",
            "In the panel or the proxy, make a site with HTTPS for this domain, and pass its requests \
             to this service ({listen}).";
        ProxyCannotReach { listen: SocketAddr } =>
            "反向代理连不上本服务（{listen}），请核对它转发到的地址和端口。如果代理在容器里，127.0.0.1 指的是那个容器自己，请改用服务器的内网 IP。",
            "The proxy cannot reach this service ({listen}). Check the address and port that it passes \
             requests to. In a container, 127.0.0.1 is that container, so use the server's private address.";
        ProxyCertificate =>
            "请在面板或反向代理里为这个域名申请证书，并使用完整的证书链。",
            "In the panel or the proxy, get a certificate for this domain, and serve its whole chain.";
    }
}
