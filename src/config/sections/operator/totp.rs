//! An operator's second factor: the six digits of an authenticator app (RFC 6238).

use totp_rs::{Builder, Secret};

use crate::domain::Timestamp;

/// Many tools still make secrets of 80 bits, though the RFC asks for 128.
const MIN_SECRET_BYTES: usize = 10;

pub struct Totp(totp_rs::Totp);

impl Totp {
    /// With a new secret, which an app will list under `name`.
    pub fn generate(name: &str) -> Self {
        Self::with_secret(rand::random(), name)
    }

    pub fn with_secret(secret: [u8; 20], name: &str) -> Self {
        let builder = Builder::new().with_secret(secret);
        Self(builder.with_issuer(Some("daozhang")).with_account_name(name).build_noncompliant())
    }

    /// Reads base32, which apps show in groups and in either case.
    pub fn read(text: &str) -> Option<Self> {
        let digits = text.replace(|c: char| c.is_whitespace() || "-=".contains(c), "");
        let secret = Secret::try_from_base32(digits.to_uppercase()).ok()?;
        let is_long_enough = secret.as_bytes().len() >= MIN_SECRET_BYTES;
        is_long_enough.then(|| Self(Builder::new().with_secret(secret).build_noncompliant()))
    }

    pub fn secret(&self) -> String {
        self.0.secret().to_base32()
    }

    /// What an app scans.
    pub fn url(&self) -> anyhow::Result<String> {
        Ok(self.0.to_url()?)
    }

    /// The half minute that a code is for, if that is the present one or next to it.
    pub fn step_of(&self, code: &str, now: Timestamp) -> Option<u64> {
        self.0.check(code, now.unix_timestamp().unsigned_abs())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rfcs_code_holds_for_its_step_and_the_two_beside_it() {
        let totp = Totp::read("gezd gnbv gy3t qojq GEZD-GNBV-GY3T-QOJQ==").unwrap();
        let at = |seconds| totp.step_of("081804", Timestamp::from_unix_timestamp(seconds).unwrap());
        let steps = [-60, -30, 0, 30, 60].map(|offset| at(1_111_111_109 + offset));
        assert_eq!(steps, [None, Some(37_037_036), Some(37_037_036), Some(37_037_036), None]);
    }
}
