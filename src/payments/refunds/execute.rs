//! Executing a refund. Alipay pays a number out only once, so the call is repeated unchanged until its
//! outcome is known.

use time::Duration;

use crate::alipay::{Account, CallError, RefundRecord, RefundReply};
use crate::domain::{
    FailureReason, Order, Refund, RefundCallError, RefundOrigin, RefundStage, Trade, clock,
};
use crate::payments::{CallClass, Result, SystemAccess};
use crate::store::{Rate, RateLimit};

/// Alipay wants refunds of one trade this far apart.
const BETWEEN_REFUNDS: Duration = Duration::seconds(3);
/// Alipay also wants this long between a refund and a query about it.
const SHORTEST_RETRY: Duration = Duration::seconds(10);
const LONGEST_RETRY: Duration = Duration::minutes(30);
const STUCK_AFTER: Duration = Duration::hours(1);

/// A refund as it stood at one moment, and the account that calls for it.
#[derive(Clone, Copy)]
struct RefundCall<'a> {
    account: &'a Account,
    order: &'a Order,
    trade: &'a Trade,
    refund: &'a Refund,
    /// If not, Alipay is only asked about it.
    may_call: bool,
}

impl RefundCall<'_> {
    async fn call(self) -> std::result::Result<RefundReply, CallError> {
        self.account.refund(self.order, self.trade, self.refund).await
    }

    async fn record(self) -> std::result::Result<Option<RefundRecord>, CallError> {
        let number = self.refund.out_request_no.as_deref().unwrap_or_default();
        self.account.query_refund(self.order, self.trade, number).await
    }
}

impl SystemAccess {
    /// One turn of a refund's job. Gives the wait until the next, if there is to be one.
    pub async fn execute_refund(
        &self,
        order_id: &str,
        id: &str,
        age: Duration,
    ) -> Result<Option<Duration>> {
        let order = self.load_order(order_id).await?;
        let Some((trade, refund)) = unsettled(&order, id) else { return Ok(None) };
        let is_calling = refund.stage == RefundStage::Calling;
        let is_paused = is_calling && self.store.is_refund_paused(id).await?;
        match self.refunder(&order, trade) {
            Ok(account) if is_paused => {
                let case = RefundCall { account, order: &order, trade, refund, may_call: false };
                return self.ask_about_paused(case).await;
            }
            Ok(account) if is_calling => {
                let key = format!("refund:{}", order.name_of(&trade.number));
                if !self
                    .store
                    .try_acquire(&RateLimit::new(key, Rate { burst: 1, interval: BETWEEN_REFUNDS }))
                    .await?
                {
                    return Ok(Some(BETWEEN_REFUNDS));
                }
                self.call_once(account, &order, id).await?;
            }
            Ok(account) => {
                let wait = refund.quiet_at.map_or(Duration::ZERO, |at| at - clock::now());
                if wait.is_positive() {
                    return Ok(Some(wait.min(2 * SHORTEST_RETRY)));
                }
                self.look_into(RefundCall {
                    account,
                    order: &order,
                    trade,
                    refund,
                    may_call: false,
                })
                .await?;
            }
            Err(error) => {
                let problem = FailureReason::CannotCall { why: error.reason().into() };
                let reported = self.change(order_id, |order, effects| match is_calling {
                    true => order.report_stuck_refund(id, Some(problem), effects),
                    false => order.leave_refund_undecided(id, problem, effects),
                });
                reported.await?;
            }
        }
        let turn = self.change(order_id, |order, effects| {
            if age >= STUCK_AFTER {
                order.report_stuck_refund(id, None, effects);
            }
            unsettled(order, id).map(|_| (age / 4_i32).clamp(SHORTEST_RETRY, LONGEST_RETRY))
        });
        Ok(turn.await?.1)
    }

    async fn call_once(&self, account: &Account, order: &Order, id: &str) -> Result<()> {
        let order_id = &order.id;
        self.throttle(account, order, CallClass::Refunds).await?;
        let begin = |order: &mut Order, effects: &mut _| {
            order.begin_refund_attempt(id, clock::now(), effects)
        };
        let (order, is_begun) = self.change(order_id, begin).await?;
        let Some((trade, refund)) = order.refund(id).filter(|_| is_begun) else { return Ok(()) };
        let attempt =
            self.attempt(RefundCall { account, order: &order, trade, refund, may_call: true });
        let Some((call_error, problem)) = attempt.await? else { return Ok(()) };

        tracing::warn!(order = order_id, refund = id, "{problem}");
        let ended = self.change(order_id, |order, effects| {
            order.end_refund_attempt(id, (call_error, problem), clock::now(), effects);
        });
        if unsettled(&ended.await?.0, id).is_none() && call_error == RefundCallError::Refused {
            // The trade may have been finished or refunded without our hearing of it.
            let _ = self.query_trade(&order, trade, CallClass::Refunds).await;
        }
        Ok(())
    }

