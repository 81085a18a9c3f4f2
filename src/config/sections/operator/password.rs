//! The console's password, which the config holds only as an Argon2 hash.

use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use argon2::{Algorithm, Argon2};

use crate::domain::id;

pub const MIN_CHARS: usize = 12;

/// 80 random bits, in groups that can be typed on a phone.
pub fn generate() -> String {
    in_groups(&id::random_hex())
}

/// The first twenty of these digits, as a person would copy them.
pub fn in_groups(digits: &str) -> String {
    (0..4).filter_map(|group| digits.get(group * 5..group * 5 + 5)).collect::<Vec<_>>().join("-")
}

pub fn hash(password: &str) -> anyhow::Result<String> {
    Ok(Argon2::default().hash_password(password.as_bytes())?.to_string())
}

pub fn is_hash(text: &str) -> bool {
    PasswordHash::new(text)
        .is_ok_and(|hash| Algorithm::new(hash.algorithm).is_ok() && hash.hash.is_some())
}

pub fn matches(hash: &str, offered: &[u8]) -> bool {
    PasswordHash::new(hash)
        .is_ok_and(|hash| Argon2::default().verify_password(offered, &hash).is_ok())
}
