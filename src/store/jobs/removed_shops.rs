//! Work that waits for a shop, or for an endpoint, which has left the config.

use time::Duration;

use crate::domain::{Alert, AlertCode, AnomalyCause, Timestamp};
use crate::store::{Result, Store, micros};

const BATCH_ROWS: i64 = 1000;

pub struct MissingShop {
    pub shop: String,
    pub orders: i64,
}

pub struct OrphanedWebhook {
    pub order_id: String,
    pub endpoint: String,
    pub event_id: String,
    pub queued_at: Timestamp,
}

impl MissingShop {
    pub fn alert(&self) -> Alert {
        let cause = AnomalyCause::ShopMissing { shop: self.shop.clone(), orders: self.orders };
        AlertCode::ShopMissing.about(&self.shop, cause)
    }
}

impl Store {
    pub async fn missing_shops(&self) -> Result<Vec<MissingShop>> {
        let subscriptions = &self.subscriptions;
        let select = sqlx::query_as!(
            MissingShop,
            r#"select shop as "shop!", count(*) as "orders!" from (
                   select shop, id from orders
                   where status = 'pending'
                     and shop <> all(case when epay is null then $1::text[] else $2::text[] end)
                   union
                   select shop, events.order_id from jobs join events on events.id = subject
                   where kind = 'webhook' and target <> all($3) and shop <> all($1)
                      or kind = 'callback' and target <> all($2)
               ) unfinished group by shop order by shop"#,
            subscriptions.names() as _,
            subscriptions.epay_names() as _,
            subscriptions.endpoints() as _,
        );
        self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await
    }

    /// The shops that have orders, finished or not, and are not in the config.
    pub async fn former_shops(&self) -> Result<Vec<String>> {
        // The query steps through the index from shop to shop, where `distinct` would read every order.
        let select = sqlx::query_scalar!(
            r#"with recursive shops (name) as (
                   select min(shop) from orders
                   union all
                   select (select min(shop) from orders where shop > name) from shops
                   where name is not null
               )
               select name as "name!" from shops where name is not null and name <> all($1)"#,
            self.subscriptions.names() as _,
        );
        self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await
    }

    /// Some of the orders that a missing shop could not be told about, were they paid.
    pub async fn unattended_orders(&self, shop: &str) -> Result<Vec<String>> {
        let select = sqlx::query_scalar!(
            "select id from orders
             where status = 'pending' and shop = $1
               and shop <> all(case when epay is null then $2::text[] else $3::text[] end)
             limit $4",
            shop,
            self.subscriptions.names() as _,
            self.subscriptions.epay_names() as _,
            BATCH_ROWS,
        );
        self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await
    }

    /// Deletes some of the deliveries that wait for a missing shop. Says whether there were any.
    pub async fn drop_deliveries(&self, shop: &str) -> Result<bool> {
        let delete = sqlx::query!(
            "delete from jobs where name = any(array(
                 select name from jobs join events on events.id = subject
                 where shop = $1 and (kind = 'webhook' and shop <> all($2)
                                      or kind = 'callback' and shop <> all($3))
                 limit $4))",
            shop,
            self.subscriptions.names() as _,
            self.subscriptions.epay_names() as _,
            BATCH_ROWS,
        );
        Ok(self.execute(delete).await? > 0)
    }

    /// Some of the webhooks that are overdue by `age`, whose shop is in the config and whose endpoint
    /// is not.
    pub async fn orphaned_webhooks(&self, age: Duration) -> Result<Vec<OrphanedWebhook>> {
        let select = sqlx::query_as!(
            OrphanedWebhook,
            "select events.order_id, target as endpoint, events.id as event_id, jobs.created_at as queued_at
             from jobs join events on events.id = subject
             where kind = 'webhook' and target <> all($1) and shop = any($2)
               and due_at < now() - $3::bigint * interval '1 microsecond'
             limit $4",
            self.subscriptions.endpoints() as _,
            self.subscriptions.names() as _,
            micros(age),
            BATCH_ROWS,
        );
        self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await
    }
}
