//! Lets requests that are waiting at the same moment share a transaction.
//!
//! A committer takes whatever has queued up while it was busy. A lone request therefore waits for
//! nothing, and under load one commit serves many.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Mutex, mpsc, oneshot};
use tokio::time::{sleep, timeout};

use super::{Error, Result};
use crate::domain::{Message, Order};
use crate::store::{self, Judged, Store};

/// Several small slices keep the cores busy while one waits for the disk. A few large ones move in
/// step, and leave them idle.
const COMMITTERS: usize = 4;
const MAX_SLICE: usize = 32;
const MAX_WAITING: usize = 512;
const DEADLINE: Duration = Duration::from_secs(3);
const FIRST_PAUSE: Duration = Duration::from_millis(2);
const LONGEST_PAUSE: Duration = Duration::from_millis(200);

/// What the store can commit by the slice. Committing one twice must be harmless.
pub trait Item: Send + Sync + 'static {
    type Outcome: Send;

    /// Gives each item's outcome, or `None` if it is to be offered again.
    fn commit(
        store: &Store,
        slice: &[&Self],
    ) -> impl Future<Output = store::Result<Vec<Option<Self::Outcome>>>> + Send;
}

impl Item for Message {
    type Outcome = Judged;

    async fn commit(store: &Store, slice: &[&Self]) -> store::Result<Vec<Option<Judged>>> {
        store.apply(slice).await
    }
}

impl Item for Order {
    /// False if the order's number is taken.
    type Outcome = bool;

    async fn commit(store: &Store, slice: &[&Self]) -> store::Result<Vec<Option<bool>>> {
        Ok(store.insert_orders(slice).await?.into_iter().map(Some).collect())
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
        let (queue, receiver) = mpsc::channel::<Waiting<T>>(MAX_WAITING);
        let receiver = Arc::new(Mutex::new(receiver));
        for _ in 0..COMMITTERS {
            let (store, receiver) = (store.clone(), Arc::clone(&receiver));
            tokio::spawn(async move {
                loop {
                    let mut slice = Vec::new();
                    if receiver.lock().await.recv_many(&mut slice, MAX_SLICE).await == 0 {
                        return;
                    }
                    slice.retain(|waiting| !waiting.reply.is_closed());
                    // In a task of its own, so that a panic costs one slice and not the committer.
                    let _ = tokio::spawn(commit(store.clone(), slice)).await;
                }
            });
        }
        Self { queue }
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
        timeout(DEADLINE, tries).await.unwrap_or(Err(store::Error::TimedOut.into()))
    }
}

async fn commit<T: Item>(store: Store, slice: Vec<Waiting<T>>) {
    if slice.is_empty() {
        return;
    }
    let items: Vec<&T> = slice.iter().map(|waiting| &*waiting.item).collect();
    match T::commit(&store, &items).await {
        Ok(outcomes) => {
            for (waiting, outcome) in slice.into_iter().zip(outcomes) {
                let _ = waiting.reply.send(Ok(outcome));
            }
        }
        // The commit may even have happened.
        Err(error) if error.is_outage() => {
            tracing::warn!("cannot commit: {error}");
            for waiting in slice {
                let _ = waiting.reply.send(Ok(None));
            }
        }
        // One of them may be at fault, and must not take the others with it.
        Err(_) => {
            for waiting in slice {
                let alone = T::commit(&store, &[&waiting.item]).await;
                let _ = waiting.reply.send(alone.map(|mut outcomes| outcomes.pop().flatten()));
            }
        }
    }
}
