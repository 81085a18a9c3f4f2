//! The way by which a request has come: which address the browser used, and through what proxy.

use std::net::IpAddr;

use axum::http::header::HOST;
use axum::http::request::Parts;
use ipnet::IpNet;
use url::{Host, Url};

use super::client_ip::Peer;
use crate::domain::public_address;

#[derive(Clone, Default)]
pub struct Arrival {
    /// The server's IP address and port, if the browser named them and no proxy is between.
    pub direct: Option<Url>,
    /// The same, from another machine and over plain HTTP.
    pub is_plain_at_ip: bool,
    /// A proxy on the server's own network, which is not trusted.
    pub unknown_proxy: Option<IpAddr>,
}

impl Arrival {
    pub fn of(parts: &Parts, trusted: &[IpNet]) -> Self {
        let is_forwarded = parts.headers.contains_key("x-forwarded-for");
        let host = parts.headers.get(HOST).and_then(|host| host.to_str().ok());
        let url = host.and_then(|host| Url::parse(&format!("http://{host}")).ok());
        let direct = url.filter(|url| !is_forwarded && ip_of(url).is_some());
        // Browsers send this only over HTTPS, and to their own machine.
        let is_secure = parts.headers.contains_key("sec-fetch-site");
        let is_remote = direct.as_ref().and_then(ip_of).is_some_and(|ip| !ip.is_loopback());
        let peer = parts.extensions.get::<Peer>().map(|peer| peer.0.to_canonical());
        let is_unknown = |peer: &IpAddr| {
            public_address(*peer).is_none() && !trusted.iter().any(|it| it.contains(peer))
        };
        Self {
            direct,
            is_plain_at_ip: is_remote && !is_secure,
            unknown_proxy: peer.filter(|peer| is_forwarded && is_unknown(peer)),
        }
    }

    /// The server's address on the internet, which a cloud server cannot see for itself.
    pub fn public_ip(&self) -> Option<IpAddr> {
        public_address(ip_of(self.direct.as_ref()?)?)
    }
}

pub fn ip_of(url: &Url) -> Option<IpAddr> {
    match url.host()? {
        Host::Ipv4(ip) => Some(ip.into()),
        Host::Ipv6(ip) => Some(ip.into()),
        Host::Domain(_) => None,
    }
}
