//! Asking for a refund, and giving it up. The refund's job, in `execute.rs`, does the rest.

pub mod execute;

use super::{Error, Payments, Placed, Result};
use crate::domain::{Conflict, Effects, Order, Refund, RefundDraft, RefundStatus};
use crate::payments::Scoped;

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
        self.check_refund(order, draft.clone())?;
        let requested = self.change(&order.id, |order, effects| {
            let known = order.refunds().len();
            order.request_refund(draft, effects).map(|id| (id, order.refunds().len() > known))
        });
        let (order, outcome) = requested.await?;
        let (id, is_new) = outcome?;
        let refund = order.refund(&id).ok_or(Error::NotFound("refund"))?.1.clone();
        Ok(Placed { value: (order, refund), is_new })
    }

    pub async fn refund_second_payment(&self, order: &Scoped<Order>, trade_no: &str) -> Result<()> {
        let trade = order.trade(trade_no).filter(|trade| order.is_second_payment(trade));
        self.refunder(order, trade.ok_or(Error::NotFound("second payment"))?)?;
        let requested =
            self.change(&order.id, |order, effects| order.refund_second_payment(trade_no, effects));
        requested.await?.1.map_err(Error::from)
    }

    /// Stops trying a refund, and says how it then stands. It stays pending while Alipay is asked
    /// about a call that is in doubt.
    pub async fn give_up_refund(&self, order: &Scoped<Order>, id: &str) -> Result<RefundStatus> {
        let given_up = self.change(&order.id, |order, effects| order.give_up_refund(id, effects));
        Ok(given_up.await?.0.refund(id).ok_or(Error::NotFound("refund"))?.1.status)
    }
}
