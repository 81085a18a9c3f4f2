use super::*;
use crate::domain::Job;

#[test]
fn a_scan_records_for_whom_it_was_made_and_when() {
    let buyer = Buyer { ip: Some([192, 0, 2, 1].into()), ..Buyer::default() };
    let scan = examples::order().begin_scan(&payee(), buyer.clone(), NOON, &mut Effects::default());
    let Trade { payee: paid_to, buyer: paid_by, sent_at, .. } = scan.unwrap();
    assert_eq!((paid_to, paid_by, sent_at), (Some(payee()), buyer, Some(NOON)));
}

#[test]
fn the_password_is_asked_for_if_the_charge_or_a_query_says_so() {
    let [mut told, mut queried, mut paid] = [(); 3].map(|()| Sale::begin());
    told.order.note_password_asked(&told.number);
    queried.hear(Source::Query, WaitBuyerPay);
    paid.hear(Source::Query, Success);
    assert_eq!([told, queried, paid].map(|sale| sale.scan().asks_password), [true, true, false]);
}

#[test]
fn a_scan_is_cancelled_once_alipay_has_closed_it_before_it_paid() {
    let kind = |trade: &Trade| (trade.is_cancelled_scan(), trade.is_cancelled_payment());
    let [mut unpaid, mut charged, mut refunded] = [(); 3].map(|()| Sale::begin());
    unpaid.hear(Source::Query, Closed);
    assert_eq!(kind(unpaid.trade()), (true, false));

    charged.stop();
    charged.hear(Source::Notification, Success);
    assert_eq!(kind(charged.trade()), (false, false));
    charged.hear(Source::Query, Closed);
    assert_eq!(kind(charged.trade()), (true, true));
    assert_eq!(charged.effects.steps.last().unwrap().kind, StepKind::ScanGivenBack);

    refunded.hear(Source::Query, Success);
    refunded.hear(Source::Query, Closed);
    assert_eq!(kind(refunded.trade()), (false, false));
    assert_eq!(kind(&Trade { closed: true, ..Trade::under("A-1") }), (false, false));
}

#[test]
fn the_reply_to_a_cancel_may_be_the_first_to_show_that_the_buyer_was_charged() {
    let mut sale = Sale::begin();
    sale.stop();
    sale.cancelled(CancelReply::GivenBack { trade_no: Some("T1".into()) });
    assert!(sale.trade().is_cancelled_payment());
}

#[test]
fn news_of_a_charge_wakes_the_job_that_is_cancelling_it_and_a_repeat_does_not() {
    let mut sale = Sale::begin();
    sale.stop();
    sale.effects.jobs.clear();
    sale.hear(Source::Notification, Success);
    sale.hear(Source::Notification, Success);
    assert_eq!(sale.effects.jobs, [Job::watch(&sale.order, &sale.number)]);
}

#[test]
fn only_the_end_of_a_reported_scan_clears_its_alert() {
    for is_reported in [true, false] {
        let mut sale = Sale::begin();
        let key = AlertCode::ScanUnsettled.key(&sale.number);
        sale.turn(300, &if is_reported { no_answer() } else { Shown::Decided });
        assert!(!sale.effects.cleared.contains(&key));
        sale.hear(Source::Query, Closed);
        assert_eq!(sale.effects.cleared.contains(&key), is_reported);
    }
}
