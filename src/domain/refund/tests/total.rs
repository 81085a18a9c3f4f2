use proptest::prelude::*;

use super::*;
use crate::domain::examples::seeded;

#[test]
fn a_rise_that_a_pending_refund_might_explain_is_announced_once_that_is_known() {
    let (mut order, mut effects) = paid_order();
    let id = order.request_refund(draft("R1", yuan("20")), &mut effects).unwrap();
    order.begin_refund_attempt(&id, NOON, &mut effects);

    order.observe_facts(&refunded("console", yuan("30")), &mut effects).unwrap();
    order.end_refund_attempt(
        &id,
        (RefundCallError::Blocked, FailureReason::verbatim("no balance")),
        NOON,
        &mut effects,
    );
    order.observe_facts(&refunded("console-2", yuan("35")), &mut effects).unwrap();

    let events = ["refund.succeeded 10.00", "refund.succeeded 20.00", "refund.succeeded 5.00"];
    assert_eq!(announced(&order, &effects), events);
}

#[test]
fn a_repeat_is_old_news_though_its_refund_was_announced_in_two_parts() {
    let (mut order, mut effects) = paid_order();
    let id = order.request_refund(draft("R1", yuan("10")), &mut effects).unwrap();
    order.begin_refund_attempt(&id, NOON, &mut effects);
    let from_console = refunded("console", yuan("30"));
    order.observe_facts(&from_console, &mut effects).unwrap();
    order.observe_facts(&refunded("R1", yuan("40")), &mut effects).unwrap();

    assert!(!order.would_learn_from(&Observation::without_proof(from_console)));
    assert!(order.would_learn_from(&Observation::without_proof(refunded("console-2", yuan("41")))));
}

#[test]
fn a_repeat_is_old_news_though_an_earlier_format_took_the_first() {
    let (mut order, mut effects) = paid_order();
    let notification = refunded("console", yuan("30"));
    order.observe_facts(&notification, &mut effects).unwrap();
    order.trades[0].payment.as_mut().unwrap().named_in_totals.clear();

    assert!(!order.would_learn_from(&Observation::without_proof(notification)));
}

#[test]
fn a_record_without_a_status_settles_only_with_a_total_that_covers_it() {
    let unclear = saying(RefundNews { lacks_status: true, ..record("R1", yuan("20"), 1) });
    let total = |sum| saying(total(sum));
    for steps in [[&unclear, &total("30"), &total("50")], [&total("50"), &total("30"), &unclear]] {
        let (mut order, mut effects) = paid_order();
        order.observe_facts(&refunded("console", yuan("30")), &mut effects).unwrap();
        in_doubt(&mut order, "R1", "20", &mut effects);
        for step in steps {
            assert_eq!(order.refunds()[1].status, RefundStatus::Pending);
            assert_eq!(refundable(&order), yuan("50"));
            order.observe_facts(step, &mut effects).unwrap();
        }
        assert_eq!(
            announced(&order, &effects),
            ["refund.succeeded 30.00", "refund.succeeded 20.00"]
        );
    }
}

#[test]
fn ours_that_settles_by_query_alone_adds_to_what_went_back_elsewhere() {
    for minute in [-10, -1, 0, 1, 11] {
        let (mut order, mut effects) = paid_order();
        order.observe_facts(&refunded("console", yuan("30")), &mut effects).unwrap();
        in_doubt(&mut order, "R1", "20", &mut effects);
        order.observe_facts(&saying(record("R1", yuan("20"), minute)), &mut effects).unwrap();
        assert_eq!(order.amount_refunded(), yuan("50"));
    }
}

#[test]
fn a_refund_that_was_lost_with_a_backup_and_is_asked_for_again_counts_once() {
    let (mut order, mut effects) = paid_order();
    let lost_id = in_doubt(&mut order.clone(), "R1", "30", &mut Effects::default());
    let new_id = in_doubt(&mut order, "R2", "10", &mut effects);
    order.observe_facts(&saying(notified("R2", yuan("40"), 1)), &mut effects).unwrap();

    let again = in_doubt(&mut order, "R1", "30", &mut effects);
    order.observe_facts(&saying(record("R1", yuan("30"), 0)), &mut effects).unwrap();

    assert!(new_id != lost_id && again == lost_id);
    assert_eq!(order.amount_refunded(), yuan("40"));
    assert_eq!(announced(&order, &effects)[2..], ["refund.failed 30.00", "refund.succeeded 30.00"]);
}

#[test]
fn a_lost_refund_displaces_the_likeliest_entry_and_never_itself() {
    let nameless =
        |sum, minute| RefundNews { out_request_no: None, ..notified("", yuan(sum), minute) };
    for (heard, expected) in [
        (
            vec![nameless("30", 0), nameless("40", 1)],
            ["failed 30.00", "succeeded 10.00", "succeeded 30.00"],
        ),
        (
            vec![notified("console", yuan("40"), 1)],
            ["failed 40.00", "succeeded 30.00", "succeeded 10.00"],
        ),
    ] {
        let (mut order, mut effects) = paid_order();
        hear(&mut order, &heard);
        in_doubt(&mut order, "R1", "30", &mut effects);
        let repeated = RefundNews { is_in_last_total: true, ..record("R1", yuan("30"), 2) };
        for told in [repeated, record("R1", yuan("30"), -10)] {
            let mut order = order.clone();
            hear(&mut order, &[told]);
            assert_eq!(listed(&order), expected);
        }
    }
}

