//! Why a pasted message does or does not verify. It changes nothing and shows no secret.
//!
//! The verdict is that of the service's own checks. The cause is found by undoing, in turn, each
//! thing that is known to befall a message, and failing that by looking inside the signature.

mod mismatch;
mod paste;
mod repair;
mod summary;

use rsa::traits::PublicKeyParts;
use rsa::{BoxedUint, PublicKey};

pub use self::mismatch::Mismatch;
pub use self::paste::Kind;
pub use self::summary::summarise;
use super::{Account, Gateway, keys};
use crate::domain::{self, MessageContent, Source, clock};
use crate::wire::form;

/// Bounds the search, in which a try can cost a decryption.
const MAX_TRIES: usize = 600;

pub struct Diagnosis {
    pub kind: Kind,
    /// What the signature was checked against.
    pub signed_text: Option<String>,
    /// Empty if the message verifies.
    pub causes: Vec<Mismatch>,
    /// Why a notification that verifies would be rejected all the same.
    pub rejection: Option<domain::AnomalyCause>,
}

/// A message's signature, and the text that it should cover.
pub struct Claim {
    pub text: Vec<u8>,
    pub signature: Vec<u8>,
    /// The content is encrypted, and our key does not open it.
    pub is_sealed: bool,
}

/// How an account checks Alipay's signatures.
pub enum Scheme<'a> {
    Md5,
    Rsa { digest_bytes: usize, keys: Vec<&'a PublicKey> },
}

pub fn explain<'a>(
    account: &Account,
    all: impl Iterator<Item = &'a Account>,
    pasted: &[u8],
) -> Diagnosis {
    let (kind, message) = paste::read(pasted);
    let mut diagnosis = Diagnosis { kind, signed_text: None, causes: Vec::new(), rejection: None };
    let mut sound = message.clone();
    if account.accepts(kind, &message) {
        diagnosis.rejection = account.would_reject(kind, &message);
    } else if let Some(other) = all.into_iter().find(|other| other.accepts(kind, &message)) {
        diagnosis.causes.push(Mismatch::OtherAccount { name: other.name.clone() });
    } else if let Some((causes, repaired)) = search(account, kind, &message) {
        diagnosis.causes = causes;
        sound = repaired;
    } else {
        diagnosis.causes.push(inspect(account, kind, &message));
    }
    let claim = account.claim(kind, &sound).filter(|claim| !claim.is_sealed);
    diagnosis.signed_text = claim.map(|claim| printable(&claim.text));
    diagnosis
}

/// Text from strangers, made safe for a terminal.
pub fn printable(bytes: &[u8]) -> String {
    form::decode(bytes, None).replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}

/// The first repair, or pair of repairs, after which the message verifies.
fn search(account: &Account, kind: Kind, message: &[u8]) -> Option<(Vec<Mismatch>, Vec<u8>)> {
    let singles = repair::all(kind, message);
    let pairs = singles.iter().flat_map(|(first, once)| {
        repair::all(kind, once)
            .into_iter()
            .map(|(second, twice)| (vec![first.clone(), second], twice))
    });
    let singles = singles.iter().map(|(cause, once)| (vec![cause.clone()], once.clone()));
    let (mut causes, repaired) =
        singles.chain(pairs).take(MAX_TRIES).find(|(_, m)| account.accepts(kind, m))?;
    causes.dedup();
    Some((causes, repaired))
}

/// What the signature itself shows. Unlike an MD5, an RSA signature tells which key made it.
fn inspect(account: &Account, kind: Kind, message: &[u8]) -> Mismatch {
    if kind.is_wap() != matches!(account.gateway, Gateway::Wap(_)) && kind != Kind::Unknown {
        return Mismatch::OtherAlgorithm {
            name: if kind.is_wap() { "MD5 / RSA (WAP)" } else { "RSA2 (OpenAPI)" },
        };
    }
    let Some(claim) = account.claim(kind, message).filter(|claim| !claim.signature.is_empty())
    else {
        return Mismatch::Unsigned;
    };
    let is_md5 = claim.signature.len() == 32 && claim.signature.iter().all(u8::is_ascii_hexdigit);
    let (digest_bytes, alipay_keys) = match (account.scheme(kind), is_md5) {
        (Scheme::Md5, true) => return Mismatch::KeyOrContent,
        (Scheme::Md5, false) => return Mismatch::OtherAlgorithm { name: "RSA" },
        (Scheme::Rsa { .. }, true) => return Mismatch::OtherAlgorithm { name: "MD5" },
        (Scheme::Rsa { digest_bytes, keys }, false) => (digest_bytes, keys),
    };
    let signature =
        keys::unbase64(String::from_utf8_lossy(&claim.signature).replace(' ', "+").as_bytes());
    match signature.and_then(|bytes| alipay_keys.iter().find_map(|key| digest_length(key, &bytes)))
    {
        None => Mismatch::WrongKey,
        Some(length) if length != digest_bytes => Mismatch::OtherAlgorithm {
            name: if length == 20 { "RSA (SHA-1)" } else { "RSA2 (SHA-256)" },
        },
        Some(_) if claim.is_sealed => Mismatch::WrongPrivateKey,
        Some(_) if account.is_for_another_app(kind, message) => Mismatch::OtherApp,
        Some(_) => Mismatch::Altered,
    }
}

/// The length of the digest in a PKCS#1 signature, if this key made it.
fn digest_length(key: &PublicKey, signature: &[u8]) -> Option<usize> {
    let number = BoxedUint::from_be_slice(signature, key.n_bits_precision()).ok()?;
    let opened = rsa::hazmat::rsa_encrypt(key, &number).ok()?.to_be_bytes_trimmed_vartime();
    let padded = opened.strip_prefix(&[1, 255, 255, 255, 255, 255, 255, 255, 255])?;
    // After the padding and a zero come 15 bytes that name SHA-1, or 19 that name SHA-256.
    match padded.iter().skip_while(|&&byte| byte == 255).count() {
        36 => Some(20),
        52 => Some(32),
        _ => None,
    }
}

impl Account {
    fn accepts(&self, kind: Kind, message: &[u8]) -> bool {
        match &self.gateway {
            Gateway::Wap(wap) => wap.accepts(kind, message),
            Gateway::OpenApi(app) => app.accepts(kind, message),
        }
    }

    fn claim(&self, kind: Kind, message: &[u8]) -> Option<Claim> {
        match &self.gateway {
            Gateway::Wap(wap) => wap.claim(kind, message),
            Gateway::OpenApi(app) => app.claim(kind, message),
        }
    }

    fn scheme(&self, kind: Kind) -> Scheme<'_> {
        match &self.gateway {
            Gateway::Wap(wap) => wap.scheme(kind),
            Gateway::OpenApi(app) => app.scheme(),
        }
    }

    fn is_for_another_app(&self, kind: Kind, message: &[u8]) -> bool {
        let refusal = (kind == Kind::Return).then(|| self.verify_return(message).err());
        refusal.flatten() == Some(super::Unverified::OtherApp)
    }

    fn would_reject(&self, kind: Kind, message: &[u8]) -> Option<domain::AnomalyCause> {
        let fields = match (&self.gateway, kind) {
            (Gateway::Wap(wap), Kind::WapNotification) => wap.open_notification(message),
            (Gateway::OpenApi(app), Kind::Notification) => app.verify_notification(message),
            _ => return None,
        };
        match self.read(Source::Notification, fields.ok()?, clock::now()).content {
            MessageContent::Rejected(rejection) => Some(*rejection.cause),
            _ => None,
        }
    }
}
