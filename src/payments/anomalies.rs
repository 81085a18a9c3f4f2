//! Dealing with anomalies.

use super::{Payments, Result};
use crate::domain::{AlertCode, AnomalyKind, Conflict, Message, RejectionCode, Source, Verdict};
use crate::payments::Scoped;
use crate::store::{Anomaly, AnomalyFilter, Cursor, Scope};

/// More than Alipay ever says about one trade.
const MAX_CLAIMED_MESSAGES: u16 = 100;

impl Payments {
    pub async fn dismiss(&self, anomaly: &Scoped<Anomaly>) -> Result<()> {
        if !anomaly.code.can_be_dismissed() {
            return Err(Conflict::MustBeSettled.into());
        }
        Ok(self.store.dismiss(&anomaly.id).await?)
    }

    /// Judges a kept message afresh, under today's settings and orders. Its signature was checked
    /// when it came. notify_verify is not asked again, since it vouches for only a minute.
    pub async fn apply_again(&self, anomaly: &Scoped<Anomaly>) -> Result<Verdict> {
        let message = self.message_in(anomaly).await?;
        if anomaly.account.as_ref() == Some(&message.account) {
            return self.apply(message).await;
        }
        // Under the successor's name the message counts as another message, so applying it would leave
        // this anomaly open. If it is rejected again, that raises a new anomaly.
        self.adopt_order_of(&message).await?;
        let verdict = self.apply(message).await?;
        self.store.clear_alerts(std::slice::from_ref(&anomaly.key)).await?;
        Ok(verdict)
    }

    /// The operator says that a trade which looked older than its order is the order's own.
    pub async fn claim(&self, anomaly: &Scoped<Anomaly>) -> Result<Verdict> {
        let number = self.message_in(anomaly).await?.out_trade_no;
        let is_foreign = anomaly.code == RejectionCode::ForeignTrade.into();
        let number = number.filter(|_| is_foreign);
        let (Some(order_id), Some(number)) = (&anomaly.order_id, number) else {
            return Err(Conflict::NotForeign.into());
        };
        self.change(order_id, |order, _| order.claim_number(&number)).await?;

        // The trade may have been rejected in other messages too.
        let filter = AnomalyFilter {
            order_id: Some(order_id.clone()),
            codes: Some(vec![anomaly.code]),
            resolved: Some(false),
            ..AnomalyFilter::default()
        };
        let cursor = Cursor { after: None, limit: MAX_CLAIMED_MESSAGES };
        let all = self.store.anomalies(&Scope::All, &filter, &cursor).await?.map(|page| page.items);
        for other in all.into_iter().flatten().filter(|other| other.id != anomaly.id) {
            self.apply_again(&Scoped(other)).await?;
        }
        self.apply_again(anomaly).await
    }

    async fn message_in(&self, anomaly: &Anomaly) -> Result<Message> {
        let source = anomaly.source.filter(|source| *source != Source::Refund);
        let (Some(account), Some(source), Some(fields)) =
            (&anomaly.account, source, &anomaly.fields)
        else {
            return Err(Conflict::NoMessage.into());
        };
        let account = self.account_or_successor(account).await?;
        let mut message = account.read_again(source, fields, anomaly.heard_at);
        // An alert keeps its kind when a try at applying it changes its code.
        if anomaly.kind == AnomalyKind::Alert || anomaly.code == AlertCode::NotifyIdReused.into() {
            message.notify_id = Some(message.fingerprint());
        }
        Ok(message)
    }
}
