//! Values that unit tests start from.

use proptest::test_runner::{Config, RngSeed};
use time::Duration;
use time::macros::datetime;

use super::{
    Effects, Metadata, Money, Observation, Order, Payee, Rejection, Source, Terms, Timestamp,
    TradeFacts, TradeStatus,
};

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
        out_user: None,
        success_url: None,
        cancel_url: None,
        metadata: Metadata::default(),
        epay: None,
        link: None,
    };
    Order::open("default", "main", terms, "", NOON)
}

pub fn payee() -> Payee {
    Payee { seller_id: "seller".to_owned(), app_id: "app".to_owned() }
}

/// What Alipay says at noon of a new trade under that order's first number.
pub fn seen(trade_no: &str, status: TradeStatus) -> TradeFacts {
    TradeFacts {
        source: Source::Notification,
        account: "main".to_owned(),
        payee: Some(payee()),
        number: "A-1".to_owned(),
        trade_no: trade_no.to_owned(),
        amount: yuan("100"),
        status,
        paid_at: matches!(status, TradeStatus::Success | TradeStatus::Finished).then_some(NOON),
        refund: None,
        can_query: false,
        age: Some(Duration::ZERO),
        heard_at: NOON,
    }
}

impl Order {
    pub fn observe_facts(
        &mut self,
        facts: &TradeFacts,
        effects: &mut Effects,
    ) -> Result<(), Rejection> {
        self.observe(&Observation::without_proof(facts.clone()), effects)
    }
}
