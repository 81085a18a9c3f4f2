//! Keeping a sample of the messages that fail verification. Strangers send these, so the writes are
//! few, small and off the request's path.

use std::time::Duration;

use tokio::sync::mpsc;

use crate::store::Store;

const MAX_WAITING: usize = 16;
const MAX_BYTES: usize = 16 * 1024;
const BETWEEN_WRITES: Duration = Duration::from_millis(100);

pub struct UnverifiedLog(mpsc::Sender<(Option<String>, Vec<u8>)>);

impl UnverifiedLog {
    pub fn start(store: Store) -> Self {
        let (sender, mut waiting) = mpsc::channel::<(Option<String>, Vec<u8>)>(MAX_WAITING);
        tokio::spawn(async move {
            while let Some((account, body)) = waiting.recv().await {
                let _ = store.add_unverified(account.as_deref(), &body).await;
                tokio::time::sleep(BETWEEN_WRITES).await;
            }
        });
        Self(sender)
    }

    /// Says whether there was room for the message. A message that finds none is not worth a log line
    /// either.
    pub fn offer(&self, account: Option<&str>, body: impl FnOnce() -> Vec<u8>) -> bool {
        let Ok(slot) = self.0.try_reserve() else { return false };
        let mut body = body();
        body.truncate(MAX_BYTES);
        slot.send((account.map(str::to_owned), body));
        true
    }
}
