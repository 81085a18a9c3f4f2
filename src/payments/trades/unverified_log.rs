//! Keeping a sample of the messages that fail verification. Strangers send these, so the writes are
//! few, small and off the request's path.

use std::time::Duration;

use tokio::sync::mpsc;

use crate::store::{NewUnverified, Store};

const MAX_WAITING: usize = 16;
const MAX_BYTES: usize = 16 * 1024;
const BETWEEN_WRITES: Duration = Duration::from_millis(100);

/// Describing a message may cost a decryption, so that too is left until it is written.
type Describe = Box<dyn FnOnce(Vec<u8>) -> NewUnverified + Send>;

pub struct UnverifiedLog(mpsc::Sender<(Vec<u8>, Describe)>);

impl UnverifiedLog {
    pub fn start(store: Store) -> Self {
        let (sender, mut waiting) = mpsc::channel::<(Vec<u8>, Describe)>(MAX_WAITING);
        tokio::spawn(async move {
            while let Some((body, describe)) = waiting.recv().await {
                if let Ok(message) = tokio::task::spawn_blocking(|| describe(body)).await {
                    let _ = store.add_unverified(&message).await;
                }
                tokio::time::sleep(BETWEEN_WRITES).await;
            }
        });
        Self(sender)
    }

    /// Says whether there was room for the message. A message that finds none is not worth a log line
    /// either.
    pub fn offer(
        &self,
        body: impl FnOnce() -> Vec<u8>,
        describe: impl FnOnce(Vec<u8>) -> NewUnverified + Send + 'static,
    ) -> bool {
        let Ok(slot) = self.0.try_reserve() else { return false };
        let mut body = body();
        body.truncate(MAX_BYTES);
        slot.send((body, Box::new(describe)));
        true
    }
}
