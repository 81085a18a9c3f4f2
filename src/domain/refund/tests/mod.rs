mod ours;
mod total;

use time::Duration;

use crate::domain::examples::{NOON, order, seen, yuan};
use crate::domain::*;

fn saying(news: RefundNews) -> TradeFacts {
    TradeFacts { refund: Some(news), ..seen("T1", TradeStatus::Success) }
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

fn refunded(number: &str, running_total: Money) -> TradeFacts {
    saying(notified(number, running_total, 0))
}

/// What a refund query says.
fn record(number: &str, amount: Money, minute: i64) -> RefundNews {
    RefundNews { running_total: None, amount: Some(amount), ..notified(number, amount, minute) }
}

fn paid_order() -> (Order, Effects) {
    let mut order = order();
    order.observe_facts(&seen("T1", TradeStatus::Success), &mut Effects::default()).unwrap();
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

/// What a query says: a total, with no number and no time.
fn total(sum: &str) -> RefundNews {
    RefundNews { running_total: Some(yuan(sum)), ..RefundNews::default() }
}

/// What the WAP protocol notifies: only that there was a refund.
fn unsized_at(minute: i64) -> RefundNews {
    RefundNews { refunded_at: Some(NOON + Duration::minutes(minute)), ..RefundNews::default() }
}

fn hear(order: &mut Order, all: &[RefundNews]) -> Effects {
    let mut effects = Effects::default();
    all.iter().for_each(|news| order.observe_facts(&saying(news.clone()), &mut effects).unwrap());
    effects
}

/// Each refund's status and amount.
fn listed(order: &Order) -> Vec<String> {
    order.refunds().iter().map(|refund| format!("{} {}", refund.status, refund.amount)).collect()
}
