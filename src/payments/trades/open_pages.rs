//! Polling Alipay briskly for as long as a buyer is looking at an order's page.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use crate::domain::{EAGER_GAP, Job, Order, clock};
use crate::payments::{Payments, Result};

/// When this instance last brought each order's polling forward, for as long as that is recent.
#[derive(Default)]
pub struct OpenPages(Mutex<HashMap<String, Instant>>);

impl OpenPages {
    fn is_due(&self, order_id: &str, max_orders: usize) -> bool {
        let mut recent = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        recent.retain(|_, at| at.elapsed() < EAGER_GAP);
        let is_due = recent.len() < max_orders && !recent.contains_key(order_id);
        if is_due {
            recent.insert(order_id.to_owned(), Instant::now());
        }
        is_due
    }
}

impl Payments {
    /// Has Alipay asked about the order now, unless that has just been done.
    pub async fn note_open_page(&self, order: &Order) -> Result<()> {
        let Some(trade) = order.awaited_trade(clock::now()) else { return Ok(()) };
        let account = self.account_of(order)?;
        // Open pages get half of the polling's rate at most. The rest is for the other orders.
        let max_orders = (EAGER_GAP * account.max_calls_per_second / 2_u32).whole_seconds();
        if account.can_query()
            && self.open_pages.is_due(&order.id, max_orders.try_into().unwrap_or(0))
        {
            self.store.enqueue(vec![Job::watch(order, &trade.number)]).await?;
        }
        Ok(())
    }
}
