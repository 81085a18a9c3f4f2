//! The two ways to change a stored order: under its lock, or on a copy that is checked at the commit.

use sqlx::Connection;

use super::commit::Changes;
use super::rows::{self, OrderRow};
use super::update::{OrderUpdate, lock};
use crate::domain::{Effects, Order, id};
use crate::store::{Result, Store, column};

impl Store {
    /// Changes one order under its lock, and commits the change with its effects.
    pub async fn change<T>(
        &self,
        order_id: &str,
        change: impl FnOnce(&mut Order, &mut Effects) -> T,
    ) -> Result<Option<(Order, T)>> {
        if !id::is_plain(order_id, 64) {
            return Ok(None);
        }
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            let Some(mut locked) = lock(&mut tx, order_id).await? else { return Ok(None) };
            let outcome = change(&mut locked.order, &mut locked.effects);
            let orders = std::slice::from_mut(&mut locked);
            self.commit(tx, Changes { orders, ..Changes::default() }).await?;
            Ok(Some((locked.order, outcome)))
        })
        .await
    }

    /// Commits changes that were made to copies, with no lock. False for one whose order is busy, or
    /// is no longer as it was read.
    pub async fn commit_if_unchanged(&self, updates: &[&OrderUpdate]) -> Result<Vec<bool>> {
        let lock = sqlx::query_as!(
            OrderRow,
            "select * from orders where id = any($1) for update skip locked",
            column(updates, |one| one.order.id.as_str()) as _,
        );
        self.run_hot(|mut db| async move {
            let mut tx = db.begin().await?;
            let mut stored = rows::fetch(&mut tx, lock).await?;
            let mut orders = Vec::new();
            let holds = column(updates, |&update| {
                let at = stored.iter().position(|order| *order == update.before);
                if let Some(at) = at {
                    // If two updates are for one order, the second finds the order gone.
                    stored.swap_remove(at);
                    orders.push(update.clone());
                }
                at.is_some()
            });
            self.commit(tx, Changes { orders: &mut orders, ..Changes::default() }).await?;
            Ok(holds)
        })
        .await
    }
}
