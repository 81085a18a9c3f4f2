//! Noticing that the database has been restored from a dump.

use sqlx::Connection;

use super::queue;
use crate::domain::{Job, Task, Timestamp};
use crate::store::{Result, Store};

impl Store {
    /// False only if this has been the same database since that moment.
    pub async fn may_be_restored_since(&self, moment: Timestamp) -> Result<bool> {
        let select = sqlx::query!(
            "select from restore_marker marker, pg_database here
             where datname = current_database() and written_in = here.oid || ':' || marker.xmin
               and noticed_at <= $1",
            moment,
        );
        Ok(self.execute(select).await? == 0)
    }

    /// If this is a restored copy, queues a search for the lost trades of each open order. A database
    /// that has no marker yet may be a restored one too. The search for an order whose account is
    /// missing waits until the account is back or handed over.
    pub async fn notice_restore(&self) -> Result<()> {
        // `xmin` is the id of the transaction that wrote the row, without its upper half.
        let mark = sqlx::query!(
            "with here as (select oid from pg_database where datname = current_database())
             insert into restore_marker (written_in)
             select oid || ':' || txid_current() % 4294967296 from here
             where not exists (select from restore_marker marker
                               where written_in = here.oid || ':' || marker.xmin)
             on conflict (only_row) do update set written_in = excluded.written_in, noticed_at = now()"
        );
        let open =
            sqlx::query!("select id, account from orders where status in ('pending', 'held')");
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            if mark.execute(&mut *tx).await?.rows_affected() == 0 {
                return Ok(());
            }
            let open = open.fetch_all(&mut *tx).await?.into_iter();
            let jobs = Vec::from_iter(open.map(|row| {
                Job::new(Task::FindLostTrades { order_id: row.id, account: row.account })
            }));
            queue::insert(&mut tx, &jobs).await?;
            tx.commit().await?;
            if !jobs.is_empty() {
                tracing::warn!(
                    orders = jobs.len(),
                    "the database has been restored or upgraded: asking Alipay about its open orders"
                );
            }
            Ok(())
        })
        .await
    }
}
