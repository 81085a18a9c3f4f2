//! The bounded pool that decrypts notifications. Strangers can send work here, and each piece
//! costs milliseconds, so a flood is turned away instead of being queued. What came to the address
//! that only Alipay knows has a queue of its own, which is served first.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::LazyLock;
use std::thread;

use crossbeam_channel::{Receiver, Sender, select_biased};
use tokio::sync::oneshot;

use crate::alipay::Unverified;
use crate::alipay::message::verified::Verified;

/// About a quarter of a second of work for each core.
const WAITING_PER_CORE: usize = 32;
/// Results that came out one by one would be too far apart to share a commit. So while more work is
/// waiting, a thread hands over this many together.
const BUNCH: usize = 8;

type Outcome = Result<Verified, Unverified>;

struct Task {
    verify: Box<dyn FnOnce() -> Outcome + Send>,
    reply: oneshot::Sender<Outcome>,
}

#[derive(Clone, Copy)]
pub enum Origin {
    Alipay,
    Anyone,
}

struct Queues {
    alipay: Sender<Task>,
    anyone: Sender<Task>,
}

static QUEUES: LazyLock<Queues> = LazyLock::new(|| {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let [(alipay, first), (anyone, second)] =
        [(); 2].map(|()| crossbeam_channel::bounded(cores * WAITING_PER_CORE));
    for (first, second) in std::iter::repeat_n((first, second), cores) {
        thread::spawn(move || work(&first, &second));
    }
    Queues { alipay, anyone }
});

pub async fn run(origin: Origin, verify: impl FnOnce() -> Outcome + Send + 'static) -> Outcome {
    let queue = match origin {
        Origin::Alipay => &QUEUES.alipay,
        Origin::Anyone => &QUEUES.anyone,
    };
    let (reply, answer) = oneshot::channel();
    queue.try_send(Task { verify: Box::new(verify), reply }).map_err(|_| Unverified::Busy)?;
    answer.await.map_err(|_| Unverified::Busy)?
}

fn work(first: &Receiver<Task>, second: &Receiver<Task>) {
    loop {
        select_biased! {
            recv(first) -> task => perform(task.into_iter().chain(first.try_iter())),
            recv(second) -> task => {
                let more = std::iter::from_fn(|| first.is_empty().then(|| second.try_recv().ok())?);
                perform(task.into_iter().chain(more));
            }
        }
    }
}

fn perform(tasks: impl Iterator<Item = Task>) {
    let done = tasks.take(BUNCH).map(|Task { verify, reply }| {
        (reply, catch_unwind(AssertUnwindSafe(verify)).unwrap_or(Err(Unverified::Signature)))
    });
    for (reply, verified) in done.collect::<Vec<_>>() {
        let _ = reply.send(verified);
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn a_flood_is_turned_away_and_overtaken_and_a_panic_costs_only_its_own_task() {
        let (gate, opened) = crossbeam_channel::unbounded::<()>();
        let mut admitted = Vec::new();
        let refusal = loop {
            assert!(admitted.len() < 100_000);
            let opened = opened.clone();
            let junk = move || panic!("on purpose: {:?}", opened.recv());
            let mut task = Box::pin(run(Origin::Anyone, junk));
            match task.as_mut().now_or_never() {
                Some(answer) => break answer,
                None => admitted.push(task),
            }
        };
        let mut genuine = Box::pin(run(Origin::Alipay, || Ok(Verified(Default::default()))));
        let early = genuine.as_mut().now_or_never();
        // One piece of junk may end, which frees one thread.
        gate.send(()).unwrap();
        let genuine = async { if let Some(done) = early { done } else { genuine.await } };
        let overtaking = tokio::time::timeout(std::time::Duration::from_secs(30), genuine).await;
        drop(gate);

        assert_eq!(
            (refusal, overtaking),
            (Err(Unverified::Busy), Ok(Ok(Verified(Default::default()))))
        );
        for task in admitted {
            assert_eq!(task.await, Err(Unverified::Signature));
        }
        assert_eq!(
            run(Origin::Anyone, || Ok(Verified(Default::default()))).await,
            Ok(Verified(Default::default()))
        );
    }
}