    /// Calls Alipay, and asks it too wherever there is doubt. `None` if the call paid out.
    async fn attempt(
        &self,
        case: RefundCall<'_>,
    ) -> Result<Option<(RefundCallError, FailureReason)>> {
        let mut has_total = false;
        let mut must_ask = case.refund.open_attempts > 1;
        let (call_error, problem) = match case.call().await {
            Ok(RefundReply::Paid(message)) => return self.apply(message).await.map(|_| None),
            Ok(RefundReply::Unchanged(message)) => {
                has_total = self.apply(message).await.map(|_| true)?;
                (RefundCallError::Unknown, FailureReason::NotSaidPaidOut)
            }
            Ok(RefundReply::Questionable(problem)) => {
                must_ask = true;
                (RefundCallError::Refused, problem)
            }
            Ok(RefundReply::RefundCallError(call_error, problem)) => (call_error, problem),
            Err(error @ CallError::NotSent(_)) => (RefundCallError::Busy, error.reason()),
            Err(error) => (RefundCallError::Unknown, error.reason()),
        };
        if !must_ask {
            return Ok(Some((call_error, problem)));
        }
        Ok(Some(match case.record().await {
            Ok(Some(RefundRecord { amount, message, .. })) if amount != case.refund.amount => {
                self.apply(message).await?;
                (RefundCallError::NumberTaken, FailureReason::RefundNumberTaken { amount })
            }
            Ok(Some(record)) => {
                self.take_record(case, record, has_total).await?;
                let is_routine =
                    matches!(call_error, RefundCallError::Unknown | RefundCallError::Busy);
                let call_error =
                    if is_routine { RefundCallError::Unknown } else { RefundCallError::Obscure };
                (call_error, problem.and(FailureReason::RecordWithoutStatus))
            }
            Err(_) if call_error == RefundCallError::Refused => (RefundCallError::Busy, problem),
            Ok(None) | Err(_) => (call_error, problem),
        }))
    }

    /// Applies Alipay's record of this very refund.
    async fn take_record(
        &self,
        case: RefundCall<'_>,
        record: RefundRecord,
        has_total: bool,
    ) -> Result<()> {
        let ours = case.trade.refunded_by(RefundOrigin::Api) + case.refund.amount;
        let needs_no_total = record.has_succeeded && ours == case.order.terms.amount;
        // The total goes first: once the refund has settled, its job does not come back for it.
        let has_total = has_total || !needs_no_total && self.learn_total(case).await;
        self.apply(if has_total { record.into_totalled() } else { record.message }).await.map(drop)
    }

    /// A refund query gives no running total, and the notification that would may never come. A
    /// repeat of the call has it, unless the trade is now closed, which a query shows. Says whether
    /// the repeat gave the total.
    async fn learn_total(&self, case: RefundCall<'_>) -> bool {
        let RefundCall { order, trade, may_call, .. } = case;
        let reply = if may_call { case.call().await.ok() } else { None };
        let learned = match reply {
            Some(RefundReply::Unchanged(message) | RefundReply::Paid(message)) => {
                self.apply(message).await.map(|_| true)
            }
            _ => self.query_trade(order, trade, CallClass::Refunds).await.map(|_| false),
        };
        learned.unwrap_or_else(|error| {
            tracing::warn!(order = order.id, "the total of its refunds is not known: {error}");
            false
        })
    }

    /// A refund that was pending in a backup may have been paid out since, or given up and repaid in
    /// another way. Alipay can tell only of the first, so it is not sent until the recovery has been ended.
    async fn ask_about_paused(&self, case: RefundCall<'_>) -> Result<Option<Duration>> {
        let id = &case.refund.id;
        self.throttle(case.account, case.order, CallClass::Refunds).await?;
        let (problem, wait) = match case.record().await {
            Ok(Some(record)) if record.amount == case.refund.amount => {
                self.take_record(case, record, false).await?;
                (FailureReason::RecordWithoutStatus, LONGEST_RETRY)
            }
            Ok(_) => (FailureReason::PausedAfterRestore, LONGEST_RETRY),
            Err(error) => (error.reason(), 6 * SHORTEST_RETRY),
        };
        let noted =
            self.change(&case.order.id, |order, e| order.note_paused_refund(id, problem, e));
        Ok(unsettled(&noted.await?.0, id).map(|_| wait))
    }

    /// Asks whether a call paid out before its refund was given up.
    async fn look_into(&self, case: RefundCall<'_>) -> Result<()> {
        let order_id = &case.order.id;
        let id = &case.refund.id;
        self.throttle(case.account, case.order, CallClass::Refunds).await?;
        let problem = match case.record().await {
            Ok(Some(record)) if record.amount == case.refund.amount => {
                self.take_record(case, record, false).await?;
                FailureReason::RecordWithoutStatus
            }
            Ok(_) => {
                let ruled_out = self.change(order_id, |order, e| order.rule_out_refund(id, e));
                return ruled_out.await.map(drop);
            }
            Err(error) => error.reason(),
        };
        let undecided =
            self.change(order_id, |order, e| order.leave_refund_undecided(id, problem, e));
        undecided.await.map(drop)
    }
}

fn unsettled<'a>(order: &'a Order, id: &str) -> Option<(&'a Trade, &'a Refund)> {
    order.refund(id).filter(|(_, refund)| refund.is_unsettled())
}
