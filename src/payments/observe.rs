//! Taking in Alipay's word, whether it was pushed or asked for.

use std::sync::Arc;

use super::{Error, Payments, Result};
use crate::alipay::{Account, CallError, Unverified};
use crate::domain::{
    AlertCode, Message, Observation, Order, Reading, RejectionCode, Step, StepKind, Verdict,
};
use crate::store::{Budget, Judged, NewAnomaly};

impl Payments {
    /// Verifies a notification and applies it.
    pub async fn receive_notification(&self, account: &str, body: &[u8]) -> Result<Verdict> {
        let account = self.account(account)?;
        // Verifying a message only to turn it away would take the cores from those that have a place.
        if self.messages.is_full() {
            return Err(Error::Overloaded);
        }
        let mut message = account
            .verify_notification(body)
            .await
            .map_err(|why| self.refuse(account, body, why))?;
        // Boxed, because its future is large and would otherwise weigh on every notification.
        if account.confirms_notifications() && Box::pin(self.is_disowned(account, &message)).await?
        {
            let detail = "Its signature is good, but notify_verify says that Alipay did not send it \
                          in the last minute.";
            message.reading = Reading::Rejected(RejectionCode::NotConfirmed.because(detail));
        }
        self.apply(message).await
    }

    /// Keeps a message that failed verification for the console to diagnose.
    pub(super) fn refuse(&self, account: &Account, message: &[u8], why: Unverified) -> Error {
        if why != Unverified::Busy && self.refusals.offer(&account.name, message) {
            tracing::warn!(account = account.name, "message refused: {why}");
        }
        why.into()
    }

    /// Alipay stops vouching for a notification once it has had `success`, so repeats are not
    /// asked about.
    async fn is_disowned(&self, account: &Account, message: &Message) -> Result<bool> {
        let (Some(notify_id), Reading::Trade(_)) = (&message.notify_id, &message.reading) else {
            return Ok(false);
        };
        Ok(!self.store.has_accepted(message).await? && !account.confirm(notify_id).await?)
    }

    pub(super) async fn apply(&self, message: Message) -> Result<Verdict> {
        let message = Arc::new(message);
        let Judged { verdict, order_id: order } = self.messages.submit(&message).await?;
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

    /// Takes one call from the account's budget for background work.
    pub(super) async fn pace(&self, account: &Account) -> Result<()> {
        let budget =
            Budget::per_second(format!("jobs:{}", account.name), account.max_calls_per_second);
        if self.store.spend(&budget).await? { Ok(()) } else { Err(Error::Throttled) }
    }

    /// Asks Alipay about an order and applies the answer, which it gives if there is a trade.
    pub async fn ask(&self, order: &Order) -> Result<Option<Observation>> {
        let account = self.account_of(order)?;
        if !account.can_query() {
            let detail = format!("account {} cannot query Alipay: set query = true", account.name);
            return Err(Error::Conflict { code: "cannot_query", field: None, detail });
        }
        self.pace(account).await?;
        let answer = account.query(order).await;
        let note = match answer {
            Ok(Some(message)) => {
                let reading = message.reading.clone();
                return Ok(match (self.apply(message).await?, reading) {
                    (Verdict::Applied, Reading::Trade(seen)) => Some(seen),
                    _ => None,
                });
            }
            Ok(None) => "TRADE_NOT_EXIST".to_owned(),
            Err(ref error) => error.to_string(),
        };
        self.store.note(Some(&order.id), &Step::new(StepKind::Queried, note.as_str())).await?;
        if let Err(CallError::UnknownCertificate(digest)) = &answer {
            let alert =
                AlertCode::UnknownCertificate.about(&format!("{}:{digest}", account.name), note);
            self.store.raise(&[NewAnomaly::alert(&alert, Some(&account.name), None)]).await?;
        }
        Ok(answer.map(|_| None)?)
    }
}
