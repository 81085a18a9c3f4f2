//! Polling Alipay briskly for as long as a buyer is looking at an order's page.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use crate::domain::{EAGER_GAP, Job, Order, clock};
use crate::payments::{Payments, Result};

/// When this instance last brought each trade's polling forward, for as long as that is recent.
#[derive(Default)]
pub struct OpenPages(Mutex<HashMap<String, Instant>>);

impl OpenPages {
    fn is_due(&self, trade: &str, max_trades: usize) -> bool {
        let mut recent = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        recent.retain(|_, at| at.elapsed() < EAGER_GAP);
        let is_due = recent.len() < max_trades && !recent.contains_key(trade);
        if is_due {
            recent.insert(trade.to_owned(), Instant::now());
        }
        is_due
    }
}

impl Payments {
    /// Has Alipay asked about the order now, unless that has just been done.
    pub async fn note_open_page(&self, order: &Order) -> Result<()> {
        let account = self.account_of(order)?;
        // Open pages get half of the polling's rate at most. The rest is for the other orders.
        let max_trades = (EAGER_GAP * account.max_calls_per_second / 2_u32).whole_seconds();
        let max_trades = max_trades.try_into().unwrap_or(0);
        let due = order.awaited_trades(clock::now()).filter(|trade| {
            account.can_query() && self.open_pages.is_due(order.name_of(&trade.number), max_trades)
        });
        let jobs = Vec::from_iter(due.map(|trade| Job::watch(order, &trade.number)));
        if !jobs.is_empty() {
            self.store.enqueue(jobs).await?;
        }
        Ok(())
    }
}
