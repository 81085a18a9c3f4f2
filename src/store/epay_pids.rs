//! Which shop each EPay pid has belonged to.
//!
//! Orders are stored under a shop's name, and its signed links hold only its pid. Under a new name,
//! the links that have been paid would make new orders, and could be paid again.

use super::{Result, Store};

/// A shop's EPay settings, as far as they say who it is.
pub struct EpayIdentity<'a> {
    pub shop: &'a str,
    pub pid: u32,
    pub hosts: &'a [String],
}

impl Store {
    /// The name of another shop that has EPay orders, and had this pid for one of these hosts. With no
    /// host in common, none of that shop's links would be accepted.
    pub async fn former_name(&self, identity: &EpayIdentity<'_>) -> Result<Option<String>> {
        let select = sqlx::query_scalar!(
            "select shop from epay_pids
             where pid = $1 and shop <> $2 and hosts && $3
               and exists (select from orders where shop = epay_pids.shop and epay is not null)
             limit 1",
            i64::from(identity.pid),
            identity.shop,
            identity.hosts,
        );
        self.run(|mut db| async move { Ok(select.fetch_optional(&mut *db).await?) }).await
    }

    pub async fn record_epay_identity(&self, identity: &EpayIdentity<'_>) -> Result<()> {
        let record = sqlx::query!(
            "insert into epay_pids values ($1, $2, $3)
             on conflict (pid, shop) do update
             set hosts = array(select distinct unnest(epay_pids.hosts || excluded.hosts))",
            i64::from(identity.pid),
            identity.shop,
            identity.hosts,
        );
        self.execute(record).await.map(drop)
    }
}
