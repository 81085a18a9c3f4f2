use futures_util::FutureExt;
use futures_util::future::join_all;

use super::*;
use crate::store::{Address, Subscriptions};

/// Its outcome is the size of its slice.
enum Probe {
    Plain,
    Stuck,
    Panics,
}

impl Item for Probe {
    type Outcome = usize;

    async fn commit(_: &Store, batch: &[&Self]) -> store::Result<Vec<Option<usize>>> {
        for probe in batch {
            match probe {
                Self::Plain => {}
                Self::Stuck => std::future::pending().await,
                Self::Panics => panic!("on purpose"),
            }
        }
        Ok(vec![Some(batch.len()); batch.len()])
    }
}

fn batcher() -> Batcher<Probe> {
    let subscriptions = Subscriptions::default();
    Batcher::start(&Store::new(
        Address::new("postgres://127.0.0.1:9", None).unwrap(),
        4,
        subscriptions,
    ))
}

async fn submit(batcher: &Batcher<Probe>, probe: Probe) -> Result<usize> {
    batcher.submit(&Arc::new(probe)).await
}

#[tokio::test(start_paused = true)]
async fn a_lone_item_waits_for_nothing_and_a_crowd_shares_commits() {
    let (batcher, start) = (batcher(), Instant::now());
    assert_eq!(submit(&batcher, Probe::Plain).await.unwrap(), 1);

    for (size, wait) in [(CROWD - 1, Duration::ZERO), (ENOUGH, Duration::ZERO), (CROWD, PATIENCE)] {
        let crowd = join_all((0..size).map(|_| submit(&batcher, Probe::Plain))).await;

        assert!(crowd.into_iter().all(|outcome| outcome.unwrap() == size));
        assert_eq!(start.elapsed(), wait);
    }
}

#[tokio::test(start_paused = true)]
async fn a_slice_that_is_stuck_or_panics_holds_up_no_later_one() {
    let (batcher, start) = (batcher(), Instant::now());
    let later = async {
        sleep(Duration::from_millis(1)).await;
        assert!(submit(&batcher, Probe::Panics).await.is_err());
        assert_eq!(submit(&batcher, Probe::Plain).await.unwrap(), 1);
        assert_eq!(start.elapsed(), 2 * PATIENCE);
    };

    let (stuck, ()) = tokio::join!(submit(&batcher, Probe::Stuck), later);

    assert!(matches!(stuck, Err(Error::Store(store::Error::TimedOut(_)))));
}

#[tokio::test(start_paused = true)]
async fn past_the_limit_an_item_is_turned_away_at_once() {
    let (batcher, mut waiting) = (batcher(), Vec::new());
    while !batcher.is_full() {
        assert!(waiting.len() < MAX_WAITING + (MAX_TRANSACTIONS + 1) * MAX_BATCH);
        let mut one = Box::pin(submit(&batcher, Probe::Stuck));
        assert!(one.as_mut().now_or_never().is_none());
        waiting.push(one);
        tokio::task::yield_now().await;
    }

    assert!(matches!(submit(&batcher, Probe::Plain).now_or_never(), Some(Err(Error::Overloaded))));
}
