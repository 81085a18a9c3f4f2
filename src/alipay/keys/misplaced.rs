//! Naming what was given in the place of a key or certificate, and where that belongs.

use x509_parser::certification_request::X509CertificationRequest;
use x509_parser::der_parser::ber::{BerObject, parse_ber};
use x509_parser::prelude::{FromDer, X509Certificate};

use super::{blocks, private_from, public_from};

const RSA: &str = "1.2.840.113549.1.1.1";
const PKCS5: &str = "1.2.840.113549.1.5.";
const PKCS7: &str = "1.2.840.113549.1.7.";
const PKCS12: &str = "1.2.840.113549.1.12.";

#[derive(Clone, Copy)]
enum Found {
    Nothing,
    PrivateKey,
    PublicKey,
    Certificate,
    SigningRequest,
    EncryptedKey,
    Pkcs12,
    Pkcs7,
    JavaStore,
    OtherAlgorithm,
    SshKey,
    XmlKey,
    Zip,
    Md5Key,
    AesKey,
    Damage,
}

/// Says what the text holds instead of what was `wanted`.
pub fn mismatch(text: &str, wanted: &str) -> String {
    format!("{} This setting takes {wanted}.", identify(text.trim()).advice())
}

fn identify(text: &str) -> Found {
    let blocks = blocks(text);
    if text.is_empty() {
        Found::Nothing
    } else if text.contains("Proc-Type: 4,ENCRYPTED") {
        Found::EncryptedKey
    } else if text.contains("OPENSSH PRIVATE KEY") || text.starts_with("ssh-") {
        Found::SshKey
    } else if text.contains("<RSAKeyValue>") {
        Found::XmlKey
    } else if text.len() == 32 && text.bytes().all(|b| b.is_ascii_alphanumeric()) {
        Found::Md5Key
    } else if text.len() == 24 && text.ends_with("==") {
        Found::AesKey
    } else if blocks.len() < text.matches("--BEGIN").count() {
        Found::Damage
    } else {
        blocks.iter().find_map(|der| identify_binary(der)).unwrap_or(Found::Damage)
    }
}

fn identify_binary(der: &[u8]) -> Option<Found> {
    Some(match der {
        [0xfe, 0xed, 0xfe, 0xed, ..] => Found::JavaStore,
        [b'P', b'K', 3, 4, ..] => Found::Zip,
        _ if private_from(der).is_some() => Found::PrivateKey,
        _ if public_from(der).is_some() => Found::PublicKey,
        _ if X509Certificate::from_der(der).is_ok() => Found::Certificate,
        _ if X509CertificationRequest::from_der(der).is_ok() => Found::SigningRequest,
        _ => return identify_container(&parse_ber(der).ok()?.1),
    })
}

/// Each container names its content or its algorithm in its first or second part.
fn identify_container(container: &BerObject) -> Option<Found> {
    let parts = container.as_sequence().ok()?;
    let leading_oid =
        |part: &BerObject| Some(part.as_sequence().ok()?.first()?.as_oid().ok()?.to_id_string());
    if leading_oid(container).is_some_and(|oid| oid.starts_with(PKCS7)) {
        return Some(Found::Pkcs7);
    }
    match parts.iter().take(2).find_map(leading_oid) {
        Some(oid) if oid.starts_with(PKCS7) => Some(Found::Pkcs12),
        Some(oid) if oid.starts_with(PKCS5) || oid.starts_with(PKCS12) => Some(Found::EncryptedKey),
        Some(oid) => (oid != RSA).then_some(Found::OtherAlgorithm),
        // A bare elliptic-curve key names none: it is version 1, and then a string of bytes.
        None => (parts.first()?.as_u32() == Ok(1)).then_some(Found::OtherAlgorithm),
    }
}

impl Found {
    fn advice(self) -> &'static str {
        match self {
            Self::Nothing => "is empty.",
            Self::PrivateKey => "holds a private key, which belongs in private_key_file.",
            Self::PublicKey => {
                "holds a public key. Alipay's (支付宝公钥) belongs in alipay_public_key_file, which \
                 is for key mode (密钥). Your own (应用公钥) is only uploaded to Alipay."
            }
            Self::Certificate => {
                "holds a certificate. Certificate mode (证书) takes no alipay_public_key_file, but \
                 your own certificate (应用公钥证书) in app_cert_file, Alipay's (支付宝公钥证书) in \
                 alipay_cert_file, and the roots (支付宝根证书) in alipay_root_cert_file."
            }
            Self::SigningRequest => {
                "holds a certificate signing request (CSR). Upload it in Alipay's console, which \
                 then gives you the certificate for app_cert_file (应用公钥证书)."
            }
            Self::EncryptedKey => {
                "holds a key with a password. `openssl pkey -in FILE -out app.key` removes that, \
                 and app.key belongs in private_key_file."
            }
            Self::Pkcs12 => {
                "holds a PKCS#12 bundle (.pfx or .p12). `openssl pkcs12 -in FILE -nodes -out \
                 app.pem` unpacks it, with -legacy if it is old, and app.pem serves as both \
                 private_key_file and app_cert_file."
            }
            Self::Pkcs7 => {
                "holds a PKCS#7 bundle (.p7b). `openssl pkcs7 -in FILE -print_certs` takes its \
                 certificates out, with -inform DER if it is binary."
            }
            Self::JavaStore => {
                "holds a Java key store. `keytool -importkeystore -deststoretype pkcs12` and then \
                 `openssl pkcs12 -nodes` take out the key for private_key_file."
            }
            Self::OtherAlgorithm => {
                "holds a key that is not RSA, such as SM2 (国密) or ECDSA. Choose RSA2 in \
                 Alipay's key tool and console."
            }
            Self::SshKey => "holds an SSH key, which Alipay does not use.",
            Self::XmlKey => "holds a key in .NET's XML. Use the one that Alipay's key tool wrote.",
            Self::Zip => "is a zip archive. Unpack it.",
            Self::Md5Key => "looks like an MD5 key (安全校验码), which belongs in md5_key.",
            Self::AesKey => "looks like an AES key (接口内容加密), which daozhang does not use.",
            Self::Damage => "is damaged, cut short, or not RSA of at least 1024 bits.",
        }
    }
}
