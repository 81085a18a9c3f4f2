//! The shop's webhook endpoints.

use base64::prelude::{BASE64_STANDARD, Engine};
use standardwebhooks::Webhook;
use url::Url;

use super::{Result, Section};
use crate::domain::id;

/// Standard Webhooks asks for secrets of at least this length.
const MIN_SECRET_BYTES: usize = 24;

pub struct Endpoint {
    pub url: Url,
    /// Each delivery is signed with all of them, so that the shop can move from one to the next.
    pub signers: Vec<Webhook>,
}

impl Endpoint {
    /// What this endpoint's jobs are filed under. The URL itself may hold a password.
    pub fn target(&self) -> String {
        id::digest([self.url.as_str()])
    }

    /// The URL without the parts that may be secret.
    pub fn label(&self) -> String {
        format!("{}{}", self.url.origin().ascii_serialization(), self.url.path())
    }
}

pub fn read_all(root: &Section) -> Result<Vec<Endpoint>> {
    let mut endpoints: Vec<Endpoint> = Vec::new();
    for section in root.sections("webhooks")? {
        section.allow(&["url", "secret"])?;
        let url = section.require("url", Section::url)?;
        if endpoints.iter().any(|endpoint| endpoint.url == url) {
            let problem = "is listed twice. To rotate a secret, list both under one secret.";
            return Err(section.error("url", problem));
        }
        let signers: Option<Vec<_>> = section.list("secret")?.iter().map(|s| signer(s)).collect();
        let signers = signers.filter(|signers| !signers.is_empty()).ok_or_else(|| {
            let problem = format!(
                "must be \"whsec_\" and the base64 of at least {MIN_SECRET_BYTES} random bytes, \
                 as from `openssl rand -base64 32`."
            );
            section.error("secret", problem)
        })?;
        endpoints.push(Endpoint { url, signers });
    }
    Ok(endpoints)
}

fn signer(secret: &str) -> Option<Webhook> {
    let key = BASE64_STANDARD.decode(secret.strip_prefix("whsec_").unwrap_or(secret)).ok()?;
    (key.len() >= MIN_SECRET_BYTES).then(|| Webhook::from_bytes(key).ok())?
}

/// A new secret.
pub fn webhook_secret() -> String {
    format!("whsec_{}", BASE64_STANDARD.encode(rand::random::<[u8; 32]>()))
}
