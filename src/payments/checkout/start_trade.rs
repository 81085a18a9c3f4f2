//! Starting a trade with a given product: choosing it, getting its ticket, and watching it.

use time::Duration;

use crate::alipay::{Account, InstructionKind};
use crate::domain::{
    Buyer, Conflict, Effects, Order, PaymentUrl, Product, Status, Step, StepKind, Timestamp, Trade,
    clock,
};
use crate::payments::{CallClass, Error, Payments, Result};
use crate::store::RateLimit;

/// A token's lifetime is unknown, so its link is a fallback only while it is this fresh.
const TOKEN_FRESH_FOR: Duration = Duration::minutes(1);
/// Departures closer together than this count as one.
const SAME_START: Duration = Duration::seconds(30);
/// A try ends early if the order has changed meanwhile, or its number proves to be spent.
const MAX_TRIES: u32 = 3;

pub struct TradeRequest<'a> {
    pub product: Product,
    pub buyer: &'a Buyer,
    /// If not, the order's last trade will do whatever its product.
    pub is_exact: bool,
}

/// A trade that is being watched, and may now be shown to its buyer.
pub struct Started {
    pub trade: Trade,
    /// See [`Account::instruction`].
    pub instruction: String,
    pub is_new: bool,
}

enum Try {
    Started(Box<Started>),
    CannotBePaid,
    /// Another request has started a different trade meanwhile. Trying again would undo that.
    Overtaken,
    /// With the order as it then stands.
    Again,
}

/// A ticket, and whether Alipay has just been called for it.
type Instruction = (String, bool);

impl Payments {
    /// How much longer a buyer can be sent to Alipay, if they can. Expiry counts even before it
    /// has been recorded.
    pub fn time_to_pay(&self, order: &Order, now: Timestamp) -> Option<Duration> {
        let last = self
            .account_of(order)
            .map_or(order.expires_at, |account| account.last_start_time(order));
        let is_open = order.status() == Status::Pending && order.has_a_trade_left();
        Some(last - now).filter(|left| left.is_positive() && is_open)
    }

    /// `None` if the order cannot be paid so.
    pub(in crate::payments) async fn start(
        &self,
        order: &Order,
        request: &TradeRequest<'_>,
    ) -> Result<Option<Started>> {
        let mut outcome = self.try_start(order, request).await?;
        for _ in 1..MAX_TRIES {
            if matches!(outcome, Try::Again) {
                outcome = self.try_start(&self.order(&order.id).await?, request).await?;
            }
        }
        match outcome {
            Try::Started(started) => Ok(Some(*started)),
            Try::Overtaken | Try::Again if request.is_exact => Err(Conflict::TradeReplaced.into()),
            _ => Ok(None),
        }
    }

    async fn try_start(&self, order: &Order, request: &TradeRequest<'_>) -> Result<Try> {
        let (account, now) = (self.account_of(order)?, clock::now());
        let choose = |order: &mut Order, effects: &mut Effects| {
            self.time_to_pay(order, clock::now())?;
            let trade = order.choose_trade(
                request.product,
                account.payee(),
                request.buyer,
                now,
                effects,
            )?;
            Some(trade).filter(|trade| !request.is_exact || trade.product == Some(request.product))
        };
        let would_choose = |order: &Order| choose(&mut order.clone(), &mut Effects::default());
        let Some(mut trade) = would_choose(order) else {
            return Ok(Try::CannotBePaid);
        };
        let kind = account.instruction_kind(trade.product.unwrap_or(request.product));
        let is_stored = order.trades.contains(&trade);
        // Such a call binds the number to this request, even if its reply is lost.
        let binds = matches!(kind, InstructionKind::Code | InstructionKind::Created);
        if binds && !is_stored {
            let Some(stored) = self.change(&order.id, choose).await?.1 else {
                return Ok(Try::CannotBePaid);
            };
            trade = stored;
        }
        let Some((instruction, is_fresh)) =
            self.instruction(account, order, &trade, kind, now).await?
        else {
            return Ok(Try::Again);
        };
        if !is_fresh && is_stored && trade.sent_at.is_some_and(|at| now - at <= SAME_START) {
            return Ok(Try::Started(Started { trade, instruction, is_new: false }.into()));
        }

        // The watch is committed before the buyer leaves.
        let departed = self.change_optimistically(order, |order, effects| {
            let asked = |it: &Trade| (it.number.clone(), it.product, it.buyer.ip);
            let chosen = match would_choose(order) {
                None => return Try::CannotBePaid,
                Some(chosen) if binds && chosen.number != trade.number => return Try::Overtaken,
                Some(chosen) if asked(&chosen) != asked(&trade) => return Try::Again,
                Some(chosen) => chosen,
            };
            choose(order, effects);
            let is_link = is_fresh && kind != InstructionKind::Created;
            let link = is_link.then(|| PaymentUrl { url: instruction.clone(), obtained_at: now });
            order.record_start(&trade.number, link, clock::now(), effects);
            if kind == InstructionKind::Created {
                order.note_created(&trade.number, &instruction);
            }
            order.current_trade().cloned().map_or(Try::Again, |trade| {
                Try::Started(
                    Started {
                        trade,
                        instruction: instruction.clone(),
                        is_new: chosen.sent_at.is_none(),
                    }
                    .into(),
                )
            })
        });
        departed.await
    }

