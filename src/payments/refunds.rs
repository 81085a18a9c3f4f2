//! Refunds: reserved at once, and carried through by a job until Alipay's word settles them.

use time::Duration;

use super::{Error, Payments, Placed, Result};
use crate::alipay::{Account, CallError, RefundRecord, RefundReply};
use crate::domain::{
    Denial, Effects, Order, Refund, RefundDraft, RefundOrigin, RefundStatus, Setback,
};
use crate::store::Budget;

/// Alipay wants refunds of one trade this far apart.
const BETWEEN_REFUNDS: Duration = Duration::seconds(3);
/// It also wants this long between a refund and a query about it.
const SHORTEST_RETRY: Duration = Duration::seconds(10);
const LONGEST_RETRY: Duration = Duration::minutes(30);
const STUCK_AFTER: Duration = Duration::hours(1);

impl Payments {
    /// Says why a refund would be refused if it were asked for now.
    pub fn check_refund(&self, order: &Order, draft: RefundDraft) -> Result<()> {
        if !self.account_of(order)?.can_refund() {
            return Err(Error::Conflict {
                code: "refund_not_supported",
                field: None,
                detail: "the WAP protocol has no refunds. Refund the trade in Alipay's merchant \
                         console (商家平台); the order follows when Alipay reports it"
                    .to_owned(),
            });
        }
        order.clone().request_refund(draft, &mut Effects::default()).map(drop).map_err(conflict)
    }

    /// Reserves a refund, or finds the one that the same request reserved before.
    pub async fn request_refund(
        &self,
        order_id: &str,
        draft: RefundDraft,
    ) -> Result<Placed<(Order, Refund)>> {
        self.check_refund(&self.order(order_id).await?, draft.clone())?;
        let requested = self.change(order_id, |order, effects| {
            let is_new = order.refund_numbered(&draft.out_request_no).is_none();
            order.request_refund(draft, effects).map(|id| (id, is_new))
        });
        let (order, outcome) = requested.await?;
        let (id, is_new) = outcome.map_err(conflict)?;
        let refund = order.refund(&id).cloned().ok_or(Error::NotFound("refund"))?;
        Ok(Placed { value: (order, refund), is_new })
    }

    /// One turn of a refund's job. Alipay pays a number out only once, so the call is repeated
    /// unchanged until its outcome is known.
    pub async fn carry_refund(
        &self,
        order_id: &str,
        id: &str,
        age: Duration,
    ) -> Result<Option<Duration>> {
        let order = self.order(order_id).await?;
        let Some(refund) = unsettled(&order, id) else { return Ok(None) };
        let account = self.account_of(&order)?;
        if refund.status == RefundStatus::Failed {
            return self.look_once_more(account, &order, refund).await;
        }
        let spacing =
            Budget { key: format!("refund:{order_id}"), burst: 1, interval: BETWEEN_REFUNDS };
        if !self.store.spend(&spacing).await? {
            return Ok(Some(BETWEEN_REFUNDS));
        }
        self.pace(account).await?;

        let (order, begun) =
            self.change(order_id, |order, _| order.begin_refund_attempt(id)).await?;
        let Some(refund) = begun else { return Ok(Some(SHORTEST_RETRY)) };
        let Some((setback, problem)) = self.attempt(account, &order, &refund).await? else {
            return Ok(unsettled(&self.order(order_id).await?, id).map(|_| LONGEST_RETRY));
        };
        tracing::warn!(order = order_id, refund = id, "{problem}");
        let ended = self.change(order_id, |order, effects| {
            order.end_refund_attempt(id, setback, &problem, effects);
            if age >= STUCK_AFTER {
                order.report_stuck_refund(id, effects);
            }
        });
        let (order, ()) = ended.await?;
        if setback == Setback::Refused && unsettled(&order, id).is_none() {
            // The trade may have been finished or refunded without our hearing of it.
            let _ = self.ask(&order).await;
        }
        Ok(unsettled(&order, id).map(|_| (age / 4_i32).clamp(SHORTEST_RETRY, LONGEST_RETRY)))
    }

    /// Stops trying a refund and frees its amount, but only if Alipay says that it knows no such
    /// refund. Says whether it did: the answer may settle the refund instead.
    pub async fn give_up_refund(&self, order: &Order, refund: &Refund) -> Result<bool> {
        match self.account_of(order)?.query_refund(order, refund).await? {
            RefundRecord::Paid(message) => self.apply(*message).await.map(|_| false),
            RefundRecord::Unclear => Err(Error::Conflict {
                code: "refund_known",
                field: None,
                detail: "Alipay has a refund of this number and amount, which it may have paid out"
                    .to_owned(),
            }),
            RefundRecord::Nothing | RefundRecord::Another(_) => {
                let fail = |order: &mut Order, effects: &mut Effects| {
                    order.fail_refund(&refund.id, "The operator gave it up.", effects)
                };
                self.change(&order.id, fail).await.map(|_| true)
            }
        }
    }

