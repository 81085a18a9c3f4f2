//! What the buyer's page says. It says only what is known: it thanks no one who may not have paid, and
//! never says that a buyer has not been charged.

use askama::Template;
use axum::http::StatusCode;
use axum::response::Response;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use time::Duration;

use crate::domain::{Money, Order, Product, Status, Trade, TradeState, clock, string_enum};
use crate::epay::{callback, home};
use crate::http::page::{self, Qr};
use crate::http::request::visitor::Visitor;
use crate::http::{App, Lang, Problem};
use crate::payments::{Device, Error};

/// How long after a return the page still expects the payment to show at any moment.
const CONFIRMING_FOR: Duration = Duration::minutes(10);

string_enum! {
    pub enum CheckoutState {
        ToPay = "to_pay",
        /// The order's account has no product that a browser can use.
        InApp = "in_app",
        Confirming = "confirming",
        /// The buyer came back long ago, and still Alipay has said nothing.
        Unconfirmed = "unconfirmed",
        /// Too late to start paying, though a buyer at the cashier may still finish.
        Expiring = "expiring",
        Paid = "paid",
        Held = "held",
        Closed = "closed",
        /// Another EPay order under its number has the buyer's money.
        PaidAlready = "paid_already",
        Refunded = "refunded",
        AlipayUnavailable = "alipay_unavailable",
        /// Alipay refused this order or this buyer.
        Refused = "refused",
        /// The order's shop or its account has left the config.
        Suspended = "suspended",
        NotFound = "not_found",
        BadReturn = "bad_return",
        Down = "down",
    }
}

impl CheckoutState {
    fn is_live(self) -> bool {
        matches!(
            self,
            Self::ToPay
                | Self::InApp
                | Self::Confirming
                | Self::Unconfirmed
                | Self::Expiring
                | Self::Held
                | Self::AlipayUnavailable
                | Self::Refused
                | Self::Suspended
        )
    }
}

#[derive(Template)]
#[template(path = "checkout.html")]
pub struct CheckoutPage<'a> {
    lang: Lang,
    visitor: Visitor,
    shop_name: Option<&'a str>,
    state: CheckoutState,
    order: Option<&'a Order>,
    /// The path of the order's page.
    path: String,
    /// Where a buyer who has paid goes on to.
    onward: Option<String>,
    seconds_left: i64,
    pub qr: Option<Qr>,
    /// What the QR code says, if it is Alipay's own and not this page's address.
    pub code: Option<String>,
    /// The account has a product that leads to a cashier in the browser.
    has_cashier: bool,
    /// A buyer has been sent to the current trade's cashier.
    has_tried: bool,
    is_replaced: bool,
    /// The state that the order itself is in, which the script compares its polls with.
    order_state: Option<CheckoutState>,
    /// Where "Back to the shop" leads when there is no `onward`.
    way_back: Option<String>,
    /// The trade from which this browser came back.
    pub returned_from: Option<&'a Trade>,
    /// This browser has been taken on to the shop before.
    pub was_forwarded: bool,
    /// For [`CheckoutState::PaidAlready`].
    pub paid_elsewhere: Option<Money>,
}

/// Changes when the order's buyers are sent to another trade or to their first, and when a further
/// payment comes in.
pub fn step(order: &Order) -> String {
    let current = order.current_trade().map(|it| format!("{}-{}", it.position(), it.has_begun()));
    let payments = order.trades.iter().filter(|trade| trade.has_money()).count();
    format!("{}-{payments}", current.unwrap_or_default())
}

