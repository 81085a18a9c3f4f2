//! Starting a trade with a given product.
//!
//! One attempt has four steps, and holds no lock while it calls Alipay:
//! 1. Choose the trade, on a copy of the order.
//! 2. If Alipay will bind the trade's number to our call, commit that choice first.
//! 3. Get the buyer's payment instruction.
//! 4. Commit the start and its polling job, unless the order has changed the choice meanwhile.

use time::Duration;

use super::instruction::Instruction;
use crate::alipay::{Account, InstructionKind};
use crate::domain::{
    Buyer, Conflict, Effects, Order, PaymentUrl, Product, Status, Timestamp, Trade, clock,
};
use crate::payments::{Payments, Result};

/// Starts of one trade that are closer together than this are recorded as one.
const SAME_START: Duration = Duration::seconds(30);
const MAX_ATTEMPTS: u32 = 3;

pub struct TradeRequest<'a> {
    pub product: Product,
    pub buyer: &'a Buyer,
    /// If false, the last trade that the order may have will do, whatever its product.
    pub is_exact: bool,
}

/// A trade that is being polled, and may now be shown to its buyer.
pub struct Started {
    pub trade: Trade,
    /// See [`Account::payment_instruction`].
    pub instruction: String,
    pub is_new: bool,
}

/// Why an attempt ended without a trade.
#[derive(Clone, Copy, PartialEq)]
enum NotStarted {
    NotPayable,
    /// Another request has started a different trade meanwhile. Trying again would undo that.
    Overtaken,
    /// The order has changed, or Alipay will not take the trade's number. It is worth another attempt.
    Stale,
}

type Outcome = std::result::Result<Started, NotStarted>;

impl Payments {
    /// How much longer a buyer can be sent to Alipay, if they can. An order whose time is up gives
    /// `None` even before it has been closed.
    pub fn time_to_pay(&self, order: &Order, now: Timestamp) -> Option<Duration> {
        let last = self
            .account_of(order)
            .map_or(order.expires_at, |account| account.last_start_time(order));
        let is_open = order.status() == Status::Pending
            && order.has_a_trade_left()
            && !order.has_open_scan()
            && self.has_shop_for(order);
        Some(last - now).filter(|left| left.is_positive() && is_open)
    }

    /// False once the order's shop has left the config, and so would not hear of a payment.
    pub fn has_shop_for(&self, order: &Order) -> bool {
        let shop = self.shops.get(&order.shop);
        shop.is_some_and(|shop| shop.epay.is_some() || order.terms.epay.is_none())
    }

    /// `None` if the order cannot be paid in the requested way.
    pub(super) async fn start_trade(
        &self,
        order: &Order,
        request: &TradeRequest<'_>,
    ) -> Result<Option<Started>> {
        self.store.can_take_payments().await?;
        let mut outcome = Attempt::new(self, order, request)?.run(order).await?;
        for _ in 1..MAX_ATTEMPTS {
            if matches!(outcome, Err(NotStarted::Stale)) {
                let order = self.load_order(&order.id).await?;
                outcome = Attempt::new(self, &order, request)?.run(&order).await?;
            }
        }
        match outcome {
            Ok(started) => Ok(Some(started)),
            Err(why) if request.is_exact && why != NotStarted::NotPayable => {
                Err(Conflict::TradeReplaced.into())
            }
            Err(_) => Ok(None),
        }
    }
}

struct Attempt<'a> {
    payments: &'a Payments,
    account: &'a Account,
    request: &'a TradeRequest<'a>,
    began_at: Timestamp,
}

impl<'a> Attempt<'a> {
    fn new(payments: &'a Payments, order: &Order, request: &'a TradeRequest) -> Result<Self> {
        Ok(Self { payments, account: payments.account_of(order)?, request, began_at: clock::now() })
    }

    async fn run(&self, order: &Order) -> Result<Outcome> {
        let Self { payments, account, began_at, .. } = *self;
        let Some(mut trade) = self.choose(&mut order.clone(), &mut Effects::default()) else {
            return Ok(Err(NotStarted::NotPayable));
        };
        let kind = account.instruction_kind(trade.product.unwrap_or(self.request.product));
        let was_stored = order.trades.contains(&trade);
        if kind.binds_the_number() && !was_stored {
            let reserved = payments.change(&order.id, |order, effects| self.choose(order, effects));
            let (_, Some(reserved)) = reserved.await? else {
                return Ok(Err(NotStarted::NotPayable));
            };
            trade = reserved;
        }
        let Some(instruction) =
            payments.instruction(account, order, &trade, kind, began_at).await?
        else {
            return Ok(Err(NotStarted::Stale));
        };
        let has_just_started = trade.sent_at.is_some_and(|at| began_at - at <= SAME_START);
        if was_stored && has_just_started && !instruction.is_from_a_call {
            return Ok(Ok(Started { trade, instruction: instruction.text, is_new: false }));
        }
        let record = |order: &mut Order, effects: &mut Effects| {
            self.record_start(order, effects, &trade, kind, &instruction)
        };
        payments.change_optimistically(order, record).await
    }

    /// Picks the trade for this request, adding one to the order if need be.
    fn choose(&self, order: &mut Order, effects: &mut Effects) -> Option<Trade> {
        let TradeRequest { product, buyer, is_exact } = *self.request;
        self.payments.time_to_pay(order, clock::now())?;
        let trade =
            order.choose_trade(product, self.account.payee(), buyer, self.began_at, effects)?;
        (!is_exact || trade.product == Some(product)).then_some(trade)
    }

    /// Step 4, for the trade that `instruction` was obtained for. An error undoes its changes.
    fn record_start(
        &self,
        order: &mut Order,
        effects: &mut Effects,
        instructed: &Trade,
        kind: InstructionKind,
        instruction: &Instruction,
    ) -> Outcome {
        let chosen = self.choose(order, effects).ok_or(NotStarted::NotPayable)?;
        let is_same_number = chosen.number == instructed.number;
        if !is_same_number && kind.binds_the_number() {
            return Err(NotStarted::Overtaken);
        }
        if !is_same_number
            || chosen.product != instructed.product
            || chosen.buyer.ip != instructed.buyer.ip
        {
            return Err(NotStarted::Stale);
        }
        let is_new_url = instruction.is_from_a_call && kind != InstructionKind::Created;
        let url = is_new_url
            .then(|| PaymentUrl { url: instruction.text.clone(), obtained_at: self.began_at });
        order.record_start(&chosen.number, url, clock::now(), effects);
        if kind == InstructionKind::Created {
            order.note_created(&chosen.number, &instruction.text);
        }
        Ok(Started {
            trade: order.current_trade().ok_or(NotStarted::Stale)?.clone(),
            instruction: instruction.text.clone(),
            is_new: chosen.sent_at.is_none(),
        })
    }
}
