//! The stored certificates of the issuer that `[https]` names, decrypted.

use time::Duration;

use super::{Result, SecretKey, Settings};
use crate::config::{Certificate, ConfigError, Issuer};
use crate::domain::clock;
use crate::store::{CertificateId, CertificateRow, Rate, Store};

pub struct Certificates<'a> {
    pub id: CertificateId<'a>,
    pub issuer: &'a Issuer,
    settings: &'a Settings,
    store: &'a Store,
}

/// What is kept encrypted for each name.
#[derive(Clone, Copy, Debug)]
pub enum AcmeSecret {
    AccountKey,
    Challenge,
    Certificate,
}

impl AcmeSecret {
    fn place(self, name: &str) -> String {
        let word = match self {
            Self::AccountKey => "acme account",
            Self::Challenge => "acme challenge",
            Self::Certificate => "certificate",
        };
        format!("{word} {name}")
    }
}

impl Settings {
    /// `None` unless the service gets its own certificate.
    pub fn certificates<'a>(&'a self, store: &'a Store) -> Option<Certificates<'a>> {
        let https = self.config.server.https.as_ref()?;
        let issuer = https.issuer()?;
        let id = CertificateId { name: &https.name, directory: issuer.directory_url.as_str() };
        Some(Certificates { id, issuer, settings: self, store })
    }
}

impl Certificates<'_> {
    /// Let's Encrypt allows a name five failed challenges, and one more every 12 minutes.
    pub const ORDERS: Rate = Rate { burst: 4, interval: Duration::minutes(15) };

    /// The present name's, and those of former names.
    pub async fn all(&self) -> Result<Vec<CertificateRow>> {
        Ok(self.store.certificates(self.id.directory).await?)
    }

    /// `None` until the first try has begun.
    pub async fn current(&self) -> Result<Option<CertificateRow>> {
        Ok(self.all().await?.into_iter().find(|row| row.name == self.id.name))
    }

    pub fn seal(&self, secret: AcmeSecret, content: &str) -> Result<Vec<u8>> {
        self.settings.sealing_key()?.seal(&secret.place(self.id.name), content)
    }

    /// `None` where the row has no such secret.
    pub fn open(&self, row: &CertificateRow, secret: AcmeSecret) -> Result<Option<String>> {
        let sealed = match secret {
            AcmeSecret::AccountKey => &row.account_key,
            AcmeSecret::Challenge => &row.challenge,
            AcmeSecret::Certificate => &row.certificate,
        };
        let Some(sealed) = sealed else { return Ok(None) };
        let key = self.settings.loaded_key()?;
        Ok(Some(key.open(&secret.place(&row.name), sealed).ok_or_else(SecretKey::mismatch)?))
    }

    pub fn certificate(&self, row: &CertificateRow) -> Result<Option<Certificate>> {
        let Some(pem) = self.open(row, AcmeSecret::Certificate)? else { return Ok(None) };
        let parsed = Certificate::parse(&pem, &pem, &row.name);
        Ok(Some(parsed.map_err(|problem| ConfigError::new("https", problem))?))
    }

    /// For a certificate that does not open. If this key opens the stored sections, it is the right one,
    /// and the certificate is from before a change of key. Otherwise another instance may need it.
    pub async fn forget_if_superseded(&self) -> Result<()> {
        if self.settings.stored.opened_with.is_some() {
            self.store.forget_certificate(self.id).await?;
        }
        Ok(())
    }

    /// What the issuer expects at the challenge's URL.
    pub async fn challenge_answer(&self, token: &str) -> Result<Option<String>> {
        let Some(row) = self.current().await? else { return Ok(None) };
        let answer = self.open(&row, AcmeSecret::Challenge)?;
        Ok(answer.filter(|answer| answer.split('.').next() == Some(token)))
    }

    /// Ends the pause after a failure, if the issuer's limits allow.
    pub async fn try_again(&self) -> Result<()> {
        if self.current().await?.is_some_and(|row| Self::may_try_again(&row)) {
            self.store.hasten_certificate(self.id).await?;
        }
        Ok(())
    }

    pub fn may_try_again(row: &CertificateRow) -> bool {
        let has_room = i64::from(row.failures) < i64::from(Self::ORDERS.burst)
            || clock::now() - row.tried_at >= Self::ORDERS.interval;
        has_room && row.failure.0.as_ref().is_some_and(|it| it.can_be_retried())
    }
}
