//! The console's logins, the browsers that made them, and the codes that they used. Only a digest of
//! each is kept.

use time::Duration;

use super::{RateLimit, Result, Store, micros};

/// All of the store that someone who has yet to log in can reach.
pub struct Sessions<'a>(&'a Store);

impl Store {
    pub fn sessions(&self) -> Sessions<'_> {
        Sessions(self)
    }
}

impl Sessions<'_> {
    /// Adds one, or renews it. `operator` is the named one with whom it ends.
    pub async fn add(&self, digest: &str, operator: Option<&str>, life: Duration) -> Result<()> {
        let insert = sqlx::query!(
            "with expired as (delete from logins where expires_at < now() and digest <> $1)
             insert into logins (digest, operator, expires_at)
             values ($1, $2, now() + $3::bigint * interval '1 microsecond')
             on conflict (digest) do update set expires_at = excluded.expires_at",
            digest,
            operator,
            micros(life),
        );
        self.0.execute(insert).await.map(drop)
    }

    /// False if it has been used before, on any instance.
    pub async fn use_code(&self, digest: &str) -> Result<bool> {
        let insert = sqlx::query!(
            "insert into logins (digest, expires_at) values ($1, now() + interval '1 day')
             on conflict do nothing",
            digest
        );
        Ok(self.0.execute(insert).await? == 1)
    }

    /// One of these digests that is stored, and has not expired.
    pub async fn find(&self, digests: &[String]) -> Result<Option<String>> {
        let select = sqlx::query_scalar!(
            "select digest from logins where digest = any($1) and expires_at > now()",
            digests
        );
        self.0.run(|mut db| async move { Ok(select.fetch_optional(&mut *db).await?) }).await
    }

    pub async fn remove(&self, digest: &str) -> Result<()> {
        self.0.execute(sqlx::query!("delete from logins where digest = $1", digest)).await.map(drop)
    }

    /// Ends the logins of all other named operators, so that putting one back revives none. It does
    /// nothing if the settings have changed since `revision`, because someone may have joined.
    pub async fn keep_only(&self, operators: &[&str], revision: &str) -> Result<()> {
        let delete = sqlx::query!(
            "delete from logins where operator is not null and operator <> all($1)
               and coalesce((select revision from settings_revision), '') = $2",
            operators as _,
            revision,
        );
        self.0.execute(delete).await.map(drop)
    }

    /// False if there is none left.
    pub async fn take_try(&self, tries: &RateLimit) -> Result<bool> {
        self.0.try_acquire(tries).await
    }

    pub async fn give_try_back(&self, tries: &RateLimit) -> Result<()> {
        self.0.release(tries).await
    }
}
