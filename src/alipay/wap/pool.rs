//! The bounded pool that decrypts notifications. Strangers can send work here, and each piece
//! costs milliseconds, so a flood is turned away instead of being queued.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::LazyLock;
use std::thread;

use crossbeam_channel::{Receiver, Sender};
use tokio::sync::oneshot;

use crate::alipay::Unverified;
use crate::domain::Fields;

/// About a quarter of a second of work for each core.
const WAITING_PER_CORE: usize = 32;
/// Results that came out one by one would be too far apart to share a commit. So while more work is
/// waiting, a thread hands over this many together.
const BUNCH: usize = 8;

type Verified = Result<Fields, Unverified>;

struct Task {
    verify: Box<dyn FnOnce() -> Verified + Send>,
    reply: oneshot::Sender<Verified>,
}

static QUEUE: LazyLock<Sender<Task>> = LazyLock::new(|| {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let (queue, tasks) = crossbeam_channel::bounded(cores * WAITING_PER_CORE);
    for tasks in std::iter::repeat_n(tasks, cores) {
        thread::spawn(move || work(&tasks));
    }
    queue
});

pub async fn run(verify: impl FnOnce() -> Verified + Send + 'static) -> Verified {
    let (reply, answer) = oneshot::channel();
    QUEUE.try_send(Task { verify: Box::new(verify), reply }).map_err(|_| Unverified::Busy)?;
    answer.await.map_err(|_| Unverified::Busy)?
}

fn work(tasks: &Receiver<Task>) {
    for first in tasks {
        let bunch = [first].into_iter().chain(tasks.try_iter()).take(BUNCH);
        let done = bunch.map(|Task { verify, reply }| {
            (reply, catch_unwind(AssertUnwindSafe(verify)).unwrap_or(Err(Unverified::Signature)))
        });
        for (reply, verified) in done.collect::<Vec<_>>() {
            let _ = reply.send(verified);
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn a_flood_is_turned_away_and_a_panic_costs_only_its_own_task() {
        let (gate, opened) = crossbeam_channel::unbounded::<()>();
        let mut admitted = Vec::new();
        let refusal = loop {
            assert!(admitted.len() < 100_000);
            let opened = opened.clone();
            let mut task = Box::pin(run(move || panic!("on purpose: {:?}", opened.recv())));
            match task.as_mut().now_or_never() {
                Some(answer) => break answer,
                None => admitted.push(task),
            }
        };
        drop(gate);

        assert_eq!(refusal, Err(Unverified::Busy));
        for task in admitted {
            assert_eq!(task.await, Err(Unverified::Signature));
        }
        assert_eq!(run(|| Ok(Fields::new())).await, Ok(Fields::new()));
    }
}
