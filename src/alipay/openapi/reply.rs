//! Replies. The signature covers the bytes of one JSON node exactly as they came.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use super::{Keyring, advice};
use crate::alipay::error::excerpt;
use crate::alipay::message::fields::SignedFields;
use crate::alipay::message::verified::Verified;
use crate::alipay::{CallError, RefusalScope, TradeKey};
use crate::domain::{Advice, Fields, GatewayError, TransportError};
use crate::wire::form;

/// A reply, taken apart but not yet trusted.
pub struct Envelope<'a> {
    pub node: &'a [u8],
    pub sign: Option<String>,
    certificate: Option<String>,
}

impl<'a> Envelope<'a> {
    /// Finds the first node whose name `is_wanted`.
    pub fn open(body: &'a [u8], is_wanted: impl Fn(&str) -> bool) -> Option<Self> {
        let masked = mask_gbk(body);
        let members: BTreeMap<String, &RawValue> = serde_json::from_str(&masked).ok()?;
        let node = members.iter().find(|(name, _)| is_wanted(name))?.1.get();
        let start = node.as_ptr().addr().checked_sub(masked.as_ptr().addr())?;
        let text = |name| serde_json::from_str(members.get(name)?.get()).ok();
        let node = body.get(start..start + node.len())?;
        Some(Self { node, sign: text("sign"), certificate: text("alipay_cert_sn") })
    }

    /// The node's members as text. A number keeps its digits.
    pub fn fields(&self) -> Option<Fields> {
        let text = form::decode(self.node, None);
        let members: BTreeMap<String, &RawValue> = serde_json::from_str(&text).ok()?;
        let present = members.into_iter().filter(|(_, raw)| raw.get() != "null");
        let as_text = |json: &str| serde_json::from_str(json).unwrap_or_else(|_| json.to_owned());
        Some(present.map(|(name, raw)| (name, as_text(raw.get()))).collect())
    }
}

/// A copy that a JSON parser can scan, with every byte in its place. Replies can be in GBK, whose
/// second bytes include `\`, `{` and `}`, so each of its pairs is blanked out.
fn mask_gbk(body: &[u8]) -> String {
    String::from_utf8(body.to_vec()).unwrap_or_else(|_| {
        let mut is_second = false;
        let mask = |&byte: &u8| {
            let is_in_pair = is_second || !byte.is_ascii();
            is_second = !is_second && is_in_pair;
            if is_in_pair { '_' } else { char::from(byte) }
        };
        body.iter().map(mask).collect()
    })
}

/// The node of a verified reply. It may well report an error.
#[derive(Debug)]
pub struct Node {
    pub fields: Verified,
}

pub fn verify(keys: &Keyring, method: &str, body: &[u8]) -> Result<Node, CallError> {
    let expected = format!("{}_response", method.replace('.', "_"));
    let envelope = Envelope::open(body, |name| name == expected || name == "error_response");
    let unreadable = || CallError::BadReply(TransportError::NotTheGateway);
    let envelope = envelope.ok_or_else(unreadable)?;
    let mut node = Node { fields: Verified(envelope.fields().ok_or_else(unreadable)?) };

    let Some(signature) = envelope.sign.filter(|signature| !signature.is_empty()) else {
        return Err(CallError::Unsigned { refusal: node.refusal(None), scope: node.scope() });
    };
    if !keys.verifies(envelope.node, signature.as_bytes()) {
        return Err(match envelope.certificate.filter(|digest| keys.lacks_certificate(digest)) {
            Some(digest) => CallError::UnknownCertificate(excerpt(&digest)),
            None => CallError::BadReply(TransportError::BadSignature {
                settings: "alipay_public_key_file / alipay_cert_file".to_owned(),
            }),
        });
    }
    node.fields.0.insert("sign".to_owned(), signature);
    Ok(node)
}

impl Node {
    pub fn get(&self, name: &str) -> Option<&str> {
        SignedFields(&self.fields).get(name)
    }

    pub fn code(&self) -> &str {
        self.get("code").unwrap_or_default()
    }

    /// `sub_code` in capitals and without its prefix, since Alipay is not consistent in either.
    pub fn reason(&self) -> String {
        self.get("sub_code")
            .and_then(|code| code.rsplit('.').next())
            .unwrap_or_default()
            .to_uppercase()
    }

    /// Replies hold no nonce, so an old reply could be played again. This refuses a reply that names
    /// another trade.
    pub fn about(self, trade: TradeKey<'_>) -> Result<Self, CallError> {
        trade.check_reply(&self.fields).map(|()| self)
    }

    pub fn accepted(self) -> Result<Self, CallError> {
        if self.code() == "10000" {
            return Ok(self);
        }
        let code = self.codes();
        let refusal = self.refusal(None);
        let transient =
            ["20000", "40005"].contains(&self.code()) || self.reason() == "SYSTEM_ERROR";
        Err(CallError::Refused { code, refusal, transient, scope: self.scope() })
    }

    fn codes(&self) -> String {
        excerpt(format!("{} {}", self.code(), self.get("sub_code").unwrap_or_default()).trim())
    }

    fn scope(&self) -> Option<RefusalScope> {
        advice::about(self.code(), &self.reason()).map(|(scope, _)| scope)
    }

    /// The codes, and Alipay's message with our advice. The caller may have better advice.
    pub fn refusal(&self, better: Option<Advice>) -> GatewayError {
        let advice =
            better.or(advice::about(self.code(), &self.reason()).map(|(_, advice)| advice));
        let message = self.get("sub_msg").or(self.get("msg")).unwrap_or_default();
        // A complaint about a signature can quote the request, with its secrets and its buyer.
        let quoted = ["app_auth_token=", "biz_content=", "code="].map(|name| message.find(name));
        let message =
            quoted.into_iter().flatten().min().and_then(|at| message.get(..at)).unwrap_or(message);
        GatewayError::new(&self.codes(), &excerpt(message), advice)
    }
}

#[cfg(test)]
mod tests {
    use super::Node;

    #[test]
    fn a_refusal_that_quotes_the_request_is_cut_before_its_secrets() {
        for quoted in ["app_auth_token=secret&app_id=1", "app_id=1&amp;biz_content={secret}"] {
            let fields = [("code", "40002"), ("sub_msg", &format!("验签字符串为：{quoted}"))];
            let fields = fields.iter().map(|(name, text)| (name.to_string(), text.to_string()));
            let summary =
                Node { fields: super::Verified(fields.collect()) }.refusal(None).to_string();
            assert!(summary.contains("验签字符串") && !summary.contains("secret"), "{summary}");
        }
    }
}