#[test]
fn a_migrated_total_is_not_known_to_hold_an_earlier_refund_nor_to_lack_it() {
    for (ours, expected) in
        [(true, &["succeeded 30.00", "succeeded 20.00"][..]), (false, &["succeeded 30.00"])]
    {
        let (mut order, mut effects) = paid_order();
        hear(&mut order, &[total("30")]);
        let payment = order.trades[0].payment.as_mut().unwrap();
        (payment.counted_until, payment.may_hold_until) = (None, Some(NOON + Duration::HOUR));
        if ours {
            in_doubt(&mut order, "R1", "20", &mut effects);
        }

        hear(&mut order, &[record("R1", yuan("20"), 1)]);

        assert_eq!(listed(&order), expected);
    }
}

#[test]
fn a_total_may_hold_a_refund_of_up_to_ten_minutes_after_it() {
    for (seconds, sum) in [(600, "30"), (601, "50")] {
        let at = Some(NOON + Duration::seconds(seconds));
        let mut both =
            [total("30"), RefundNews { refunded_at: at, ..record("late", yuan("20"), 0) }];
        for _ in 0..2 {
            let mut order = paid_order().0;
            hear(&mut order, &both);
            assert_eq!(order.amount_refunded(), yuan(sum), "{both:?}");
            both.reverse();
        }
    }
}

#[test]
fn a_total_that_names_a_refund_holds_it_whatever_the_times_say() {
    for (seconds, is_ours) in
        [(-8, true), (8, true), (-86_400, true), (86_400, true), (-86_400, false), (86_400, false)]
    {
        let reply = notified("R1", yuan("30"), 0);
        let drifted =
            RefundNews { refunded_at: Some(NOON + Duration::seconds(seconds)), ..reply.clone() };
        let record = record("R1", yuan("30"), 0);
        for heard in
            [[&reply, &drifted, &record], [&record, &drifted, &reply], [&drifted, &record, &reply]]
        {
            let (mut order, mut effects) = paid_order();
            if is_ours {
                in_doubt(&mut order, "R1", "30", &mut effects);
            }
            let effects = hear(&mut order, &heard.map(RefundNews::clone));
            assert_eq!(order.amount_refunded(), yuan("30"), "{heard:?}");
            assert_eq!(announced(&order, &effects), ["refund.succeeded 30.00"], "{heard:?}");
        }
    }
}

#[test]
fn a_lost_refund_counts_once_though_its_record_looks_later_than_the_total_that_held_it() {
    let (mut order, mut effects) = paid_order();
    hear(&mut order, &[total("30")]);
    in_doubt(&mut order, "R1", "30", &mut effects);
    hear(&mut order, &[record("R1", yuan("30"), 1)]);
    assert_eq!(listed(&order), ["failed 30.00", "succeeded 30.00"]);
}

#[test]
fn ours_is_not_taken_for_a_nameless_refund_of_its_amount_from_much_earlier() {
    let (mut order, mut effects) = paid_order();
    let said_at = Some(NOON + Duration::minutes(40));
    hear(&mut order, &[RefundNews { refunded_at: Some(NOON), said_at, ..total("30") }]);
    in_doubt(&mut order, "R1", "30", &mut effects);
    hear(&mut order, &[record("R1", yuan("30"), 20)]);
    assert_eq!(listed(&order), ["succeeded 30.00", "succeeded 30.00"]);
}

#[test]
fn another_refund_under_our_number_counts_once_however_often_it_is_shown() {
    let (mut order, mut effects) = paid_order();
    in_doubt(&mut order, "R1", "20", &mut effects);
    hear(&mut order, &[record("R1", yuan("30"), 1), record("R1", yuan("30"), 1)]);
    assert_eq!(order.amount_refunded(), yuan("30"));
}

#[test]
fn an_old_total_that_is_heard_again_holds_no_later_refund() {
    let mut order = paid_order().0;
    let stale = RefundNews { said_at: Some(NOON + Duration::minutes(40)), ..total("30") };
    hear(&mut order, &[total("30"), stale, record("late", yuan("20"), 20)]);
    assert_eq!(order.amount_refunded(), yuan("50"));
}

#[test]
fn a_notification_that_is_sent_late_may_hold_the_refunds_made_meanwhile() {
    let (first, second) = (record("first", yuan("30"), 0), record("second", yuan("20"), 60));
    let said_at = Some(NOON + Duration::minutes(61));
    for sum in ["30", "50"] {
        let late = RefundNews { said_at, ..notified("first", yuan(sum), 0) };
        for heard in [[&first, &second, &late], [&second, &late, &first], [&late, &second, &first]]
        {
            let mut order = paid_order().0;
            hear(&mut order, &heard.map(RefundNews::clone));
            assert_eq!(order.amount_refunded(), yuan("50"), "{heard:?}");
        }
    }
}

