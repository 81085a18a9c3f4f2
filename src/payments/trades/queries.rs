//! Asking Alipay about a trade, and applying the reply.

use crate::alipay::{Account, CallError, QueryReply, TradeKey};
use crate::domain::{
    AlertCode, AnomalyCause, Conflict, FailureReason, MessageContent, Observation, Order,
    Rejection, RejectionCode, Step, StepKind, Trade, Verdict,
};
use crate::payments::{CallClass, Payments, Result, Scoped};
use crate::store::{AnomalyFilter, Cursor, NewAnomaly, Scope};

/// What came of asking about a trade.
pub(in crate::payments) enum Answer {
    NoTrade,
    Unnumbered,
    Applied(Box<Observation>),
    Rejected(RejectionCode),
}

impl Payments {
    /// For the operator: asks about each of an order's trades, about any that a restore has lost,
    /// and about the refunds that a bill has listed. Says whether any answer was applied.
    pub async fn query_all_trades(&self, order: &Scoped<Order>) -> Result<bool> {
        let mut outcome: Result<bool> = Ok(false);
        for trade in &order.trades {
            // Alipay answers only the seller about a trade_no, so this works with a mistyped seller_id.
            let answer = match (&trade.payment, self.account_of(order)) {
                (Some(_), Ok(account)) => {
                    self.query(account, order, TradeKey::of(trade), CallClass::Operator).await
                }
                _ => self.query_trade(order, trade, CallClass::Operator).await,
            };
            // A failed query must not keep the other trades from being asked about.
            outcome = outcome.and_then(|any| Ok(matches!(answer?, Answer::Applied(_)) || any));
        }
        let has_any = outcome?;
        let products = self.account_of(order)?.products();
        let has_lost = self.query_unrecorded_numbers(order, products, CallClass::Operator).await?;
        Ok(self.follow_bill_differences(order).await? || has_lost || has_any)
    }

    /// Asks Alipay about a trade, and applies the answer.
    pub(in crate::payments) async fn query_trade(
        &self,
        order: &Order,
        trade: &Trade,
        class: CallClass,
    ) -> Result<Answer> {
        let key = match trade.has_money() {
            true => TradeKey::of(trade),
            false => TradeKey::numbered(&trade.number),
        };
        self.query(self.account_for(order, trade)?, order, key, class).await
    }

    /// A query's reply names no seller. With a provider's token it may be about any of that provider's
    /// sellers, so it cannot outweigh a notification that has named another.
    async fn doubt_about_seller(
        &self,
        account: &Account,
        order: &Order,
        number: &str,
    ) -> Result<Option<Rejection>> {
        let is_disputed = order.unpaid_trade(number).is_some_and(|trade| trade.disputed);
        if !(is_disputed && account.is_through_a_provider()) {
            return Ok(None);
        }
        let code = RejectionCode::WrongSeller;
        let filter = AnomalyFilter {
            order_id: Some(order.id.clone()),
            codes: Some(vec![code.into()]),
            ..AnomalyFilter::default()
        };
        let found =
            self.store.anomalies(&Scope::All, &filter, &Cursor { after: None, limit: 1 }).await?;

        Ok(found
            .filter(|page| !page.items.is_empty())
            .map(|_| code.because(AnomalyCause::OtherSellersToken)))
    }

    pub(in crate::payments) async fn query(
        &self,
        account: &Account,
        order: &Order,
        key: TradeKey<'_>,
        class: CallClass,
    ) -> Result<Answer> {
        if !account.can_query() {
            return Err(Conflict::CannotQuery { account: account.name.clone() }.into());
        }
        self.throttle(account, order, class).await?;
        let answer = account.query(key).await;
        let is_unnumbered = matches!(answer, Ok(QueryReply::Unnumbered));
        self.record_call_outcome(account, None, &answer).await;
        let note = match answer {
            Ok(QueryReply::Trade(mut message)) => {
                if let Some(why) = self.doubt_about_seller(account, order, key.number).await? {
                    message.content = MessageContent::Rejected(why);
                }
                let content = message.content.clone();
                return Ok(match (self.apply(*message).await?, content) {
                    (Verdict::Rejected(why), _) => Answer::Rejected(why.code),
                    (_, MessageContent::Trade(seen)) => Answer::Applied(seen.into()),
                    _ => Answer::NoTrade,
                });
            }
            Ok(QueryReply::Unnumbered | QueryReply::NoTrade) => FailureReason::NoSuchTrade,
            Err(ref error) => error.reason(),
        };
        let step = Step::because(StepKind::Queried, note.about_trade(key.number));
        self.store.add_step(&order.id, &step).await?;
        if let Err(CallError::UnknownCertificate(digest)) = &answer {
            let cause = AnomalyCause::UnknownCertificate {
                account: account.name.clone(),
                serial: digest.clone(),
            };
            let alert =
                AlertCode::UnknownCertificate.about(&format!("{}:{digest}", account.name), cause);
            self.store.raise(&[NewAnomaly::alert(&alert, Some(&account.name), None)]).await?;
        }
        Ok(answer.map(|_| if is_unnumbered { Answer::Unnumbered } else { Answer::NoTrade })?)
    }
}
