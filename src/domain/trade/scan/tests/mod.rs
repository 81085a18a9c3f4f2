mod model;
mod outcomes;
mod records;
mod turns;

use time::Duration;

use super::refusal::ScanRefusal;
use super::turn::{CancelReply, ScanStep, Shown};
use super::{Scan, ScanStage};
use crate::domain::TradeStatus::{Closed, Success, WaitBuyerPay};
use crate::domain::examples::{self, NOON, payee, yuan};
use crate::domain::{
    AlertCode, BillRow, Buyer, Comparison, Conflict, Effects, EventType, FailureReason, Money,
    Order, Product, RowKind, Source, Status, StepKind, Timestamp, Trade, TradeFacts, TradeState,
    TradeStatus, clock,
};

/// An order with one scan, begun at noon.
struct Sale {
    order: Order,
    number: String,
    effects: Effects,
    now: Timestamp,
}

fn no_answer() -> Shown {
    Shown::Nothing(FailureReason::Throttled)
}

impl Sale {
    fn begin() -> Self {
        let (mut order, mut effects) = (examples::order(), Effects::default());
        let number =
            order.begin_scan(&payee(), Buyer::default(), NOON, &mut effects).unwrap().number;
        Self { order, number, effects, now: NOON }
    }

    fn facts(&self, source: Source, status: TradeStatus) -> TradeFacts {
        let number = self.number.clone();
        TradeFacts { source, number, heard_at: self.now, ..examples::seen("T1", status) }
    }

    fn hear(&mut self, source: Source, status: TradeStatus) {
        self.order.observe_facts(&self.facts(source, status), &mut self.effects).unwrap();
    }

    fn turn(&mut self, seconds_later: i64, shown: &Shown) -> ScanStep {
        self.now += Duration::seconds(seconds_later);
        self.order.next_scan_step(&self.number, shown, false, self.now, &mut self.effects)
    }

    fn stop(&mut self) {
        self.order.close(&mut self.effects).unwrap();
        assert_eq!(self.turn(1, &Shown::Unpaid), ScanStep::Cancel);
    }

    fn cancelled(&mut self, reply: CancelReply) {
        self.order.note_cancel(&self.number, reply, &mut self.effects);
    }

    fn scan_again(&mut self) -> Result<Trade, Conflict> {
        self.order.begin_scan(&payee(), Buyer::default(), self.now, &mut self.effects)
    }

    fn trade(&self) -> &Trade {
        &self.order.trades[1]
    }

    fn scan(&self) -> &Scan {
        self.trade().scan.as_ref().unwrap()
    }

    fn payments_told(&self) -> usize {
        self.effects.events.iter().filter(|it| it.kind == EventType::OrderPaid).count()
    }

    fn alerts(&self) -> Vec<AlertCode> {
        self.effects.alerts.iter().map(|alert| alert.code).collect()
    }
}
