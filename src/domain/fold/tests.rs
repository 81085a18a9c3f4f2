use proptest::prelude::*;

use crate::domain::TradeStatus::{Closed, Finished, Pending, Success, WaitBuyerPay};
use crate::domain::examples::{NOON, order, seeded, yuan};
use crate::domain::*;

fn seen(trade_no: &str, status: TradeStatus) -> Observation {
    Observation {
        account: "main".to_owned(),
        trade_no: trade_no.to_owned(),
        amount: yuan("100"),
        status,
        paid_at: matches!(status, Success | Finished).then_some(NOON),
        refund: None,
        can_query: false,
    }
}

fn refunded(status: TradeStatus, number: Option<&str>, total: Option<&str>) -> Observation {
    let news = RefundNews {
        out_request_no: number.map(str::to_owned),
        running_total: total.map(yuan),
        refunded_at: Some(NOON),
    };
    Observation { refund: Some(news), ..seen("T1", status) }
}

fn fold(order: &mut Order, observations: &[Observation]) -> Effects {
    let mut effects = Effects::default();
    for observation in observations {
        order.observe(observation, &mut effects).unwrap();
    }
    effects
}

fn names(effects: &Effects) -> Vec<&'static str> {
    effects.events.iter().map(|event| event.kind.as_str()).collect()
}

#[test]
fn each_trade_status_gives_its_order_status() {
    for (trade, status, events) in [
        (WaitBuyerPay, Status::Pending, &[][..]),
        (Pending, Status::Held, &["order.held"]),
        (Success, Status::Paid, &["order.paid"]),
        (Finished, Status::Paid, &["order.paid"]),
        (Closed, Status::Closed, &["order.closed"]),
    ] {
        let mut order = order();
        let effects = fold(&mut order, &[seen("T1", trade)]);
        assert_eq!((order.status(), &names(&effects)[..]), (status, events));
    }
}

#[test]
fn finishing_is_not_a_second_payment() {
    let mut order = order();
    let effects = fold(&mut order, &[seen("T1", Success), seen("T1", Finished)]);
    assert_eq!(names(&effects), ["order.paid"]);
    assert!(order.facts.payment.unwrap().finished);
}

#[test]
fn closing_one_trade_says_nothing_about_another() {
    let mut order = order();
    fold(&mut order, &[seen("T1", Success), seen("T0", Closed)]);
    assert_eq!(order.status(), Status::Paid);
    fold(&mut order, &[seen("T1", Closed)]);
    assert_eq!((order.status(), order.amount_refunded()), (Status::Refunded, yuan("100")));
}

#[test]
fn a_full_refund_that_overtakes_the_payment_still_announces_it() {
    let mut order = order();
    let effects = fold(&mut order, &[refunded(Closed, None, None), seen("T1", Success)]);
    assert_eq!(names(&effects), ["order.paid", "refund.succeeded", "order.refunded"]);
    assert_eq!(order.facts.payment.unwrap().paid_at, Some(NOON));
}

#[test]
fn money_for_a_closed_order_is_late_even_by_way_of_being_held() {
    let mut order = order();
    order.close(&mut Effects::default()).unwrap();
    let effects = fold(&mut order, &[seen("T1", Pending), seen("T1", Success)]);
    assert_eq!(names(&effects), ["order.held", "order.paid"]);
    assert_eq!(effects.cleared.last(), Some(&effects.alerts[0].key));
    assert!(order.facts.payment.unwrap().late);
}

#[test]
fn what_does_not_match_is_rejected_and_changes_nothing() {
    let mut order = order();
    fold(&mut order, &[seen("T1", Success)]);
    let before = order.clone();
    for (observation, code) in [
        (Observation { amount: yuan("99.99"), ..seen("T1", Closed) }, RejectionCode::WrongAmount),
        (Observation { account: "x".into(), ..seen("T1", Closed) }, RejectionCode::WrongAccount),
        (refunded(Success, None, Some("100.01")), RejectionCode::WrongAmount),
        (seen("T2", Success), RejectionCode::SecondPayment),
    ] {
        let mut effects = Effects::default();
        assert_eq!(order.observe(&observation, &mut effects).unwrap_err().code, code);
        assert_eq!((&order, effects), (&before, Effects::default()));
    }
}

#[test]
fn a_partial_refund_without_an_amount_is_queried_or_reported() {
    let news = refunded(Success, None, None);
    let effects = fold(&mut order(), std::slice::from_ref(&news));
    assert_eq!((effects.alerts[0].code, effects.jobs.len()), (AlertCode::RefundAmountUnknown, 0));

    let effects = fold(&mut order(), &[Observation { can_query: true, ..news }]);
    assert_eq!((effects.jobs[0].kind, effects.alerts.len()), (JobKind::SizeRefund, 0));
}

/// Anything Alipay could say of the trade that gets paid, or of two that never do.
fn any_observation() -> impl Strategy<Value = Observation> {
    let status = || prop::sample::select(TradeStatus::ALL);
    let unpaid = prop::sample::select(vec![WaitBuyerPay, Pending, Closed]);
    let total = prop::option::of(prop::sample::select(vec!["0.01", "30", "50", "100"]));
    prop_oneof![
        status().prop_map(|status| seen("T1", status)),
        (status(), total).prop_map(|(status, total)| refunded(status, None, total)),
        ("T[23]", unpaid).prop_map(|(trade_no, status)| seen(&trade_no, status)),
    ]
}

/// Some observations, and the same again with repeats and in another order.
fn two_histories() -> impl Strategy<Value = (Vec<Observation>, Vec<Observation>)> {
    prop::collection::vec((any_observation(), 1..4usize), 0..7).prop_flat_map(|counted| {
        let once = counted.iter().map(|(seen, _)| seen.clone()).collect();
        let repeated: Vec<_> = counted.into_iter().flat_map(|(seen, n)| vec![seen; n]).collect();
        (Just(once), Just(repeated).prop_shuffle())
    })
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_order_and_repetition_gives_the_same_order(
        (plain, jumbled) in two_histories(),
        closed_first: bool,
    ) {
        let outcome = |history: &[Observation]| {
            let mut order = order();
            if closed_first {
                order.close(&mut Effects::default()).unwrap();
            }
            let events = names(&fold(&mut order, history));
            let count = |name| events.iter().filter(|event| **event == name).count();
            let announced: Money = order.refunds.iter().map(|refund| refund.amount).sum();
            assert_eq!(count("order.paid"), usize::from(order.facts.payment.is_some()));
            assert_eq!(count("order.refunded"), usize::from(order.status() == Status::Refunded));
            assert_eq!(announced, order.amount_refunded());
            let payment = order.facts.payment.as_ref().map(|paid| (paid.paid_at, paid.finished));
            (order.status(), order.amount_refunded(), order.trade_no().map(str::to_owned), payment)
        };
        prop_assert_eq!(outcome(&plain), outcome(&jumbled));
    }
}
