//! What the orders say about the names of shops and accounts, and which shop each EPay pid has had.
//!
//! Orders are stored under a shop's name, and its signed links hold only its pid. Under a new name,
//! the links that have been paid would make new orders, and could be paid again.

use sqlx::types::Json;

use crate::store::{Result, Store};

/// A shop's EPay settings, as far as they say who it is.
#[derive(serde::Serialize)]
pub struct EpayIdentity<'a> {
    pub shop: &'a str,
    pub pid: u32,
    pub hosts: &'a [String],
}

pub struct RenamedShop {
    pub shop: String,
    pub former: String,
}

impl Store {
    /// Those for which another shop that has EPay orders had the same pid and one of the same hosts.
    /// With no host in common, none of that shop's links would be accepted.
    pub async fn renamed_shops(&self, shops: &[EpayIdentity<'_>]) -> Result<Vec<RenamedShop>> {
        let select = sqlx::query_as!(
            RenamedShop,
            r#"select distinct on (1) present.shop as "shop!", past.shop as former
               from jsonb_to_recordset($1) as present (shop text, pid bigint, hosts text[])
               join epay_pids past
                 on past.pid = present.pid and past.shop <> present.shop and past.hosts && present.hosts
               where exists (select from orders where shop = past.shop and epay is not null)"#,
            Json(shops) as _,
        );
        self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await
    }

    pub async fn record_epay_identities(&self, shops: &[EpayIdentity<'_>]) -> Result<()> {
        let record = sqlx::query!(
            "insert into epay_pids
             select * from jsonb_to_recordset($1) as present (pid bigint, shop text, hosts text[])
             order by pid
             on conflict (pid, shop) do update
             set hosts = array(select distinct unnest(epay_pids.hosts || excluded.hosts))
             where not epay_pids.hosts @> excluded.hosts",
            Json(shops) as _,
        );
        self.execute(record).await.map(drop)
    }

    /// The highest pid that any shop has had.
    pub async fn last_epay_pid(&self) -> Result<Option<i64>> {
        let select = sqlx::query_scalar!("select max(pid) from epay_pids");
        self.run(|mut db| async move { Ok(select.fetch_one(&mut *db).await?) }).await
    }

    pub async fn shop_has_orders(&self, shop: &str) -> Result<bool> {
        let select = sqlx::query!("select from orders where shop = $1 limit 1", shop);
        Ok(self.execute(select).await? > 0)
    }

    /// No index has the account, so the answer no takes a reading of all orders.
    pub async fn account_has_orders(&self, account: &str) -> Result<bool> {
        let select = sqlx::query!("select from orders where account = $1 limit 1", account);
        Ok(self.execute(select).await? > 0)
    }

    /// Whether Alipay has said, in a signed message, that one of the account's orders paid this seller.
    pub async fn has_rejected_payment_to(&self, account: &str, seller_id: &str) -> Result<bool> {
        let select = sqlx::query!(
            "select from anomalies
             where code = 'wrong_seller' and account = $1 and order_id is not null
               and btrim(cause->'other_seller'->>'theirs', '\"') = $2
             limit 1",
            account,
            seller_id,
        );
        Ok(self.execute(select).await? > 0)
    }

    /// Whether one of the account's paid orders has a trade with this seller.
    pub async fn has_paid_orders_with(&self, account: &str, seller_id: &str) -> Result<bool> {
        let select = sqlx::query!(
            "select from orders
             where account = $1 and status in ('paid', 'refunded')
               and trades @> jsonb_build_array(
                       jsonb_build_object('payee', jsonb_build_object('seller_id', $2::text)))
             limit 1",
            account,
            seller_id,
        );
        Ok(self.execute(select).await? > 0)
    }
}