    /// A call may have been under way when the refund was given up.
    async fn look_once_more(
        &self,
        account: &Account,
        order: &Order,
        refund: &Refund,
    ) -> Result<Option<Duration>> {
        match account.query_refund(order, refund).await {
            Ok(RefundRecord::Paid(message)) => self.apply(*message).await.map(|_| None),
            Ok(RefundRecord::Nothing | RefundRecord::Another(_)) => self
                .change(&order.id, |order, effects| order.rule_out_refund(&refund.id, effects))
                .await
                .map(|_| None),
            Ok(RefundRecord::Unclear) | Err(_) => Ok(Some(LONGEST_RETRY)),
        }
    }

    /// Calls Alipay, and asks it too wherever there is doubt. `None` if Alipay has paid out.
    async fn attempt(
        &self,
        account: &Account,
        order: &Order,
        refund: &Refund,
    ) -> Result<Option<(Setback, String)>> {
        let (mut unchanged, mut must_ask) = (None, refund.open_attempts > 1);
        let (mut setback, mut problem) = match account.refund(order, refund).await {
            Ok(RefundReply::Paid(message)) => return self.apply(message).await.map(|_| None),
            Ok(RefundReply::Unchanged(message)) => {
                unchanged = Some(message);
                (
                    Setback::Unknown,
                    "Alipay accepted the refund, but has not said that it paid out.".to_owned(),
                )
            }
            Ok(RefundReply::Questionable(problem)) => {
                must_ask = true;
                (Setback::Refused, problem)
            }
            Ok(RefundReply::Setback(setback, problem)) => (setback, problem),
            Err(error @ CallError::NotSent(_)) => (Setback::Busy, error.to_string()),
            Err(error) => (Setback::Unknown, error.to_string()),
        };

        let mut paid = None;
        if must_ask {
            match account.query_refund(order, refund).await {
                Ok(RefundRecord::Paid(message)) => paid = Some(*message),
                Ok(RefundRecord::Another(amount)) => {
                    setback = Setback::NumberTaken;
                    problem = format!(
                        "Alipay already has a refund of {amount} under this out_request_no."
                    );
                }
                Ok(RefundRecord::Unclear) => setback = Setback::Unknown,
                Err(_) if setback == Setback::Refused => setback = Setback::Busy,
                Ok(RefundRecord::Nothing) | Err(_) => {}
            }
        }
        // The total goes first: once the refund has settled, its job does not come back for it.
        // If our own refunds now fill the order, the total can add nothing.
        let ours = order.refund_sum(RefundOrigin::Api, RefundStatus::Succeeded) + refund.amount;
        match (unchanged, &paid) {
            (_, Some(_)) if ours == order.terms.amount => {}
            (Some(total), _) => drop(self.apply(total).await?),
            (None, Some(_)) => self.learn_running_total(account, order, refund).await,
            (None, None) => {}
        }
        match paid {
            Some(message) => self.apply(message).await.map(|_| None),
            None => Ok(Some((setback, problem))),
        }
    }

    /// A refund query gives no running total, and the notification that would may never come. A
    /// repeat of the call has it, unless the trade is now closed, which a query shows.
    async fn learn_running_total(&self, account: &Account, order: &Order, refund: &Refund) {
        let learned = match account.refund(order, refund).await {
            Ok(RefundReply::Unchanged(message)) => self.apply(message).await.map(drop),
            _ => self.ask(order).await.map(drop),
        };
        if let Err(error) = learned {
            tracing::warn!(order = order.id, "the total of its refunds is not known: {error}");
        }
    }
}

/// The refund, while its job has something left to do.
fn unsettled<'a>(order: &'a Order, id: &str) -> Option<&'a Refund> {
    order.refund(id).filter(|refund| refund.status == RefundStatus::Pending || refund.is_in_doubt())
}

fn conflict(denial: Denial) -> Error {
    let (code, field, detail) = match denial {
        Denial::NumberTaken => (
            "out_request_no_taken",
            Some("out_request_no"),
            "a refund with this out_request_no exists, and its amount or reason differs".to_owned(),
        ),
        Denial::NotPaid(status) => (
            "order_not_paid",
            None,
            format!("the order is {status}, so there is nothing to refund"),
        ),
        Denial::Finished => (
            "order_finished",
            None,
            "Alipay has made this trade final, so it cannot be refunded. Send the buyer the money \
             as a transfer (转账) instead"
                .to_owned(),
        ),
        Denial::OverRemainder(left) => {
            ("over_remainder", Some("amount"), format!("only {left} can still be refunded"))
        }
    };
    Error::Conflict { code, field, detail }
}