    /// `None` if Alipay would not take the trade's number.
    async fn instruction(
        &self,
        account: &Account,
        order: &Order,
        trade: &Trade,
        kind: InstructionKind,
        now: Timestamp,
    ) -> Result<Option<Instruction>> {
        let link = trade.fresh_code(now);
        let kept = match kind {
            InstructionKind::Signed => {
                return Ok(Some((
                    account.payment_instruction(order, trade, &self.site, now).await?,
                    false,
                )));
            }
            InstructionKind::Token => {
                link.filter(|it| now - it.obtained_at < TOKEN_FRESH_FOR).map(|it| &it.url)
            }
            InstructionKind::Code => link.map(|link| &link.url),
            InstructionKind::Created => trade.trade_no.as_ref(),
        };
        let is_enough = kept.is_some() && kind != InstructionKind::Token;
        if is_enough || !self.may_call_for_buyer(account, order, kept.is_some()).await? {
            return kept
                .map(|instruction| Some((instruction.clone(), false)))
                .ok_or(Error::Throttled);
        }

        let instruction = account.payment_instruction(order, trade, &self.site, now).await;
        self.record_call_outcome(
            account,
            Some(trade.product.unwrap_or(Product::Wap)),
            &instruction,
        )
        .await;
        let error = match instruction {
            Ok(instruction) => return Ok(Some((instruction, true))),
            Err(error) => error,
        };
        tracing::warn!(order = order.id, account = account.name, "{error}");
        let noted = self.change(&order.id, |order, effects| {
            effects.steps.push(Step::because(StepKind::SendFailed, error.reason()));
            if error.stops_the_product() {
                order.note_refused(&trade.number);
            }
        });
        noted.await?;
        if !error.is_number_spent() {
            return Err(error.into());
        }
        // The trade in the way may be this order's own, and paid.
        self.query_trade(order, trade, CallClass::Buyers).await?;
        self.change(&order.id, |order, effects| order.replace_trade(&trade.number, effects))
            .await?;
        Ok(None)
    }

    /// Reloading pay_url must not flood Alipay. A buyer whose tries fail gets more of them than
    /// one who already has a link to fall back on.
    pub(in crate::payments) async fn may_call_for_buyer(
        &self,
        account: &Account,
        order: &Order,
        has_link: bool,
    ) -> Result<bool> {
        let (name, burst, seconds) = if has_link { ("repay", 3, 20) } else { ("pay", 15, 10) };
        let key = format!("{name}:{}", order.id);
        if !self
            .store
            .try_acquire(&RateLimit { key, burst, interval: Duration::seconds(seconds) })
            .await?
        {
            return Ok(false);
        }
        match self.throttle(account, order, CallClass::Buyers).await {
            Err(Error::Throttled) => Ok(false),
            paced => paced.map(|()| true),
        }
    }
}
