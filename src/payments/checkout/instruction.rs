//! Getting what a buyer needs to pay a trade, with as few calls to Alipay as will do.

use time::Duration;

use crate::alipay::{Account, CallError, InstructionKind};
use crate::domain::{Order, Product, Step, StepKind, Timestamp, Trade};
use crate::payments::{CallClass, Error, Payments, Result};
use crate::store::{Rate, RateLimit};

/// A token's lifetime is unknown, so its URL is a fallback only while it is this fresh.
const TOKEN_FRESH_FOR: Duration = Duration::minutes(1);
/// The calls that one order's buyer can cause. A buyer whose calls fail gets more of them than one
/// who already has a URL to fall back on.
const CALLS_WITHOUT_FALLBACK: Rate = Rate { burst: 15, interval: Duration::seconds(10) };
const CALLS_WITH_FALLBACK: Rate = Rate { burst: 3, interval: Duration::seconds(20) };

pub struct Instruction {
    /// See [`Account::payment_instruction`].
    pub text: String,
    /// Alipay has just been called for it.
    pub is_from_a_call: bool,
}

impl Payments {
    /// `None` if Alipay will not take the trade's number, in which case the trade has been replaced.
    pub(super) async fn instruction(
        &self,
        account: &Account,
        order: &Order,
        trade: &Trade,
        kind: InstructionKind,
        now: Timestamp,
    ) -> Result<Option<Instruction>> {
        let without_a_call = |text| Some(Instruction { text, is_from_a_call: false });
        let earlier_url = trade.fresh_code(now);
        let kept = match kind {
            InstructionKind::Signed => {
                let signed = account.payment_instruction(order, trade, &self.site, now).await?;
                return Ok(without_a_call(signed));
            }
            InstructionKind::Token => {
                earlier_url.filter(|it| now - it.obtained_at < TOKEN_FRESH_FOR).map(|it| &it.url)
            }
            InstructionKind::Code => earlier_url.map(|it| &it.url),
            InstructionKind::Created => trade.trade_no.as_ref(),
        };
        let is_reusable = kept.is_some() && kind != InstructionKind::Token;
        if is_reusable || !self.may_call_for_buyer(account, order, kept.is_some()).await? {
            return kept.cloned().map(without_a_call).ok_or(Error::Throttled);
        }
        let reply = account.payment_instruction(order, trade, &self.site, now).await;
        self.record_call_outcome(account, Some(trade.product.unwrap_or(Product::Wap)), &reply)
            .await;
        match reply {
            Ok(text) => Ok(Some(Instruction { text, is_from_a_call: true })),
            Err(error) => self.recover_from(error, order, trade).await.map(|()| None),
        }
    }

    /// Records a failed call. If the trade's number was at fault it replaces the trade, and
    /// otherwise it gives the error back.
    async fn recover_from(&self, error: CallError, order: &Order, trade: &Trade) -> Result<()> {
        tracing::warn!(order = order.id, account = order.account, "{error}");
        let noted = self.change(&order.id, |order, effects| {
            effects.steps.push(Step::because(StepKind::SendFailed, error.reason()));
            if error.rules_out_the_product() {
                order.note_refused(&trade.number);
            }
        });
        noted.await?;
        if !error.is_number_spent() {
            return Err(error.into());
        }
        // The trade that has the number may be this order's own, and paid.
        self.query_trade(order, trade, CallClass::Buyers).await?;
        self.change(&order.id, |order, effects| order.replace_trade(&trade.number, effects))
            .await?;
        Ok(())
    }

    /// Reloading pay_url must not flood Alipay.
    pub(super) async fn may_call_for_buyer(
        &self,
        account: &Account,
        order: &Order,
        has_fallback: bool,
    ) -> Result<bool> {
        let limit = match has_fallback {
            true => RateLimit::new(format!("repay:{}", order.id), CALLS_WITH_FALLBACK),
            false => RateLimit::new(format!("pay:{}", order.id), CALLS_WITHOUT_FALLBACK),
        };
        if !self.store.try_acquire(&limit).await? {
            return Ok(false);
        }
        match self.throttle(account, order, CallClass::Buyers).await {
            Err(Error::Throttled) => Ok(false),
            throttled => throttled.map(|()| true),
        }
    }
}
