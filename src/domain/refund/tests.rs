use proptest::prelude::*;

use crate::domain::examples::{NOON, order, seeded, yuan};
use crate::domain::*;

fn seen(news: Option<RefundNews>) -> Observation {
    Observation {
        account: "main".to_owned(),
        trade_no: "T1".to_owned(),
        amount: yuan("100"),
        status: TradeStatus::Success,
        paid_at: Some(NOON),
        refund: news,
        can_query: true,
    }
}

fn refunded(number: &str, running_total: Money) -> Observation {
    let (out_request_no, running_total) = (Some(number.to_owned()), Some(running_total));
    seen(Some(RefundNews { out_request_no, running_total, refunded_at: Some(NOON) }))
}

fn paid_order() -> (Order, Effects) {
    let mut order = order();
    order.observe(&seen(None), &mut Effects::default()).unwrap();
    (order, Effects::default())
}

fn draft(number: &str, amount: Money) -> RefundDraft {
    RefundDraft { out_request_no: number.to_owned(), amount, reason: None }
}

fn announced(order: &Order, effects: &Effects) -> Vec<String> {
    let describe = |event: &Event| {
        Some(format!("{} {}", event.kind, order.refund(event.refund_id.as_ref()?)?.amount))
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
            order.begin_refund_attempt(&id);
            order.end_refund_attempt(&id, setback, "no", &mut effects);
        }
        assert_eq!(order.refunds[0].status, status);
        assert_eq!(
            order.refundable(),
            yuan(if status == RefundStatus::Failed { "100" } else { "40" })
        );
    }
}

#[test]
fn alipays_signed_success_overrides_failed() {
    let (mut order, mut effects) = paid_order();
    let id = order.request_refund(draft("R1", yuan("60")), &mut effects).unwrap();
    order.fail_refund(&id, "no", &mut effects);

    order.observe(&refunded("R1", yuan("60")), &mut effects).unwrap();

    assert_eq!(announced(&order, &effects), ["refund.failed 60.00", "refund.succeeded 60.00"]);
    assert_eq!(order.amount_refunded(), yuan("60"));
}

#[test]
fn a_rise_that_a_pending_refund_might_explain_is_announced_once_that_is_known() {
    let (mut order, mut effects) = paid_order();
    let id = order.request_refund(draft("R1", yuan("20")), &mut effects).unwrap();
    order.begin_refund_attempt(&id);

    order.observe(&refunded("console", yuan("30")), &mut effects).unwrap();
    order.end_refund_attempt(&id, Setback::Blocked, "no balance", &mut effects);
    order.observe(&refunded("console-2", yuan("35")), &mut effects).unwrap();

    let events = ["refund.succeeded 10.00", "refund.succeeded 20.00", "refund.succeeded 5.00"];
    assert_eq!(announced(&order, &effects), events);
}

#[test]
fn a_repeat_is_old_news_though_its_refund_was_announced_in_two_parts() {
    let (mut order, mut effects) = paid_order();
    let id = order.request_refund(draft("R1", yuan("10")), &mut effects).unwrap();
    order.begin_refund_attempt(&id);
    let from_console = refunded("console", yuan("30"));
    order.observe(&from_console, &mut effects).unwrap();
    order.observe(&refunded("R1", yuan("40")), &mut effects).unwrap();

    assert!(!order.would_learn_from(&from_console));
    assert!(order.would_learn_from(&refunded("console-2", yuan("41"))));
}

proptest! {
    #![proptest_config(seeded())]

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
                order.begin_refund_attempt(&id);
            }
        }
        for n in arrivals {
            order.observe(&messages[n], &mut effects).unwrap();
        }
        let amounts = effects.events.iter().map(|event| order.refund(event.refund_id.as_ref().unwrap()).unwrap().amount);
        prop_assert_eq!((amounts.sum::<Money>(), order.amount_refunded()), (total, total));
    }
}
