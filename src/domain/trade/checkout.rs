//! The buyer's way to Alipay and back. None of it moves money: it decides which trade the buyer is
//! sent to, and when Alipay is asked.

use time::Duration;

use super::polling::EAGER_GAP;
use crate::domain::{
    Buyer, BuyerId, Effects, Job, Order, Payee, PaymentUrl, Product, Status, Step, StepKind,
    Timestamp, Trade, TradeState, number,
};

/// A QR code lasts two hours, and a page shows it for up to twenty minutes.
const CODE_FRESH_FOR: Duration = Duration::minutes(90);

impl Trade {
    /// The QR code that Alipay gave for it, while that is worth showing.
    pub fn fresh_code(&self, now: Timestamp) -> Option<&PaymentUrl> {
        self.link.as_ref().filter(|link| now - link.obtained_at < CODE_FRESH_FOR)
    }

    /// Under one number Alipay may insist on one product, and may refuse to make a second code.
    fn suits(&self, product: Product, payee: &Payee, buyer: &Buyer, now: Timestamp) -> bool {
        let has_aged = self.link.is_some() && self.fresh_code(now).is_none();
        // A trade that began with no record of its product is taken to be a browser's.
        let may_be_any = product.works_in_a_browser() || !self.has_begun();
        self.product.map_or(may_be_any, |own| own == product)
            && self.payee.as_ref().is_none_or(|own| own == payee)
            && self.buyer.id.as_ref().is_none_or(|own| Some(own) == buyer.id.as_ref())
            && !(product == Product::Precreate && has_aged)
    }

    /// Every request under one number has to be the same, so the first address stays.
    fn take_buyer(&mut self, buyer: &Buyer) {
        if self.sent_at.is_none() && (self.payee.is_none() || self.refused) {
            self.buyer.ip = buyer.ip;
        }
        self.buyer.id = buyer.id.clone();
        self.buyer.code_digest = buyer.code_digest.clone().or(self.buyer.code_digest.take());
    }
}

impl Order {
    /// The trade that buyers are being sent to.
    pub fn current_trade(&self) -> Option<&Trade> {
        self.trades.iter().rfind(|trade| !trade.replaced)
    }

    pub(super) fn next_position(&self) -> Option<u8> {
        let latest = self.trades.iter().map(Trade::position).max().unwrap_or(0);
        (latest < number::MAX_TRADES).then_some(latest + 1)
    }

    /// False once the last of the order's trades has proved unusable.
    pub fn has_a_trade_left(&self) -> bool {
        self.current_trade().is_some() || self.next_position().is_some()
    }

    /// False once the last of the order's trades is an app's or a mini-program's.
    pub fn is_open_to_browsers(&self) -> bool {
        let product = self.current_trade().and_then(|trade| trade.product);
        self.next_position().is_some() || product.is_none_or(Product::works_in_a_browser)
    }

    /// Gives the trade to send a buyer to: the current one if it suits, or else a new one. The
    /// last that an order may have has to do for any browser, if its product is a browser's.
    pub fn choose_trade(
        &mut self,
        product: Product,
        payee: &Payee,
        buyer: &Buyer,
        now: Timestamp,
        effects: &mut Effects,
    ) -> Option<Trade> {
        self.change(effects, |order, _| {
            if order.status() != Status::Pending || order.has_open_scan() {
                return None;
            }
            let suits = |trade: &Trade| trade.suits(product, payee, buyer, now);
            if !order.current_trade().is_some_and(suits)
                && let Some(position) = order.next_position()
            {
                order.add_number(&number::later(&order.id, position, product));
            }
            let trade = order.trades.iter_mut().rfind(|trade| !trade.replaced)?;
            let own = *trade.product.get_or_insert(product);
            let will_do = own.works_in_a_browser() && product.works_in_a_browser();
            if !suits(trade) && !will_do {
                return None;
            }
            trade.take_buyer(buyer);
            (trade.payee.get_or_insert_with(|| payee.clone()) == payee).then(|| trade.clone())
        })
    }