#[test]
fn the_record_of_a_notified_refund_adds_nothing_whatever_its_time() {
    let mut order = paid_order().0;
    hear(&mut order, &[notified("console", yuan("30"), 0), record("console", yuan("30"), 1)]);
    assert_eq!(listed(&order), ["succeeded 30.00"]);
}

#[test]
fn a_record_gives_its_number_and_time_to_the_entry_of_its_amount() {
    let mut order = paid_order().0;
    hear(&mut order, &[total("10"), total("40"), record("console", yuan("30"), 0)]);
    let entries = order.refunds().iter().map(|it| (it.out_request_no.as_deref(), it.refunded_at));
    assert_eq!(Vec::from_iter(entries), [(None, None), (Some("console"), Some(NOON))]);
}

#[test]
fn an_unsized_refunds_time_goes_to_the_next_rise_alone() {
    let mut order = paid_order().0;
    hear(
        &mut order,
        &[notified("console", yuan("10"), 0), unsized_at(1), total("30"), total("40")],
    );
    let times = order.refunds().iter().map(|refund| refund.refunded_at);
    assert_eq!(Vec::from_iter(times), [Some(NOON), Some(NOON + Duration::MINUTE), None]);
}

#[test]
fn each_unsized_refund_is_reported_until_a_total_is_as_late_as_it() {
    let mut order = paid_order().0;
    let alerts = hear(&mut order, &[unsized_at(1), unsized_at(2)]).alerts;
    assert_ne!(alerts[0].key, alerts[1].key);

    for (sum, minute, clears) in [("30", 1, false), ("50", 2, true), ("50", 2, false)] {
        let effects = hear(
            &mut order,
            &[RefundNews { running_total: Some(yuan(sum)), ..unsized_at(minute) }],
        );
        let key = AlertCode::RefundAmountUnknown.key(&order.id);
        assert_eq!(
            (effects.alerts, effects.cleared),
            (vec![], Vec::from_iter(clears.then_some(key)))
        );
    }
}

#[test]
fn only_a_record_or_a_success_of_ours_shows_a_number_to_be_paid_out() {
    let (mut order, mut effects) = paid_order();
    in_doubt(&mut order, "R1", "10", &mut effects);
    hear(
        &mut order,
        &[
            record("R1", yuan("10"), 0),
            record("recorded", yuan("20"), 1),
            notified("notified", yuan("35"), 2),
        ],
    );
    in_doubt(&mut order, "R2", "1", &mut effects);

    let trade = &order.trades[0];
    let shown = ["R1", "recorded", "notified", "R2"].map(|number| trade.has_record_of(number));
    assert_eq!(shown, [true, true, false, false]);
    let sums = [RefundOrigin::Api, RefundOrigin::Alipay].map(|origin| trade.refunded_by(origin));
    assert_eq!(sums, [yuan("10"), yuan("25")]);
}

proptest! {
    #![proptest_config(seeded())]

    /// Of each refund, ours or not, a record or a notification or neither may come, in any order,
    /// and each with a time that is off by up to four minutes.
    #[test]
    fn the_total_never_passes_alipays_and_reaches_it_with_every_record(
        refunds in prop::collection::vec((1..2000_i64, any::<bool>(), 0..20_i64), 5),
        drifts in prop::collection::vec((-4..=4_i64, -4..=4_i64), 5),
        arrivals in prop::collection::vec((0..5_usize, any::<bool>()), 0..12),
    ) {
        let (mut order, mut effects) = paid_order();
        let (mut total, mut minute, mut messages) = (Money::ZERO, 0, Vec::new());
        for (n, &(fen, is_ours, pause)) in refunds.iter().enumerate() {
            let (number, amount) = (n.to_string(), Money::from_fen(fen));
            (total, minute) = (total + amount, minute + pause);
            let (notified_at, recorded_at) = (minute + drifts[n].0, minute + drifts[n].1);
            messages.push([notified(&number, total, notified_at), record(&number, amount, recorded_at)]);
            if is_ours {
                in_doubt(&mut order, &number, &amount.to_string(), &mut effects);
            }
        }
        for (n, is_record) in arrivals.into_iter().chain((0..5).map(|n| (n, true))) {
            let news = messages[n][usize::from(is_record)].clone();
            order.observe_facts(&saying(news), &mut effects).unwrap();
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
            order.observe_facts(&messages[n], &mut effects).unwrap();
        }
        let amounts = effects.events.iter().map(|event| order.refund(event.refund_id.as_ref().unwrap()).unwrap().1.amount);
        prop_assert_eq!((amounts.sum::<Money>(), order.amount_refunded()), (total, total));
    }
}
