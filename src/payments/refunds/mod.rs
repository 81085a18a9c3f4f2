//! Asking for a refund, and giving it up. The refund's job, in `execute.rs`, does the rest.

pub mod execute;

use super::{CallClass, Error, Payments, Placed, Result, Scoped};
use crate::domain::{
    Conflict, Effects, Order, Refund, RefundDraft, RefundOrigin, RefundStatus, Trade, Verdict,
};

impl Payments {
    /// Says why a refund would be refused if it were asked for now.
    pub fn check_refund(&self, order: &Order, draft: RefundDraft) -> Result<()> {
        if !self.account_of(order)?.can_refund() {
            return Err(Conflict::RefundsNotSupported.into());
        }
        if let Some(trade) = order.paying_trade()
            && trade.refund_numbered(&draft.out_request_no).is_none()
        {
            self.account_for(order, trade)?;
        }
        order.clone().request_refund(draft, &mut Effects::default()).map(drop).map_err(Error::from)
    }

    /// Reserves a refund, or finds the one that the same request reserved before.
    pub async fn request_refund(
        &self,
        order: &Scoped<Order>,
        draft: RefundDraft,
    ) -> Result<Placed<(Order, Refund)>> {
        self.request_refund_after(order, draft, None).await
    }

    /// With `seen`, a new refund is refused unless the order still has just so many, which is what the
    /// operator decided by.
    pub async fn request_refund_after(
        &self,
        order: &Scoped<Order>,
        draft: RefundDraft,
        seen: Option<usize>,
    ) -> Result<Placed<(Order, Refund)>> {
        if let Err(refusal) = self.check_refund(order, draft.clone()) {
            let is_found = leaves_no_room(&refusal) && self.find_lost_refund(order, &draft).await?;
            if !is_found {
                return Err(refusal);
            }
        }
        let requested = self.change(&order.id, |order, effects| {
            let known = order.refunds().len();
            let earlier =
                order.paying_trade().and_then(|it| it.refund_numbered(&draft.out_request_no));
            if earlier.is_none() && seen.is_some_and(|seen| seen != known) {
                return Err(Conflict::Overtaken);
            }
            order.request_refund(draft, effects).map(|id| (id, order.refunds().len() > known))
        });
        let (order, outcome) = requested.await?;
        let (id, is_new) = outcome?;
        let refund = order.refund(&id).ok_or(Error::NotFound("refund"))?.1.clone();
        Ok(Placed { value: (order, refund), is_new })
    }

    /// A refund that was lost in a restore can come back without its number, and leave no room for the
    /// shop's repeat of it. A shop that was refused might repay by hand, so Alipay is asked about the
    /// number first. Says whether Alipay has paid it out.
    async fn find_lost_refund(&self, order: &Order, draft: &RefundDraft) -> Result<bool> {
        let may_have_it = |trade: &&Trade| trade.refunded_by(RefundOrigin::Alipay) >= draft.amount;
        let Some(trade) = order.paying_trade().filter(may_have_it) else { return Ok(false) };
        let account = self.account_for(order, trade)?;
        let asked = async {
            self.throttle(account, order, CallClass::Refunds).await?;
            Ok::<_, Error>(account.query_refund(order, trade, &draft.out_request_no).await?)
        };
        // With no answer the refusal stands, which is right in any case but that of a restore.
        let Some(record) = asked.await.ok().flatten().filter(|it| it.has_succeeded) else {
            return Ok(false);
        };
        Ok(!matches!(self.apply(record.message).await?, Verdict::Rejected(_)))
    }

    /// Gives the id of the trade's latest refund, which is not new if all of it was under way already, or if
    /// the trade no longer has just the `seen` refunds.
    pub async fn refund_second_payment(
        &self,
        order: &Scoped<Order>,
        trade_no: &str,
        seen: Option<usize>,
    ) -> Result<Placed<String>> {
        let trade = order.trade(trade_no).filter(|trade| order.is_second_payment(trade));
        self.refunder(order, trade.ok_or(Error::NotFound("second payment"))?)?;
        let requested = self.change(&order.id, |order, effects| {
            if seen.is_some() && seen != order.trade(trade_no).map(|trade| trade.refunds.len()) {
                return Ok(false);
            }
            order.refund_second_payment(trade_no, effects).map(|()| !effects.jobs.is_empty())
        });
        let (order, is_new) = requested.await?;
        let latest = order.trade(trade_no).and_then(|trade| trade.refunds.last());
        Ok(Placed { is_new: is_new?, value: latest.map(|it| it.id.clone()).unwrap_or_default() })
    }

    /// Stops trying a refund, and says how it then stands. It stays pending while Alipay is asked
    /// about a call that is in doubt.
    pub async fn give_up_refund(&self, order: &Scoped<Order>, id: &str) -> Result<RefundStatus> {
        let given_up = self.change(&order.id, |order, effects| order.give_up_refund(id, effects));
        Ok(given_up.await?.0.refund(id).ok_or(Error::NotFound("refund"))?.1.status)
    }
}

/// Whether a refund was refused only for want of room: its number is new, and its account can refund.
fn leaves_no_room(refusal: &Error) -> bool {
    let Error::Conflict(conflict) = refusal else { return false };
    matches!(**conflict, Conflict::OverRemainder { .. } | Conflict::Finished)
}
