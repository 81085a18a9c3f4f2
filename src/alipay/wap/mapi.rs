//! The WAP protocol's companions on the mapi gateway: notify_verify, query and close.

use encoding_rs::{Encoding, UTF_8};

use super::{Keyring, Merchant};
use crate::alipay::error::excerpt;
use crate::alipay::message::verified::Verified;
use crate::alipay::message::xml::{self, Element};
use crate::alipay::{CallError, RefusalScope};
use crate::domain::{Advice, FailureReason, GatewayError, TransportError};
use crate::wire::form::Form;

/// Unlike `sec_id` on the WAP gateway, `sign_type` is left out of the signed text here.
pub const UNSIGNED: &[&str] = &["sign", "sign_type"];

impl Merchant {
    pub(super) fn mapi_keys(&self) -> Result<&Keyring, CallError> {
        self.mapi_keys
            .as_ref()
            .ok_or_else(|| CallError::Unsupported(FailureReason::QueriesAreOff.into()))
    }

    pub(super) fn mapi_request(&self, form: Form) -> Result<Form, CallError> {
        let keys = self.mapi_keys()?;
        let form = form
            .with("partner", self.partner())
            .with("_input_charset", "utf-8")
            .with("sign_type", keys.sign_type());
        keys.sign_form(form, UNSIGNED)
    }

    pub(super) fn notify_verify_request(&self, notify_id: &str) -> Form {
        let partner = self.partner();
        Form::from_iter([
            ("service", "notify_verify"),
            ("partner", partner),
            ("notify_id", notify_id),
        ])
    }
}

pub fn read_notify_verify(reply: &[u8]) -> Result<bool, CallError> {
    match reply.trim_ascii() {
        b"true" => Ok(true),
        b"false" | b"invalid" => Ok(false),
        _ => Err(CallError::BadReply(TransportError::NeitherTrueNorFalse)),
    }
}

/// The verified children of `<trade>`, or `None` if Alipay knows no such trade.
pub fn read_query(keys: &Keyring, reply: &[u8]) -> Result<Option<Verified>, CallError> {
    let root = xml::parse(reply, "alipay").map_err(CallError::malformed)?;
    match failure(&root) {
        Some("TRADE_NOT_EXIST") => return Ok(None),
        Some(code) => return Err(refusal(code)),
        None => {}
    }
    let trade = root.child("response").and_then(|response| response.child("trade"));
    let trade = trade.ok_or_else(|| CallError::lacks("trade"))?;
    let mut fields = trade.clone().fields().map_err(CallError::malformed)?;

    let signature = text_of(&root, "sign");
    let is_signed_in = |encoding: &'static Encoding| {
        let form: Form =
            fields.iter().map(|(name, text)| (name, encoding.encode(text).0)).collect();
        keys.verifies(&form.signed_text(&[]), signature.as_bytes())
    };
    // The signed bytes are in the reply's charset or in the request's, which can differ.
    let declared =
        xml::declared_charset(reply).and_then(|label| Encoding::for_label(label.as_bytes()));
    if !declared.into_iter().chain([UTF_8]).any(is_signed_in) {
        return Err(CallError::BadReply(TransportError::BadSignature {
            settings: "md5_key / mapi_public_key_file".to_owned(),
        }));
    }
    fields.insert("sign".to_owned(), signature.to_owned());
    Ok(Some(Verified(fields)))
}

pub fn read_close(reply: &[u8]) -> Result<String, CallError> {
    let root = xml::parse(reply, "alipay").map_err(CallError::malformed)?;
    match failure(&root) {
        None => Ok("closed".to_owned()),
        Some(code) if code.starts_with("TRADE_") => Ok(excerpt(code)),
        Some(code) => Err(refusal(code)),
    }
}

fn text_of<'a>(root: &'a Element, child: &str) -> &'a str {
    root.child(child).map_or("", |child| child.text.trim())
}

/// The error code, unless the call succeeded. Failures are not signed.
fn failure(root: &Element) -> Option<&str> {
    (text_of(root, "is_success") != "T").then(|| text_of(root, "error"))
}

const NOT_PERMITTED: [&str; 4] =
    ["ILLEGAL_SIGN", "ILLEGAL_PARTNER", "ILLEGAL_PARTNER_EXTERFACE", "HAS_NO_PRIVILEGE"];

fn refusal(code: &str) -> CallError {
    let advice = match code {
        "SYSTEM_ERROR" => Advice::AlipaysOwnFault,
        "ILLEGAL_SIGN" => Advice::CheckMapiKey,
        _ => Advice::CheckMapiContract,
    };
    CallError::Refused {
        code: excerpt(code),
        refusal: GatewayError::new(&excerpt(code), "", Some(advice)),
        transient: code == "SYSTEM_ERROR",
        // This gateway has its own key and permission, so the WAP gateway may work all the same.
        scope: NOT_PERMITTED.contains(&code).then_some(RefusalScope::Contract),
    }
}
