//! The console's logins, and the browsers that made them. Only a digest of each cookie is kept.

use time::Duration;

use super::{Budget, Result, Store, micros};

/// All of the store that someone who has yet to log in can reach.
pub struct Logins<'a>(&'a Store);

impl Store {
    pub fn logins(&self) -> Logins<'_> {
        Logins(self)
    }
}

impl Logins<'_> {
    pub async fn add(&self, digest: &str, lifetime: Duration) -> Result<()> {
        let insert = sqlx::query!(
            "with expired as (delete from logins where expires_at < now() and digest <> $1)
             insert into logins (digest, expires_at)
             values ($1, now() + $2::bigint * interval '1 microsecond')
             on conflict (digest) do update set expires_at = excluded.expires_at",
            digest,
            micros(lifetime),
        );
        self.0.execute(insert).await.map(drop)
    }

    pub async fn has(&self, digest: &str) -> Result<bool> {
        let select =
            sqlx::query!("select from logins where digest = $1 and expires_at > now()", digest);
        Ok(self.0.execute(select).await? == 1)
    }

    pub async fn remove(&self, digest: &str) -> Result<()> {
        self.0.execute(sqlx::query!("delete from logins where digest = $1", digest)).await.map(drop)
    }

    /// False if there is none left.
    pub async fn take_try(&self, tries: &Budget) -> Result<bool> {
        self.0.spend(tries).await
    }

    pub async fn give_try_back(&self, tries: &Budget) -> Result<()> {
        self.0.give_back(tries).await
    }
}
