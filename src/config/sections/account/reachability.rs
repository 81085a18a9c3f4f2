//! Whether Alipay's real gateway could reach this service.

use url::{Host, Url};

use super::{AccountConfig, Protocol};
use crate::domain::public_address;

impl AccountConfig {
    /// Whether its gateway is Alipay's real one, and no sandbox.
    pub fn is_live(&self) -> bool {
        self.gateway_url
            .domain()
            .is_some_and(|name| name.trim_end_matches('.').ends_with(".alipay.com"))
    }

    /// Why Alipay's real gateway would refuse our address, or never reach it.
    pub(super) fn objection(&self, public_url: &Url, notify_url: &str) -> Option<String> {
        if !self.is_live() {
            return None;
        }
        let max_len = match self.protocol {
            Protocol::Wap(_) => 200,
            Protocol::OpenApi(_) => 256,
        };
        if notify_url.len() > max_len {
            return Some(format!("is too long: Alipay takes URLs of up to {max_len} characters."));
        }
        is_local(public_url).then(|| {
            "is a local address, which Alipay refuses or cannot reach. Use the address at which \
             the internet reaches this service, or set gateway_url to a `daozhang sandbox`."
                .to_owned()
        })
    }
}

fn is_local(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => {
            let name = name.trim_end_matches('.');
            !name.contains('.') || [".localhost", ".local"].iter().any(|end| name.ends_with(end))
        }
        Some(Host::Ipv4(ip)) => public_address(ip.into()).is_none(),
        Some(Host::Ipv6(ip)) => public_address(ip.into()).is_none(),
        None => true,
    }
}
