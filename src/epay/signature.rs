//! The signature: a digest of the sorted fields with the key at their end.

use md5::Md5;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::domain::SignType;
use crate::wire::form::{self, Form};

const UNSIGNED: [&str; 2] = ["sign", "sign_type"];

pub fn digest(sign_type: SignType, text: &[u8], key: &str) -> String {
    match sign_type {
        SignType::Md5 => hex::encode(Md5::new().chain_update(text).chain_update(key).finalize()),
        SignType::Sha256 => {
            hex::encode(Sha256::new().chain_update(text).chain_update(key).finalize())
        }
    }
}

/// Adds `sign` and `sign_type` to fields of which none is blank.
pub fn sign(fields: Form, sign_type: SignType, key: &str) -> Form {
    let signature = digest(sign_type, &fields.signed_text(&UNSIGNED), key);
    fields.with("sign", signature).with("sign_type", sign_type.as_str())
}

/// Nothing signs `sign_type` and some shops leave it out, so the length of `sign` decides.
fn sign_type(form: &Form) -> SignType {
    if form.bytes("sign").is_some_and(|sign| sign.len() == 64) {
        SignType::Sha256
    } else {
        SignType::Md5
    }
}

pub(super) fn matches(form: &Form, text: &[u8], key: &str) -> bool {
    let given = form.bytes("sign").unwrap_or_default().to_ascii_lowercase();
    digest(sign_type(form), text, key).as_bytes().ct_eq(&given).into()
}

/// The fields exactly as they were signed, if they were. Nothing else of a request may be believed:
/// what a shop leaves out of the signed text, a buyer can add.
pub(super) fn verify(form: &Form, key: &str) -> Option<(Form, SignType)> {
    let signed = readings(form).find(|fields| matches(form, &form::join(fields.iter()), key))?;
    Some((signed, sign_type(form)))
}

/// Each way in which shops are known to choose the fields that they sign, the usual one first.
pub(super) fn readings(form: &Form) -> impl Iterator<Item = Form> {
    let choices: [fn(&[u8]) -> bool; 4] = [
        |value| !value.trim_ascii().is_empty(),
        |value| !value.is_empty(),
        |value| !value.is_empty() && value != b"0",
        |_| true,
    ];
    type Spelling = fn(&[u8]) -> Vec<u8>;
    let spellings: [Spelling; 2] = [<[u8]>::to_vec, without_backslashes];
    spellings.into_iter().flat_map(move |spell| {
        choices.into_iter().map(move |is_signed| {
            let signed =
                form.iter().filter(|(name, value)| !UNSIGNED.contains(name) && is_signed(value));
            signed.map(|(name, value)| (name, spell(value))).collect()
        })
    })
}

/// As PHP's `stripslashes` leaves it.
fn without_backslashes(value: &[u8]) -> Vec<u8> {
    let mut bytes = value.iter().copied();
    std::iter::from_fn(|| match bytes.next()? {
        b'\\' => bytes.next().map(|escaped| if escaped == b'0' { 0 } else { escaped }),
        byte => Some(byte),
    })
    .collect()
}
