use super::*;

#[test]
fn any_of_alipays_messages_pays_a_scan_that_is_waiting() {
    for source in [Source::Scan, Source::Query, Source::Notification] {
        let mut sale = Sale::begin();
        sale.hear(source, Success);
        assert_eq!((sale.payments_told(), sale.alerts()), (1, vec![]));
        assert_eq!(sale.turn(90, &no_answer()), ScanStep::Done);
    }
}

#[test]
fn no_other_trade_starts_until_a_scan_has_an_outcome() {
    let mut sale = Sale::begin();
    assert_eq!(sale.effects.jobs.len(), 1);
    assert_eq!(sale.scan_again(), Err(Conflict::ScanInProgress));
    let in_a_browser =
        sale.order.choose_trade(Product::Wap, &payee(), &Buyer::default(), NOON, &mut sale.effects);
    assert!(in_a_browser.is_none() && !sale.order.can_restart());

    sale.order.note_scan_refused(&sale.number.clone(), ScanRefusal::NoFunds, &mut sale.effects);

    assert_eq!(sale.order.trades[1].state(), TradeState::Closed);
    assert_eq!(sale.scan_again().unwrap().number, sale.number.replace("_2_", "_3_"));
    assert!(matches!(sale.turn(1, &Shown::Unpaid), ScanStep::Close(_)));
    assert_eq!(sale.turn(1, &Shown::NoTrade), ScanStep::Done);
}

#[test]
fn a_trade_without_a_number_is_closed_for_as_long_as_it_can_be_paid() {
    let mut sale = Sale::begin();
    sale.order.note_scan_refused(&sale.number, ScanRefusal::NoFunds, &mut sale.effects);
    assert!(matches!(sale.turn(210, &Shown::Unnumbered), ScanStep::Close(_)));
    assert_eq!((sale.turn(1, &Shown::Unnumbered), sale.alerts()), (ScanStep::Done, vec![]));
}

#[test]
fn it_is_cancelled_after_a_minute_and_the_order_can_then_be_scanned_again() {
    let mut sale = Sale::begin();
    let steps = Vec::from_iter((0..20).map(|_| sale.turn(3, &no_answer())));
    assert_eq!(steps[..19], [ScanStep::Wait(Duration::seconds(3)); 19]);
    assert_eq!(steps[19], ScanStep::Cancel);

    sale.cancelled(CancelReply::Closed { trade_no: Some("T1".into()) });

    assert_eq!(sale.order.status(), Status::Pending);
    assert!(sale.scan_again().is_ok());
}

#[test]
fn a_payment_that_a_cancel_gave_back_pays_nothing_and_is_in_the_story_once() {
    let mut sale = Sale::begin();
    sale.stop();

    sale.hear(Source::Notification, Success);
    sale.hear(Source::Scan, Success);
    sale.cancelled(CancelReply::GivenBack { trade_no: Some("T1".into()) });
    sale.now += Duration::HOUR;
    sale.hear(Source::Query, Success);

    assert_eq!((sale.order.status(), sale.payments_told()), (Status::Closed, 0));
    assert_eq!(sale.order.amount_refunded(), Money::ZERO);
    assert_eq!(
        sale.effects.steps.iter().filter(|it| it.kind == StepKind::ScanGivenBack).count(),
        1
    );
}

#[test]
fn after_a_refused_cancel_only_a_query_that_comes_later_than_any_cancel_pays() {
    let mut sale = Sale::begin();
    sale.stop();
    sale.cancelled(CancelReply::Refused(FailureReason::verbatim("CANCEL_NOT_ALLOWED")));

    sale.now += Duration::seconds(19);
    sale.hear(Source::Query, Success);
    sale.now += Duration::SECOND;
    sale.hear(Source::Notification, Success);
    assert_eq!(sale.payments_told(), 0);
    sale.hear(Source::Query, Success);

    assert_eq!((sale.payments_told(), sale.alerts()), (1, vec![AlertCode::ScanPaidLate]));
}

#[test]
fn a_cancel_is_repeated_for_a_minute_and_no_longer() {
    let mut sale = Sale::begin();
    sale.stop();
    assert!((0..20).all(|_| sale.turn(3, &Shown::Decided) == ScanStep::Cancel));
    assert!(matches!(sale.turn(3, &Shown::Unpaid), ScanStep::Close(_)));
}

#[test]
fn a_charge_that_arrives_after_its_cancel_is_cancelled_too() {
    let mut sale = Sale::begin();
    sale.stop();
    sale.cancelled(CancelReply::NoTrade);
    assert!(
        (0..10).all(|_| sale.turn(10, &Shown::NoTrade) == ScanStep::Wait(Duration::seconds(10)))
    );

    sale.hear(Source::Query, Success);

    assert_eq!((sale.turn(0, &Shown::Decided), sale.payments_told()), (ScanStep::Cancel, 0));
}

