//! The two ways to change a stored order: under its lock, or on a copy that is checked at the commit.

use std::collections::HashSet;

use sqlx::Connection;

use super::commit::Changes;
use super::update::{OrderUpdate, lock};
use crate::domain::{Effects, Order, id};
use crate::store::{Db, Result, Store, column};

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

    /// Commits changes that were made to copies, with no lock. False for one that has to be made under
    /// the lock: it is not simple, or its order is busy or no longer as it was read.
    pub async fn commit_if_unchanged(&self, updates: &[&OrderUpdate]) -> Result<Vec<bool>> {
        let mut ids = HashSet::new();
        let is_tried = column(updates, |one| one.is_simple() && ids.insert(&one.order.id));
        let tried = updates.iter().zip(&is_tried).filter(|(_, is_tried)| **is_tried);
        let tried = &Vec::from_iter(tried.map(|(update, _)| *update));
        let commit = |mut db: Db| async move { self.commit_simple(&mut db, tried, &[]).await };
        let stale = self.run_hot(commit).await?;
        let outcomes = updates.iter().zip(is_tried);
        Ok(outcomes.map(|(one, is_tried)| is_tried && !stale.contains(&one.order.id)).collect())
    }
}
