//! Following trades that are not yet paid: asking Alipay, expiring their orders and closing them.
//!
//! Each function is one turn of a job, and gives the wait until the next turn, if there is to be one.

use time::Duration;

use super::queries::Answer;
use crate::alipay::{Account, CallError, TradeKey};
use crate::domain::{
    AlertCode, AnomalyCause, FailureReason, Job, Order, Status, Step, StepKind, Trade, TradeRef,
    TradeStatus, clock,
};
use crate::payments::{CallClass, Error, Result, SystemAccess};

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
const LINK_ORDER_RETRY: Duration = Duration::minutes(30);
const SHORTEST_RETRY: Duration = Duration::seconds(8);

impl SystemAccess {
    /// Closes an order whose time is up. Normally the polling jobs ask Alipay and close the order. They
    /// do so even with no record that a buyer went there, since a restore may have lost that record.
    /// This job calls no one, and steps in only if they take too long. They get their chance even when
    /// this job's first turn comes late, since downtime is when notifications get lost.
    pub async fn expire(&self, order_id: &str, is_first_turn: bool) -> Result<Option<Duration>> {
        let order = self.load_order(order_id).await?;
        if order.status() != Status::Pending {
            return Ok(None);
        }
        let awaits_search = self.awaits_search(&order).await?;
        let turn = self.change(order_id, |order, effects| {
            let overdue = clock::now() - order.expires_at;
            let can_ask = self.account_of(order).is_ok_and(Account::can_query);
            if overdue.is_negative() {
                effects.jobs.push(Job::expire(order).after(-overdue));
                None
            } else if awaits_search {
                Some(EXPIRY_GRACE)
            } else if can_ask && (is_first_turn || overdue < EXPIRY_GRACE) {
                effects.jobs.extend(order.trades.iter().map(|t| Job::watch(order, &t.number)));
                Some(EXPIRY_GRACE)
            } else {
                // Closing fails only if the money has just arrived.
                let _ = order.close(effects);
                None
            }
        });
        Ok(turn.await?.1)
    }

    pub async fn poll_trade(&self, polled: &TradeRef) -> Result<Option<Duration>> {
        let order = self.load_order(&polled.order_id).await?;
        let Some(trade) = order.unpaid_trade(polled.number(&order)) else { return Ok(None) };
        let next_turn_in = if self.account_of(&order)?.can_query() {
            match self.follow(&order, trade).await {
                Ok(next_query_in) => next_query_in,
                Err(error @ (Error::Alipay(_) | Error::SellerChanged { .. })) => {
                    self.after_failure(&order, trade, &error).await?
                }
                // Strangers can make many of these, so they skip a turn and do not queue for it.
                Err(Error::Throttled) if order.terms.link.is_some() => {
                    let gap = order.next_query_in(&trade.number, clock::now());
                    Some(gap.unwrap_or(LINK_ORDER_RETRY))
                }
                Err(error) => return Err(error),
            }
        } else {
            // The job only waits. While it exists, the account cannot leave the config unnoticed.
            order.link_lasts(trade, clock::now())
        };
        let overdue_in = self.follow_up_return(&order, trade).await?;
        Ok(next_turn_in.into_iter().chain(overdue_in).min())
    }

    /// Asks about a trade, lets it expire if it is due, and closes it if it is of no more use.
    async fn follow(&self, order: &Order, trade: &Trade) -> Result<Option<Duration>> {
        let number = &trade.number;
        let overdue = clock::now() - order.expires_at;
        let answer = self.query_trade(order, trade, CallClass::Polling).await;
        let is_due = answer.is_ok() && !overdue.is_negative();
        let order = if is_due && !self.awaits_search(order).await? {
            let expired = self.change(&order.id, |order, effects| {
                order.expire_trade(number, effects);
                let unknown = AlertCode::OutcomeUnknown.key(order.name_of(number));
                effects.cleared.extend((overdue >= REPORT_AFTER).then_some(unknown));
            });
            expired.await?.0
        } else {
            self.load_order(&order.id).await?
        };

        if let Some(trade) = order.unpaid_trade(number).filter(|trade| order.should_close(trade)) {
            match &answer {
                Ok(Answer::Applied(seen)) if seen.status == TradeStatus::WaitBuyerPay => {
                    let key = TradeKey { number, trade_no: Some(&seen.trade_no) };
                    self.close_trade(&order, trade, key, CallClass::Polling).await?;
                    // The buyer may have been quicker.
                    self.query_trade(&order, trade, CallClass::Polling).await?;
                }
                Err(Error::Alipay(error)) if may_close_unseen(trade, error) => {
                    self.close_trade(&order, trade, TradeKey::of(trade), CallClass::Polling)
                        .await?;
                }
                _ => {}
            }
        }
        Ok(match answer? {
            Answer::Rejected(why) if why.shows_foreign_trade() => None,
            _ => order.next_query_in(number, clock::now()),
        })
    }

