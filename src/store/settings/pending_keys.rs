//! Private keys whose public halves a form has shown, and that no account uses yet.

use crate::store::{Result, Store};

impl Store {
    pub async fn pending_key(&self, account: &str) -> Result<Option<Vec<u8>>> {
        let select =
            sqlx::query_scalar!("select sealed from pending_keys where account = $1", account);
        self.run(|mut db| async move { Ok(select.fetch_optional(&mut *db).await?) }).await
    }

    /// Gives the key that is pending from now on, which is another if that was stored first.
    pub async fn offer_pending_key(&self, account: &str, sealed: &[u8]) -> Result<Vec<u8>> {
        let insert = sqlx::query_scalar!(
            "insert into pending_keys values ($1, $2)
             on conflict (account) do update set sealed = pending_keys.sealed returning sealed",
            account,
            sealed,
        );
        self.run(|mut db| async move { Ok(insert.fetch_one(&mut *db).await?) }).await
    }

    pub async fn drop_pending_key(&self, account: &str) -> Result<()> {
        let delete = sqlx::query!("delete from pending_keys where account = $1", account);
        self.execute(delete).await.map(drop)
    }
}
