//! The key that stored settings are encrypted with: AES-256-GCM, under a hash of `secret_key`.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use aws_lc_rs::aead::{AES_256_GCM, Aad, NONCE_LEN, Nonce, RandomizedNonceKey};
use aws_lc_rs::hmac;
use secrecy::{ExposeSecret, SecretString};

use super::{Error, Result};
use crate::config::{ConfigError, SecretKeySource, SettingProblem, ownership, text};
use crate::domain::id;

#[derive(Clone)]
pub struct SecretKey(hmac::Key);

impl SecretKey {
    pub fn read(source: &SecretKeySource) -> Result<Self> {
        Ok(Self::of(Self::text(source)?.expose_secret()))
    }

    /// The key as it is written.
    pub fn text(source: &SecretKeySource) -> Result<SecretString> {
        let (setting, path) = match source {
            SecretKeySource::Setting(text) => return Ok(text.clone()),
            SecretKeySource::Default(path) if !source.exists() => {
                let problem = SettingProblem::NoSecretKey { path: path.clone() };
                return Err(ConfigError::new("secret_key", problem).into());
            }
            SecretKeySource::Default(path) => (path.display().to_string(), path),
            // The path is not shown, since it could be the key itself, pasted in its place.
            SecretKeySource::File(path) => ("secret_key_file".to_owned(), path),
        };
        let content = text::read(path).map_err(|problem| ConfigError::new(&setting, problem))?;
        let min = SecretKeySource::MIN_CHARS;
        match content.trim() {
            text if text.chars().count() >= min => Ok(text.into()),
            _ => Err(ConfigError::new(setting, SettingProblem::ShortSecretKey { min }).into()),
        }
    }

    /// Only for a database that holds no section yet.
    pub fn read_or_make(source: &SecretKeySource) -> Result<Self> {
        if let SecretKeySource::Default(path) = source
            && !source.exists()
        {
            make(path).map_err(|error| {
                let problem =
                    SettingProblem::CannotMakeSecretKey { path: path.clone(), why: error.into() };
                ConfigError::new("secret_key", problem)
            })?;
        }
        Self::read(source)
    }

    fn of(text: &str) -> Self {
        Self(hmac::Key::new(hmac::HMAC_SHA256, text.as_bytes()))
    }

    /// 32 bytes that only this key gives for this purpose.
    pub fn derive(&self, purpose: &str) -> hmac::Tag {
        hmac::sign(&self.0, purpose.as_bytes())
    }

    pub fn is_the_same_as(&self, other: &Self) -> bool {
        self.derive("comparison").as_ref() == other.derive("comparison").as_ref()
    }

    fn cipher(&self) -> Option<RandomizedNonceKey> {
        RandomizedNonceKey::new(&AES_256_GCM, self.derive("daozhang settings").as_ref()).ok()
    }

    /// The nonce, and then the ciphertext with its tag. It opens only for the same `place`.
    pub fn seal(&self, place: &str, content: &str) -> Result<Vec<u8>> {
        let mut bytes = content.as_bytes().to_vec();
        let seal = |cipher: RandomizedNonceKey| {
            cipher.seal_in_place_append_tag(Aad::from(place), &mut bytes).ok()
        };
        let nonce = self.cipher().and_then(seal);
        let nonce = nonce.ok_or_else(|| Error::unexpected("cannot encrypt"))?;
        Ok([nonce.as_ref().as_slice(), &bytes].concat())
    }

    pub fn open(&self, place: &str, sealed: &[u8]) -> Option<String> {
        let (nonce, bytes) = sealed.split_first_chunk::<NONCE_LEN>()?;
        let mut bytes = bytes.to_vec();
        let opened = self.cipher()?.open_in_place(Nonce::from(nonce), Aad::from(place), &mut bytes);
        String::from_utf8(opened.ok()?.to_vec()).ok()
    }

    /// The error for something stored that this key does not open.
    pub(super) fn mismatch() -> Error {
        ConfigError::new("secret_key", SettingProblem::OtherSecretKey).into()
    }
}

/// Of two processes that make it at once, the first wins. It is on disk before anything is encrypted
/// with it.
fn make(path: &Path) -> io::Result<()> {
    let path = std::path::absolute(path)?;
    let folder = path.parent().unwrap_or(&path);
    ownership::create_private_folder(folder)?;
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    writeln!(draft, "{}{}", id::random_hex(), id::random_hex())?;
    ownership::give_to_owner(draft.as_file(), folder)?;
    draft.as_file().sync_all()?;
    match draft.persist_noclobber(&path) {
        Err(taken) if taken.error.kind() != io::ErrorKind::AlreadyExists => Err(taken.error),
        _ => File::open(folder)?.sync_all(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_sealed_opens_only_whole_and_with_its_key_and_place() {
        let key = SecretKey::of("one key");
        let sealed = key.seal("shop blog", "key = '密钥'").unwrap();

        assert_eq!(key.open("shop blog", &sealed).as_deref(), Some("key = '密钥'"));
        assert_ne!(key.seal("shop blog", "key = '密钥'").unwrap(), sealed);
        assert_eq!(key.open("shop cards", &sealed), None);
        assert_eq!(SecretKey::of("another key").open("shop blog", &sealed), None);
        for length in 0..sealed.len() {
            assert_eq!(key.open("shop blog", &sealed[..length]), None);
        }
    }
}
