//! A scan's job. It goes on if the till's page, or the instance that made the call, has gone away.

use time::Duration;

use crate::alipay::TradeKey;
use crate::domain::{
    ASK_EVERY, CancelReply, FailureReason, Order, ScanStep, Shown, Timestamp, Trade, TradeRef,
    TradeStatus, clock,
};
use crate::payments::trades::queries::Answer;
use crate::payments::{CallClass, Error, Result, SystemAccess};

/// A cancel that could not leave this soon after it was decided is left to the next turn. Another
/// instance may have taken the scan over by then.
const CANCEL_LEAVES_WITHIN: Duration = Duration::seconds(5);

impl SystemAccess {
    /// One turn. Gives the wait until the next, if there is to be one.
    pub async fn follow_scan(&self, polled: &TradeRef) -> Result<Option<Duration>> {
        let order = self.load_order(&polled.order_id).await?;
        let number = polled.number(&order);
        let Some(trade) = order.unpaid_trade(number) else { return Ok(None) };
        if trade.is_held() {
            return self.poll_trade(polled).await;
        }
        if trade.expired && trade.open_scan().is_none() {
            return Ok(None);
        }
        let scanned_at = trade.sent_at.unwrap_or(order.created_at);
        let is_restored = self.store.may_be_restored_since(scanned_at).await?;
        let shown = self.look(&order, trade).await?;
        let turn = self.change(&order.id, |order, effects| {
            let now = clock::now();
            (order.next_scan_step(number, &shown, is_restored, now, effects), now)
        });
        let (fresh, (step, decided_at)) = turn.await?;
        let trade = fresh.unpaid_trade(number).unwrap_or(trade);
        match step {
            ScanStep::Cancel => {
                self.cancel(&fresh, trade, decided_at).await.map(|()| Some(ASK_EVERY))
            }
            ScanStep::Close(wait) => {
                match self.close_trade(&fresh, trade, TradeKey::of(trade), CallClass::Till).await {
                    // The next query shows the close, or a buyer who was quicker.
                    Ok(()) if !trade.close_sent => Ok(Some(Duration::ZERO)),
                    Ok(()) | Err(Error::Alipay(_)) => Ok(Some(wait)),
                    Err(error) => Err(error),
                }
            }
            ScanStep::Wait(wait) => Ok(Some(wait)),
            ScanStep::Done => Ok(None),
        }
    }

    async fn look(&self, order: &Order, trade: &Trade) -> Result<Shown> {
        if trade.closed {
            return Ok(Shown::Decided);
        }
        Ok(match self.query_trade(order, trade, CallClass::Till).await {
            Ok(Answer::NoTrade) => Shown::NoTrade,
            Ok(Answer::Unnumbered) => Shown::Unnumbered,
            Ok(Answer::Applied(seen)) if seen.status == TradeStatus::WaitBuyerPay => Shown::Unpaid,
            Ok(Answer::Applied(_)) => Shown::Decided,
            Ok(Answer::Rejected(code)) => Shown::Nothing(FailureReason::verbatim(code)),
            // Alipay may have shown a payment that could not be recorded. No cancel may follow that.
            Err(error @ (Error::Store(_) | Error::Overloaded | Error::Throttled)) => {
                return Err(error);
            }
            Err(error) => Shown::Nothing(error.reason()),
        })
    }

    /// It follows the last query with no pause, so it shares that query's place in the rate limit.
    async fn cancel(&self, order: &Order, trade: &Trade, decided_at: Timestamp) -> Result<()> {
        let reply = match self.account_for(order, trade) {
            Ok(_) if clock::now() - decided_at > CANCEL_LEAVES_WITHIN => return Ok(()),
            Ok(account) => (account.cancel(TradeKey::of(trade)).await)
                .unwrap_or_else(|error| CancelReply::Unfinished(error.reason())),
            Err(error) => CancelReply::Refused(error.reason()),
        };
        let noted = self
            .change(&order.id, |order, effects| order.note_cancel(&trade.number, reply, effects));
        noted.await.map(drop)
    }
}
