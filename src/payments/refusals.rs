//! Keeping a sample of the messages that fail verification. Strangers send these, so the writes are
//! few, small and off the request's path.

use std::time::Duration;

use tokio::sync::mpsc;

use crate::store::Store;

const MAX_WAITING: usize = 16;
const MAX_BYTES: usize = 16 * 1024;
const BETWEEN_WRITES: Duration = Duration::from_millis(100);

pub struct Refusals(mpsc::Sender<(String, Vec<u8>)>);

impl Refusals {
    pub fn start(store: Store) -> Self {
        let (sender, mut waiting) = mpsc::channel::<(String, Vec<u8>)>(MAX_WAITING);
        tokio::spawn(async move {
            while let Some((account, body)) = waiting.recv().await {
                let _ = store.add_refused(&account, &body).await;
                tokio::time::sleep(BETWEEN_WRITES).await;
            }
        });
        Self(sender)
    }

    /// Says whether there was room for it. Those that find none are not worth a log line either.
    pub fn offer(&self, account: &str, body: &[u8]) -> bool {
        let kept = || (account.to_owned(), body.get(..MAX_BYTES).unwrap_or(body).to_vec());
        !body.is_empty() && self.0.try_reserve().map(|slot| slot.send(kept())).is_ok()
    }
}
