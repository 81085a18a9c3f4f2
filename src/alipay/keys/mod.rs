//! RSA keys as merchants have them: PEM, DER or bare base64, PKCS#1 or PKCS#8, whatever the label says.

mod misplaced;

use base64::Engine;
use base64::engine::DecodePaddingMode;
use base64::engine::general_purpose::{GeneralPurpose, GeneralPurposeConfig};
use rsa::pkcs1::{DecodeRsaPrivateKey, DecodeRsaPublicKey};
use rsa::pkcs8::{
    DecodePrivateKey, DecodePublicKey, EncodePrivateKey, EncodePublicKey, LineEnding,
};
use rsa::traits::PublicKeyParts;
use rsa::{PrivateKey, PublicKey};

pub use self::misplaced::mismatch;
use crate::config::{ConfigError, KeyFile, KeyKind, KeyProblem};

const MIN_KEY_BYTES: usize = 1024 / 8;
const BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

/// Decodes base64 that may have been broken into lines.
pub fn unbase64(text: &[u8]) -> Option<Vec<u8>> {
    let unbroken: Vec<u8> = text.iter().copied().filter(|b| !b"\r\n".contains(b)).collect();
    BASE64.decode(unbroken).ok()
}

/// The binary content of each PEM block, or of the whole text if it has no armour.
pub fn blocks(text: &str) -> Vec<Vec<u8>> {
    // A key copied out of source code or JSON brings its escapes and quotes along.
    let text = text.replace("\\r", "").replace("\\n", "");
    let decode = |body: &str| {
        let digits: String =
            body.chars().filter(|c| !c.is_whitespace() && !"\"'\\[]".contains(*c)).collect();
        unbase64(digits.as_bytes()).filter(|bytes| !bytes.is_empty())
    };
    if !text.contains("--BEGIN") {
        // A whole PEM file is often put into a variable as base64.
        let unwrap = |bytes: Vec<u8>| match str::from_utf8(&bytes) {
            Ok(pem) if pem.contains("--BEGIN") => blocks(pem),
            _ => vec![bytes],
        };
        return text.split(',').filter_map(decode).flat_map(unwrap).collect();
    }
    let bodies = text.split("--BEGIN").skip(1).filter_map(|block| {
        let (_label, rest) = block.split_once('-')?;
        rest.trim_start_matches('-').split('-').next()
    });
    bodies.filter_map(decode).collect()
}

fn private_from(der: &[u8]) -> Option<PrivateKey> {
    let key = PrivateKey::from_pkcs8_der(der).ok().or_else(|| PrivateKey::from_pkcs1_der(der).ok());
    key.filter(|key| key.size() >= MIN_KEY_BYTES)
}

fn public_from(der: &[u8]) -> Option<PublicKey> {
    let key =
        PublicKey::from_public_key_der(der).ok().or_else(|| PublicKey::from_pkcs1_der(der).ok());
    key.filter(|key| key.size() >= MIN_KEY_BYTES)
}

pub fn private_key(text: &str) -> Result<PrivateKey, KeyProblem> {
    only(every(text, private_from, KeyKind::PrivateKey)?)
}

pub fn public_key(text: &str) -> Result<PublicKey, KeyProblem> {
    only(public_keys(text)?)
}

/// At least one. There are two while Alipay's key is being replaced.
pub fn public_keys(text: &str) -> Result<Vec<PublicKey>, KeyProblem> {
    every(text, public_from, KeyKind::PublicKey)
}

fn every<Key>(
    text: &str,
    read: fn(&[u8]) -> Option<Key>,
    wanted: KeyKind,
) -> Result<Vec<Key>, KeyProblem> {
    let keys: Vec<Key> = blocks(text).iter().filter_map(|der| read(der)).collect();
    if keys.is_empty() { Err(mismatch(text, wanted)) } else { Ok(keys) }
}

fn only<Key: PartialEq>(mut keys: Vec<Key>) -> Result<Key, KeyProblem> {
    keys.dedup();
    let key = keys.pop().filter(|_| keys.is_empty());
    key.ok_or(KeyProblem::SeveralKeys)
}

/// A new private key, as PKCS#8 PEM.
pub fn generate(bits: usize) -> anyhow::Result<String> {
    Ok(PrivateKey::new(&mut rand::rng(), bits)?.to_pkcs8_pem(LineEnding::LF)?.to_string())
}

pub fn public_pem(key: &PrivateKey) -> anyhow::Result<String> {
    Ok(key.as_public_key().to_public_key_pem(LineEnding::LF)?)
}

/// The public half of a private key, on one line, as Alipay's console takes it.
pub fn public_half(private: &str) -> anyhow::Result<String> {
    let key = private_key(private).map_err(|problem| anyhow::anyhow!("the key {problem}"))?;
    Ok(public_pem(&key)?.lines().filter(|line| !line.starts_with('-')).collect())
}

/// Refuses the commonest slip of all: the merchant's own public key in the place of Alipay's. `own`
/// is `None` if the private key has a fault itself.
pub fn ensure_alipays(
    file: &KeyFile,
    key: &PublicKey,
    own: Option<&PrivateKey>,
) -> Result<(), ConfigError> {
    match own.is_some_and(|own| key == own.as_public_key()) {
        true => Err(file.error(KeyProblem::OwnPublicKey)),
        false => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rsa::pkcs1::{EncodeRsaPrivateKey, EncodeRsaPublicKey};

    use super::*;
    use crate::config::text::decode;
    use crate::domain::examples::seeded;

    fn saved_forms(der: &[u8]) -> Vec<String> {
        let bare = BASE64.encode(der);
        let lines = bare.as_bytes().chunks(64).map(|line| str::from_utf8(line).unwrap());
        let body = lines.collect::<Vec<_>>().join("\n");
        let pem = format!("-----BEGIN ANY LABEL-----\n{body}\n-----END ANY LABEL-----\n");
        let utf16: Vec<u8> =
            format!("\u{feff}{pem}").encode_utf16().flat_map(u16::to_be_bytes).collect();
        vec![
            decode(format!("\u{feff}{}", pem.replace('\n', " \r\n")).as_bytes()),
            decode(&utf16),
            format!("Bag Attributes\n    friendlyName: my-key\n{pem}"),
            format!("{pem:?}"),
            pem.replace('\n', ""),
            format!("'{}'", pem.replace('\n', "\\n")),
            BASE64.encode(&pem),
            bare.trim_end_matches('=').to_owned(),
            body,
            pem,
        ]
    }

    #[test]
    fn keys_load_in_every_form_and_are_named_when_misplaced() {
        let key = PrivateKey::new(&mut rand::rng(), 1024).unwrap();
        let public = key.to_public_key();
        for der in [key.to_pkcs1_der().unwrap(), key.to_pkcs8_der().unwrap()] {
            for text in saved_forms(der.as_bytes()) {
                assert_eq!(private_key(&text).as_ref(), Ok(&key));
                assert!(
                    public_key(&text).unwrap_err().to_string().starts_with("holds a private key")
                );
            }
        }
        for der in [public.to_pkcs1_der().unwrap(), public.to_public_key_der().unwrap()] {
            for text in saved_forms(der.as_bytes()) {
                assert_eq!(public_key(&text).as_ref(), Ok(&public));
                assert!(
                    private_key(&text).unwrap_err().to_string().starts_with("holds a public key")
                );
            }
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn junk_is_refused_without_a_panic(text in "(-----BEGIN |-----END |-|MII[A-E]|[A-Za-z=\\n]|\\PC){0,40}") {
            prop_assert!(private_key(&text).is_err() && public_key(&text).is_err());
        }
    }
}
