//! The bounded pool that decrypts notifications. Strangers can send work here, and each piece
//! costs milliseconds, so a flood is turned away instead of being queued.

use std::sync::LazyLock;

use tokio::sync::Semaphore;

use crate::alipay::Unverified;

/// About a quarter of a second of work for each core.
const WAITING_PER_CORE: usize = 32;

struct Pool {
    admitted: Semaphore,
    running: Semaphore,
}

static POOL: LazyLock<Pool> = LazyLock::new(|| {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    Pool { admitted: Semaphore::new(cores * WAITING_PER_CORE), running: Semaphore::new(cores) }
});

pub async fn run<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Unverified> {
    let admitted = POOL.admitted.try_acquire().map_err(|_| Unverified::Busy)?;
    let running = POOL.running.acquire().await.map_err(|_| Unverified::Busy)?;
    // The thread owns the permits, so a sender who hangs up frees nothing early.
    let task = tokio::task::spawn_blocking(move || {
        let _permits = (admitted, running);
        work()
    });
    task.await.map_err(|_| Unverified::Signature)
}
