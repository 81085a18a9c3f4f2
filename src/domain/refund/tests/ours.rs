use super::*;

#[test]
fn a_request_is_a_repeat_only_with_the_same_amount_and_reason() {
    let (mut order, mut effects) = paid_order();
    let request = |amount, reason: &str| RefundDraft {
        reason: Some(reason.into()),
        ..draft("R1", yuan(amount))
    };
    let id = order.request_refund(request("30", "broken"), &mut effects).unwrap();
    assert!(Refund::is_id(&id) && !Refund::is_id(&format!("{id}0")));

    assert_eq!(order.request_refund(request("30", "broken"), &mut effects), Ok(id));
    for other in [request("31", "broken"), request("30", "late")] {
        assert_eq!(order.request_refund(other, &mut effects), Err(Conflict::RefundNumberTaken));
    }
    assert_eq!(listed(&order), ["pending 30.00"]);
}

#[test]
fn all_that_is_left_can_be_refunded_and_no_fen_more() {
    let (mut order, mut effects) = paid_order();
    hear(&mut order, &[total("30")]);
    let over = order.request_refund(draft("R1", yuan("70.01")), &mut effects);
    assert_eq!(over, Err(Conflict::OverRemainder { left: yuan("70") }));
    assert!(order.request_refund(draft("R1", yuan("70")), &mut effects).is_ok());
}

#[test]
fn a_total_that_a_failed_refund_may_explain_is_not_free_again() {
    let (mut order, mut effects) = paid_order();
    in_doubt(&mut order, "R1", "20", &mut effects);
    // Format 1 let a refund fail with a call in doubt.
    order.trades[0].refunds[0].status = RefundStatus::Failed;
    hear(&mut order, &[total("20")]);
    order.request_refund(draft("R2", yuan("10")), &mut effects).unwrap();
    assert_eq!(refundable(&order), yuan("70"));
}

#[test]
fn a_denial_counts_only_ten_seconds_after_the_last_call_has_ended() {
    let (mut order, mut effects) = paid_order();
    let id = in_doubt(&mut order, "R1", "20", &mut effects);
    assert_eq!(order.refunds()[0].quiet_at, Some(NOON + Duration::seconds(20)));
    order.end_refund_attempt(
        &id,
        (RefundCallError::Unknown, FailureReason::verbatim("?")),
        NOON,
        &mut effects,
    );
    assert_eq!(order.refunds()[0].quiet_at, Some(NOON + Duration::seconds(10)));
}

#[test]
fn a_stuck_refund_is_reported_until_it_settles() {
    let (mut order, mut effects) = paid_order();
    let (id, amount, why) =
        (in_doubt(&mut order, "R1", "20", &mut effects), yuan("20"), FailureReason::verbatim("?"));

    order.report_stuck_refund(&id, Some(why.clone()), &mut effects);
    order.give_up_refund(&id, &mut effects);
    order.leave_refund_undecided(&id, why.clone(), &mut effects);
    let causes = Vec::from_iter(effects.alerts.iter().map(|alert| alert.cause.clone()));
    assert_eq!(
        causes,
        [
            AnomalyCause::RefundStuck { amount, why: why.clone() },
            AnomalyCause::RefundUndecided { amount, why }
        ]
    );
    assert_eq!(effects.cleared, [""; 0]);

    order.rule_out_refund(&id, &mut effects);
    assert_eq!(listed(&order), ["failed 20.00"]);
    assert_eq!(effects.cleared, [AlertCode::RefundStuck.key(&id)]);
}

#[test]
fn the_operator_decides_one_refund_and_denies_it_only_after_alipay_was_asked() {
    let (order, effects) = &mut paid_order();
    let [first, second] =
        [("R1", "10"), ("R2", "20")].map(|(n, sum)| in_doubt(order, n, sum, effects));

    assert!(!order.decide_refund(&second, false, effects));
    assert!(order.decide_refund(&second, true, effects));
    assert!(!order.decide_refund(&second, true, effects));
    assert_eq!(listed(order), ["pending 10.00", "succeeded 20.00"]);

    order.leave_refund_undecided(&first, FailureReason::verbatim("?"), effects);
    assert!(order.decide_refund(&first, false, effects));
    assert_eq!(listed(order), ["failed 10.00", "succeeded 20.00"]);
}