    /// Records that a buyer is about to be sent to Alipay, and starts polling for the payment.
    pub fn record_start(
        &mut self,
        number: &str,
        new_link: Option<PaymentUrl>,
        now: Timestamp,
        effects: &mut Effects,
    ) {
        for trade in self.under_number(number) {
            trade.sent_at = Some(now);
            trade.refused = false;
            trade.link = new_link.clone().or(trade.link.take());
        }
        effects.steps.push(Step::new(StepKind::Sent, number));
        effects.jobs.push(Job::watch(self, number).after(EAGER_GAP));
    }

    /// For `jsapi`, whose trade exists as soon as Alipay has been asked for it.
    pub fn note_created(&mut self, number: &str, trade_no: &str) {
        if self.trade(trade_no).is_none() {
            let blank = self.under_number(number).find(|trade| trade.trade_no.is_none());
            blank.into_iter().for_each(|trade| trade.trade_no = Some(trade_no.to_owned()));
        }
    }

    pub fn note_refused(&mut self, number: &str) {
        self.under_number(number).for_each(|trade| trade.refused = true);
    }

    pub fn was_refused(&self, product: Product) -> bool {
        self.trades
            .iter()
            .rfind(|trade| trade.product == Some(product))
            .is_some_and(|it| it.refused)
    }

    /// Who an `auth_code` has already been found to be.
    pub fn buyer_with_code(&self, digest: &str) -> Option<&BuyerId> {
        let mut buyers = self.trades.iter().map(|trade| &trade.buyer);
        buyers.find(|buyer| buyer.code_digest.as_deref() == Some(digest))?.id.as_ref()
    }

    /// Whether starting over would lead anywhere new.
    pub fn can_restart(&self) -> bool {
        self.can_have_another_trade() && self.current_trade().is_some_and(Trade::has_begun)
    }

    pub fn can_have_another_trade(&self) -> bool {
        self.status() == Status::Pending && self.next_position().is_some() && !self.has_open_scan()
    }

    /// The buyer starts over, say with another Alipay account.
    pub fn restart(&mut self, effects: &mut Effects) {
        let current = self.current_trade().filter(|_| self.can_restart());
        if let Some(number) = current.map(|trade| trade.number.clone()) {
            self.replace_trade(&number, effects);
            effects.steps.push(Step::new(StepKind::Restarted, ""));
        }
    }

    /// Sends no more buyers to a number. The number's trade is closed at Alipay, and still polled.
    pub fn replace_trade(&mut self, number: &str, effects: &mut Effects) {
        self.change(effects, |order, _| {
            order.under_number(number).for_each(|trade| trade.replaced = true);
        });
    }

    /// Anyone can replay a signed return for ever, so only a number's first has any effect.
    pub fn has_return(&self, number: &str) -> bool {
        self.trades.iter().any(|trade| trade.number == number && trade.returned_at.is_some())
    }

    pub fn record_return(&mut self, number: &str, now: Timestamp, effects: &mut Effects) {
        if self.has_return(number) {
            return;
        }
        self.change(effects, |order, effects| {
            order.add_number(number);
            for trade in order.under_number(number) {
                trade.returned_at = Some(now);
                trade.sent_at.get_or_insert(now);
            }
            effects.steps.push(Step::new(StepKind::Returned, number));
            effects.jobs.extend(order.unpaid_trade(number).map(|_| Job::watch(order, number)));
        });
    }

    /// The trades that a buyer was sent to, and may have paid without our knowing yet.
    pub fn undecided_trades(&self, now: Timestamp) -> impl Iterator<Item = &Trade> {
        self.trades.iter().filter(move |trade| {
            trade.state() == TradeState::Pending && self.link_lasts(trade, now).is_some()
        })
    }

    /// When a buyer last came back from a trade of which Alipay has yet to say anything final.
    pub fn unconfirmed_return(&self) -> Option<Timestamp> {
        let open = self.trades.iter().filter(|trade| trade.state() == TradeState::Pending);
        open.filter_map(|trade| trade.returned_at).max()
    }
}

#[cfg(test)]
mod tests;
