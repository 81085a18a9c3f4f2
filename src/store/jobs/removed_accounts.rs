//! Work that waits for an account which has left the config, and its hand-over to a successor.

use sqlx::Connection;
use sqlx::types::Json;

use crate::domain::{Alert, AlertCode, AnomalyCause, JobKind, Order, Payee, TargetKind, id};
use crate::store::{Result, Store};

const BATCH_ROWS: i64 = 1000;

/// The kinds of job whose target is an account.
fn account_kinds() -> Vec<&'static str> {
    let kinds = JobKind::ALL.iter().filter(|kind| kind.target_kind() == TargetKind::Account);
    kinds.map(|kind| kind.as_str()).collect()
}

/// An account that has left the config, and how many unfinished orders it has.
pub struct MissingAccount {
    pub account: String,
    pub orders: i64,
}

impl MissingAccount {
    pub fn alert(&self) -> Alert {
        let cause =
            AnomalyCause::AccountMissing { account: self.account.clone(), orders: self.orders };
        AlertCode::AccountMissing.about(&self.account, cause)
    }
}

impl Store {
    /// The accounts other than these that have unfinished orders.
    pub async fn missing_accounts(&self, accounts: &[&str]) -> Result<Vec<MissingAccount>> {
        let select = sqlx::query_as!(
            MissingAccount,
            r#"select account as "account!", count(*) as "orders!" from (
                   select account, id from orders
                   where status in ('pending', 'held') and account <> all($1)
                   union
                   select target, order_id from jobs
                   where kind = any($2) and order_id is not null and target <> all($1)
               ) unfinished group by account order by account"#,
            accounts as _,
            account_kinds() as _,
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
                            select order_id from jobs where kind = any($2) and target = $1)"#,
            account,
            account_kinds() as _,
        );
        let payees =
            self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        Ok(payees.into_iter().map(|Json(payee)| payee).collect())
    }

    /// Makes `successor` answer to a name that has left the config, and to every name that the former
    /// account had answered to.
    pub async fn record_successor(&self, former: &str, successor: &str) -> Result<()> {
        let record = sqlx::query!(
            "with passed_on as (update account_heirs set heir = $2 where heir = $1 and former <> $1)
             insert into account_heirs values ($1, $2) on conflict (former) do update set heir = $2",
            former,
            successor,
        );
        self.execute(record).await.map(drop)
    }

    pub async fn successor_of(&self, former: &str) -> Result<Option<String>> {
        if !id::is_plain(former, 64) {
            return Ok(None);
        }
        let select =
            sqlx::query_scalar!("select heir from account_heirs where former = $1", former);
        self.run(|mut db| async move { Ok(select.fetch_optional(&mut *db).await?) }).await
    }

    /// Moves a finished order to another account, unless it has been moved since it was read.
    pub async fn move_order(&self, order: &Order, to: &str) -> Result<()> {
        let update = sqlx::query!(
            "update orders set account = $3 where id = $1 and account = $2",
            order.id,
            order.account,
            to,
        );
        self.execute(update).await.map(drop)
    }

    /// Moves some of an account's unfinished orders, with their jobs. Says whether it moved any.
    pub async fn hand_over(&self, from: &str, to: &str) -> Result<bool> {
        let orders = sqlx::query_scalar!(
            "update orders set account = $2
             where id in (select id from orders where status in ('pending', 'held') and account = $1
                          union all
                          select order_id from jobs
                          where kind = any($3) and order_id is not null and target = $1
                          limit $4)
             returning id",
            from,
            to,
            account_kinds() as _,
            BATCH_ROWS,
        );
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            let moved = orders.fetch_all(&mut *tx).await?;
            let jobs = sqlx::query!(
                "update jobs set name = kind || ' ' || $2 || ' ' || subject, target = $2,
                                 lease = null, leased_until = null
                 where kind = any($3) and target = $1 and order_id = any($4)",
                from,
                to,
                account_kinds() as _,
                &moved,
            );
            jobs.execute(&mut *tx).await?;
            tx.commit().await?;
            Ok(!moved.is_empty())
        })
        .await
    }
}
