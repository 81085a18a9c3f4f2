//! Which trades Alipay is asked about, how often, and which are closed.

use time::Duration;

use crate::domain::{Effects, Order, Product, Status, Timestamp, Trade, TradeState, number};

/// How often Alipay is asked while the buyer is at the cashier. With the half second of the job timer
/// and the call itself, the gap stays within ten seconds.
pub const EAGER_GAP: Duration = Duration::seconds(8);
const EAGER_SPAN: Duration = Duration::minutes(1);
const LONGEST_GAP: Duration = Duration::hours(2);
const HELD_GAP: Duration = Duration::minutes(30);
/// A link to Alipay can outlive its order, so a trade is polled this long past expiry.
pub(in crate::domain) const AFTERLIFE: Duration = Duration::days(1);
/// Anyone can make a standing link's orders, so they cost fewer queries. The notification and the bill
/// remain for a later payment.
const LINK_ORDER_AFTERLIFE: Duration = Duration::minutes(10);

impl Order {
    /// The trade under this number, while money may yet arrive through it.
    pub fn unpaid_trade(&self, number: &str) -> Option<&Trade> {
        let entries = || self.trades.iter().filter(|trade| trade.number == number);
        let is_paid = entries().any(|trade| trade.payment.is_some());
        entries().find(|trade| trade.is_held()).or(entries().next_back().filter(|_| !is_paid))
    }

    /// The later numbers that the order could have been given with these products, and has no record
    /// of. Alipay may know none at one position and still have a trade at the next.
    pub fn unrecorded_numbers(&self, products: &[Product]) -> Vec<String> {
        let at = |position| products.iter().map(move |&it| number::later(&self.id, position, it));
        let is_recorded = |number: &String| self.trades.iter().any(|trade| trade.number == *number);
        (2..=number::MAX_TRADES).flat_map(at).filter(|number| !is_recorded(number)).collect()
    }

    /// The trades to ask about for a buyer who has the order's page open, once their schedule has slowed.
    /// A replaced trade is among them, since its QR code or cashier may still be on a screen.
    pub fn awaited_trades(&self, now: Timestamp) -> impl Iterator<Item = &Trade> {
        self.trades.iter().filter(move |trade| {
            let has_slowed = |since| (EAGER_SPAN..LONGEST_GAP).contains(&(now - since));
            self.paid_by.is_none()
                && trade.scan.is_none()
                && trade.state() == TradeState::Pending
                && !trade.expired
                && trade.sent_at.max(trade.returned_at).is_some_and(has_slowed)
        })
    }

    /// Whether the order would still be glad of a payment through this trade.
    pub(in crate::domain) fn wants(&self, trade: &Trade) -> bool {
        self.status() == Status::Pending && !trade.replaced && !trade.expired
    }

    /// A number under which anything was rejected may be someone else's, and is left alone.
    pub fn should_close(&self, trade: &Trade) -> bool {
        !self.wants(trade)
            && !trade.disputed
            && !trade.closed
            && !trade.was_held
            && !trade.has_money()
    }

    pub fn note_close_sent(&mut self, number: &str) {
        self.under_number(number).for_each(|trade| trade.close_sent = true);
    }

    /// Records that Alipay has answered about a number since the order's time ran out. The order
    /// closes once that is so of them all.
    pub fn expire_trade(&mut self, number: &str, effects: &mut Effects) {
        self.change(effects, |order, _| {
            order.under_number(number).for_each(|trade| trade.expired = true);
            let is_over = order.trades.iter().all(|trade| trade.expired);
            order.closed |= is_over && order.status() == Status::Pending;
        });
    }

    /// How much longer a buyer who was sent to this trade may still pay it.
    pub fn link_lasts(&self, trade: &Trade, now: Timestamp) -> Option<Duration> {
        trade.sent_at?;
        Some(self.expires_at + AFTERLIFE - now).filter(|left| left.is_positive())
    }

    /// How long to wait before asking Alipay again; `None` once there is nothing left to learn.
    pub fn next_query_in(&self, number: &str, now: Timestamp) -> Option<Duration> {
        let trade = self.unpaid_trade(number)?;
        let until = |end: Timestamp| Some(end - now).filter(|left| left.is_positive());
        if !trade.has_begun() {
            // A restore may have lost the record that a buyer was sent to Alipay.
            return until(self.expires_at);
        }
        let quiet_for = now - trade.sent_at.max(trade.returned_at).unwrap_or(self.created_at);
        let gap = if quiet_for < EAGER_SPAN { EAGER_GAP } else { LONGEST_GAP.min(quiet_for / 2) };
        let afterlife = if self.terms.link.is_some() { LINK_ORDER_AFTERLIFE } else { AFTERLIFE };
        match self.status() {
            _ if trade.is_held() => Some(gap.min(HELD_GAP)),
            Status::Pending => Some(gap),
            _ => until(self.expires_at + afterlife).map(|left| gap.min(left)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::examples;

    #[test]
    fn a_closed_order_is_asked_about_ever_more_rarely_until_a_day_after_expiry() {
        let mut order = examples::order();
        let mut now = order.created_at;
        order.record_start("A-1", None, now, &mut Effects::default());
        order.close(&mut Effects::default()).unwrap();

        let mut gaps = Vec::new();
        while let Some(gap) = order.next_query_in("A-1", now) {
            gaps.push(gap.whole_seconds());
            now += gap;
        }

        assert_eq!(gaps[..10], [8, 8, 8, 8, 8, 8, 8, 8, 32, 48]);
        assert_eq!(gaps.len(), 32);
        assert_eq!(now, order.expires_at + Duration::days(1));
    }

    #[test]
    fn a_link_lasts_from_the_start_of_its_trade_until_a_day_after_expiry() {
        let mut order = examples::order();
        let expiry = order.expires_at;
        let end = order.expires_at + Duration::days(1);
        assert_eq!(order.link_lasts(&order.trades[0], expiry), None);

        order.record_start("A-1", None, order.created_at, &mut Effects::default());

        assert_eq!(order.link_lasts(&order.trades[0], expiry), Some(Duration::days(1)));
        assert_eq!(order.link_lasts(&order.trades[0], end), None);
    }

    #[test]
    fn a_number_to_which_no_buyer_was_sent_is_asked_about_only_at_expiry() {
        let order = examples::order();
        assert_eq!(order.next_query_in("A-1", order.created_at), Some(order.terms.expires_in));
        assert_eq!(order.next_query_in("A-1", order.expires_at), None);
    }
}
