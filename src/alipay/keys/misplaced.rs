//! Naming what was given in the place of a key or certificate, and where that belongs.

use x509_parser::certification_request::X509CertificationRequest;
use x509_parser::der_parser::ber::{BerObject, parse_ber};
use x509_parser::prelude::{FromDer, X509Certificate};

use super::{blocks, private_from, public_from};
use crate::config::{KeyContent, KeyKind, KeyProblem};

const RSA: &str = "1.2.840.113549.1.1.1";
const PKCS5: &str = "1.2.840.113549.1.5.";
const PKCS7: &str = "1.2.840.113549.1.7.";
const PKCS12: &str = "1.2.840.113549.1.12.";

/// Says what the text holds instead of what was `wanted`.
pub fn mismatch(text: &str, wanted: KeyKind) -> KeyProblem {
    KeyProblem::Misplaced { found: identify(text.trim()), wanted }
}

fn identify(text: &str) -> KeyContent {
    let blocks = blocks(text);
    if text.is_empty() {
        KeyContent::Nothing
    } else if text.contains("Proc-Type: 4,ENCRYPTED") {
        KeyContent::EncryptedKey
    } else if text.contains("OPENSSH PRIVATE KEY") || text.starts_with("ssh-") {
        KeyContent::SshKey
    } else if text.contains("<RSAKeyValue>") {
        KeyContent::XmlKey
    } else if text.len() == 32 && text.bytes().all(|b| b.is_ascii_alphanumeric()) {
        KeyContent::Md5Key
    } else if text.len() == 24 && text.ends_with("==") {
        KeyContent::AesKey
    } else if blocks.len() < text.matches("--BEGIN").count() {
        KeyContent::Damage
    } else {
        blocks.iter().find_map(|der| identify_binary(der)).unwrap_or(KeyContent::Damage)
    }
}

fn identify_binary(der: &[u8]) -> Option<KeyContent> {
    Some(match der {
        [0xfe, 0xed, 0xfe, 0xed, ..] => KeyContent::JavaStore,
        [b'P', b'K', 3, 4, ..] => KeyContent::Zip,
        _ if private_from(der).is_some() => KeyContent::PrivateKey,
        _ if public_from(der).is_some() => KeyContent::PublicKey,
        _ if X509Certificate::from_der(der).is_ok() => KeyContent::Certificate,
        _ if X509CertificationRequest::from_der(der).is_ok() => KeyContent::SigningRequest,
        _ => return identify_container(&parse_ber(der).ok()?.1),
    })
}

/// Each container names its content or its algorithm in its first or second part.
fn identify_container(container: &BerObject) -> Option<KeyContent> {
    let parts = container.as_sequence().ok()?;
    let leading_oid =
        |part: &BerObject| Some(part.as_sequence().ok()?.first()?.as_oid().ok()?.to_id_string());
    if leading_oid(container).is_some_and(|oid| oid.starts_with(PKCS7)) {
        return Some(KeyContent::Pkcs7);
    }
    match parts.iter().take(2).find_map(leading_oid) {
        Some(oid) if oid.starts_with(PKCS7) => Some(KeyContent::Pkcs12),
        Some(oid) if oid.starts_with(PKCS5) || oid.starts_with(PKCS12) => {
            Some(KeyContent::EncryptedKey)
        }
        Some(oid) => (oid != RSA).then_some(KeyContent::OtherAlgorithm),
        // A bare elliptic-curve key names none: it is version 1, and then a string of bytes.
        None => (parts.first()?.as_u32() == Ok(1)).then_some(KeyContent::OtherAlgorithm),
    }
}
