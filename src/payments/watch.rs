//! Following orders that are not yet paid: asking Alipay, expiring them and closing their trades.
//!
//! Each function is one turn of a job, and gives the wait until the next turn, if there is to be one.

use time::Duration;

use super::{Error, Payments, Result};
use crate::alipay::Account;
use crate::domain::{AlertCode, Job, Order, Status, Step, StepKind, TradeStatus, clock};

/// How long expiry waits for Alipay to say whether the buyer has paid.
const EXPIRY_GRACE: Duration = Duration::minutes(2);
/// How long after a signed return its notification is overdue.
const NOTIFICATION_DUE: Duration = Duration::minutes(10);
/// How long to keep asking for the size of a refund.
const SIZING_SPAN: Duration = Duration::hours(1);
const SHORTEST_RETRY: Duration = Duration::seconds(8);

impl Payments {
    /// Closes an order whose time is up. If a buyer may have paid, the watch asks Alipay and closes
    /// it; this job, which calls no one, steps in only if that takes too long.
    pub async fn expire(&self, order_id: &str) -> Result<Option<Duration>> {
        if self.order(order_id).await?.status() != Status::Pending {
            return Ok(None);
        }
        let turn = self.change(order_id, |order, effects| {
            let overdue = clock::now() - order.expires_at;
            let can_ask = order.checkout.sent_at.is_some()
                && self.account_of(order).is_ok_and(Account::can_query);
            if overdue.is_negative() {
                Some(-overdue)
            } else if can_ask && overdue < EXPIRY_GRACE {
                effects.jobs.push(Job::watch(order));
                Some(EXPIRY_GRACE - overdue)
            } else {
                // It fails only if the money has just arrived.
                let _ = order.close(effects);
                None
            }
        });
        Ok(turn.await?.1)
    }

    pub async fn watch(&self, order_id: &str) -> Result<Option<Duration>> {
        let order = self.order(order_id).await?;
        if order.facts.payment.is_some() {
            return Ok(None);
        }
        let account = self.account_of(&order)?;
        if !account.can_query() {
            return self.await_notification(order_id).await;
        }
        match self.follow(account, &order).await {
            Ok(order) => Ok(order.next_query_in(clock::now())),
            Err(Error::Alipay(error)) => {
                tracing::warn!(order = order.id, account = account.name, "{error}");
                Ok(order.next_query_in(clock::now()).map(|gap| SHORTEST_RETRY.max(gap / 8)))
            }
            Err(error) => Err(error),
        }
    }

    async fn follow(&self, account: &Account, order: &Order) -> Result<Order> {
        let is_due = clock::now() >= order.expires_at;
        let seen = self.ask(order).await?;
        let mut order = self.order(&order.id).await?;
        if is_due && order.status() == Status::Pending {
            order = self.change(&order.id, Order::close).await?.0;
        }

        let is_open = seen.as_ref().is_some_and(|seen| seen.status == TradeStatus::WaitBuyerPay);
        // A trade may have appeared since the query, so the first close is sent regardless.
        let may_be_open = seen.is_none() && !order.checkout.close_sent;
        if order.status() == Status::Closed && (is_open || may_be_open) {
            self.close_trade(account, &order).await?;
            if is_open {
                // The buyer may have been quicker.
                self.ask(&order).await?;
            }
        }
        Ok(order)
    }

    async fn close_trade(&self, account: &Account, order: &Order) -> Result<()> {
        self.pace(account).await?;
        let reply = account.close(order).await;
        let note = reply.as_ref().map_or_else(ToString::to_string, String::clone);
        let noted = self.change(&order.id, |order, effects| {
            order.checkout.close_sent |= reply.is_ok();
            effects.steps.push(Step::new(StepKind::CloseSent, note));
        });
        noted.await?;
        Ok(reply.map(drop)?)
    }

    /// Where Alipay cannot be asked, all that can be done is to notice its silence.
    async fn await_notification(&self, order_id: &str) -> Result<Option<Duration>> {
        let turn = self.change(order_id, |order, effects| {
            let returned_at = order.checkout.returned_at.filter(|_| order.trade_no().is_none())?;
            let wait = returned_at + NOTIFICATION_DUE - clock::now();
            if wait.is_positive() {
                return Some(wait);
            }
            effects.alerts.push(AlertCode::ReturnWithoutPayment.about(
                &order.id,
                "The buyer came back from Alipay with a signed return, but no notification has \
                 followed. Look for the trade in Alipay's merchant console, and check that Alipay \
                 can reach notify_url.",
            ));
            None
        });
        Ok(turn.await?.1)
    }

    /// Learns the running total after a refund that was notified without one.
    pub async fn size_refund(&self, order_id: &str, age: Duration) -> Result<Option<Duration>> {
        match self.ask(&self.order(order_id).await?).await {
            Ok(Some(seen)) if seen.refund.is_some() => Ok(None),
            _ if age < SIZING_SPAN => Ok(Some(SHORTEST_RETRY.max(age / 2))),
            _ => {
                let report = self.change(order_id, |order, effects| {
                    order.report_unsized_refund(Some(clock::now()), effects);
                });
                report.await.map(|_| None)
            }
        }
    }
}
