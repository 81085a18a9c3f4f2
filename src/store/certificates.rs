//! Certificates for HTTPS, and how the asking for each stands. What is secret comes and goes encrypted.

use time::Duration;

use super::db::stored;
use super::{Result, Store, Stored, micros};
use crate::domain::{CertificateFailure, Timestamp};

#[derive(Clone, Copy)]
pub struct CertificateId<'a> {
    pub name: &'a str,
    pub directory: &'a str,
}

pub struct CertificateRow {
    pub name: String,
    pub account_key: Option<Vec<u8>>,
    pub challenge: Option<Vec<u8>>,
    pub certificate: Option<Vec<u8>>,
    pub due_at: Timestamp,
    pub is_due: bool,
    pub tried_at: Timestamp,
    pub failures: i32,
    pub failure: Stored<CertificateFailure>,
}

impl Store {
    /// Those of one issuer, for the present name and for former ones.
    pub async fn certificates(&self, directory: &str) -> Result<Vec<CertificateRow>> {
        let select = sqlx::query_as!(
            CertificateRow,
            r#"select name, account_key, challenge, certificate, due_at, due_at <= now() as "is_due!",
                      tried_at, failures, failure
               from certificates where directory = $1"#,
            directory,
        );
        self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await
    }

    /// False if no try is due. One that has not ended within `limit` is due again.
    pub async fn begin_certificate_try(
        &self,
        id: CertificateId<'_>,
        limit: Duration,
    ) -> Result<bool> {
        let upsert = sqlx::query!(
            "insert into certificates (name, directory, due_at)
             values ($1, $2, now() + $3::bigint * interval '1 microsecond')
             on conflict (name, directory) do update
             set due_at = excluded.due_at, tried_at = now(), failure = null
             where certificates.due_at <= now()",
            id.name,
            id.directory,
            micros(limit),
        );
        Ok(self.execute(upsert).await? == 1)
    }

    pub async fn store_acme_secrets(
        &self,
        id: CertificateId<'_>,
        account_key: &[u8],
        challenge: Option<&[u8]>,
    ) -> Result<()> {
        let update = sqlx::query!(
            "update certificates set account_key = $3, challenge = $4 where (name, directory) = ($1, $2)",
            id.name,
            id.directory,
            account_key,
            challenge,
        );
        self.execute(update).await.map(drop)
    }

    /// Ends a try with a new certificate, or else with its failure.
    pub async fn end_certificate_try(
        &self,
        id: CertificateId<'_>,
        outcome: std::result::Result<&[u8], &CertificateFailure>,
        next_in: Duration,
    ) -> Result<()> {
        let update = sqlx::query!(
            "update certificates
             set certificate = coalesce($3, certificate), challenge = null, failure = $4::text::json,
                 failures = case when $3 is null then failures + 1 else 0 end,
                 due_at = now() + $5::bigint * interval '1 microsecond'
             where (name, directory) = ($1, $2)",
            id.name,
            id.directory,
            outcome.ok(),
            stored::json(outcome.err()),
            micros(next_in),
        );
        self.execute(update).await.map(drop)
    }

    /// Ends the pause after a failure.
    pub async fn hasten_certificate(&self, id: CertificateId<'_>) -> Result<()> {
        let update = sqlx::query!(
            "update certificates set due_at = now(), failure = null
             where (name, directory) = ($1, $2) and failure is not null",
            id.name,
            id.directory,
        );
        self.execute(update).await.map(drop)
    }

    pub async fn forget_certificate(&self, id: CertificateId<'_>) -> Result<()> {
        let delete = sqlx::query!(
            "delete from certificates where (name, directory) = ($1, $2)",
            id.name,
            id.directory,
        );
        self.execute(delete).await.map(drop)
    }
}
