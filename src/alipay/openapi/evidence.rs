//! What `explain` needs to know of an OpenAPI message.

use super::reply::Envelope;
use super::{OpenApi, callbacks};
use crate::alipay::explain::{Claim, Kind, Scheme};
use crate::wire::form::{self, Form};

impl OpenApi {
    pub fn accepts(&self, kind: Kind, message: &[u8]) -> bool {
        match kind {
            Kind::Notification => self.verify_notification(message).is_ok(),
            Kind::Return => self.verify_return(message).is_ok(),
            Kind::Reply => self
                .claim(kind, message)
                .is_some_and(|claim| self.app.keys.verifies(&claim.text, &claim.signature)),
            _ => false,
        }
    }

    pub fn claim(&self, kind: Kind, message: &[u8]) -> Option<Claim> {
        if kind == Kind::Reply {
            let envelope = Envelope::open(message, |name| name.ends_with("_response"))?;
            return Some(Claim {
                text: envelope.node.to_vec(),
                signature: envelope.sign?.into(),
                is_sealed: false,
            });
        }
        let verified = (kind == Kind::Return).then(|| self.verify_return(message).ok()).flatten();
        let form: Form = verified.unwrap_or_else(|| form::pairs(message).collect());
        let signature = form.bytes("sign")?.to_vec();
        let signed =
            callbacks::signed_texts(&form).find(|text| self.app.keys.verifies(text, &signature));
        Some(Claim {
            text: signed.or(callbacks::signed_texts(&form).next())?,
            signature,
            is_sealed: false,
        })
    }

    pub fn scheme(&self) -> Scheme<'_> {
        Scheme::Rsa {
            digest_bytes: 32,
            keys: self.app.keys.alipay.iter().map(|one| &one.key).collect(),
        }
    }
}
