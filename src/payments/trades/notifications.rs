//! Taking in Alipay's word, whether it was pushed or asked for.

use std::sync::Arc;

use crate::alipay::{Account, CallError, TradeKey, Unverified};
use crate::domain::{
    AlertCode, AnomalyCause, Conflict, FailureReason, Message, MessageContent, Observation, Order,
    Rejection, RejectionCode, Step, StepKind, Trade, Verdict,
};
use crate::payments::Scoped;
use crate::payments::{CallClass, Error, Payments, Result};
use crate::store::{AnomalyFilter, Cursor, MessageOutcome, NewAnomaly, Scope};

/// What came of asking about a trade.
pub(in crate::payments) enum Answer {
    NoTrade,
    Applied(Box<Observation>),
    Rejected(RejectionCode),
}

impl Payments {
    /// Verifies a notification and applies it.
    pub async fn receive_notification(
        &self,
        name: &str,
        suffix: &str,
        body: &[u8],
    ) -> Result<Verdict> {
        let account = self.account_or_successor(name).await?;
        // Verifying a message only to turn it away would take the cores from those that have a place.
        if self.messages.is_full() {
            return Err(Error::Overloaded);
        }
        let mut message = account
            .verify_notification(body, suffix)
            .await
            .map_err(|why| self.refuse(account, body, why))?;
        // Boxed, because its future is large and would otherwise weigh on every notification.
        if account.confirms_notifications() && Box::pin(self.is_disowned(account, &message)).await?
        {
            message.content = MessageContent::Rejected(
                RejectionCode::NotConfirmed.because(AnomalyCause::Disowned),
            );
        }
        if account.name != name {
            Box::pin(self.adopt_order(account, &message)).await?;
        }
        let verdict = self.apply(message).await?;
        // Anyone can replay an old one.
        if verdict == Verdict::Applied {
            self.note_notified(account).await;
        }
        Ok(verdict)
    }

    /// Keeps a message that failed verification for the console to diagnose.
    pub(in crate::payments) fn refuse(
        &self,
        account: &Account,
        message: &[u8],
        why: Unverified,
    ) -> Error {
        let is_kept = || self.unverified_log.offer(Some(&account.name), || message.to_vec());
        if why != Unverified::Busy && !message.is_empty() && is_kept() {
            tracing::warn!(account = account.name, "message refused: {why}");
        }
        why.into()
    }

    /// The same for an EPay request, which must have been cleared of keys.
    pub fn refuse_epay(&self, request: impl FnOnce() -> Vec<u8>) {
        if self.unverified_log.offer(None, request) {
            tracing::warn!("an EPay request was refused: the console's Refused page says why");
        }
    }

    /// Alipay stops vouching for a notification once it has had `success`, so repeats are not
    /// asked about.
    async fn is_disowned(&self, account: &Account, message: &Message) -> Result<bool> {
        let (Some(notify_id), MessageContent::Trade(_)) = (&message.notify_id, &message.content)
        else {
            return Ok(false);
        };
        Ok(!self.store.has_accepted(message).await? && !account.confirm(notify_id).await?)
    }

    pub(in crate::payments) async fn apply(&self, message: Message) -> Result<Verdict> {
        let message = Arc::new(message);
        let MessageOutcome { verdict, order_id: order } = self.messages.submit(&message).await?;
        let (account, source) = (&message.account, message.source.as_str());
        let out_trade_no = message.out_trade_no.as_deref();
        if let Verdict::Rejected(why) = &verdict {
            tracing::warn!(
                order,
                account,
                source,
                out_trade_no,
                code = why.code.as_str(),
                "message rejected"
            );
        } else {
            tracing::info!(
                order,
                account,
                source,
                out_trade_no,
                verdict = verdict.as_str(),
                "message accepted"
            );
        }
        Ok(verdict)
    }

    /// For the operator: asks about each of an order's trades. Says whether any answer was applied.
    pub async fn query_all_trades(&self, order: &Scoped<Order>) -> Result<bool> {
        let mut outcome = Ok(false);
        for trade in &order.trades {
            // Only its own seller is answered about a trade_no, which mends a mistyped seller_id.
            let answer = match (&trade.payment, self.account_of(order)) {
                (Some(_), Ok(account)) => {
                    self.query(account, order, TradeKey::of(trade), CallClass::Operator).await
                }
                _ => self.query_trade(order, trade, CallClass::Operator).await,
            };
            // One that cannot be asked about must not keep the others from it.
            outcome = outcome.and_then(|any| Ok(matches!(answer?, Answer::Applied(_)) || any));
        }
        outcome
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
        self.record_call_outcome(account, None, &answer).await;
        let note = match answer {
            Ok(Some(mut message)) => {
                if let Some(why) = self.doubt_about_seller(account, order, key.number).await? {
                    message.content = MessageContent::Rejected(why);
                }
                let content = message.content.clone();
                return Ok(match (self.apply(message).await?, content) {
                    (Verdict::Rejected(why), _) => Answer::Rejected(why.code),
                    (_, MessageContent::Trade(seen)) => Answer::Applied(seen.into()),
                    _ => Answer::NoTrade,
                });
            }
            Ok(None) => FailureReason::NoSuchTrade,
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
        Ok(answer.map(|_| Answer::NoTrade)?)
    }
}
