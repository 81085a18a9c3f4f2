//! Keeps one shop's flood of requests from crowding out the other shops.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use crate::config::{Shop, Shops};
use crate::payments::{Error, Result};

/// How many of one shop's requests an instance works on at once. The rest wait here, and not in the
/// queues for the database, which all shops share.
const MAX_CONCURRENT_REQUESTS: usize = 64;
const LONGEST_WAIT: Duration = Duration::from_secs(2);

/// By shop. A shop that is the only one has no limit.
pub struct ConcurrencyLimits(HashMap<String, Arc<Semaphore>>);

impl ConcurrencyLimits {
    pub fn new(shops: &Shops) -> Self {
        let limited = shops.iter().filter(|_| shops.are_several());
        let permits = || Arc::new(Semaphore::new(MAX_CONCURRENT_REQUESTS));
        Self(limited.map(|shop| (shop.name.clone(), permits())).collect())
    }

    pub async fn acquire_permit(&self, shop: &Shop) -> Result<Option<OwnedSemaphorePermit>> {
        let Some(permits) = self.0.get(&shop.name) else { return Ok(None) };
        match timeout(LONGEST_WAIT, Arc::clone(permits).acquire_owned()).await {
            Ok(Ok(permit)) => Ok(Some(permit)),
            _ => Err(Error::Overloaded),
        }
    }
}
