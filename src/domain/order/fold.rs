//! The fold: the only way by which a message from Alipay changes an order.

use std::collections::BTreeSet;

use time::Duration;

use crate::domain::trade::Payment;
use crate::domain::{
    AlertCode, AnomalyCause, Effects, Job, Observation, Order, Rejection, RejectionCode, Trade,
    TradeFacts, TradeState, TradeStatus, number,
};

/// How much older than its order a trade may look and still be the order's.
const AGE_GRACE: Duration = Duration::minutes(10);

impl TradeFacts {
    /// Whether the buyer's money reached the seller, even if it has gone back since.
    pub(in crate::domain) fn shows_payment(&self) -> bool {
        match self.status {
            TradeStatus::Success | TradeStatus::Finished => true,
            TradeStatus::Closed => self.refund.is_some() || self.paid_at.is_some(),
            TradeStatus::WaitBuyerPay | TradeStatus::Pending => false,
        }
    }
}

impl Trade {
    /// An entry for a further trade that Alipay has shown under the same number. It shares what we
    /// asked for, and none of what Alipay has said about this trade.
    fn another_under_its_number(self) -> Self {
        Self {
            trade_no: None,
            was_held: false,
            closed: false,
            given_back: false,
            payment: None,
            refunds: Vec::new(),
            ..self
        }
    }

    fn note(&mut self, seen: &Observation) {
        self.trade_no = Some(seen.trade_no.clone());
        self.foreign_trades.remove(&seen.trade_no);
        // What Alipay signed corrects a seller_id that was mistyped when the buyer left.
        if let Some(payee) = &seen.payee
            && (self.payee.is_none() || !self.is_with(&payee.seller_id))
        {
            self.payee = Some(payee.clone());
        }
        if self.withholds(seen) {
            return;
        }
        self.was_held |= seen.status == TradeStatus::Pending;
        self.closed |= seen.status == TradeStatus::Closed;
        if seen.shows_payment() {
            let payment = self.payment.get_or_insert_default();
            payment.paid_at = payment.paid_at.into_iter().chain(seen.paid_at).min();
            payment.finished |= seen.status == TradeStatus::Finished;
            if let Some(news) = &seen.refund {
                self.note_refund(news, seen.amount, seen.heard_at);
            }
        }
    }
}

impl Order {
    /// Folds in one observation. Repeats and reorderings reach the same status and amounts.
    pub fn observe(&mut self, seen: &Observation, effects: &mut Effects) -> Result<(), Rejection> {
        self.change(effects, |order, effects| {
            order.check(seen).inspect_err(|why| order.note_rejection(seen, why.code))?;
            if let Some(trade) = order.entry_for(seen) {
                trade.note(seen);
            }
            order.follow_up_unsized_refund(seen, effects);
            Ok(())
        })
    }

    /// Whether the observation is anything but old news.
    pub fn would_learn_from(&self, seen: &Observation) -> bool {
        // Earlier formats did not keep `named_in_totals`, so a true repeat can add to it.
        let payment = |trade: &Trade| {
            trade.payment.clone().map(|it| Payment { named_in_totals: BTreeSet::new(), ..it })
        };
        let facts = |order: &Self| -> Vec<_> {
            order.trades.iter().map(|trade| (trade.state(), payment(trade))).collect()
        };
        let mut copy = self.clone();
        let mut effects = Effects::default();
        copy.observe(seen, &mut effects).is_err()
            || facts(&copy) != facts(self)
            || !effects.events.is_empty()
    }

    fn check(&self, seen: &Observation) -> Result<(), Rejection> {
        let amount = self.terms.amount;
        if seen.account != self.account {
            let cause = AnomalyCause::OtherAccount { account: self.account.clone() };
            return Err(RejectionCode::WrongAccount.because(cause));
        }
        if seen.amount != amount {
            let cause = AnomalyCause::OtherAmount { order: amount, trade: seen.amount };
            return Err(RejectionCode::WrongAmount.because(cause));
        }
        if let Some(total) = seen.refund.as_ref().and_then(|news| news.running_total)
            && total > amount
        {
            let cause = AnomalyCause::RefundsExceedOrder { order: amount, total };
            return Err(RejectionCode::WrongAmount.because(cause));
        }
        if self.trade(&seen.trade_no).is_some_and(Trade::has_money) {
            return Ok(());
        }
        let mut entries = self.trades.iter().filter(|trade| trade.number == seen.number);
        entries.try_for_each(|trade| self.check_owner(trade, seen))
    }

