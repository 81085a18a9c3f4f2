use proptest::prelude::*;
use time::Duration;

use crate::domain::examples::{NOON, order, seeded, seen, yuan};
use crate::domain::{Trouble, *};

fn saying(news: RefundNews) -> Observation {
    Observation { refund: Some(news), ..seen("T1", TradeStatus::Success) }
}

/// A refund's notification, made so many minutes after noon.
fn notified(number: &str, running_total: Money, minute: i64) -> RefundNews {
    RefundNews {
        out_request_no: Some(number.to_owned()),
        running_total: Some(running_total),
        refunded_at: Some(NOON + Duration::minutes(minute)),
        ..RefundNews::default()
    }
}

fn refunded(number: &str, running_total: Money) -> Observation {
    saying(notified(number, running_total, 0))
}

/// What a refund query says.
fn record(number: &str, amount: Money, minute: i64) -> RefundNews {
    RefundNews { running_total: None, amount: Some(amount), ..notified(number, amount, minute) }
}

fn paid_order() -> (Order, Effects) {
    let mut order = order();
    order.observe(&seen("T1", TradeStatus::Success), &mut Effects::default()).unwrap();
    (order, Effects::default())
}

/// Asks for a refund and calls Alipay, whose reply is lost.
fn in_doubt(order: &mut Order, number: &str, amount: &str, effects: &mut Effects) -> String {
    let id = order.request_refund(draft(number, yuan(amount)), effects).unwrap();
    assert!(order.begin_refund_attempt(&id, NOON, effects));
    id
}

fn refundable(order: &Order) -> Money {
    order.paying_trade().unwrap().refundable(order.terms.amount)
}

fn draft(number: &str, amount: Money) -> RefundDraft {
    RefundDraft { out_request_no: number.to_owned(), amount, reason: None }
}

fn announced(order: &Order, effects: &Effects) -> Vec<String> {
    let describe = |event: &Event| {
        Some(format!("{} {}", event.kind, order.refund(event.refund_id.as_ref()?)?.1.amount))
    };
    effects.events.iter().filter_map(describe).collect()
}

#[test]
fn a_refusal_is_final_only_when_no_attempt_is_open() {
    for (first, status) in
        [(Setback::Busy, RefundStatus::Failed), (Setback::Unknown, RefundStatus::Pending)]
    {
        let (mut order, mut effects) = paid_order();
        let id = order.request_refund(draft("R1", yuan("60")), &mut effects).unwrap();
        for setback in [first, Setback::Refused] {
            order.begin_refund_attempt(&id, NOON, &mut effects);
            order.end_refund_attempt(&id, (setback, Trouble::verbatim("no")), NOON, &mut effects);
        }
        assert_eq!(order.refunds()[0].status, status);
        assert_eq!(
            refundable(&order),
            yuan(if status == RefundStatus::Failed { "100" } else { "40" })
        );
    }
}

#[test]
fn alipays_signed_success_overrides_failed() {
    let (mut order, mut effects) = paid_order();
    let id = order.request_refund(draft("R1", yuan("60")), &mut effects).unwrap();
    order.give_up_refund(&id, &mut effects);

    order.observe(&refunded("R1", yuan("60")), &mut effects).unwrap();

    assert_eq!(announced(&order, &effects), ["refund.failed 60.00", "refund.succeeded 60.00"]);
    assert_eq!(order.amount_refunded(), yuan("60"));
}

#[test]
fn a_rise_that_a_pending_refund_might_explain_is_announced_once_that_is_known() {
    let (mut order, mut effects) = paid_order();
    let id = order.request_refund(draft("R1", yuan("20")), &mut effects).unwrap();
    order.begin_refund_attempt(&id, NOON, &mut effects);

    order.observe(&refunded("console", yuan("30")), &mut effects).unwrap();
    order.end_refund_attempt(
        &id,
        (Setback::Blocked, Trouble::verbatim("no balance")),
        NOON,
        &mut effects,
    );
    order.observe(&refunded("console-2", yuan("35")), &mut effects).unwrap();

    let events = ["refund.succeeded 10.00", "refund.succeeded 20.00", "refund.succeeded 5.00"];
    assert_eq!(announced(&order, &effects), events);
}

#[test]
fn a_repeat_is_old_news_though_its_refund_was_announced_in_two_parts() {
    let (mut order, mut effects) = paid_order();
    let id = order.request_refund(draft("R1", yuan("10")), &mut effects).unwrap();
    order.begin_refund_attempt(&id, NOON, &mut effects);
    let from_console = refunded("console", yuan("30"));
    order.observe(&from_console, &mut effects).unwrap();
    order.observe(&refunded("R1", yuan("40")), &mut effects).unwrap();

    assert!(!order.would_learn_from(&from_console));
    assert!(order.would_learn_from(&refunded("console-2", yuan("41"))));
}

#[test]
fn giving_up_during_a_call_stops_the_next_and_waits_for_this_one() {
    for (setback, status) in
        [(Setback::Blocked, RefundStatus::Failed), (Setback::Unknown, RefundStatus::Pending)]
    {
        let (mut order, mut effects) = paid_order();
        let id = in_doubt(&mut order, "R1", "60", &mut effects);
        order.give_up_refund(&id, &mut effects);
        order.give_up_refund(&id, &mut effects);
        assert_eq!(order.refunds()[0].status, RefundStatus::Pending);

        order.end_refund_attempt(&id, (setback, Trouble::verbatim("no")), NOON, &mut effects);

        assert_eq!(order.refunds()[0].status, status);
        assert!(!order.begin_refund_attempt(&id, NOON, &mut effects));
    }
}

