//! The operator's word, where Alipay's cannot be had. None of it pays an order by itself: each is
//! about a trade that Alipay has signed for.

use crate::domain::{
    AlertCode, Effects, Field, FieldProblem, InvalidField, Money, Order, RefundNews, Timestamp,
};

impl Order {
    /// Lets trades under this number count as the order's, however old they look.
    pub fn claim_number(&mut self, number: &str) {
        self.under_number(number).for_each(|trade| trade.claimed = true);
    }

    /// Ends a hold: Alipay has released the money to the seller, or given it back to the buyer.
    /// Says whether the trade was held.
    pub fn end_hold(
        &mut self,
        trade_no: &str,
        is_released: bool,
        now: Timestamp,
        effects: &mut Effects,
    ) -> bool {
        self.change(effects, |order, _| {
            let Some(trade) = order.trade_mut(trade_no).filter(|t| t.is_held()) else {
                return false;
            };
            if is_released {
                trade.payment.get_or_insert_default().paid_at = Some(now.truncate_to_second());
            } else {
                trade.given_back = true;
            }
            true
        })
    }

    /// Takes the total of a trade's refunds, as the operator reads it in Alipay's console.
    pub fn enter_refund_total(
        &mut self,
        trade_no: &str,
        total: Money,
        now: Timestamp,
        effects: &mut Effects,
    ) -> Result<(), InvalidField> {
        self.change(effects, |order, effects| {
            let amount = order.terms.amount;
            let trade = order.trade_mut(trade_no).filter(|trade| trade.payment.is_some());
            let trade = trade.ok_or_else(|| Field::TradeNo.invalid(FieldProblem::NotAPaidTrade))?;
            let known = trade.amount_refunded();
            if !(known..=amount).contains(&total) {
                return Err(Field::Total
                    .invalid(FieldProblem::AmountNotBetween { min: known, max: amount }));
            }
            let news = RefundNews { running_total: Some(total), ..RefundNews::default() };
            trade.note_refund(&news, amount, now);
            let number = trade.number.clone();
            effects.cleared.push(AlertCode::RefundAmountUnknown.key(order.name_of(&number)));
            Ok(())
        })
    }
}