    /// Refuses a trade that is not this order's. Other software may use the same seller and the same
    /// numbers.
    fn check_owner(&self, trade: &Trade, seen: &Observation) -> Result<(), Rejection> {
        if let (Some(ours), Some(theirs)) = (&trade.payee, &seen.payee)
            && ours.seller_id != theirs.seller_id
            && ours.app_id != theirs.app_id
        {
            return Err(RejectionCode::WrongSeller.because(AnomalyCause::SentToOtherSeller {
                ours: ours.seller_id.clone(),
                theirs: theirs.seller_id.clone(),
            }));
        }
        // Each age is read off one clock, so neither clock has to be right.
        let own_age = (seen.heard_at - self.created_at).max(Duration::ZERO);
        let is_older = seen.age.is_some_and(|age| age > own_age + AGE_GRACE)
            || trade.foreign_trades.get(&seen.trade_no) == Some(&RejectionCode::ForeignTrade);
        if is_older && !trade.claimed && number::parse(&trade.number).is_none() {
            return Err(RejectionCode::ForeignTrade.because(AnomalyCause::OlderThanOrder {
                trade_no: seen.trade_no.clone(),
                number: seen.number.clone(),
            }));
        }
        Ok(())
    }

    /// Remembers that a message under one of the order's numbers was rejected.
    pub fn dispute(&mut self, account: &str, number: &str) {
        if account == self.account {
            self.under_number(number).for_each(|trade| trade.disputed = true);
        }
    }

    /// Also gives the number up, if the rejected trade is someone else's.
    fn note_rejection(&mut self, seen: &Observation, why: RejectionCode) {
        self.dispute(&seen.account, &seen.number);
        if !why.shows_foreign_trade() || self.trade(&seen.trade_no).is_some_and(Trade::has_money) {
            return;
        }
        for trade in self.under_number(&seen.number) {
            trade.foreign_trades.entry(seen.trade_no.clone()).or_insert(why);
            trade.replaced = true;
            trade.trade_no.take_if(|known| *known == seen.trade_no);
            trade.closed &= trade.trade_no.is_some();
        }
    }

    /// The entry that has this trade, or else one under its number that has none yet.
    fn entry_for(&mut self, seen: &Observation) -> Option<&mut Trade> {
        if self.trade(&seen.trade_no).is_some() {
            return self.trade_mut(&seen.trade_no);
        }
        self.add_number(&seen.number);
        let last = self.under_number(&seen.number).last()?.clone();
        if last.trade_no.is_some() {
            self.trades.push(last.another_under_its_number());
        }
        self.under_number(&seen.number).last()
    }

    /// The WAP protocol notifies a partial refund without saying how much.
    fn follow_up_unsized_refund(&self, seen: &Observation, effects: &mut Effects) {
        let (Some(news), Some(trade)) = (&seen.refund, self.trade(&seen.trade_no)) else { return };
        let is_unsized = news.running_total.is_none() && news.out_request_no.is_none();
        match trade.state() {
            TradeState::Paid if is_unsized && seen.can_query => {
                effects.jobs.push(Job::size_refund(self, &trade.number));
            }
            TradeState::Paid if is_unsized => self.report_unsized_refund(trade, effects),
            _ => {}
        }
    }

    pub fn report_unsized_refund(&self, trade: &Trade, effects: &mut Effects) {
        effects.alerts.push(AlertCode::RefundAmountUnknown.about(
            &format!("{}:{}", self.name_of(&trade.number), trade.latest_outside_refund()),
            AnomalyCause::RefundAmountUnknown,
        ));
    }
}

#[cfg(test)]
mod tests;
