//! Starting a trade with a given product: choosing it, getting its ticket, and watching it.

use time::Duration;

use crate::alipay::{Account, LinkKind};
use crate::domain::{
    Buyer, Conflict, Effects, Link, Order, Product, Status, Step, StepKind, Timestamp, Trade, clock,
};
use crate::payments::{Error, Payments, Result, Share};
use crate::store::Budget;

/// A token's lifetime is unknown, so its link is a fallback only while it is this fresh.
const TOKEN_FRESH_FOR: Duration = Duration::minutes(1);
/// Departures closer together than this count as one.
const SAME_DEPARTURE: Duration = Duration::seconds(30);
/// A try ends early if the order has changed meanwhile, or its number proves to be spent.
const MAX_TRIES: u32 = 3;

pub struct Wish<'a> {
    pub product: Product,
    pub buyer: &'a Buyer,
    /// If not, the order's last trade will do whatever its product.
    pub is_exact: bool,
}

/// A trade that is being watched, and may now be shown to its buyer.
pub struct Started {
    pub trade: Trade,
    /// See [`Account::ticket`].
    pub ticket: String,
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
type Ticket = (String, bool);

impl Payments {
    /// How much longer a buyer can be sent to Alipay, if they can. Expiry counts even before it
    /// has been recorded.
    pub fn time_to_pay(&self, order: &Order, now: Timestamp) -> Option<Duration> {
        let last = self
            .account_of(order)
            .map_or(order.expires_at, |account| account.last_departure(order));
        let is_open = order.status() == Status::Pending && order.has_a_trade_left();
        Some(last - now).filter(|left| left.is_positive() && is_open)
    }

    /// `None` if the order cannot be paid so.
    pub(in crate::payments) async fn start(
        &self,
        order: &Order,
        wish: &Wish<'_>,
    ) -> Result<Option<Started>> {
        let mut outcome = self.try_start(order, wish).await?;
        for _ in 1..MAX_TRIES {
            if matches!(outcome, Try::Again) {
                outcome = self.try_start(&self.order(&order.id).await?, wish).await?;
            }
        }
        match outcome {
            Try::Started(started) => Ok(Some(*started)),
            Try::Overtaken | Try::Again if wish.is_exact => Err(Conflict::TradeReplaced.into()),
            _ => Ok(None),
        }
    }

    async fn try_start(&self, order: &Order, wish: &Wish<'_>) -> Result<Try> {
        let (account, now) = (self.account_of(order)?, clock::now());
        let choose = |order: &mut Order, effects: &mut Effects| {
            self.time_to_pay(order, clock::now())?;
            let trade =
                order.choose_trade(wish.product, account.payee(), wish.buyer, now, effects)?;
            Some(trade).filter(|trade| !wish.is_exact || trade.product == Some(wish.product))
        };
        let would_choose = |order: &Order| choose(&mut order.clone(), &mut Effects::default());
        let Some(mut trade) = would_choose(order) else {
            return Ok(Try::CannotBePaid);
        };
        let kind = account.link_kind(trade.product.unwrap_or(wish.product));
        let is_stored = order.trades.contains(&trade);
        // Such a call binds the number to this request, even if its reply is lost.
        let binds = matches!(kind, LinkKind::Code | LinkKind::Created);
        if binds && !is_stored {
            let Some(stored) = self.change(&order.id, choose).await?.1 else {
                return Ok(Try::CannotBePaid);
            };
            trade = stored;
        }
        let Some((ticket, is_fresh)) = self.ticket(account, order, &trade, kind, now).await? else {
            return Ok(Try::Again);
        };
        if !is_fresh && is_stored && trade.sent_at.is_some_and(|at| now - at <= SAME_DEPARTURE) {
            return Ok(Try::Started(Started { trade, ticket, is_new: false }.into()));
        }

        // The watch is committed before the buyer leaves.
        let departed = self.revise(order, |order, effects| {
            let asked = |it: &Trade| (it.number.clone(), it.product, it.buyer.ip);
            let chosen = match would_choose(order) {
                None => return Try::CannotBePaid,
                Some(chosen) if binds && chosen.number != trade.number => return Try::Overtaken,
                Some(chosen) if asked(&chosen) != asked(&trade) => return Try::Again,
                Some(chosen) => chosen,
            };
            choose(order, effects);
            let is_link = is_fresh && kind != LinkKind::Created;
            let link = is_link.then(|| Link { url: ticket.clone(), obtained_at: now });
            order.depart(&trade.number, link, clock::now(), effects);
            if kind == LinkKind::Created {
                order.note_created(&trade.number, &ticket);
            }
            order.current_trade().cloned().map_or(Try::Again, |trade| {
                Try::Started(
                    Started { trade, ticket: ticket.clone(), is_new: chosen.sent_at.is_none() }
                        .into(),
                )
            })
        });
        departed.await
    }

    /// `None` if Alipay would not take the trade's number.
    async fn ticket(
        &self,
        account: &Account,
        order: &Order,
        trade: &Trade,
        kind: LinkKind,
        now: Timestamp,
    ) -> Result<Option<Ticket>> {
        let link = trade.fresh_code(now);
        let kept = match kind {
            LinkKind::Signed => {
                return Ok(Some((account.ticket(order, trade, &self.site, now).await?, false)));
            }
            LinkKind::Token => {
                link.filter(|it| now - it.obtained_at < TOKEN_FRESH_FOR).map(|it| &it.url)
            }
            LinkKind::Code => link.map(|link| &link.url),
            LinkKind::Created => trade.trade_no.as_ref(),
        };
        let is_enough = kept.is_some() && kind != LinkKind::Token;
        if is_enough || !self.may_call_for_buyer(account, order, kept.is_some()).await? {
            return kept.map(|ticket| Some((ticket.clone(), false))).ok_or(Error::Throttled);
        }

        let ticket = account.ticket(order, trade, &self.site, now).await;
        self.heed(account, Some(trade.product.unwrap_or(Product::Wap)), &ticket).await;
        let error = match ticket {
            Ok(ticket) => return Ok(Some((ticket, true))),
            Err(error) => error,
        };
        tracing::warn!(order = order.id, account = account.name, "{error}");
        let noted = self.change(&order.id, |order, effects| {
            effects.steps.push(Step::because(StepKind::SendFailed, error.trouble()));
            if error.stops_the_product() {
                order.note_refused(&trade.number);
            }
        });
        noted.await?;
        if !error.is_number_spent() {
            return Err(error.into());
        }
        // The trade in the way may be this order's own, and paid.
        self.ask(order, trade, Share::Buyers).await?;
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
        if !self.store.spend(&Budget { key, burst, interval: Duration::seconds(seconds) }).await? {
            return Ok(false);
        }
        match self.pace(account, order, Share::Buyers).await {
            Err(Error::Throttled) => Ok(false),
            paced => paced.map(|()| true),
        }
    }
}