#[test]
fn a_withdrawn_scan_is_followed_until_it_can_no_longer_be_paid() {
    let mut sale = Sale::begin();
    sale.stop();
    sale.cancelled(CancelReply::NoTrade);
    assert!((0..100).any(|_| sale.turn(10, &Shown::NoTrade) == ScanStep::Done));
    assert_eq!((sale.now - NOON).whole_seconds(), 211);
}

#[test]
fn a_scan_that_sat_through_an_outage_or_a_restore_is_closed_and_never_cancelled() {
    for (seconds, is_restored) in [(30, false), (1, true)] {
        let mut sale = Sale::begin();
        sale.order.close(&mut sale.effects).unwrap();
        sale.now += Duration::seconds(seconds);
        let step = sale.order.next_scan_step(
            &sale.number,
            &Shown::Unpaid,
            is_restored,
            sale.now,
            &mut sale.effects,
        );
        assert!(matches!(step, ScanStep::Close(_)));
        assert!((0..50).all(|_| sale.turn(3, &no_answer()) != ScanStep::Cancel));
    }
}

#[test]
fn a_scan_that_a_restore_lost_is_paid_by_no_old_notification() {
    let mut sale = Sale::begin();
    sale.order.trades.truncate(1);
    sale.effects = Effects::default();

    sale.hear(Source::Notification, Success);
    assert_eq!((sale.payments_told(), sale.effects.jobs.len()), (0, 1));
    let refunded = TradeFacts { paid_at: Some(NOON), ..sale.facts(Source::Query, Closed) };
    sale.order.observe_facts(&refunded, &mut sale.effects).unwrap();

    assert!(sale.order.trades[1].is_cancelled_payment());
    assert_eq!((sale.order.status(), sale.payments_told()), (Status::Pending, 0));
}

#[test]
fn the_operator_can_call_an_unsettled_scan_paid_only_if_alipay_has_signed_for_it() {
    let mut sale = Sale::begin();
    let decide =
        |sale: &mut Sale| sale.order.decide_scan(&sale.number, true, sale.now, &mut sale.effects);
    sale.turn(299, &no_answer());
    assert_eq!((decide(&mut sale), sale.alerts()), (Err(Conflict::ScanNotInDoubt), vec![]));
    sale.turn(1, &no_answer());
    assert_eq!(sale.alerts(), [AlertCode::ScanUnsettled]);
    assert_eq!(decide(&mut sale), Err(Conflict::ScanNotShownPaid));

    sale.hear(Source::Notification, Success);

    assert_eq!((decide(&mut sale), sale.payments_told()), (Ok(()), 1));
    assert!(sale.effects.cleared.contains(&AlertCode::ScanUnsettled.key(&sale.number)));
}

#[test]
fn the_bill_may_be_the_first_to_show_that_a_cancelled_scan_was_paid() {
    let mut sale = Sale::begin();
    sale.stop();
    sale.hear(Source::Query, Closed);
    let agrees = |amount| {
        let mut comparison = Comparison::new("main", "seller", clock::day_of(NOON), NOON);
        for (kind, out_request_no) in
            [(RowKind::Payment, None), (RowKind::Refund, Some("X".into()))]
        {
            let (trade_no, out_trade_no) = ("T1".into(), sale.number.clone());
            let row = BillRow {
                kind,
                trade_no,
                out_trade_no,
                out_request_no,
                amount: yuan(amount),
                fee: Money::ZERO,
            };
            comparison.add_row(&row, Some(&sale.order));
        }
        comparison.finish().0.agrees
    };
    assert!(agrees("100") && !agrees("99"));
}

#[test]
fn after_an_outage_a_query_pays_and_a_notification_of_money_only_has_it_checked() {
    for (source, status, stage, payments) in [
        (Source::Query, Success, ScanStage::Waiting, 1),
        (Source::Notification, Success, ScanStage::Checking, 0),
        (Source::Notification, TradeStatus::Pending, ScanStage::Checking, 0),
        (Source::Notification, WaitBuyerPay, ScanStage::Waiting, 0),
    ] {
        let mut sale = Sale::begin();
        sale.now += Duration::seconds(30);
        sale.hear(source, status);
        assert_eq!((sale.scan().stage, sale.payments_told()), (stage, payments), "{status}");
    }
}

#[test]
fn an_order_whose_time_is_up_is_not_scanned() {
    let (mut order, effects) = (examples::order(), &mut Effects::default());
    let scan = order.begin_scan(&payee(), Buyer::default(), order.expires_at, effects);
    assert_eq!(scan, Err(Conflict::NoTimeToPay));
}

#[test]
fn a_trade_that_was_only_shown_unpaid_cannot_be_called_paid() {
    let mut sale = Sale::begin();
    sale.hear(Source::Query, WaitBuyerPay);
    sale.turn(300, &no_answer());
    let decided = sale.order.decide_scan(&sale.number, true, sale.now, &mut sale.effects);
    assert_eq!(decided, Err(Conflict::ScanNotShownPaid));
}
