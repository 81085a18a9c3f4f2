//! Applying Alipay's notifications.

use std::sync::Arc;

use crate::alipay::{Account, Unverified};
use crate::domain::{
    AnomalyCause, Message, MessageContent, RejectionCode, Source, Translated, Verdict,
};
use crate::epay;
use crate::payments::batcher::{Optimistic, within_deadline};
use crate::payments::{Error, Payments, Result};
use crate::store::{MessageOutcome, NewUnverified};

impl Payments {
    /// Verifies a notification and applies it.
    pub async fn receive_notification(
        &self,
        name: &str,
        suffix: &str,
        body: &[u8],
    ) -> Result<Verdict> {
        let account = self.account_or_successor(name).await?;
        // Verifying a message only to turn it away would take the cores from the messages in the queue.
        if self.notifications.is_full() || self.messages.is_full() {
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
            Box::pin(self.adopt_order_of(&message)).await?;
        }
        let verdict = self.apply(message).await?;
        // Anyone can replay an old notification, so only a new one shows that Alipay reaches us.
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
        let is_kept = || {
            let (account, cause) = (account.clone(), Translated::of(&why));
            let describe = move |body: Vec<u8>| NewUnverified {
                claims: account.summarise_unverified(&body),
                account: Some(account.name),
                cause,
                body,
            };
            self.unverified_log.offer(|| message.to_vec(), describe)
        };
        if why != Unverified::Busy && !message.is_empty() && is_kept() {
            tracing::warn!(account = account.name, "message refused: {why}");
        }
        why.into()
    }

    /// The same for an EPay request, which must have been cleared of keys.
    pub fn refuse_epay(&self, request: impl FnOnce() -> Vec<u8>) {
        let shops = Arc::clone(&self.shops);
        let describe = move |body: Vec<u8>| NewUnverified {
            account: None,
            cause: Translated::of(&epay::explain::explain(&body, &shops).cause),
            claims: epay::explain::summarise(&body),
            body,
        };
        if self.unverified_log.offer(request, describe) {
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
        let MessageOutcome { verdict, order_id: order } =
            within_deadline(self.commit_message(&message)).await?;
        let account = &message.account;
        let source = message.source.as_str();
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

    async fn commit_message(&self, message: &Arc<Message>) -> Result<MessageOutcome> {
        if message.source == Source::Notification {
            let first_try = Arc::new(Optimistic(Arc::clone(message)));
            if let Some(order_id) = self.notifications.submit(&first_try).await? {
                return Ok(MessageOutcome { verdict: Verdict::Applied, order_id: Some(order_id) });
            }
        }
        self.messages.submit(message).await
    }
}
