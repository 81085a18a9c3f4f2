//! The one way by which Alipay's word changes an order.

use super::{
    AlertCode, Effects, EventType, Job, JobKind, Money, Observation, Order, Payment, RefundNews,
    Rejection, RejectionCode, Status, Timestamp, TradeStatus,
};

impl Observation {
    /// Whether the buyer's money reached the seller, even if it has gone back since.
    fn shows_payment(&self) -> bool {
        match self.status {
            TradeStatus::Success | TradeStatus::Finished => true,
            TradeStatus::Closed => self.refund.is_some() || self.paid_at.is_some(),
            TradeStatus::WaitBuyerPay | TradeStatus::Pending => false,
        }
    }
}

impl Order {
    /// Folds in one observation. Repeats and reorderings reach the same status and amounts.
    pub fn observe(&mut self, seen: &Observation, effects: &mut Effects) -> Result<(), Rejection> {
        self.check(seen)?;
        let before = self.status();

        match seen.status {
            TradeStatus::Pending => self.facts.held_trades.insert(seen.trade_no.clone()),
            TradeStatus::Closed => self.facts.closed_trades.insert(seen.trade_no.clone()),
            _ => false,
        };
        if seen.shows_payment() {
            self.note_payment(seen, before, effects);
            if let Some(news) = &seen.refund {
                self.note_refund(news, effects);
                self.follow_up_unsized_refund(seen, news, effects);
            }
        }
        let number = seen.refund.as_ref().and_then(|news| news.out_request_no.as_deref());
        self.announce_outside_refunds(number, effects);
        self.announce_status(before, effects);
        Ok(())
    }

    /// Whether the observation is anything but old news.
    pub fn would_learn_from(&self, seen: &Observation) -> bool {
        let (mut copy, mut effects) = (self.clone(), Effects::default());
        copy.observe(seen, &mut effects).is_err()
            || copy.facts != self.facts
            || !effects.events.is_empty()
    }

    fn check(&self, seen: &Observation) -> Result<(), Rejection> {
        let amount = self.terms.amount;
        if seen.account != self.account {
            let detail = format!("The order belongs to account {}.", self.account);
            return Err(RejectionCode::WrongAccount.because(detail));
        }
        if seen.amount != amount {
            let detail = format!("The order is for {amount}, the trade for {}.", seen.amount);
            return Err(RejectionCode::WrongAmount.because(detail));
        }
        if let Some(total) = seen.refund.as_ref().and_then(|news| news.running_total)
            && total > amount
        {
            let detail = format!("The order is for {amount}, but its refunds total {total}.");
            return Err(RejectionCode::WrongAmount.because(detail));
        }
        if let Some(paid) = &self.facts.payment
            && seen.shows_payment()
            && paid.trade_no != seen.trade_no
        {
            return Err(RejectionCode::SecondPayment.because(format!(
                "Trade {} paid this order, and trade {} paid it again. Refund the second at Alipay.",
                paid.trade_no, seen.trade_no
            )));
        }
        Ok(())
    }

    fn note_payment(&mut self, seen: &Observation, before: Status, effects: &mut Effects) {
        if self.facts.payment.is_none() {
            effects.emit(EventType::OrderPaid, None);
        }
        let late = self.facts.closed_here || before == Status::Closed;
        let payment = self.facts.payment.get_or_insert_with(|| Payment {
            trade_no: seen.trade_no.clone(),
            paid_at: None,
            late,
            finished: false,
            reported_refunds: Money::ZERO,
            outside_refund_at: None,
        });
        payment.paid_at = payment.paid_at.into_iter().chain(seen.paid_at).min();
        payment.finished |= seen.status == TradeStatus::Finished;
    }

    /// The WAP protocol notifies a partial refund without saying how much.
    fn follow_up_unsized_refund(
        &self,
        seen: &Observation,
        news: &RefundNews,
        effects: &mut Effects,
    ) {
        let is_unsized = news.running_total.is_none() && news.out_request_no.is_none();
        if !is_unsized || self.status() != Status::Paid {
            return;
        }
        if seen.can_query {
            effects.jobs.push(Job::new(JobKind::SizeRefund, &self.account, &self.id));
        } else {
            self.report_unsized_refund(effects);
        }
    }

    pub fn report_unsized_refund(&self, effects: &mut Effects) {
        let refunded_at = self.facts.payment.as_ref().and_then(|paid| paid.outside_refund_at);
        effects.alerts.push(AlertCode::RefundAmountUnknown.about(
            &format!("{}:{}", self.id, refunded_at.map_or(0, Timestamp::unix_timestamp)),
            "Alipay reported a partial refund without its amount, so amount_refunded is too low. \
             Look the trade up in Alipay's merchant console.",
        ));
    }

    fn announce_status(&self, before: Status, effects: &mut Effects) {
        let status = self.status();
        if status == before {
            return;
        }
        match status {
            Status::Held => {
                effects.emit(EventType::OrderHeld, None);
                effects.jobs.push(Job::watch(self));
                effects.alerts.push(AlertCode::Held.about(
                    &self.id,
                    "The buyer has paid, but Alipay holds the money because the seller's account \
                     is frozen. Contact Alipay.",
                ));
            }
            Status::Closed => effects.emit(EventType::OrderClosed, None),
            Status::Refunded => {
                effects.emit(EventType::OrderRefunded, None);
                effects.cleared.push(AlertCode::RefundAmountUnknown.key(&self.id));
            }
            Status::Paid | Status::Pending => {}
        }
        if before == Status::Held {
            effects.cleared.push(AlertCode::Held.key(&self.id));
        }
        if self.checkout.returned_at.is_some() && self.trade_no().is_some() {
            effects.cleared.push(AlertCode::ReturnWithoutPayment.key(&self.id));
        }
        if before == Status::Closed {
            effects.cleared.push(AlertCode::OutcomeUnknown.key(&self.id));
        }
    }
}

#[cfg(test)]
mod tests;
