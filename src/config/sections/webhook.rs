//! A shop's webhook endpoints.

use base64::prelude::{BASE64_STANDARD, Engine};
use standardwebhooks::Webhook;
use url::Url;

use crate::config::error::SettingProblem;
use crate::config::source::section::Section;
use crate::domain::{DEFAULT_SHOP, id};

/// Standard Webhooks asks for secrets of at least this length.
const MIN_SECRET_BYTES: usize = 24;

pub struct Endpoint {
    pub url: Url,
    /// What its jobs are filed under: its `id`, or else a digest of its URL, which may hold a password.
    pub target: String,
    /// Each delivery is signed with all of them, so that the shop can move from one to the next.
    pub signers: Vec<Webhook>,
}

pub fn read_all(settings: &Section, shop: &str) -> Vec<Endpoint> {
    let mut endpoints: Vec<Endpoint> = Vec::new();
    for section in settings.sections("webhooks") {
        section.allow(&["id", "url", "secret"]);
        let url = section.require("url", Section::url);
        let signers = signers(&section);
        let own_id = section.checked("id", SettingProblem::NotAnId, |text| {
            id::is_plain(text, 64).then(|| text.to_owned())
        });
        let Some(url) = url else { continue };
        if endpoints.iter().any(|endpoint| endpoint.url == url) {
            section.report("url", SettingProblem::EndpointListedTwice);
        }
        // Two shops may have one URL. The default shop's stored jobs are filed under the URL alone.
        let by_url =
            || id::digest([url.as_str()].into_iter().chain((shop != DEFAULT_SHOP).then_some(shop)));
        let target = own_id.unwrap_or_else(by_url);
        if endpoints.iter().any(|other| other.target == target && other.url != url) {
            section.report("id", SettingProblem::ListedTwice);
        }
        endpoints.push(Endpoint { url, target, signers });
    }
    endpoints
}

/// A signer for each value of a section's `secret`.
pub fn signers(section: &Section) -> Vec<Webhook> {
    let signers: Option<Vec<_>> = section.list("secret").iter().map(|text| signer(text)).collect();
    let signers = signers.unwrap_or_default();
    if signers.is_empty() {
        section.report("secret", SettingProblem::NotAWebhookSecret { min_bytes: MIN_SECRET_BYTES });
    }
    signers
}

fn signer(secret: &str) -> Option<Webhook> {
    let key = BASE64_STANDARD.decode(secret.strip_prefix("whsec_").unwrap_or(secret)).ok()?;
    (key.len() >= MIN_SECRET_BYTES).then(|| Webhook::from_bytes(key).ok())?
}

/// A new secret.
pub fn webhook_secret() -> String {
    format!("whsec_{}", BASE64_STANDARD.encode(rand::random::<[u8; 32]>()))
}
