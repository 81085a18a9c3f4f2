//! How the address stands: its DNS, the ports, the certificate, and whether it leads here.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use url::Url;

use crate::config::Https;
use crate::domain::{CertificateFailure, SystemError, clock, localized};
use crate::http::App;
use crate::http::monitoring::public_url::{self, Front};
use crate::http::request::arrival::Arrival;
use crate::settings::findings::{Finding, Level};
use crate::settings::{self, Certificates};
use crate::wire::client;

const DNS_TIMEOUT: Duration = Duration::from_secs(5);

pub struct Report {
    pub url: String,
    pub front: Front,
    /// The port that a proxy has to pass requests to.
    pub port: u16,
    pub findings: Vec<Finding>,
    /// The issuer is being asked, so the page looks again by itself.
    pub is_waiting: bool,
    pub can_retry: bool,
    /// False while the service itself lacks a port or a certificate.
    pub is_served: bool,
}

impl Report {
    pub async fn of(app: &App, arrival: &Arrival) -> settings::Result<Self> {
        let config = &app.settings.config;
        let server = &config.server;
        let mut report = Self {
            url: server.site.0.clone(),
            front: Front::of(server),
            port: arrival.direct.as_ref().and_then(Url::port).unwrap_or(server.listen.port()),
            findings: Vec::new(),
            is_waiting: false,
            can_retry: false,
            is_served: true,
        };
        let url = Url::parse(&report.url).map_err(settings::Error::unexpected)?;
        if let Some(https) = &server.https {
            report.is_served = report.examine_https(app, https).await?;
        }
        if report.is_waiting {
            return Ok(report);
        }
        if let Some(name) = url.domain() {
            let dns = examine_dns(name, arrival.public_ip()).await;
            let is_unknown = dns.level == Level::Failed;
            report.findings.insert(0, dns);
            if is_unknown {
                return Ok(report);
            }
        }
        let http = &app.settings.http;
        if report.is_served {
            report.findings.extend(public_url::check(config, http, true).await);
        } else if report.can_retry {
            report.findings.extend(public_url::check_challenge_port(config, http).await);
        }
        if !server.site.is_https() {
            report.findings.push(Level::Warning.of(Text::Unencrypted));
        }
        Ok(report)
    }

    pub fn has_failed(&self) -> bool {
        self.findings.iter().any(|it| it.level == Level::Failed)
    }

    /// The path that a proxy's rule is for.
    pub fn path(&self) -> String {
        let url = Url::parse(&self.url);
        format!("{}/", url.as_ref().map_or("", |it| it.path().trim_end_matches('/')))
    }

    pub fn host(&self) -> String {
        Url::parse(&self.url).map(|it| it.authority().to_owned()).unwrap_or_default()
    }

    /// Whether this instance can complete a handshake.
    async fn examine_https(&mut self, app: &App, https: &Https) -> settings::Result<bool> {
        let status = app.instance.https.borrow().clone();
        let closed = |(address, why): &(SocketAddr, SystemError)| match why {
            SystemError::AddressInUse { .. } => Text::PortTaken { port: address.port() },
            why => Text::PortClosed { port: address.port(), why: why.clone() },
        };
        self.findings.extend(status.closed_ports.iter().map(|it| Level::Failed.of(closed(it))));
        let certificate = status.certificate.filter(|(name, _)| *name == https.name);
        let expires_at = certificate.map(|(_, at)| at).filter(|at| *at > clock::now());
        let certificates = app.editor.certificates();
        self.findings.extend(expires_at.map(clock::to_beijing).map(|expires_at| {
            Level::Passed.of(match certificates {
                Some(_) => Text::Certificate { expires_at },
                None => Text::OwnCertificate { expires_at },
            })
        }));
        let row = match &certificates {
            Some(certificates) => certificates.current().await?,
            None => None,
        };
        if let Some(row) = row
            && let Some(why) = row.failure.0.clone()
        {
            self.can_retry = Certificates::may_try_again(&row);
            let has_to_wait = why.can_be_retried() && !self.can_retry;
            let next_at = clock::to_beijing(row.due_at);
            self.findings.push(Level::Failed.of(Text::NotIssued { why, next_at }));
            self.findings
                .extend(has_to_wait.then(|| Level::Warning.of(CertificateFailure::TooOften)));
        } else if expires_at.is_none() && certificates.is_none() {
            self.findings.push(Level::Failed.of(Text::OwnCertificateExpired));
        } else {
            self.is_waiting = expires_at.is_none() && status.closed_ports.is_empty();
        }
        Ok(expires_at.is_some() && status.closed_ports.iter().all(|it| it.0 != https.listen))
    }
}

