//! Getting and renewing the certificate for HTTPS. Its row says when a try is due, and the instances that
//! serve it queue this job then. So neither a restart nor a second instance makes another order.

mod acme;

use time::Duration;

use super::Worker;
use crate::config::Certificate;
use crate::domain::CertificateFailure;
use crate::settings::{self, AcmeSecret, Certificates};
use crate::store::{CertificateRow, RateLimit};
use crate::wire::client;

const LONGEST_TRY: Duration = Duration::minutes(3);
const FIRST_PAUSE: Duration = Duration::minutes(15);
const LONGEST_PAUSE: Duration = Duration::hours(12);
/// No issuer's limit lasts longer.
const LONGEST_RETRY_AFTER: Duration = Duration::days(7);

impl Worker {
    pub(super) async fn get_certificate(&self) -> settings::Result<()> {
        let Some(certificates) = self.settings.certificates(&self.store) else { return Ok(()) };
        let id = certificates.id;
        if !self.store.begin_certificate_try(id, LONGEST_TRY).await? {
            return Ok(());
        }
        let Some(row) = certificates.current().await? else { return Ok(()) };
        let limit = RateLimit::new(format!("acme {}", id.name), Certificates::ORDERS);
        if !self.store.try_acquire(&limit).await? {
            let failure = CertificateFailure::TooOften;
            return Ok(self.store.end_certificate_try(id, Err(&failure), FIRST_PAUSE).await?);
        }
        let mut retry_after = None;
        match self.order(&certificates, &row, &mut retry_after).await {
            Ok((sealed, lifetime)) => {
                self.store.end_certificate_try(id, Ok(&sealed), lifetime * 2 / 3).await?;
                tracing::info!("{} has a new certificate", id.name);
            }
            Err(failure) => {
                let asked = retry_after.unwrap_or_default().min(LONGEST_RETRY_AFTER);
                let pause = pause_after(row.failures).max(asked);
                self.store.end_certificate_try(id, Err(&failure), pause).await?;
                tracing::warn!("{} has no new certificate: {failure}", id.name);
            }
        }
        Ok(())
    }

    /// Gives the certificate, encrypted, and its lifetime.
    async fn order(
        &self,
        certificates: &Certificates<'_>,
        row: &CertificateRow,
        retry_after: &mut Option<Duration>,
    ) -> Result<(Vec<u8>, Duration), CertificateFailure> {
        let id = certificates.id;
        let http = certificates.issuer.roots().and_then(|roots| client::trusting(&roots));
        let issuer = acme::Issuer::new(http.map_err(local)?, id.directory);
        let ordering = async {
            let account_key = certificates.open(row, AcmeSecret::AccountKey).ok().flatten();
            let account_key = account_key.map_or_else(acme::new_account_key, Ok)?;
            let sealed_key =
                certificates.seal(AcmeSecret::AccountKey, &account_key).map_err(local)?;
            self.store.store_acme_secrets(id, &sealed_key, None).await.map_err(local)?;
            let order = issuer.order(id.name, &account_key).await?;
            if let Some(answer) = &order.challenge_answer {
                let answer = certificates.seal(AcmeSecret::Challenge, answer).map_err(local)?;
                self.store
                    .store_acme_secrets(id, &sealed_key, Some(&answer))
                    .await
                    .map_err(local)?;
            }
            order.finish().await
        };
        let limit = (LONGEST_TRY - Duration::seconds(30)).unsigned_abs();
        let pem = tokio::time::timeout(limit, ordering).await;
        *retry_after = issuer.retry_after();
        let pem = pem.unwrap_or(Err(CertificateFailure::TimedOut))?;
        let issued = Certificate::parse(&pem, &pem, id.name).map_err(|problem| {
            CertificateFailure::Other { said: format!("its certificate {problem}") }
        })?;
        Ok((certificates.seal(AcmeSecret::Certificate, &pem).map_err(local)?, issued.lifetime))
    }
}

/// It doubles with each failure in a row.
fn pause_after(earlier_failures: i32) -> Duration {
    LONGEST_PAUSE.min(FIRST_PAUSE * (1 << earlier_failures.clamp(0, 8)))
}

fn local(error: impl Into<settings::Error>) -> CertificateFailure {
    CertificateFailure::Local { why: error.into().translated() }
}
