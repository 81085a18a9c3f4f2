//! Where the service is reached.

use url::Url;

/// The service's public address, without a trailing slash, and the URLs under it.
#[derive(Clone, Debug, Default)]
pub struct Site(pub String);

impl Site {
    pub fn new(public_url: &Url) -> Self {
        Self(public_url.as_str().trim_end_matches('/').to_owned())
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