#[test]
fn a_record_without_a_status_settles_only_with_a_total_that_covers_it() {
    let unclear = saying(RefundNews { lacks_status: true, ..record("R1", yuan("20"), 1) });
    let total =
        |sum| saying(RefundNews { running_total: Some(yuan(sum)), ..RefundNews::default() });
    for steps in [[&unclear, &total("30"), &total("50")], [&total("50"), &total("30"), &unclear]] {
        let (mut order, mut effects) = paid_order();
        order.observe(&refunded("console", yuan("30")), &mut effects).unwrap();
        in_doubt(&mut order, "R1", "20", &mut effects);
        for step in steps {
            assert_eq!(order.refunds()[1].status, RefundStatus::Pending);
            assert_eq!(refundable(&order), yuan("50"));
            order.observe(step, &mut effects).unwrap();
        }
        assert_eq!(
            announced(&order, &effects),
            ["refund.succeeded 30.00", "refund.succeeded 20.00"]
        );
    }
}

#[test]
fn ours_that_settles_by_query_alone_adds_to_what_went_back_elsewhere() {
    for minute in [0, 1] {
        let (mut order, mut effects) = paid_order();
        order.observe(&refunded("console", yuan("30")), &mut effects).unwrap();
        in_doubt(&mut order, "R1", "20", &mut effects);
        order.observe(&saying(record("R1", yuan("20"), minute)), &mut effects).unwrap();
        assert_eq!(order.amount_refunded(), yuan("50"));
    }
}

#[test]
fn a_refund_that_was_lost_with_a_backup_and_is_asked_for_again_counts_once() {
    let (mut order, mut effects) = paid_order();
    let lost_id = in_doubt(&mut order.clone(), "R1", "30", &mut Effects::default());
    let new_id = in_doubt(&mut order, "R2", "10", &mut effects);
    order.observe(&saying(notified("R2", yuan("40"), 1)), &mut effects).unwrap();

    let again = in_doubt(&mut order, "R1", "30", &mut effects);
    order.observe(&saying(record("R1", yuan("30"), 0)), &mut effects).unwrap();

    assert!(new_id != lost_id && again == lost_id);
    assert_eq!(order.amount_refunded(), yuan("40"));
    assert_eq!(announced(&order, &effects)[2..], ["refund.failed 30.00", "refund.succeeded 30.00"]);
}

proptest! {
    #![proptest_config(seeded())]

    /// Of each refund, ours or not, a record or a notification or neither may come, in any order.
    #[test]
    fn the_total_never_passes_alipays_and_reaches_it_with_every_record(
        refunds in prop::collection::vec((1..2000_i64, any::<bool>(), 0..2_i64), 5),
        arrivals in prop::collection::vec((0..5_usize, any::<bool>()), 0..12),
    ) {
        let (mut order, mut effects) = paid_order();
        let (mut total, mut minute, mut messages) = (Money::ZERO, 0, Vec::new());
        for (n, &(fen, is_ours, pause)) in refunds.iter().enumerate() {
            let (number, amount) = (n.to_string(), Money::from_fen(fen));
            (total, minute) = (total + amount, minute + pause);
            messages.push([notified(&number, total, minute), record(&number, amount, minute)]);
            if is_ours {
                in_doubt(&mut order, &number, &amount.to_string(), &mut effects);
            }
        }
        for (n, is_record) in arrivals.into_iter().chain((0..5).map(|n| (n, true))) {
            let news = messages[n][usize::from(is_record)].clone();
            order.observe(&saying(news), &mut effects).unwrap();
            prop_assert!(order.amount_refunded() <= total);
        }
        prop_assert!(order.refunds().iter().all(Refund::has_succeeded));
        let listed: Money = order.refunds().iter().map(|refund| refund.amount).sum();
        prop_assert_eq!((listed, order.amount_refunded()), (total, total));
    }

    /// Each refund is ours or the console's, and is heard of twice, in any order.
    #[test]
    fn every_fen_is_announced_once(
        refunds in prop::collection::vec((1..2000_i64, any::<bool>()), 5),
        arrivals in Just([0, 0, 1, 1, 2, 2, 3, 3, 4, 4]).prop_shuffle(),
    ) {
        let (mut order, mut effects) = paid_order();
        let (mut total, mut messages) = (Money::ZERO, Vec::new());
        for (n, &(fen, is_ours)) in refunds.iter().enumerate() {
            total += Money::from_fen(fen);
            messages.push(refunded(&n.to_string(), total));
            if is_ours {
                let id = order.request_refund(draft(&n.to_string(), Money::from_fen(fen)), &mut effects).unwrap();
                order.begin_refund_attempt(&id, NOON, &mut effects);
            }
        }
        for n in arrivals {
            order.observe(&messages[n], &mut effects).unwrap();
        }
        let amounts = effects.events.iter().map(|event| order.refund(event.refund_id.as_ref().unwrap()).unwrap().1.amount);
        prop_assert_eq!((amounts.sum::<Money>(), order.amount_refunded()), (total, total));
    }
}
