//! An order: what the shop asked for, the trades that try to collect it, and the status read off them.

pub mod audit;
pub mod change;
pub mod draft;
pub mod effects;
pub mod epay;
pub mod fold;
pub mod manual;
pub mod metadata;
pub mod takings;
pub mod values;
pub mod view;

use std::net::IpAddr;

use time::Duration;

use super::{Effects, EpayTerms, LinkTerms, Metadata, Money, Refund, Timestamp, Trade, id, number};

/// The shop of the top-level settings.
pub const DEFAULT_SHOP: &str = "default";

/// The metadata of an order that was made in the console. It lets a shop's webhook tell such an order
/// from its own.
pub const CONSOLE_METADATA: &str = r#"{"created_in":"console"}"#;
pub const TILL_METADATA: &str = r#"{"created_in":"console","till":true}"#;

string_enum! {
    #[schema(as = OrderStatus)]
    pub enum Status {
        Pending = "pending",
        Held = "held",
        Paid = "paid",
        Refunded = "refunded",
        Closed = "closed",
    }
}

localized! {
    impl Status {
        Self::Pending => "待支付", "pending";
        Self::Held => "暂扣", "held";
        Self::Paid => "已支付", "paid";
        Self::Refunded => "已退款", "refunded";
        Self::Closed => "已关闭", "closed";
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Order {
    pub id: String,
    pub shop: String,
    pub account: String,
    pub terms: Terms,
    /// As the shop gave it. It is no term, so a repeat of the request may have another.
    pub buyer_ip: Option<IpAddr>,
    pub created_at: Timestamp,
    pub expires_at: Timestamp,
    /// In the order in which they became known. The first number has one from the start.
    pub trades: Vec<Trade>,
    /// The `trade_no` of the first trade that was seen paid.
    pub paid_by: Option<String>,
    pub paid_late: bool,
    /// The order expired, or the shop or Alipay closed it. Money that arrives outranks this.
    pub closed: bool,
    /// How many of the shop's orders had its out_trade_no before it. Only EPay allows any.
    pub edition: i32,
    /// A later order has taken its out_trade_no.
    pub replaced: bool,
    /// Another order with its out_trade_no was paid first, so the shop gets no callback for it.
    pub withheld: bool,
    /// Identifies the stored row that this was read from. Each change stores a row with another.
    pub version: Option<String>,
}

/// What the shop asked for. It never changes.
#[derive(Clone, Debug, PartialEq)]
pub struct Terms {
    pub out_trade_no: String,
    pub subject: String,
    pub amount: Money,
    pub out_user: Option<String>,
    pub success_url: Option<String>,
    pub cancel_url: Option<String>,
    pub expires_in: Duration,
    pub metadata: Metadata,
    pub epay: Option<EpayTerms>,
    pub link: Option<LinkTerms>,
}

impl Order {
    pub fn open(
        shop: &str,
        account: &str,
        terms: Terms,
        number_prefix: &str,
        now: Timestamp,
    ) -> Self {
        // Alipay's deadlines have whole seconds; ours then equals the one it is sent.
        let id = id::new("ord");
        let created_at = now.truncate_to_second();
        Self {
            trades: vec![Trade::under(&number::first(&id, number_prefix, &terms.out_trade_no))],
            id,
            shop: shop.to_owned(),
            account: account.to_owned(),
            created_at,
            expires_at: created_at + terms.expires_in,
            terms,
            buyer_ip: None,
            paid_by: None,
            paid_late: false,
            closed: false,
            edition: 0,
            replaced: false,
            withheld: false,
            version: None,
        }
    }

    /// For a new order whose first number another order has.
    pub fn with_generated_number(self) -> Self {
        Self { trades: vec![Trade::under(&number::generated_first(&self.id))], ..self }
    }

    /// Whether it was made in the console, as a link that may be sent to many people.
    pub fn is_console_link(&self) -> bool {
        self.terms.metadata.as_str() == CONSOLE_METADATA
    }

    pub fn is_till_sale(&self) -> bool {
        self.terms.metadata.as_str() == TILL_METADATA
    }

    /// Whether its buyer may be standing at a counter, and has no shop's page to go back to.
    pub fn is_walk_in(&self) -> bool {
        self.terms.link.is_some() || self.is_till_sale()
    }

    pub fn note(&self) -> Option<&str> {
        self.terms.link.as_ref()?.note.as_deref()
    }

    pub fn first_number(&self) -> &str {
        self.trades.first().map_or("", |trade| &trade.number)
    }

    pub fn status(&self) -> Status {
        match self.paying_trade() {
            Some(trade) if trade.closed => Status::Refunded,
            Some(_) => Status::Paid,
            None if self.trades.iter().any(Trade::is_held) => Status::Held,
            None if self.closed => Status::Closed,
            None => Status::Pending,
        }
    }

    pub fn trade(&self, trade_no: &str) -> Option<&Trade> {
        self.trades.iter().find(|trade| trade.trade_no.as_deref() == Some(trade_no))
    }

    pub(super) fn trade_mut(&mut self, trade_no: &str) -> Option<&mut Trade> {
        self.trades.iter_mut().find(|trade| trade.trade_no.as_deref() == Some(trade_no))
    }

    /// The trade that paid the order. All that the shop sees of money is this one's.
    pub fn paying_trade(&self) -> Option<&Trade> {
        self.trade(self.paid_by.as_deref()?)
    }

    /// Whether the trade was paid though another had paid the order.
    pub fn is_second_payment(&self, trade: &Trade) -> bool {
        trade.payment.is_some() && trade.trade_no != self.paid_by
    }

    /// A second payment that has not gone back, and is not on its way back.
    pub fn open_duplicate(&self) -> Option<&Trade> {
        let is_open = |trade: &&Trade| trade.refundable(self.terms.amount) > Money::ZERO;
        self.trades.iter().filter(|trade| self.is_second_payment(trade)).find(is_open)
    }

    /// How much was paid beyond the first payment, and has not gone back.
    pub fn overpaid(&self) -> Money {
        let seconds = self.trades.iter().filter(|trade| self.is_second_payment(trade));
        seconds.map(|trade| self.terms.amount - trade.amount_refunded()).sum()
    }

    /// Alipay's number for the trade that holds the buyer's money, if any trade does or did.
    pub fn trade_no(&self) -> Option<&str> {
        let held = self.trades.iter().filter(|trade| trade.is_held());
        self.paid_by.as_deref().or_else(|| held.filter_map(|t| t.trade_no.as_deref()).min())
    }

    pub fn paid_at(&self) -> Option<Timestamp> {
        self.paying_trade()?.paid_at()
    }

    /// When the takings count its payment. Alipay does not always give a time.
    pub fn counted_at(&self) -> Option<Timestamp> {
        self.paid_by.as_ref().map(|_| self.paid_at().unwrap_or(self.created_at))
    }

    pub fn is_finished(&self) -> bool {
        self.paying_trade().is_some_and(Trade::is_finished)
    }

    pub fn amount_refunded(&self) -> Money {
        self.paying_trade().map_or(Money::ZERO, Trade::amount_refunded)
    }

    /// Oldest first.
    pub fn refunds(&self) -> &[Refund] {
        self.paying_trade().map_or(&[], |trade| &trade.refunds)
    }

    /// What stands for a trade in the keys of its alerts: the order's id for its first number, and
    /// any later number itself, which begins with that id.
    pub fn name_of<'a>(&'a self, number: &'a str) -> &'a str {
        if number == self.first_number() { &self.id } else { number }
    }

    pub(super) fn under_number(&mut self, number: &str) -> impl Iterator<Item = &mut Trade> {
        self.trades.iter_mut().filter(move |trade| trade.number == number)
    }

    /// Makes sure of an entry for one of the order's numbers, which may be new or may have been
    /// lost with a backup. Only the latest number takes buyers.
    pub(super) fn add_number(&mut self, number: &str) {
        if self.under_number(number).next().is_none() {
            self.trades.push(Trade::under(number));
            let latest = self.trades.iter().map(Trade::position).max();
            for trade in &mut self.trades {
                trade.replaced |= Some(trade.position()) < latest;
            }
        }
    }

    /// Closes the order on our side, unless the buyer's money is with Alipay.
    pub fn close(&mut self, effects: &mut Effects) -> Result<(), Status> {
        self.change(effects, |order, _| match order.status() {
            Status::Pending | Status::Closed => {
                order.closed = true;
                Ok(())
            }
            status => Err(status),
        })
    }
}
