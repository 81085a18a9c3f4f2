//! Sending the buyer to Alipay, and receiving them back.

use time::Duration;

use super::{Error, Payments, Result, Share};
use crate::alipay::{Account, LinkKind};
use crate::domain::{
    Effects, Link, Order, Product, Status, Step, StepKind, Timestamp, Trade, clock,
};
use crate::store::{Budget, OrderKey, Scope};

/// A token's lifetime is unknown, so its link is a fallback only while it is this fresh.
const TOKEN_FRESH_FOR: Duration = Duration::minutes(1);
/// Departures closer together than this count as one.
const SAME_DEPARTURE: Duration = Duration::seconds(30);
/// A try ends early if the order has changed meanwhile, or its number proves to be spent.
const MAX_TRIES: u32 = 3;

pub enum Departure {
    /// Send the browser to this URL.
    To(String),
    /// Show this URL as a QR code.
    Scan(String),
    /// The order cannot be paid now. Its own page says why.
    Stay,
}

impl Payments {
    /// An order's id is its buyer's key to it.
    pub async fn buyers_order(&self, id: &str) -> Result<Order> {
        self.order(id).await
    }

    /// How much longer a buyer can be sent to Alipay, if they can. Expiry counts even before it
    /// has been recorded.
    pub fn time_to_pay(&self, order: &Order, now: Timestamp) -> Option<Duration> {
        let last = self
            .account_of(order)
            .map_or(order.expires_at, |account| account.last_departure(order));
        let is_open = order.status() == Status::Pending && order.has_a_trade_left();
        Some(last - now).filter(|left| left.is_positive() && is_open)
    }

    /// Whether this device would be given a QR code.
    pub fn pays_by_code(&self, order: &Order, on_phone: bool) -> bool {
        let by_code = |account: &Account| account.product(false) == Product::Precreate;
        !on_phone && self.account_of(order).is_ok_and(by_code)
    }

    /// Alipay's code for a desktop to show. Looking at a page does not take the order away from a
    /// phone that is paying it in another way.
    pub async fn code_to_show(&self, order: &Order) -> Option<String> {
        let product = order.current_trade().and_then(|trade| trade.product);
        if !self.pays_by_code(order, false) || product.is_some_and(|it| it != Product::Precreate) {
            return None;
        }
        match self.start_payment(order, false).await {
            Ok(Departure::Scan(url)) => Some(url),
            _ => None,
        }
    }

    pub async fn start_payment(&self, order: &Order, on_phone: bool) -> Result<Departure> {
        let mut departure = self.try_departure(order, on_phone).await?;
        for _ in 1..MAX_TRIES {
            if departure.is_none() {
                departure = self.try_departure(&self.order(&order.id).await?, on_phone).await?;
            }
        }
        Ok(departure.unwrap_or(Departure::Stay))
    }

    /// `None` if it is to be tried again, with the order as it then stands.
    async fn try_departure(&self, order: &Order, on_phone: bool) -> Result<Option<Departure>> {
        let now = clock::now();
        if self.time_to_pay(order, now).is_none() {
            return Ok(Some(Departure::Stay));
        }
        let account = self.account_of(order)?;
        let choose = |order: &mut Order, effects: &mut Effects| {
            self.time_to_pay(order, clock::now())?;
            order.choose_trade(account.product(on_phone), account.payee(), now, effects)
        };
        let Some(mut trade) = choose(&mut order.clone(), &mut Effects::default()) else {
            return Ok(Some(Departure::Stay));
        };
        let is_stored = order.trades.contains(&trade);
        if !is_stored && trade.product == Some(Product::Precreate) {
            // The call binds the number to this product, even if its reply is lost.
            let Some(stored) = self.change(&order.id, choose).await?.1 else { return Ok(None) };
            trade = stored;
        }
        let Some((url, new_link)) = self.link(account, order, &trade, now).await? else {
            return Ok(None);
        };

        // The watch is committed before the buyer leaves.
        let is_repeat = is_stored && trade.sent_at.is_some_and(|at| now - at <= SAME_DEPARTURE);
        if new_link.is_some() || !is_repeat {
            let departed = self.change(&order.id, |order, effects| {
                let chosen = choose(order, effects)?;
                let is_same = (&chosen.number, chosen.product) == (&trade.number, trade.product);
                is_same.then(|| order.depart(&trade.number, new_link, clock::now(), effects))
            });
            if departed.await?.1.is_none() {
                return Ok(None);
            }
        }
        let is_code = !on_phone && trade.product == Some(Product::Precreate);
        Ok(Some(if is_code { Departure::Scan(url) } else { Departure::To(url) }))
    }

    /// A URL of the cashier, and the link to keep if Alipay has just been called for it. `None` if
    /// Alipay would not take the trade's number.
    async fn link(
        &self,
        account: &Account,
        order: &Order,
        trade: &Trade,
        now: Timestamp,
    ) -> Result<Option<(String, Option<Link>)>> {
        let product = trade.product.unwrap_or(Product::Wap);
        let kind = account.link_kind(product);
        if kind != LinkKind::Signed {
            let is_fresh =
                |link: &&Link| kind == LinkKind::Code || now - link.obtained_at < TOKEN_FRESH_FOR;
            let kept = trade.fresh_code(now).filter(is_fresh);
            let is_enough = kept.is_some() && kind == LinkKind::Code;
            if is_enough || !self.may_call_for_buyer(account, order, kept.is_some()).await? {
                return kept.map(|link| Some((link.url.clone(), None))).ok_or(Error::Throttled);
            }
        }
        let error = match account.cashier_url(order, &trade.number, product, &self.site, now).await
        {
            Ok(url) => {
                let link =
                    (kind != LinkKind::Signed).then(|| Link { url: url.clone(), obtained_at: now });
                return Ok(Some((url, link)));
            }
            Err(error) => error,
        };
        tracing::warn!(order = order.id, account = account.name, "{error}");
        let step = Step::new(StepKind::SendFailed, error.to_string());
        self.store.note(Some(&order.id), &step).await?;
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
    async fn may_call_for_buyer(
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

    /// The buyer starts over. Their next departure is to a new trade.
    pub async fn restart(&self, order: &Order) -> Result<()> {
        if self.time_to_pay(order, clock::now()).is_some() && order.can_restart() {
            self.change(&order.id, Order::restart).await?;
        }
        Ok(())
    }

    /// Verifies a buyer's return and gives its order. A return moves no money.
    pub async fn receive_return(&self, account: &str, query: &[u8]) -> Result<Order> {
        let account = self.account(account)?;
        let number =
            account.verify_return(query).map_err(|why| self.refuse(account, query, why))?;
        let order = self.store.order(&Scope::All, OrderKey::Number(&number)).await?;
        let order =
            order.filter(|order| order.account == account.name).ok_or(Error::NotFound("order"))?;
        if order.has_return(&number) {
            return Ok(order);
        }
        let returned = self
            .change(&order.id, |order, effects| order.come_back(&number, clock::now(), effects));
        Ok(returned.await?.0)
    }
}
