use super::*;

fn wait(seconds: i64) -> ScanStep {
    ScanStep::Wait(Duration::seconds(seconds))
}

#[test]
fn a_buyer_who_is_typing_the_password_is_waited_for() {
    assert_eq!(Sale::begin().turn(3, &Shown::Unpaid), wait(3));
}

#[test]
fn the_gap_between_turns_grows_with_age_up_to_ten_minutes() {
    for (age, gap) in [(40, 3), (400, 20), (86_400, 600)] {
        assert_eq!(Sale::begin().turn(age, &no_answer()), wait(gap));
    }
}

#[test]
fn a_trade_that_alipay_does_not_find_is_looked_for_while_it_may_come_or_if_it_was_charged() {
    assert_eq!(Sale::begin().turn(200, &Shown::NoTrade), wait(10));
    assert_eq!(Sale::begin().turn(220, &Shown::NoTrade), ScanStep::Done);

    let mut charged = Sale::begin();
    charged.now += Duration::seconds(220);
    charged.hear(Source::Notification, Success);
    assert_eq!(charged.turn(0, &Shown::NoTrade), wait(11));
}

#[test]
fn a_scan_that_is_over_is_given_up_after_two_days_without_an_answer() {
    const TWO_DAYS: i64 = 2 * 86_400;
    let [mut withdrawn, mut refused, mut open] = [(); 3].map(|()| Sale::begin());
    withdrawn.stop();
    withdrawn.cancelled(CancelReply::NoTrade);
    withdrawn.now = NOON;
    refused.order.note_scan_refused(&refused.number, ScanRefusal::NoFunds, &mut refused.effects);

    for (mut sale, alerts) in [(withdrawn, vec![AlertCode::OutcomeUnknown]), (refused, vec![])] {
        assert_eq!(sale.turn(TWO_DAYS, &no_answer()), wait(600));
        assert_eq!((sale.turn(1, &no_answer()), sale.alerts()), (ScanStep::Done, alerts));
        assert!(sale.trade().expired);
    }
    assert_eq!(open.turn(TWO_DAYS + 1, &no_answer()), wait(600));
    assert!(!open.trade().expired);
}

#[test]
fn a_cancel_that_finds_no_trade_is_repeated_if_alipay_has_shown_one() {
    let mut sale = Sale::begin();
    sale.hear(Source::Query, WaitBuyerPay);
    sale.stop();
    sale.cancelled(CancelReply::NoTrade);
    assert_eq!(sale.turn(3, &Shown::NoTrade), ScanStep::Cancel);
}