#[test]
fn a_refund_that_the_operator_finds_paid_out_replaces_a_nameless_one_of_its_amount() {
    let (mut order, mut effects) = paid_order();
    hear(&mut order, &[notified("console", yuan("30"), 0), total("40"), total("70")]);
    let id = in_doubt(&mut order, "R1", "30", &mut effects);

    order.decide_refund(&id, true, &mut effects);

    assert_eq!(
        listed(&order),
        ["succeeded 30.00", "succeeded 10.00", "failed 30.00", "succeeded 30.00"]
    );
    assert_eq!(order.amount_refunded(), yuan("70"));
}

#[test]
fn a_refusal_is_final_only_when_no_attempt_is_open() {
    for (first, status) in [
        (RefundCallError::Busy, RefundStatus::Failed),
        (RefundCallError::Unknown, RefundStatus::Pending),
    ] {
        let (mut order, mut effects) = paid_order();
        let id = order.request_refund(draft("R1", yuan("60")), &mut effects).unwrap();
        for call_error in [first, RefundCallError::Refused] {
            order.begin_refund_attempt(&id, NOON, &mut effects);
            order.end_refund_attempt(
                &id,
                (call_error, FailureReason::verbatim("no")),
                NOON,
                &mut effects,
            );
        }
        assert_eq!(order.refunds()[0].status, status);
        assert_eq!(
            refundable(&order),
            yuan(if status == RefundStatus::Failed { "100" } else { "40" })
        );
    }
}

#[test]
fn a_refund_counts_as_pending_until_it_ends_and_as_given_up_only_if_the_operator_ended_it() {
    let (order, effects) = &mut paid_order();
    let refused = in_doubt(order, "R1", "10", effects);
    let unsent = order.request_refund(draft("R2", yuan("20")), effects).unwrap();
    let under_way = in_doubt(order, "R3", "40", effects);
    assert_eq!(order.trades[0].amount_pending(), yuan("70"));

    let refusal = (RefundCallError::Refused, FailureReason::verbatim("no"));
    order.end_refund_attempt(&refused, refusal, NOON, effects);
    order.give_up_refund(&unsent, effects);
    order.give_up_refund(&under_way, effects);

    assert_eq!(order.trades[0].amount_pending(), yuan("40"));
    let given_up = Vec::from_iter(order.refunds().iter().map(Refund::was_given_up));
    assert_eq!(given_up, [false, true, false]);
}

#[test]
fn a_paused_refund_keeps_what_alipay_said_without_an_alert() {
    let (mut order, mut effects) = paid_order();
    let (id, why) = (in_doubt(&mut order, "R1", "20", &mut effects), FailureReason::verbatim("?"));
    order.note_paused_refund(&id, why.clone(), &mut effects);
    assert_eq!((&order.refunds()[0].problem, effects.alerts.len()), (&Some(why), 0));
}

#[test]
fn alipays_signed_success_overrides_failed() {
    let (mut order, mut effects) = paid_order();
    let id = order.request_refund(draft("R1", yuan("60")), &mut effects).unwrap();
    order.give_up_refund(&id, &mut effects);

    order.observe_facts(&refunded("R1", yuan("60")), &mut effects).unwrap();

    assert_eq!(announced(&order, &effects), ["refund.failed 60.00", "refund.succeeded 60.00"]);
    assert_eq!(order.amount_refunded(), yuan("60"));
}

#[test]
fn giving_up_during_a_call_stops_the_next_and_waits_for_this_one() {
    for (call_error, status) in [
        (RefundCallError::Blocked, RefundStatus::Failed),
        (RefundCallError::Unknown, RefundStatus::Pending),
    ] {
        let (mut order, mut effects) = paid_order();
        let id = in_doubt(&mut order, "R1", "60", &mut effects);
        order.give_up_refund(&id, &mut effects);
        order.give_up_refund(&id, &mut effects);
        assert_eq!(order.refunds()[0].status, RefundStatus::Pending);

        order.end_refund_attempt(
            &id,
            (call_error, FailureReason::verbatim("no")),
            NOON,
            &mut effects,
        );

        assert_eq!(order.refunds()[0].status, status);
        assert!(!order.begin_refund_attempt(&id, NOON, &mut effects));
    }
}
