//! Certificates, and the serial digests by which requests name them.

use md5::{Digest, Md5};
use rsa::PublicKey;
use rsa::pkcs8::DecodePublicKey;
use x509_parser::objects::{oid_registry, oid2abbrev};
use x509_parser::prelude::{FromDer, X509Certificate};

use crate::alipay::keys;
use crate::config::{KeyKind, KeyProblem};
use crate::domain::Timestamp;

/// The signature algorithms of PKCS#1.
const RSA_OID_PREFIX: &str = "1.2.840.113549.1.1.";

pub struct Certificate {
    pub serial_digest: String,
    pub key: PublicKey,
    pub not_after: Timestamp,
}

/// Alipay's file can hold a chain, which its own certificate leads. A key may stand beside them.
pub fn first(text: &str) -> Result<Certificate, KeyProblem> {
    let blocks = keys::blocks(text);
    let parsed = blocks.iter().find_map(|der| X509Certificate::from_der(der).ok());
    let (_, certificate) = parsed.ok_or_else(|| keys::mismatch(text, KeyKind::Certificate))?;
    read(&certificate)
}

/// The first certificate, and any later certificate that has issued no other: an old and a new chain
/// may share a file.
pub fn leaves(text: &str) -> Result<Vec<Certificate>, KeyProblem> {
    let blocks = keys::blocks(text);
    let all: Vec<_> =
        blocks.iter().filter_map(|der| Some(X509Certificate::from_der(der).ok()?.1)).collect();
    let is_leaf = |one: &&X509Certificate| {
        !one.is_ca() && all.iter().all(|other| other.issuer().as_raw() != one.subject().as_raw())
    };
    [first(text)].into_iter().chain(all.iter().skip(1).filter(is_leaf).map(read)).collect()
}

fn read(certificate: &X509Certificate) -> Result<Certificate, KeyProblem> {
    let key = PublicKey::from_public_key_der(certificate.public_key().raw);
    Ok(Certificate {
        key: key.map_err(|_| KeyProblem::CertificateNotRsa)?,
        serial_digest: serial_digest(certificate)?,
        not_after: certificate.validity().not_after.to_datetime(),
    })
}

/// The digests of the bundle's RSA roots, joined. Its SM2 and ECDSA roots are left out.
pub fn root_digest(text: &str) -> Result<String, KeyProblem> {
    let blocks = keys::blocks(text);
    let mut digests = Vec::new();
    let mut has_root = false;
    let damaged = || keys::mismatch(text, KeyKind::RootCertificates);
    if blocks.len() < text.matches("--BEGIN").count() {
        return Err(damaged());
    }
    for der in &blocks {
        let (_, root) = X509Certificate::from_der(der).map_err(|_| damaged())?;
        has_root |= root.issuer().as_raw() == root.subject().as_raw();
        if root.signature_algorithm.algorithm.to_id_string().starts_with(RSA_OID_PREFIX) {
            digests.push(serial_digest(&root)?);
        }
    }
    if digests.is_empty() || !has_root { Err(damaged()) } else { Ok(digests.join("_")) }
}

/// The MD5 of the issuer, written backwards from its DER order, and the serial in decimal.
fn serial_digest(certificate: &X509Certificate) -> Result<String, KeyProblem> {
    let parts = certificate.issuer().iter_attributes().map(|part| {
        Some(format!(
            "{}={}",
            oid2abbrev(part.attr_type(), oid_registry()).ok()?,
            part.as_str().ok()?
        ))
    });
    let mut parts: Vec<String> =
        parts.collect::<Option<_>>().ok_or(KeyProblem::UnreadableIssuer)?;
    parts.reverse();
    Ok(hex::encode(Md5::digest(format!("{}{}", parts.join(","), certificate.serial))))
}