impl CheckoutPage<'_> {
    /// A console link is posted to groups, so its page has other readers than its payer.
    fn is_shared(&self) -> bool {
        self.order.is_some_and(Order::is_console_link)
    }

    /// The buyer may show it to a cashier, so it has what a screenshot or an old page would get wrong.
    fn is_receipt(&self) -> bool {
        self.state == CheckoutState::Paid && self.order.is_some_and(Order::is_walk_in)
    }

    /// This browser came back from a payment, and another payment had paid the order first.
    fn has_paid_second(&self) -> bool {
        let paid_by = self.order.and_then(|order| order.paid_by.as_ref());
        self.returned_from.zip(paid_by).is_some_and(|(trade, paid_by)| {
            trade.has_money() && trade.trade_no.as_ref() != Some(paid_by)
        })
    }

    /// For anyone but the payer of a shared link, thanks would be a false receipt.
    fn is_used_link(&self) -> bool {
        let has_money = matches!(
            self.state,
            CheckoutState::Paid | CheckoutState::Held | CheckoutState::Refunded
        );
        let is_payer = self.returned_from.is_some_and(Trade::has_money) && !self.has_paid_second();
        has_money && !is_payer && self.is_shared()
    }

    /// A buyer has come back from paying a shared link, and not in this browser.
    fn may_be_anothers_payment(&self) -> bool {
        matches!(self.state, CheckoutState::Confirming | CheckoutState::Unconfirmed)
            && self.is_shared()
            && self.returned_from.is_none()
    }

    /// A buyer has come back from another trade than the one that paid, and Alipay has yet to say more.
    fn may_be_paid_twice(&self) -> bool {
        self.state == CheckoutState::Paid
            && self.order.and_then(Order::unconfirmed_return).is_some()
    }

    /// Not for a second payment that is held, or has gone back.
    fn thanks(&self) -> bool {
        self.returned_from.is_some_and(|trade| trade.state() == TradeState::Paid)
    }

    fn has_held_second_payment(&self) -> bool {
        self.order.is_some_and(|it| it.paid_by.is_some() && it.trades.iter().any(Trade::is_held))
    }

    fn second_payments_refunded(&self) -> Money {
        let Some(order) = self.order else { return Money::ZERO };
        let seconds = order.trades.iter().filter(|trade| order.is_second_payment(trade));
        seconds.map(Trade::amount_refunded).sum()
    }

    fn has_undecided_trade(&self) -> bool {
        self.order.is_some_and(|order| order.undecided_trades(clock::now()).next().is_some())
    }

    /// An earlier QR code or cashier may still take a payment, or may have taken one.
    fn has_undecided_earlier_trade(&self) -> bool {
        self.order.is_some_and(|it| it.undecided_trades(clock::now()).any(|trade| trade.replaced))
    }

    fn awaits_second_payment(&self) -> bool {
        self.may_be_paid_twice()
            || self.state == CheckoutState::Paid && self.has_undecided_trade() && !self.forwards()
    }

    /// Whether the page looks for a change by itself.
    fn follows(&self) -> bool {
        self.state.is_live() && self.order.is_some()
            || self.state == CheckoutState::Closed && self.has_undecided_trade()
            || self.awaits_second_payment()
    }

    /// Only once, so that Back from the shop works. A buyer who is owed money gets time to read that.
    pub fn forwards(&self) -> bool {
        let is_owed = self.order.is_some_and(|order| order.overpaid() > Money::ZERO)
            || self.has_held_second_payment();
        self.onward.is_some() && !self.was_forwarded && !is_owed && !self.may_be_paid_twice()
    }

    fn step(&self) -> String {
        self.order.map(step).unwrap_or_default()
    }

    /// Opens a code in the Alipay app's own browser, and leaves this page where it is.
    fn in_the_app(&self, code: &str) -> String {
        let code = utf8_percent_encode(code, NON_ALPHANUMERIC);
        format!("alipays://platformapi/startapp?appId=20000067&url={code}")
    }
}

