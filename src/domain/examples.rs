//! Values that unit tests start from.

use proptest::test_runner::{Config, RngSeed};
use time::Duration;
use time::macros::datetime;

use super::{Money, Order, Terms, Timestamp};

pub const NOON: Timestamp = datetime!(2026-03-01 12:00:00 +8);

/// Property tests run from a fixed seed; `PROPTEST_RNG_SEED` picks another.
pub fn seeded() -> Config {
    let config = Config { cases: 2000, failure_persistence: None, ..Config::default() };
    match config.rng_seed {
        RngSeed::Random => Config { rng_seed: RngSeed::Fixed(2088), ..config },
        RngSeed::Fixed(_) => config,
    }
}

pub fn yuan(text: &str) -> Money {
    text.parse().unwrap()
}

/// A new order of 100 yuan on the account `main`, made at noon and open for half an hour.
pub fn order() -> Order {
    let terms = Terms {
        out_trade_no: "A-1".to_owned(),
        subject: "龙井茶".to_owned(),
        amount: yuan("100"),
        expires_in: Duration::minutes(30),
        ..Terms::probe()
    };
    Order::open("main".to_owned(), terms, NOON)
}
