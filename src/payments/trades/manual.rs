//! Taking the operator's word, where Alipay's cannot be had.

use super::queries::Answer;
use crate::domain::{Conflict, Money, Order, clock};
use crate::payments::Scoped;
use crate::payments::{CallClass, Error, Payments, Result};

impl Payments {
    /// Ends a hold as the operator says, unless Alipay can say how it stands.
    pub async fn end_hold(
        &self,
        order: &Scoped<Order>,
        trade_no: &str,
        is_released: bool,
    ) -> Result<()> {
        let trade = order.trade(trade_no).ok_or(Error::NotFound("trade"))?;
        if let Ok(Answer::Applied(_)) = self.query_trade(order, trade, CallClass::Operator).await {
            return Err(Conflict::AlipayAnswered.into());
        }
        let ended = self.change(&order.id, |order, effects| {
            order.end_hold(trade_no, is_released, clock::now(), effects)
        });
        ended.await?.1.then_some(()).ok_or(Conflict::NotHeld.into())
    }

    pub async fn enter_refund_total(
        &self,
        order: &Scoped<Order>,
        trade_no: &str,
        total: Money,
    ) -> Result<()> {
        let entered = self.change(&order.id, |order, effects| {
            order.enter_refund_total(trade_no, total, clock::now(), effects)
        });
        Ok(entered.await?.1?)
    }

    pub async fn decide_refund(
        &self,
        order: &Scoped<Order>,
        id: &str,
        was_paid_out: bool,
    ) -> Result<()> {
        let decided =
            self.change(&order.id, |order, effects| order.decide_refund(id, was_paid_out, effects));
        let conflict = if was_paid_out { Conflict::NoCallInDoubt } else { Conflict::NotGivenUp };
        decided.await?.1.then_some(()).ok_or(conflict.into())
    }
}
