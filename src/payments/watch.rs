//! Following orders that are not yet paid: asking Alipay, expiring them and closing their trades.
//!
//! Each function is one turn of a job, and gives the wait until the next turn, if there is to be one.

use time::Duration;

use super::{Error, Payments, Result};
use crate::alipay::{Account, CallError};
use crate::domain::{AlertCode, Job, Order, Status, Step, StepKind, TradeStatus, clock};

/// How long expiry waits for Alipay to say whether the buyer has paid.
const EXPIRY_GRACE: Duration = Duration::minutes(2);
/// How long after a signed return its notification is overdue.
const NOTIFICATION_DUE: Duration = Duration::minutes(10);
/// How long to keep asking for the size of a refund.
const SIZING_SPAN: Duration = Duration::hours(1);
/// How long past expiry an Alipay that does not answer is reported.
const REPORT_AFTER: Duration = Duration::days(2);
/// The asking goes on after that: if the service was down, only one query may have failed so far.
const LATE_RETRY: Duration = Duration::hours(6);
const GIVE_UP_AFTER: Duration = Duration::days(30);
const SHORTEST_RETRY: Duration = Duration::seconds(8);

impl Payments {
    /// Closes an order whose time is up. If a buyer may have paid, the watch asks Alipay and closes
    /// it; this job, which calls no one, steps in only if that takes too long. The watch gets its
    /// chance even when the first turn comes late, since downtime is when notifications get lost.
    pub async fn expire(&self, order_id: &str, is_first_turn: bool) -> Result<Option<Duration>> {
        if self.order(order_id).await?.status() != Status::Pending {
            return Ok(None);
        }
        let turn = self.change(order_id, |order, effects| {
            let overdue = clock::now() - order.expires_at;
            let can_ask = order.checkout.sent_at.is_some()
                && self.account_of(order).is_ok_and(Account::can_query);
            if overdue.is_negative() {
                effects.jobs.push(Job::expire(order).after(-overdue));
                None
            } else if can_ask && (is_first_turn || overdue < EXPIRY_GRACE) {
                effects.jobs.push(Job::watch(order));
                Some(EXPIRY_GRACE)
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
        let mut next_query_in = None;
        if account.can_query() {
            next_query_in = match self.follow(account, &order).await {
                Ok(order) => self.after_answer(&order).await?,
                Err(Error::Alipay(error)) => self.after_failure(&order, &error).await?,
                Err(error) => return Err(error),
            };
        }
        let overdue_in = self.await_notification(&order).await?;
        Ok(next_query_in.into_iter().chain(overdue_in).min())
    }

    /// Asks about an order, expires it if it is due, and closes the trade of a closed one.
    async fn follow(&self, account: &Account, order: &Order) -> Result<Order> {
        let is_due = clock::now() >= order.expires_at;
        let answer = self.ask(order).await;
        let mut order = self.order(&order.id).await?;
        if is_due && answer.is_ok() && order.status() == Status::Pending {
            order = self.change(&order.id, Order::close).await?.0;
        }

        let seen = answer.as_ref().ok().and_then(Option::as_ref);
        let is_open = seen.is_some_and(|seen| seen.status == TradeStatus::WaitBuyerPay);
        // The query may have failed, or a trade appeared since, so one close is sent regardless.
        let may_be_open = seen.is_none() && !order.checkout.close_sent;
        if order.status() == Status::Closed && (is_open || may_be_open) {
            self.close_trade(account, &order).await?;
            if is_open {
                // The buyer may have been quicker.
                self.ask(&order).await?;
            }
        }
        answer.map(|_| order)
    }

    async fn after_answer(&self, order: &Order) -> Result<Option<Duration>> {
        if clock::now() >= order.expires_at + REPORT_AFTER {
            let key = AlertCode::OutcomeUnknown.key(&order.id);
            self.change(&order.id, |_, effects| effects.cleared.push(key)).await?;
        }
        Ok(order.next_query_in(clock::now()))
    }

    /// Tries again sooner than the schedule would, and never gives up in silence.
    async fn after_failure(&self, order: &Order, error: &CallError) -> Result<Option<Duration>> {
        tracing::warn!(order = order.id, account = order.account, "{error}");
        let (gap, overdue) = (order.next_query_in(clock::now()), clock::now() - order.expires_at);
        if gap.is_some() || overdue < REPORT_AFTER {
            return Ok(Some(SHORTEST_RETRY.max(gap.unwrap_or(Duration::HOUR) / 8)));
        }
        let detail = format!("Whether the buyer paid is not known, because {error}");
        self.report_unless_paid(&order.id, AlertCode::OutcomeUnknown, &detail).await?;
        Ok((overdue < GIVE_UP_AFTER).then_some(LATE_RETRY))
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

    /// Reports a signed return that nothing has followed, or says how long it will be until then.
    async fn await_notification(&self, order: &Order) -> Result<Option<Duration>> {
        let Some(returned_at) = order.checkout.returned_at else { return Ok(None) };
        let wait = returned_at + NOTIFICATION_DUE - clock::now();
        if wait.is_positive() {
            return Ok(Some(wait));
        }
        let detail = "The buyer came back from Alipay with a signed return, but no payment has been \
                      seen. Look for the trade in Alipay's merchant console, and check that Alipay \
                      can reach notify_url.";
        self.report_unless_paid(&order.id, AlertCode::ReturnWithoutPayment, detail)
            .await
            .map(|()| None)
    }

    async fn report_unless_paid(
        &self,
        order_id: &str,
        code: AlertCode,
        detail: &str,
    ) -> Result<()> {
        let report = self.change(order_id, |order, effects| {
            effects.alerts.extend(order.trade_no().is_none().then(|| code.about(order_id, detail)));
        });
        report.await.map(drop)
    }

    /// Learns the running total after a refund that was notified without one.
    pub async fn size_refund(&self, order_id: &str, age: Duration) -> Result<Option<Duration>> {
        let is_answered = self.ask(&self.order(order_id).await?).await.is_ok();
        let turn = self.change(order_id, |order, effects| {
            if is_answered && order.knows_latest_refund() {
                return None;
            }
            if age >= SIZING_SPAN {
                order.report_unsized_refund(effects);
            }
            (age < SIZING_SPAN).then_some(SHORTEST_RETRY.max(age / 2))
        });
        Ok(turn.await?.1)
    }
}
