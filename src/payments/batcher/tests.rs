use futures_util::FutureExt;
use futures_util::future::join_all;

use super::*;
use crate::store::{Address, Subscriptions};

const SLOW_COMMIT: Duration = Duration::from_millis(5);

/// Its outcome is the size of its batch.
enum Probe {
    Plain,
    Slow,
    Stuck,
    Panics,
}

impl Item for Probe {
    type Outcome = usize;

    async fn commit(_: &Store, batch: &[&Self]) -> store::Result<Vec<Option<usize>>> {
        let start = Instant::now();
        for probe in batch {
            match probe {
                Self::Plain => {}
                Self::Slow => sleep_until(start + SLOW_COMMIT).await,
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
async fn with_no_batch_under_way_a_crowd_of_any_size_shares_a_commit_at_once() {
    let (batcher, start) = (batcher(), Instant::now());
    for size in (1..=MAX_BATCH).chain((1..MAX_BATCH).rev()) {
        let crowd = join_all((0..size).map(|_| submit(&batcher, Probe::Plain))).await;

        assert!(crowd.into_iter().all(|outcome| outcome.unwrap() == size));
        assert_eq!(start.elapsed(), Duration::ZERO);
    }
}

#[tokio::test(start_paused = true)]
async fn what_arrives_during_a_commit_follows_it_unless_it_has_grown_as_large() {
    let millisecond = Duration::from_millis(1);
    let large = 2 * SMALLEST_BESIDE;
    for (first, second, starts_after) in [
        (1, SMALLEST_BESIDE - 1, SLOW_COMMIT),
        (1, SMALLEST_BESIDE, millisecond),
        (large, large - 1, SLOW_COMMIT),
        (large, large, millisecond),
    ] {
        let (batcher, start) = (batcher(), Instant::now());
        let later = async {
            sleep(millisecond).await;
            let sizes = join_all((0..second).map(|_| submit(&batcher, Probe::Plain))).await;
            assert!(sizes.into_iter().all(|size| size.unwrap() == second));
            assert_eq!(start.elapsed(), starts_after, "{first}, then {second}");
        };

        tokio::join!(join_all((0..first).map(|_| submit(&batcher, Probe::Slow))), later);
    }
}

#[tokio::test(start_paused = true)]
async fn a_batch_that_is_stuck_or_panics_holds_up_no_later_one() {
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