impl App {
    pub(super) fn state(&self, order: &Order) -> CheckoutState {
        let now = clock::now();
        match (order.status(), order.unconfirmed_return()) {
            (Status::Paid, _) => CheckoutState::Paid,
            (Status::Held, _) => CheckoutState::Held,
            (Status::Refunded, _) => CheckoutState::Refunded,
            _ if order.has_open_scan() => CheckoutState::Confirming,
            (_, Some(at)) if now - at < CONFIRMING_FOR => CheckoutState::Confirming,
            (_, Some(_)) => CheckoutState::Unconfirmed,
            (Status::Closed, _) => CheckoutState::Closed,
            _ if !self.payments.has_shop_for(order) => CheckoutState::Suspended,
            _ if !self.payments.accounts.contains_key(&order.account) => CheckoutState::Suspended,
            _ if self.payments.time_to_pay(order, now).is_none() => CheckoutState::Expiring,
            _ if self.payments.products_for(order, Device::default()).is_empty() => {
                CheckoutState::InApp
            }
            _ => CheckoutState::ToPay,
        }
    }

    /// With no order to go by, only a lone shop is named.
    fn shop_name(&self, order: Option<&Order>) -> Option<&str> {
        let shops = &self.payments.shops;
        let shop = match order {
            Some(order) => shops.get(&order.shop),
            None => shops.iter().next().filter(|_| !shops.are_several()),
        };
        shop?.title.as_deref()
    }

    fn onward(&self, order: &Order) -> Option<String> {
        match order.terms.epay {
            Some(_) => callback::return_url(order, self.payments.shops.epay_of(&order.shop)?),
            None => order.terms.success_url.clone(),
        }
    }

    fn way_back(&self, order: &Order) -> Option<String> {
        let Some(terms) = &order.terms.epay else { return order.terms.cancel_url.clone() };
        let settings = self.payments.shops.epay_of(&order.shop);
        let home = settings
            .and_then(|it| home::url(it, order.terms.success_url.as_deref(), &terms.notify_url));
        home.or(order.terms.cancel_url.clone())
    }

    pub(super) fn checkout_page<'a>(
        &'a self,
        visitor: Visitor,
        state: CheckoutState,
        order: Option<&'a Order>,
    ) -> CheckoutPage<'a> {
        let payments = &self.payments;

        let time_left = order.and_then(|order| payments.time_to_pay(order, clock::now()));
        CheckoutPage {
            lang: visitor.lang,
            visitor,
            shop_name: self.shop_name(order),
            state,
            order,
            path: order.map_or_else(String::new, |order| payments.site.checkout_path(&order.id)),
            onward: order
                .filter(|_| state == CheckoutState::Paid)
                .and_then(|order| self.onward(order)),
            seconds_left: time_left.unwrap_or_default().whole_seconds(),
            order_state: order.map(|order| self.state(order)),
            way_back: order.and_then(|order| self.way_back(order)),
            returned_from: None,
            was_forwarded: false,
            paid_elsewhere: None,
            qr: None,
            code: None,
            has_tried: order
                .and_then(Order::current_trade)
                .is_some_and(|t| t.sent_at.is_some() && t.product != Some(Product::Precreate)),
            is_replaced: order.is_some_and(|order| order.replaced),
            has_cashier: order.is_some_and(|order| {
                payments
                    .products_for(order, visitor.device())
                    .iter()
                    .any(|it| *it != Product::Precreate)
            }),
        }
    }

    /// A polite page. The cause is for the operator, and is in the log.
    pub(in crate::http) fn error_page(
        &self,
        visitor: Visitor,
        error: Error,
        order: Option<&Order>,
    ) -> Response {
        let status = Problem::from(error).status();
        let state = match status {
            StatusCode::NOT_FOUND => CheckoutState::NotFound,
            StatusCode::BAD_REQUEST => CheckoutState::BadReturn,
            StatusCode::BAD_GATEWAY | StatusCode::TOO_MANY_REQUESTS => {
                CheckoutState::AlipayUnavailable
            }
            StatusCode::UNPROCESSABLE_ENTITY => CheckoutState::Refused,
            StatusCode::CONFLICT => CheckoutState::Suspended,
            _ => CheckoutState::Down,
        };
        page::render(status, &self.checkout_page(visitor, state, order))
    }
}