async fn examine_dns(name: &str, own_ip: Option<IpAddr>) -> Finding {
    let found = tokio::time::timeout(DNS_TIMEOUT, client::resolve(name)).await;
    let mut addresses = found.ok().and_then(Result::ok).unwrap_or_default();
    addresses.sort();
    addresses.dedup();
    let name = name.to_owned();
    match own_ip {
        _ if addresses.is_empty() => Level::Failed.of(Text::NoDns { name }),
        Some(own_ip) if !addresses.contains(&own_ip) => {
            Level::Warning.of(Text::DnsElsewhere { name, addresses, own_ip })
        }
        _ => Level::Passed.of(Text::Dns { name, addresses }),
    }
}

localized! {
    enum Text {
        Dns { name: String, addresses: Vec<IpAddr> } => "{name} 解析到 {addresses}", "{name} resolves to {addresses}";
        NoDns { name: String } =>
            "{name} 还没有解析。请到购买域名的网站，在“DNS 解析”里添加一条 A 记录，指向这台服务器的公网 IP。新的记录要几分钟才生效。",
            "{name} does not resolve. Where you bought the domain, add an A record with this server's \
             public IP address. A new record takes some minutes.";
        DnsElsewhere { name: String, addresses: Vec<IpAddr>, own_ip: IpAddr } =>
            "{name} 解析到 {addresses}，而这台服务器是 {own_ip}。除非中间有 CDN 或另一台代理服务器，否则请把它的 A 记录改成 {own_ip}。",
            "{name} resolves to {addresses}, but this server is {own_ip}. Unless a CDN or another \
             proxy is between, change its A record to {own_ip}.";
        PortTaken { port: u16 } =>
            "{port} 端口被别的程序占用了。如果服务器上装了宝塔、1Panel 或 Nginx，请改选“前面有面板或反向代理”。否则请停掉那个程序，本服务会自动接手。",
            "Another program has port {port}. If the server has a panel or nginx, choose “A panel or a \
             proxy is in front”. Otherwise stop that program, and the service takes the port by itself.";
        PortClosed { port: u16, why: SystemError } =>
            "无法使用 {port} 端口：{why}。用安装包安装的服务才有权使用 80 和 443 端口。",
            "Port {port} cannot be used: {why}. Ports 80 and 443 take a privilege, which the packaged \
             service has.";
        Certificate { expires_at: String } =>
            "HTTPS 证书有效期到 {expires_at}，到期前会自动续期",
            "The certificate is valid until {expires_at}, and is renewed by itself";
        OwnCertificate { expires_at: String } =>
            "你自己的 HTTPS 证书有效期到 {expires_at}，到期前请替换证书文件",
            "Your own certificate is valid until {expires_at}. Replace its file before then";
        OwnCertificateExpired =>
            "你自己的 HTTPS 证书已经过期，请替换证书文件。",
            "Your own certificate has expired. Replace its file.";
        NotIssued { why: CertificateFailure, next_at: String } =>
            "没有申请到证书。{why}下次自动重试的时间是 {next_at}。",
            "No certificate was issued. {why} The next try is at {next_at}.";
        Unencrypted =>
            "这个网址没有加密：登录密码和你填写的密钥都可能被网络上的其他人看到，有的手机也会提示顾客不安全。请尽快换成有 HTTPS 的域名，换好后再改一次密码。",
            "This address is not encrypted. Others on the network could read your password and the \
             keys that you enter, and some phones warn the buyer. Move to a domain with HTTPS soon, \
             and then change your password.";
    }
}
