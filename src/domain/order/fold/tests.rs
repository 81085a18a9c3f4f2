use proptest::prelude::*;
use time::Duration;

use crate::domain::TradeStatus::{Closed, Finished, Pending, Success, WaitBuyerPay};
use crate::domain::examples::{NOON, order, payee, seeded, seen, yuan};
use crate::domain::*;

fn refunded(status: TradeStatus, number: Option<&str>, total: Option<&str>) -> TradeFacts {
    let news = RefundNews {
        out_request_no: number.map(str::to_owned),
        running_total: total.map(yuan),
        refunded_at: Some(NOON),
        ..RefundNews::default()
    };
    TradeFacts { refund: Some(news), ..seen("T1", status) }
}

fn aged(trade_no: &str, status: TradeStatus, age: Duration) -> TradeFacts {
    TradeFacts { age: Some(age), ..seen(trade_no, status) }
}

/// The same, under one of the order's later numbers.
fn later(order: &Order, position: u8, seen: TradeFacts) -> TradeFacts {
    TradeFacts { number: number::later(&order.id, position, Product::Wap), ..seen }
}

fn fold(order: &mut Order, observations: &[TradeFacts]) -> Effects {
    let mut effects = Effects::default();
    for observation in observations {
        order.observe_facts(observation, &mut effects).unwrap();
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
    assert!(order.is_finished());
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
fn a_further_trade_under_one_number_inherits_nothing_that_was_said_of_the_first() {
    let mut order = order();
    fold(&mut order, &[seen("T1", Pending)]);
    order.end_hold("T1", false, NOON, &mut Effects::default());
    fold(&mut order, &[seen("T1", Success), seen("T1", Closed), seen("T2", WaitBuyerPay)]);
    let further = &order.trades[1];
    assert_eq!((further.state(), further.refunds.len()), (TradeState::Pending, 0));
}

#[test]
fn a_full_refund_that_overtakes_the_payment_still_announces_it() {
    let mut order = order();
    let effects = fold(&mut order, &[refunded(Closed, None, None), seen("T1", Success)]);
    assert_eq!(names(&effects), ["order.paid", "refund.succeeded", "order.refunded"]);
    assert_eq!(order.paid_at(), Some(NOON));
}

#[test]
fn money_for_a_closed_order_is_late_even_by_way_of_being_held() {
    let mut order = order();
    order.close(&mut Effects::default()).unwrap();
    let effects = fold(&mut order, &[seen("T1", Pending), seen("T1", Success)]);
    assert_eq!(names(&effects), ["order.held", "order.paid"]);
    assert!(effects.cleared.contains(&effects.alerts[0].key));
    assert!(order.paid_late);
}

#[test]
fn what_does_not_match_is_rejected_and_moves_no_money() {
    let mut order = order();
    fold(&mut order, &[seen("T1", Success)]);
    let before = order.paying_trade().unwrap().payment.clone();
    for (observation, code) in [
        (TradeFacts { amount: yuan("99.99"), ..seen("T1", Closed) }, RejectionCode::WrongAmount),
        (TradeFacts { account: "x".into(), ..seen("T1", Closed) }, RejectionCode::WrongAccount),
        (refunded(Success, None, Some("100.01")), RejectionCode::WrongAmount),
        (aged("T2", Success, Duration::DAY), RejectionCode::ForeignTrade),
    ] {
        let mut effects = Effects::default();
        assert_eq!(order.observe_facts(&observation, &mut effects).unwrap_err().code, code);
        assert_eq!((order.status(), order.trades.len()), (Status::Paid, 1));
        assert_eq!((&order.trades[0].payment, effects), (&before, Effects::default()));
    }
}

#[test]
fn a_partial_refund_without_an_amount_is_queried_or_reported() {
    let news = refunded(Success, None, None);
    let effects = fold(&mut order(), std::slice::from_ref(&news));
    assert_eq!((effects.alerts[0].code, effects.jobs.len()), (AlertCode::RefundAmountUnknown, 0));

    let effects = fold(&mut order(), &[TradeFacts { can_query: true, ..news }]);
    assert_eq!(
        (effects.jobs[0].task.columns().kind, effects.alerts.len()),
        (JobKind::SizeRefund, 0)
    );
}

#[test]
fn a_second_payment_and_its_refund_are_the_operators_business_alone() {
    let mut order = order();
    let second = later(&order, 2, seen("T2", Success));
    let effects = fold(&mut order, &[seen("T1", Success), second.clone(), second.clone()]);
    assert_eq!((names(&effects), order.trade_no()), (vec!["order.paid"], Some("T1")));
    let [alert] = &effects.alerts[..] else { panic!("{effects:?}") };
    assert_eq!(alert.code, AlertCode::SecondPayment);

    let effects = fold(&mut order, &[TradeFacts { status: Closed, ..second }]);

    assert_eq!((effects.events.len(), effects.cleared.first()), (0, Some(&alert.key)));
    assert_eq!((order.status(), order.amount_refunded()), (Status::Paid, Money::ZERO));
    assert_eq!((order.refunds().len(), order.trades[1].amount_refunded()), (0, yuan("100")));
}

#[test]
fn a_second_payment_is_reported_afresh_when_its_refund_fails_or_the_first_goes_back() {
    let mut order = order();
    let second = later(&order, 2, seen("T2", Success));
    let effects = &mut fold(&mut order, &[seen("T1", Success), second]);
    order.observe_facts(&seen("T1", Closed), effects).unwrap();
    for _ in 0..2 {
        order.refund_second_payment("T2", effects).unwrap();
    }
    let [refund] = &order.trades[1].refunds.clone()[..] else { panic!("{order:?}") };
    assert_eq!(refund.amount, yuan("100"));
    order.give_up_refund(&refund.id, effects);

    let causes = Vec::from_iter(effects.alerts.iter().map(|alert| &alert.cause));
    assert!(
        matches!(
            causes[..],
            [
                AnomalyCause::PaidAgain { .. },
                AnomalyCause::FirstPaymentRefunded { .. },
                AnomalyCause::SecondPaymentNotRefunded { .. }
            ]
        ),
        "{causes:?}"
    );
}

#[test]
fn a_rejection_or_a_fact_that_makes_no_event_is_news_too() {
    let mut order = order();
    fold(&mut order, &[seen("T1", Success)]);
    let wrong = TradeFacts { amount: yuan("1"), ..seen("T1", Success) };
    let news = [seen("T1", Success), seen("T1", Finished), wrong];
    assert_eq!(
        news.map(|seen| order.would_learn_from(&Observation::without_proof(seen))),
        [false, true, true]
    );
}

#[test]
fn money_for_a_closed_order_ends_the_doubt_about_it() {
    let (mut open, mut closed) = (order(), order());
    closed.close(&mut Effects::default()).unwrap();
    let cleared = |order: &mut Order| fold(order, &[seen("T1", Success)]).cleared;
    assert_eq!(cleared(&mut open), [""; 0]);
    assert_eq!(cleared(&mut closed), [AlertCode::OutcomeUnknown.key(&closed.id)]);
}

#[test]
fn alipay_is_asked_at_once_about_a_new_hold_and_no_more_after_the_payment() {
    let mut order = order();
    order.record_start("A-1", None, NOON, &mut Effects::default());
    let watch = &[Job::watch(&order, "A-1")][..];
    for (status, due, needless) in [
        (WaitBuyerPay, &[][..], &[][..]),
        (Pending, watch, &[]),
        (Pending, &[], &[]),
        (Success, &[], &[Job::expire(&order), Job::watch(&order, "A-1")]),
        (Finished, &[], &[]),
    ] {
        let effects = fold(&mut order, &[seen("T1", status)]);
        assert_eq!((&effects.jobs[..], &effects.needless_jobs[..]), (due, needless), "{status}");
    }
}

#[test]
fn closing_an_order_has_its_trade_looked_at_unless_that_has_just_been_done() {
    let (mut closed, mut expired, effects) = (order(), order(), &mut Effects::default());
    closed.close(effects).unwrap();
    expired.expire_trade("A-1", effects);
    assert_eq!(effects.jobs, [Job::watch(&closed, "A-1")]);
}

#[test]
fn a_hold_that_was_given_back_closes_the_order_until_a_payment_outranks_it() {
    let mut order = order();
    fold(&mut order, &[seen("T1", Pending)]);
    assert!(order.end_hold("T1", false, NOON, &mut Effects::default()));
    assert_eq!(order.status(), Status::Closed);
    fold(&mut order, &[seen("T1", Success)]);
    assert_eq!((order.status(), order.paid_late), (Status::Paid, true));
}

#[test]
fn a_trades_age_is_set_against_the_orders_with_ten_minutes_grace() {
    let minutes = Duration::minutes;
    for (age, heard_after, is_ours) in [
        (minutes(10), minutes(0), true),
        (minutes(11), minutes(0), false),
        (minutes(910), minutes(900), true),
        (minutes(911), minutes(900), false),
        // Our clock has been put back by eight hours since the order was made.
        (minutes(5), minutes(-480), true),
    ] {
        let seen = TradeFacts { heard_at: NOON + heard_after, ..aged("T1", Success, age) };
        let verdict = order().observe_facts(&seen, &mut Effects::default()).map_err(|why| why.code);
        assert_eq!(verdict, is_ours.then_some(()).ok_or(RejectionCode::ForeignTrade), "{age}");
    }
}

#[test]
fn a_foreign_trade_stays_foreign_and_open_until_the_operator_claims_it() {
    let (mut order, effects) = (order(), &mut Effects::default());
    fold(&mut order, &[TradeFacts { age: None, ..seen("T1", WaitBuyerPay) }]);
    order.observe_facts(&aged("T1", WaitBuyerPay, Duration::DAY), effects).unwrap_err();
    assert_eq!((order.trades[0].state(), order.current_trade()), (TradeState::Rejected, None));
    assert!(!order.should_close(&order.trades[0]));
    order.observe_facts(&seen("T1", Success), effects).unwrap_err();

    order.claim_number("A-1");

    assert_eq!(names(&fold(&mut order, &[aged("T1", Success, Duration::DAY)])), ["order.paid"]);
    assert_eq!(order.trades[0].state(), TradeState::Paid);
}

#[test]
fn a_mistyped_seller_is_corrected_and_another_sellers_trade_is_not_taken() {
    for (app_id, is_ours) in [("app", true), ("other", false)] {
        let (mut order, effects) = (order(), &mut Effects::default());
        let sent_to = Payee { seller_id: "other".to_owned(), app_id: app_id.to_owned() };
        order.choose_trade(Product::Wap, &sent_to, &Buyer::default(), NOON, effects);

        assert_eq!(order.observe_facts(&seen("T1", Success), effects).is_ok(), is_ours);
        assert_eq!(order.trades[0].payee, Some(if is_ours { payee() } else { sent_to }));
    }
}

#[test]
fn a_number_that_was_lost_with_a_backup_takes_its_place_again() {
    let mut order = order();
    let lost = later(&order, 3, seen("T3", WaitBuyerPay));
    let effects = fold(&mut order, &[lost.clone(), seen("T1", Closed)]);
    assert_eq!(order.current_trade().unwrap().product, Some(Product::Wap));
    assert!(effects.jobs.contains(&Job::watch(&order, &lost.number)));
    assert_eq!(order.status(), Status::Pending);
}

/// Anything Alipay could say of the trade that gets paid, or of two that never do.
fn any_observation() -> impl Strategy<Value = TradeFacts> {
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
fn two_histories() -> impl Strategy<Value = (Vec<TradeFacts>, Vec<TradeFacts>)> {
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
        current in 1..4_usize,
    ) {
        let mut start = order();
        start.choose_trade(Product::Page, &payee(), &Buyer::default(), NOON, &mut Effects::default());
        for _ in 1..current {
            start.replace_trade(&start.trades.last().unwrap().number.clone(), &mut Effects::default());
            start.choose_trade(Product::Wap, &payee(), &Buyer::default(), NOON, &mut Effects::default());
        }
        let outcome = |history: &[TradeFacts]| {
            let mut order = start.clone();
            // Each trade has one of the order's numbers, which two of them may share.
            let numbered = |seen: &TradeFacts| {
                let index = usize::from(seen.trade_no.as_bytes()[1] - b'1') % current;
                TradeFacts { number: start.trades[index].number.clone(), ..seen.clone() }
            };
            let history = &history.iter().map(numbered).collect::<Vec<_>>();
            if closed_first {
                order.close(&mut Effects::default()).unwrap();
            }
            let events = names(&fold(&mut order, history));
            let count = |name| events.iter().filter(|event| **event == name).count();
            let announced: Money = order.refunds().iter().map(|refund| refund.amount).sum();
            assert_eq!(count("order.paid"), usize::from(order.paid_by.is_some()));
            assert_eq!(count("order.refunded"), usize::from(order.status() == Status::Refunded));
            assert_eq!(announced, order.amount_refunded());
            let payment = (order.paid_at(), order.is_finished());
            (order.status(), order.amount_refunded(), order.trade_no().map(str::to_owned), payment)
        };
        prop_assert_eq!(outcome(&plain), outcome(&jumbled));
    }
}
