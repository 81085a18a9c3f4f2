//! Where the service is reached.

use url::{Host, Url};

use super::public_address;

/// The service's public address, without a trailing slash, and the URLs under it.
#[derive(Clone, Debug, Default)]
pub struct Site(pub String);

impl Site {
    pub fn new(public_url: &Url) -> Self {
        Self(public_url.as_str().trim_end_matches('/').to_owned())
    }

    pub fn is_https(&self) -> bool {
        self.0.starts_with("https:")
    }

    /// Without its path.
    pub fn origin(&self) -> &str {
        self.0.strip_suffix(self.prefix()).unwrap_or(&self.0)
    }

    pub fn checkout_url(&self, order_id: &str) -> String {
        format!("{}/pay/{order_id}", self.0)
    }

    /// The path of [`Self::checkout_url`].
    pub fn checkout_path(&self, order_id: &str) -> String {
        format!("{}/pay/{order_id}", self.prefix())
    }

    pub fn pay_url(&self, order_id: &str) -> String {
        format!("{}/pay/{order_id}/go", self.0)
    }

    pub fn link_url(&self, link_id: &str) -> String {
        format!("{}/l/{link_id}", self.0)
    }

    pub fn return_url(&self, account: &str) -> String {
        format!("{}/alipay/{account}/return", self.0)
    }

    pub fn notify_url(&self, account: &str) -> String {
        format!("{}/alipay/{account}/notify", self.0)
    }

    /// The path that every URL starts with: empty, or such as `/payments`.
    pub fn prefix(&self) -> &str {
        let after_scheme = self.0.split_once("://").map_or("", |(_, rest)| rest);
        after_scheme.find('/').and_then(|start| after_scheme.get(start..)).unwrap_or_default()
    }
}

/// Whether the internet cannot reach it.
pub fn is_local_url(url: &Url) -> bool {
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
