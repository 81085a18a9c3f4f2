//! The console's logins, and the browsers that made them. Only a digest of each cookie is kept.

use time::Duration;

use super::{Result, Store, micros};

impl Store {
    pub async fn add_login(&self, digest: &str, lifetime: Duration) -> Result<()> {
        let insert = sqlx::query!(
            "with expired as (delete from logins where expires_at < now() and digest <> $1)
             insert into logins (digest, expires_at)
             values ($1, now() + $2::bigint * interval '1 microsecond')
             on conflict (digest) do update set expires_at = excluded.expires_at",
            digest,
            micros(lifetime),
        );
        self.execute(insert).await.map(drop)
    }

    pub async fn has_login(&self, digest: &str) -> Result<bool> {
        let select =
            sqlx::query!("select from logins where digest = $1 and expires_at > now()", digest);
        Ok(self.execute(select).await? == 1)
    }

    pub async fn remove_login(&self, digest: &str) -> Result<()> {
        self.execute(sqlx::query!("delete from logins where digest = $1", digest)).await.map(drop)
    }
}
