//! Signing and encryption under either of the WAP protocol's algorithms.

use base64::prelude::{BASE64_STANDARD, Engine};
use md5::{Digest, Md5};
use rsa::pkcs8::EncodePrivateKey;
use rsa::traits::PublicKeyParts;
use rsa::{PrivateKey, PublicKey};
use secrecy::{ExposeSecret, SecretString};
use sha1::Sha1;
use subtle::ConstantTimeEq;

use crate::alipay::CallError;
use crate::alipay::keys::unbase64;
use crate::domain::id;
use crate::wire::form::Form;

/// A real notification has eight or nine blocks. Each costs a private-key operation.
const MAX_BLOCKS: usize = 32;
/// Alipay puts about this much in a block, though 117 bytes would fit.
const BLOCK_PLAINTEXT_BYTES: usize = 100;

/// One side's keys. The algorithm comes from here, never from a message.
#[derive(Clone)]
pub enum Keyring {
    Md5(SecretString),
    Rsa { own: Box<PrivateKey>, peer: PublicKey },
}

impl Keyring {
    pub fn rsa(own: &PrivateKey, peer: PublicKey) -> Self {
        Self::Rsa { own: Box::new(own.clone()), peer }
    }

    pub fn encrypts(&self) -> bool {
        matches!(self, Self::Rsa { .. })
    }

    /// Under RSA, what follows notify_url. It comes from the private key, so that all instances
    /// agree on it and no stranger can work it out.
    pub fn notify_suffix(&self) -> Option<String> {
        let Self::Rsa { own, .. } = self else { return None };
        let key = hex::encode(own.to_pkcs8_der().ok()?.as_bytes());
        Some(id::digest(["notify_url", &key]))
    }

    /// The algorithm's name on the WAP gateway.
    pub fn sec_id(&self) -> &'static str {
        if self.encrypts() { "0001" } else { "MD5" }
    }

    /// The name of the signature's algorithm on the mapi gateway.
    pub fn sign_type(&self) -> &'static str {
        if self.encrypts() { "RSA" } else { "MD5" }
    }

    pub fn sign(&self, text: &[u8]) -> Result<String, CallError> {
        match self {
            Self::Md5(key) => Ok(md5_sign(key, text)),
            Self::Rsa { own, .. } => {
                let signature = own.pkcs1v15_sign::<Sha1>(text).map_err(|_| CallError::Signing)?;
                Ok(BASE64_STANDARD.encode(signature))
            }
        }
    }

    /// Adds `sign`, which covers all but the `unsigned` parameters.
    pub fn sign_form(&self, form: Form, unsigned: &[&str]) -> Result<Form, CallError> {
        let signature = self.sign(&form.signed_text(unsigned))?;
        Ok(form.with("sign", signature))
    }

    pub fn verifies(&self, text: &[u8], signature: &[u8]) -> bool {
        match self {
            Self::Md5(key) => md5_sign(key, text).as_bytes().ct_eq(signature).into(),
            Self::Rsa { peer, .. } => unbase64(signature)
                .is_some_and(|signature| peer.pkcs1v15_verify::<Sha1>(text, &signature).is_ok()),
        }
    }

    /// The plaintext of `res_data` or `notify_data`.
    ///
    /// Bad padding yields garbage, not an error, so it fails later as a bad signature does.
    /// Characters are split across blocks, so the result is bytes.
    pub fn open(&self, data: &[u8]) -> Option<Vec<u8>> {
        let Self::Rsa { own, .. } = self else { return Some(data.to_vec()) };
        let sealed = unbase64(data)?;
        if sealed.len() % own.size() != 0 || sealed.len() > MAX_BLOCKS * own.size() {
            return None;
        }
        let blocks = sealed.chunks(own.size()).map(|block| own.pkcs1v15_decrypt(block).ok());
        Some(blocks.collect::<Option<Vec<_>>>()?.concat())
    }

    /// The reverse of [`Self::open`], as Alipay does it.
    pub fn seal(&self, plaintext: &[u8]) -> Result<Vec<u8>, CallError> {
        let Self::Rsa { peer, .. } = self else { return Ok(plaintext.to_vec()) };
        let blocks =
            plaintext.chunks(BLOCK_PLAINTEXT_BYTES).map(|part| peer.pkcs1v15_encrypt(part));
        let sealed = blocks.collect::<Result<Vec<_>, _>>().map_err(|_| CallError::Signing)?;
        Ok(BASE64_STANDARD.encode(sealed.concat()).into_bytes())
    }
}

fn md5_sign(key: &SecretString, text: &[u8]) -> String {
    hex::encode(Md5::new().chain_update(text).chain_update(key.expose_secret()).finalize())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thirty_two_blocks_open_and_thirty_three_do_not() {
        let key = PrivateKey::new(&mut rand::rng(), 1024).unwrap();
        let keys = Keyring::rsa(&key, key.to_public_key());
        let text = "茶".repeat(1066).into_bytes();
        assert_eq!(keys.open(&keys.seal(&text).unwrap()), Some(text));
        assert_eq!(keys.open(&keys.seal(&[b'x'; 3201]).unwrap()), None);
    }
}