    /// Tries again sooner than the schedule would, and never gives up in silence.
    async fn after_failure(
        &self,
        order: &Order,
        trade: &Trade,
        error: &Error,
    ) -> Result<Option<Duration>> {
        tracing::warn!(order = order.id, account = order.account, "{error}");
        if let Error::SellerChanged { account, seller_id } = error {
            self.report_seller_change(account, seller_id).await?;
        }
        let gap = order.next_query_in(&trade.number, clock::now());
        let overdue = clock::now() - order.expires_at;
        if gap.is_some() || overdue < REPORT_AFTER {
            // Expiry waits for an answer, but not for long.
            let gap = gap.or((order.status() == Status::Pending).then_some(Duration::ZERO));
            return Ok(Some(SHORTEST_RETRY.max(gap.unwrap_or(Duration::HOUR) / 8)));
        }
        let cause = AnomalyCause::OutcomeUnknown { why: error.reason() };
        self.report_unless_paid(order, trade, AlertCode::OutcomeUnknown, cause).await?;
        Ok((overdue < GIVE_UP_AFTER).then_some(LATE_RETRY))
    }

    pub(in crate::payments) async fn close_trade(
        &self,
        order: &Order,
        trade: &Trade,
        key: TradeKey<'_>,
        class: CallClass,
    ) -> Result<()> {
        let account = self.account_for(order, trade)?;
        self.throttle(account, order, class).await?;
        let reply = account.close(key).await;
        let note = match reply.as_deref() {
            Ok("closed") => FailureReason::TradeClosed,
            Ok(code) => FailureReason::verbatim(code),
            Err(error) => error.reason(),
        };
        let noted = self.change(&order.id, |order, effects| {
            if reply.is_ok() {
                order.note_close_sent(key.number);
            }
            effects.steps.push(Step::because(StepKind::CloseSent, note.about_trade(key.number)));
        });
        noted.await?;
        Ok(reply.map(drop)?)
    }

    /// Reports a signed return that nothing has followed, or says how long it will be until then.
    async fn follow_up_return(&self, order: &Order, trade: &Trade) -> Result<Option<Duration>> {
        let Some(returned_at) = trade.returned_at else { return Ok(None) };
        let wait = returned_at + NOTIFICATION_DUE - clock::now();
        if wait.is_positive() {
            return Ok(Some(wait));
        }
        let cause = AnomalyCause::ReturnWithoutPayment;
        self.report_unless_paid(order, trade, AlertCode::ReturnWithoutPayment, cause).await?;
        Ok(None)
    }

    async fn report_unless_paid(
        &self,
        order: &Order,
        Trade { number, .. }: &Trade,
        code: AlertCode,
        cause: AnomalyCause,
    ) -> Result<()> {
        let report = self.change(&order.id, |order, effects| {
            let is_unpaid = order.unpaid_trade(number).is_some_and(|trade| !trade.was_held);
            effects.alerts.extend(is_unpaid.then(|| code.about(order.name_of(number), cause)));
        });
        report.await.map(drop)
    }

    /// Learns the running total after a refund that was notified without one.
    pub async fn query_refund_total(
        &self,
        polled: &TradeRef,
        age: Duration,
    ) -> Result<Option<Duration>> {
        let order = self.load_order(&polled.order_id).await?;
        let number = polled.number(&order);
        let is_it = |trade: &&Trade| trade.number == number && trade.payment.is_some();
        let Some(trade) = order.trades.iter().find(is_it) else { return Ok(None) };
        let is_answered = self.query_trade(&order, trade, CallClass::Refunds).await.is_ok();
        let turn = self.change(&order.id, |order, effects| {
            let trade = order.trades.iter().find(is_it)?;
            if is_answered && trade.knows_latest_refund() {
                return None;
            }
            if age >= SIZING_SPAN {
                order.report_unsized_refund(trade, effects);
            }
            (age < SIZING_SPAN).then_some(SHORTEST_RETRY.max(age / 2))
        });
        Ok(turn.await?.1)
    }
}

/// A trade is closed only when it is known to be ours. The exception is for a contract that allows
/// closing and no queries, under which none ever would be.
fn may_close_unseen(trade: &Trade, query_error: &CallError) -> bool {
    let is_forbidden = matches!(query_error, CallError::Refused { transient: false, .. });
    !trade.close_sent && (trade.trade_no.is_some() || is_forbidden && trade.sent_at.is_some())
}
