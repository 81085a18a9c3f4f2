//! Lets requests that are waiting at the same moment share a commit.
//!
//! With no batch under way, a request starts one at once. Otherwise it joins the batch that is gathering,
//! which starts when those under way have ended. So the busier the service is, the more requests each
//! commit serves, and none waits while the database has nothing to do.
//!
//! A batch that has grown as large as the latest one starts beside it, so that the service prepares one
//! while the database commits another.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::{Error, Result};
use crate::domain::{Message, Order};
use crate::store::{self, MessageOutcome, OrderUpdate, Store};

const MAX_TRANSACTIONS: usize = 4;
const MAX_BATCH: usize = 64;
/// A smaller batch is not worth a commit beside those that are under way.
const SMALLEST_BESIDE: usize = 4;
/// A batch that takes longer may be stuck on a lock, so the next does not wait for it.
const PATIENCE: Duration = Duration::from_millis(10);
const MAX_WAITING: usize = 384;
const DEADLINE: Duration = Duration::from_secs(3);
const FIRST_PAUSE: Duration = Duration::from_millis(2);
const LONGEST_PAUSE: Duration = Duration::from_millis(200);

/// What the store can commit in batches. Committing an item twice must be harmless.
pub trait Item: Send + Sync + 'static {
    type Outcome: Send;

    /// Gives each item's outcome, or `None` if it is to be offered again.
    fn commit(
        store: &Store,
        batch: &[&Self],
    ) -> impl Future<Output = store::Result<Vec<Option<Self::Outcome>>>> + Send;
}

impl Item for Message {
    type Outcome = MessageOutcome;

    async fn commit(store: &Store, batch: &[&Self]) -> store::Result<Vec<Option<MessageOutcome>>> {
        store.apply(batch).await
    }
}

/// A notification, on its first try: without a transaction.
pub struct Optimistic(pub Arc<Message>);

impl Item for Optimistic {
    /// Its order's id, or `None` if it has to be applied under the order's lock.
    type Outcome = Option<String>;

    async fn commit(store: &Store, batch: &[&Self]) -> store::Result<Vec<Option<Self::Outcome>>> {
        let messages = Vec::from_iter(batch.iter().map(|Self(message)| &**message));
        Ok(store.apply_optimistically(&messages).await?.into_iter().map(Some).collect())
    }
}

impl Item for Order {
    /// False if the order's out_trade_no or first number is taken.
    type Outcome = bool;

    async fn commit(store: &Store, batch: &[&Self]) -> store::Result<Vec<Option<bool>>> {
        Ok(store.insert_orders(batch).await?.into_iter().map(Some).collect())
    }
}

impl Item for OrderUpdate {
    /// False if it has to be made again, under the order's lock.
    type Outcome = bool;

    async fn commit(store: &Store, batch: &[&Self]) -> store::Result<Vec<Option<bool>>> {
        Ok(store.commit_if_unchanged(batch).await?.into_iter().map(Some).collect())
    }
}

/// The reading of an order by its id, which can share a statement as writes share a commit.
pub struct Lookup(pub String);

impl Item for Lookup {
    type Outcome = Option<Order>;

    async fn commit(store: &Store, batch: &[&Self]) -> store::Result<Vec<Option<Self::Outcome>>> {
        let found = store
            .orders_at_checkout(&Vec::from_iter(batch.iter().map(|Self(id)| id.as_str())))
            .await?;
        Ok(batch
            .iter()
            .map(|Self(id)| Some(found.iter().find(|order| order.id == *id).cloned()))
            .collect())
    }
}

struct Waiting<T: Item> {
    item: Arc<T>,
    reply: oneshot::Sender<store::Result<Option<T::Outcome>>>,
}

pub struct Batcher<T: Item> {
    queue: mpsc::Sender<Waiting<T>>,
}

impl<T: Item> Batcher<T> {
    pub fn start(store: &Store) -> Self {
        let (queue, receiver) = mpsc::channel(MAX_WAITING);
        tokio::spawn(gather(store.clone(), receiver));
        Self { queue }
    }

    /// Whether an item would be turned away just now.
    pub fn is_full(&self) -> bool {
        self.queue.capacity() == 0
    }

    /// Gives the item's outcome once that is durable.
    pub async fn submit(&self, item: &Arc<T>) -> Result<T::Outcome> {
        let tries = async {
            let mut pause = FIRST_PAUSE;
            loop {
                let (reply, answer) = oneshot::channel();
                self.queue
                    .try_send(Waiting { item: Arc::clone(item), reply })
                    .map_err(|_| Error::Overloaded)?;
                if let Some(outcome) = answer.await.map_err(|_| Error::Overloaded)?? {
                    return Ok(outcome);
                }
                sleep(pause).await;
                pause = LONGEST_PAUSE.min(pause * 2);
            }
        };
        within_deadline(tries).await
    }
}

/// Gives work that goes through several batchers as long as one of them would take.
pub async fn within_deadline<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    timeout(DEADLINE, work).await.unwrap_or(Err(store::Error::timed_out().into()))
}

/// Cuts the queue into batches. Each is a task of its own, so that a panic costs only that batch.
async fn gather<T: Item>(store: Store, mut queue: mpsc::Receiver<Waiting<T>>) {
    let mut batch = Vec::new();
    let mut last_size = 0;
    let mut running = JoinSet::new();
    let mut last_start = Instant::now();
    loop {
        let can_start = !batch.is_empty() && running.len() < MAX_TRANSACTIONS;
        let room = MAX_BATCH - batch.len();
        let due_at = last_start + PATIENCE;
        let should_start = running.is_empty()
            || batch.len() >= last_size.max(SMALLEST_BESIDE)
            || Instant::now() >= due_at;
        if can_start && should_start {
            last_size = batch.len();
            running.spawn(commit(store.clone(), std::mem::take(&mut batch)));
            last_start = Instant::now();
            continue;
        }
        tokio::select! {
            biased;
            count = queue.recv_many(&mut batch, room), if room > 0 => if count == 0 { return },
            Some(_) = running.join_next() => {}
            () = sleep_until(due_at), if can_start => {}
        }
    }
}

async fn commit<T: Item>(store: Store, batch: Vec<Waiting<T>>) {
    let mut parts = VecDeque::from([batch]);
    while let Some(mut part) = parts.pop_front() {
        part.retain(|waiting| !waiting.reply.is_closed());
        let items: Vec<&T> = part.iter().map(|waiting| &*waiting.item).collect();
        if items.is_empty() {
            continue;
        }
        let answers = match T::commit(&store, &items).await {
            Ok(outcomes) => outcomes.into_iter().map(Ok).collect(),
            // One item may be at fault, and must not take the others with it.
            Err(error) if part.len() > 1 && (error.is_lock_timeout() || !error.is_outage()) => {
                parts.extend(part.into_iter().map(|waiting| vec![waiting]));
                continue;
            }
            // The commit may even have happened.
            Err(error) if error.is_outage() => {
                tracing::warn!("cannot commit: {error}");
                part.iter().map(|_| Ok(None)).collect()
            }
            Err(error) => vec![Err(error)],
        };
        for (waiting, answer) in part.into_iter().zip(answers) {
            let _ = waiting.reply.send(answer);
        }
    }
}

#[cfg(test)]
mod tests;
