//! Work that waits for an account which has left the config.

use sqlx::Connection;
use sqlx::types::Json;

use super::{Result, Store};
use crate::domain::{Alert, AlertCode, Cause, Payee, id};

const BATCH_ROWS: i64 = 1000;

pub struct Stranded {
    pub account: String,
    pub orders: i64,
}

impl Stranded {
    pub fn alert(&self) -> Alert {
        let cause = Cause::AccountMissing { account: self.account.clone(), orders: self.orders };
        AlertCode::AccountMissing.about(&self.account, cause)
    }
}

impl Store {
    /// The accounts other than these that have unfinished orders.
    pub async fn stranded(&self, accounts: &[&str]) -> Result<Vec<Stranded>> {
        // The subject of each of these jobs begins with its order's id.
        let select = sqlx::query_as!(
            Stranded,
            r#"select account as "account!", count(*) as "orders!" from (
                   select account, id from orders
                   where status in ('pending', 'held') and account <> all($1)
                   union
                   select target, left(subject, $2) from jobs
                   where kind in ('watch', 'size_refund', 'refund') and target <> all($1)
               ) unfinished group by account order by account"#,
            accounts as _,
            id::length("ord") as i32,
        );
        self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await
    }

    /// Where the trades of an account's unfinished orders went.
    pub async fn payees_of_unfinished(&self, account: &str) -> Result<Vec<Payee>> {
        let select = sqlx::query_scalar!(
            r#"select distinct trade->'payee' as "payee!: Json<Payee>"
               from orders, jsonb_array_elements(trades) trade
               where trade ? 'payee'
                 and id in (select id from orders where status in ('pending', 'held') and account = $1
                            union all
                            select left(subject, $2) from jobs
                            where kind in ('watch', 'size_refund', 'refund') and target = $1)"#,
            account,
            id::length("ord") as i32,
        );
        let payees =
            self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        Ok(payees.into_iter().map(|Json(payee)| payee).collect())
    }

    /// Moves some of an account's unfinished orders, with their jobs. Says whether it moved any.
    pub async fn hand_over(&self, from: &str, to: &str) -> Result<bool> {
        let id_length = id::length("ord") as i32;
        let orders = sqlx::query_scalar!(
            "update orders set account = $2
             where id in (select id from orders where status in ('pending', 'held') and account = $1
                          union all
                          select left(subject, $3) from jobs
                          where kind in ('watch', 'size_refund', 'refund') and target = $1
                          limit $4)
             returning id",
            from,
            to,
            id_length,
            BATCH_ROWS,
        );
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            let moved = orders.fetch_all(&mut *tx).await?;
            let jobs = sqlx::query!(
                "update jobs set name = kind || ' ' || $2 || ' ' || subject, target = $2,
                                 lease = null, leased_until = null
                 where kind in ('watch', 'size_refund', 'refund') and target = $1
                   and left(subject, $3) = any($4)",
                from,
                to,
                id_length,
                &moved,
            );
            jobs.execute(&mut *tx).await?;
            tx.commit().await?;
            Ok(!moved.is_empty())
        })
        .await
    }
}
