//! The recovery after a restore: what it has to look for, and how far it has come.

use sqlx::{Connection, PgConnection};
use time::Date;

use crate::domain::{AlertCode, AnomalyCause, Job, Order, Timestamp, clock};
use crate::store::anomalies::raise;
use crate::store::jobs::queue;
use crate::store::orders::rows::OrderRow;
use crate::store::{NewAnomaly, Result, Store};

pub struct Recovery {
    /// Of the backup.
    pub taken_at: Timestamp,
    pub restored_at: Timestamp,
    /// Those that were pending in the backup.
    pub paused_refunds: Vec<String>,
    pub has_planned_bills: bool,
}

impl Recovery {
    /// The days in Beijing on which anything may have been lost.
    pub fn days(&self) -> impl Iterator<Item = Date> + use<> {
        let last = clock::day_of(self.restored_at);
        let first = clock::day_of(self.taken_at).min(last);
        std::iter::successors(Some(first), |day| day.next_day()).take_while(move |day| *day <= last)
    }
}

/// The orders that were open in the backup.
pub struct OpenOrders {
    pub total: i64,
    /// Alipay has yet to answer about these.
    pub waiting: i64,
    pub paid: i64,
}

/// Makes a database that has just been loaded from a backup safe to serve from.
pub(super) async fn begin(tx: &mut PgConnection, taken_at: Timestamp) -> Result<()> {
    // Without its marker, the service searches for the trades of the open orders as it starts. Any
    // pending refund may have been paid out since, so it counts as in doubt. It is paused, and no longer
    // stuck.
    let prepare = "
        delete from logins;
        delete from budgets;
        delete from restore_marker;
        delete from jobs where kind in ('find_lost_trades', 'recovery_bill');
        update jobs set lease = null, leased_until = null, wanted_at = null where lease is not null;
        update jobs set due_at = now(), retry = false where kind = 'refund';
        update refunds set open_attempts = greatest(open_attempts, 1), problem = null, cause = null
        where status = 'pending' and stage = 'calling';
        update backup_status set wanted_since = now(), asked_at = null, taken_at = null;
        update anomalies set resolved_at = now() 
        where resolved_at is null and (code = 'restored' or cause->'refund_stuck' is not null)";
    sqlx::raw_sql(prepare).execute(&mut *tx).await?;
    // The backup may have been taken during an earlier recovery, whose gap is then still to be closed.
    let insert = sqlx::query!(
        "insert into recovery (taken_at, open_orders, paused_refunds)
         select $1, array(select id from orders where status in ('pending', 'held')),
                array(select id from refunds where status = 'pending' and stage = 'calling')
         on conflict (only_row) do update
         set taken_at = least(recovery.taken_at, $1), restored_at = now(), has_planned_bills = false,
             open_orders = excluded.open_orders, paused_refunds = excluded.paused_refunds
         returning restored_at",
        taken_at,
    );
    let restored_at = insert.fetch_one(&mut *tx).await?.restored_at;
    let cause = AnomalyCause::Restored { taken_at: clock::to_beijing(taken_at) };
    let alert = AlertCode::Restored.about(&restored_at.unix_timestamp_nanos().to_string(), cause);
    raise::insert(tx, &[NewAnomaly::alert(&alert, None, None)]).await
}

impl Store {
    /// `None` unless one is under way.
    pub async fn recovery(&self) -> Result<Option<Recovery>> {
        let select = sqlx::query_as!(
            Recovery,
            "select taken_at, restored_at, paused_refunds, has_planned_bills from recovery"
        );
        self.run(|mut db| async move { Ok(select.fetch_optional(&mut *db).await?) }).await
    }

    pub async fn is_refund_paused(&self, id: &str) -> Result<bool> {
        Ok(self
            .execute(sqlx::query!("select from recovery where $1 = any(paused_refunds)", id))
            .await?
            > 0)
    }

    pub async fn orders_with_paused_refunds(&self) -> Result<Vec<Order>> {
        let select = sqlx::query_as!(
            OrderRow,
            "select *, xmin::text as version from orders
             where id in (select order_id from refunds where id in (select unnest(paused_refunds) from recovery))
             order by id"
        );
        self.fetch_orders(select).await
    }

    pub async fn orders_open_in_backup(&self) -> Result<OpenOrders> {
        let select = sqlx::query_as!(
            OpenOrders,
            r#"select count(*) as "total!", count(trade_no) as "paid!",
                      case when exists (select from restore_marker)
                           then (select count(*) from jobs where kind = 'find_lost_trades')
                           else count(*) end as "waiting!"
               from orders where id in (select unnest(open_orders) from recovery)"#
        );
        self.run(|mut db| async move { Ok(select.fetch_one(&mut *db).await?) }).await
    }

    /// Those that were open in the backup, are not known to be paid, and are on none of these accounts.
    pub async fn unpaid_since_backup(&self, except: &[&str], limit: i64) -> Result<Vec<Order>> {
        let select = sqlx::query_as!(
            OrderRow,
            "select *, xmin::text as version from orders
             where id in (select unnest(open_orders) from recovery) and trade_no is null and account <> all($1)
             order by id limit $2",
            except as _,
            limit,
        );
        self.fetch_orders(select).await
    }

    pub async fn plan_recovery_bills(&self, days: Vec<Job>) -> Result<()> {
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            queue::insert(&mut tx, &days).await?;
            sqlx::query!("update recovery set has_planned_bills = true").execute(&mut *tx).await?;
            Ok(tx.commit().await?)
        })
        .await
    }

    /// Ends its anomaly too, and lets the paused refunds go.
    pub async fn end_recovery(&self, refunds: Vec<Job>) -> Result<()> {
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            let end = sqlx::query!(
                "with ended as (delete from recovery)
                 update anomalies set resolved_at = now(), dismissed = true
                 where code = 'restored' and resolved_at is null"
            );
            end.execute(&mut *tx).await?;
            queue::insert(&mut tx, &refunds).await?;
            Ok(tx.commit().await?)
        })
        .await
    }
}
