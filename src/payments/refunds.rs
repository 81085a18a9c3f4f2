//! Asking for a refund, and giving one up. Its job, in `carrying.rs`, does the rest.

use super::accounts::no_refunds;
use super::{Error, Payments, Placed, Result};
use crate::domain::{Denial, Effects, Order, Refund, RefundDraft, RefundStatus};

impl Payments {
    /// Says why a refund would be refused if it were asked for now.
    pub fn check_refund(&self, order: &Order, draft: RefundDraft) -> Result<()> {
        if !self.account_of(order)?.can_refund() {
            return Err(no_refunds());
        }
        if let Some(trade) = order.paying_trade()
            && trade.refund_numbered(&draft.out_request_no).is_none()
        {
            self.account_for(order, trade)?;
        }
        order.clone().request_refund(draft, &mut Effects::default()).map(drop).map_err(conflict)
    }

    /// Reserves a refund, or finds the one that the same request reserved before.
    pub async fn request_refund(
        &self,
        order: &Order,
        draft: RefundDraft,
    ) -> Result<Placed<(Order, Refund)>> {
        self.check_refund(order, draft.clone())?;
        let requested = self.change(&order.id, |order, effects| {
            let known = order.refunds().len();
            order.request_refund(draft, effects).map(|id| (id, order.refunds().len() > known))
        });
        let (order, outcome) = requested.await?;
        let (id, is_new) = outcome.map_err(conflict)?;
        let refund = order.refund(&id).ok_or(Error::NotFound("refund"))?.1.clone();
        Ok(Placed { value: (order, refund), is_new })
    }

    pub async fn refund_second_payment(&self, order: &Order, trade_no: &str) -> Result<()> {
        let trade = order.trade(trade_no).filter(|trade| order.is_second_payment(trade));
        self.refunder(order, trade.ok_or(Error::NotFound("second payment"))?)?;
        let requested =
            self.change(&order.id, |order, effects| order.refund_second_payment(trade_no, effects));
        requested.await?.1.map_err(conflict)
    }

    /// Stops trying a refund, and says how it then stands. It stays pending while Alipay is asked
    /// about a call that is in doubt.
    pub async fn give_up_refund(&self, order: &Order, id: &str) -> Result<RefundStatus> {
        let given_up = self.change(&order.id, |order, effects| order.give_up_refund(id, effects));
        Ok(given_up.await?.0.refund(id).ok_or(Error::NotFound("refund"))?.1.status)
    }
}

fn conflict(denial: Denial) -> Error {
    let (code, field, detail) = match denial {
        Denial::NumberTaken => (
            "out_request_no_taken",
            Some("out_request_no"),
            "a refund with this out_request_no exists, and its amount or reason differs".to_owned(),
        ),
        Denial::AlreadyPaidOut => (
            "out_request_no_taken",
            Some("out_request_no"),
            "Alipay has already paid out a refund under this out_request_no, and amount_refunded \
             includes it"
                .to_owned(),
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
