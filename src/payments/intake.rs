//! Lets messages that are waiting at the same moment share a transaction.
//!
//! A committer takes whatever has queued up while it was busy. A lone message therefore waits for
//! nothing, and under load one commit serves many.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Mutex, mpsc, oneshot};
use tokio::time::{sleep, timeout};

use super::{Error, Result};
use crate::domain::Message;
use crate::store::{self, Judged, Store};

/// While one committer waits for the disk, the other can work.
const COMMITTERS: usize = 2;
const MAX_SLICE: usize = 128;
const MAX_WAITING: usize = 512;
const DEADLINE: Duration = Duration::from_secs(3);
const FIRST_PAUSE: Duration = Duration::from_millis(2);
const LONGEST_PAUSE: Duration = Duration::from_millis(200);

struct Waiting {
    message: Arc<Message>,
    /// `Ok(None)` means "offer it again".
    reply: oneshot::Sender<store::Result<Option<Judged>>>,
}

pub struct Intake {
    queue: mpsc::Sender<Waiting>,
}

impl Intake {
    pub fn start(store: &Store) -> Self {
        let (queue, receiver) = mpsc::channel::<Waiting>(MAX_WAITING);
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

    /// Gives the message's verdict once that is durable.
    pub async fn submit(&self, message: Arc<Message>) -> Result<Judged> {
        let tries = async {
            let mut pause = FIRST_PAUSE;
            loop {
                let (reply, answer) = oneshot::channel();
                let waiting = Waiting { message: Arc::clone(&message), reply };
                self.queue.try_send(waiting).map_err(|_| Error::Overloaded)?;
                if let Some(verdict) = answer.await.map_err(|_| Error::Overloaded)?? {
                    return Ok(verdict);
                }
                sleep(pause).await;
                pause = LONGEST_PAUSE.min(pause * 2);
            }
        };
        timeout(DEADLINE, tries).await.unwrap_or(Err(Error::Overloaded))
    }
}

async fn commit(store: Store, slice: Vec<Waiting>) {
    if slice.is_empty() {
        return;
    }
    let messages: Vec<&Message> = slice.iter().map(|waiting| &*waiting.message).collect();
    match store.apply(&messages).await {
        Ok(verdicts) => {
            for (waiting, verdict) in slice.into_iter().zip(verdicts) {
                let _ = waiting.reply.send(Ok(verdict));
            }
        }
        // The commit may even have happened. Either way, a second offer is harmless.
        Err(error) if error.is_outage() => {
            tracing::warn!("cannot apply messages: {error}");
            for waiting in slice {
                let _ = waiting.reply.send(Ok(None));
            }
        }
        // One of them may be at fault, and must not take the others with it.
        Err(_) => {
            for waiting in slice {
                let alone = store.apply(&[&waiting.message]).await;
                let _ = waiting.reply.send(alone.map(|mut verdicts| verdicts.pop().flatten()));
            }
        }
    }
}
