//! Commits changed orders together with everything that the changes bring with them.

use sqlx::{PgConnection, Postgres, Transaction};

use super::save::{Accepted, Writes};
use super::update::OrderUpdate;
use super::{rows, shared_numbers};
use crate::store::anomalies::raise::{self, NewAnomaly};
use crate::store::{Result, Store, column};

/// What one transaction has decided.
#[derive(Default)]
pub struct Changes<'a> {
    pub orders: &'a mut [OrderUpdate],
    pub messages: &'a [Accepted<'a>],
    /// Notifications that had been accepted before, perhaps in this very transaction.
    pub repeats: &'a [NotifyKey],
    /// Anomalies that are not among an order's effects.
    pub anomalies: Vec<NewAnomaly>,
}

/// An account and a notify_id.
pub type NotifyKey = (String, String);

impl Store {
    /// Writes the changes with the orders' events, jobs and alerts, and commits.
    pub(in crate::store) async fn commit(
        &self,
        mut tx: Transaction<'_, Postgres>,
        Changes { orders, messages, repeats, mut anomalies }: Changes<'_>,
    ) -> Result<()> {
        shared_numbers::rank_payments(&mut tx, orders).await?;
        let orders = &*orders;
        for OrderUpdate { before, order, effects } in orders {
            rows::save_refunds(&mut tx, before, order).await?;
            let about_order =
                |alert| NewAnomaly::alert(alert, Some(&order.account), Some(&order.id));
            anomalies.extend(effects.alerts.iter().map(about_order));
        }
        let writes = Writes::of(orders, messages, &self.subscriptions)?;
        writes.save(&mut tx, &[]).await?;
        count_repeats(&mut tx, repeats).await?;
        // Last, because it takes a lock that all writers of anomalies share.
        raise::insert(&mut tx, &anomalies).await?;
        for OrderUpdate { order, effects, .. } in orders {
            for key in &effects.cleared {
                raise::clear(&mut tx, &order.id, key).await?;
            }
        }
        tx.commit().await?;
        self.wakeups.notify(&writes.jobs);
        Ok(())
    }

    /// Commits changes that were made to copies, in one statement and with no transaction around it.
    /// Gives the ids of the orders that were busy or no longer as they were read, and so are left alone.
    /// The updates must be [simple](OrderUpdate::is_simple), and each for another order.
    pub(super) async fn commit_simple(
        &self,
        db: &mut PgConnection,
        updates: &[&OrderUpdate],
        messages: &[Accepted<'_>],
    ) -> Result<Vec<String>> {
        let writes = Writes::of(updates.iter().copied(), messages, &self.subscriptions)?;
        let stale = writes.save(db, &column(updates, |update| &update.before)).await?;
        self.wakeups.notify(&writes.jobs);
        Ok(stale)
    }
}

/// Besides informing the operator, this write makes the commit wait for a synchronous standby. A
/// repeat's `success` therefore never rests on a first commit that only the primary has.
async fn count_repeats(db: &mut PgConnection, repeats: &[NotifyKey]) -> Result<()> {
    if repeats.is_empty() {
        return Ok(());
    }
    sqlx::query!(
        "update messages
         set repeats = least(1000000, repeats + (
             select count(*) from unnest($1::text[], $2::text[]) as again (account, notify_id)
             where (again.account, again.notify_id) = (messages.account, messages.notify_id)))
         where notify_id = any($2)",
        column(repeats, |(account, _)| account.as_str()) as _,
        column(repeats, |(_, notify_id)| notify_id.as_str()) as _,
    )
    .execute(db)
    .await?;
    Ok(())
}
