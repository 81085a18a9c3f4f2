//! What follows from a change to an order. Whatever alters its facts goes through [`Order::change`],
//! which reads the events, alerts and jobs off the difference, so that none can be forgotten.

use crate::domain::{
    Alert, AlertCode, AnomalyCause, Effects, EventType, Job, Order, RefundStatus, Status, Trade,
    TradeState,
};

impl Order {
    pub(in crate::domain) fn change<T>(
        &mut self,
        effects: &mut Effects,
        change: impl FnOnce(&mut Self, &mut Effects) -> T,
    ) -> T {
        let before = self.clone();
        let outcome = change(self, effects);
        self.settle();
        self.tell_the_shop(&before, effects);
        self.tell_the_operator(&before, effects);
        self.watch_what_changed(&before, effects);
        outcome
    }

    /// Draws the conclusions that the facts allow. None is ever taken back.
    fn settle(&mut self) {
        for trade in &mut self.trades {
            trade.settle_refunds(self.terms.amount);
        }
        let paid = self.trades.iter().find(|trade| trade.payment.is_some());
        if self.paid_by.is_none()
            && let Some(trade) = paid
        {
            self.paid_by = trade.trade_no.clone();
            self.paid_late = self.closed;
        }
        let is_pending = self.status() == Status::Pending;
        self.trades.iter_mut().for_each(|trade| trade.settle_scan(is_pending));
        // We close a trade that is replaced, and that says nothing about the order.
        let ends_it = |trade: &Trade| {
            trade.state() == TradeState::Closed && (!trade.replaced || trade.was_held)
        };
        self.closed |= self.status() == Status::Pending && self.trades.iter().any(ends_it);
    }

    fn tell_the_shop(&self, before: &Self, effects: &mut Effects) {
        if self.paid_by != before.paid_by {
            effects.emit(EventType::OrderPaid, None);
        }
        for refund in self.refunds() {
            let was = before.refund(&refund.id).map(|(_, earlier)| earlier.status);
            let kind = match refund.status {
                status if was == Some(status) => continue,
                RefundStatus::Pending => continue,
                RefundStatus::Succeeded => EventType::RefundSucceeded,
                RefundStatus::Failed => EventType::RefundFailed,
            };
            effects.emit(kind, Some(&refund.id));
        }
        match self.status() {
            status if status == before.status() => {}
            Status::Held => effects.emit(EventType::OrderHeld, None),
            Status::Closed => effects.emit(EventType::OrderClosed, None),
            Status::Refunded => effects.emit(EventType::OrderRefunded, None),
            Status::Paid | Status::Pending => {}
        }
    }

    fn tell_the_operator(&self, before: &Self, effects: &mut Effects) {
        let standing = self.standing_alerts();
        let stood = before.standing_alerts();
        let lacks = |all: &[Alert], one: &Alert| all.iter().all(|other| other.key != one.key);
        effects.alerts.extend(standing.iter().filter(|one| lacks(&stood, one)).cloned());
        effects
            .cleared
            .extend(stood.into_iter().filter(|one| lacks(&standing, one)).map(|a| a.key));

        // Trades are only ever added, so each lines up with its earlier self.
        for (trade, earlier) in self.trades.iter().zip(&before.trades) {
            self.report_scan(trade, earlier, effects);
            let mut clear = |code: AlertCode, subject| effects.cleared.push(code.key(subject));
            let name = self.name_of(&trade.number);
            if trade.has_money() && !earlier.has_money() {
                if trade.returned_at.is_some() {
                    clear(AlertCode::ReturnWithoutPayment, name);
                }
                if before.status() != Status::Pending {
                    clear(AlertCode::OutcomeUnknown, name);
                }
            }
            if trade.amount_refunded() > earlier.amount_refunded() && trade.knows_latest_refund() {
                clear(AlertCode::RefundAmountUnknown, name);
            }
            for (refund, earlier) in trade.refunds.iter().zip(&earlier.refunds) {
                if earlier.is_unsettled() && !refund.is_unsettled() {
                    clear(AlertCode::RefundStuck, &refund.id);
                }
            }
        }
    }

    /// The alerts that last as long as the state that they describe.
    fn standing_alerts(&self) -> Vec<Alert> {
        let alert = |trade: &Trade| match trade.state() {
            TradeState::Held => {
                Some(AlertCode::Held.about(self.name_of(&trade.number), AnomalyCause::Held))
            }
            TradeState::Paid if self.is_second_payment(trade) => Some(self.paid_again(trade)),
            _ => None,
        };
        self.trades.iter().filter_map(alert).chain(self.withholding_alert()).collect()
    }

    /// Each refund of it that fails makes a new alert, and so does a full refund of the first.
    fn paid_again(&self, trade: &Trade) -> Alert {
        let [first, second] =
            [&self.paid_by, &trade.trade_no].map(|no| no.clone().unwrap_or_default());
        let failed: Vec<_> =
            trade.refunds.iter().filter(|refund| refund.status == RefundStatus::Failed).collect();
        let is_alone = self.status() == Status::Refunded;
        let key = format!("{second}:{}{}", if is_alone { "alone" } else { "" }, failed.len());
        let paid_again =
            Box::new(AnomalyCause::PaidAgain { first, second, amount: self.terms.amount });
        let cause = match failed.last().and_then(|refund| refund.problem.clone()) {
            Some(why) => AnomalyCause::SecondPaymentNotRefunded { paid_again, why },
            None if is_alone => AnomalyCause::FirstPaymentRefunded { paid_again },
            None => *paid_again,
        };
        AlertCode::SecondPayment.about(&key, cause)
    }

    /// Alipay is asked at once about a trade that is newly held, or that should now be closed,
    /// and no more about one that is paid. A paid order has no time to run out.
    fn watch_what_changed(&self, before: &Self, effects: &mut Effects) {
        effects.needless_jobs.extend((self.paid_by != before.paid_by).then(|| Job::expire(self)));
        for (index, trade) in self.trades.iter().enumerate() {
            let earlier = before.trades.get(index);
            let is_due = match trade.state() {
                TradeState::Held => !earlier.is_some_and(Trade::is_held),
                _ if trade.scan.is_some() && trade.payment.is_none() => {
                    trade.has_news_for_its_job(earlier)
                }
                TradeState::Pending if trade.expired => false,
                // A till's order never uses its first number.
                TradeState::Pending if !trade.has_begun() && self.latest_scan().is_some() => false,
                TradeState::Pending => match earlier {
                    Some(earlier) => before.wants(earlier) && !self.wants(trade),
                    // Alipay has shown a trade that was lost with a backup.
                    None => trade.trade_no.is_some(),
                },
                _ => false,
            };
            effects.jobs.extend(is_due.then(|| Job::watch(self, &trade.number)));
            let is_settled = earlier.is_some_and(|it| it.sent_at.is_some() && it.payment.is_none())
                && self.unpaid_trade(&trade.number).is_none();
            effects.needless_jobs.extend(is_settled.then(|| Job::watch(self, &trade.number)));
        }
    }
}
