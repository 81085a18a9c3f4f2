//! Valid requests for an order, a refund or a trade, from the API or from the console.

use std::net::IpAddr;

use super::values::{DEFAULT_EXPIRY, Expiry, PlainId, Price, ShortText, WebUrl};
use crate::domain::{BuyerId, Metadata, Money, Order, Product, Terms, Timestamp};

#[derive(Debug)]
pub struct OrderDraft {
    pub account: Option<String>,
    pub buyer_ip: Option<IpAddr>,
    pub terms: Terms,
}

/// What a request for an order may leave out.
#[derive(Default)]
pub struct OrderOptions {
    pub account: Option<String>,
    pub buyer_ip: Option<IpAddr>,
    pub out_user: Option<PlainId<32>>,
    pub success_url: Option<WebUrl>,
    pub cancel_url: Option<WebUrl>,
    pub expires_in: Option<Expiry>,
    pub metadata: Option<Metadata>,
}

impl OrderDraft {
    pub fn new(
        out_trade_no: PlainId<64>,
        subject: ShortText,
        amount: Price,
        options: OrderOptions,
    ) -> Self {
        Self {
            account: options.account.map(|name| name.to_lowercase()),
            buyer_ip: options.buyer_ip,
            terms: Terms {
                out_trade_no: out_trade_no.into(),
                subject: subject.0,
                amount: amount.0,
                out_user: options.out_user.map(String::from),
                success_url: options.success_url.map(|url| url.0),
                cancel_url: options.cancel_url.map(|url| url.0),
                expires_in: options.expires_in.map_or(DEFAULT_EXPIRY, |expiry| expiry.0),
                metadata: options.metadata.unwrap_or_default(),
                epay: None,
                link: None,
            },
        }
    }

    /// The first field in which this request differs from an order that has its number.
    /// A request that names no account fits any: the default may have moved on since.
    pub fn difference(&self, order: &Order, now: Timestamp) -> Option<&'static str> {
        let ours = &self.terms;
        let theirs = &order.terms;
        // Retention erases the out_user of expired orders.
        let may_be_erased = theirs.out_user.is_none() && order.expires_at < now;
        let differences = [
            ("protocol", theirs.epay.is_some()),
            ("account", self.account.as_ref().is_some_and(|name| *name != order.account)),
            ("amount", ours.amount != theirs.amount),
            ("subject", ours.subject != theirs.subject),
            ("out_user", ours.out_user != theirs.out_user && !may_be_erased),
            ("success_url", ours.success_url != theirs.success_url),
            ("cancel_url", ours.cancel_url != theirs.cancel_url),
            ("expires_in", ours.expires_in != theirs.expires_in),
            ("metadata", ours.metadata != theirs.metadata),
        ];
        differences.into_iter().find_map(|(field, differs)| differs.then_some(field))
    }
}

#[derive(Clone, Debug)]
pub struct RefundDraft {
    pub out_request_no: String,
    pub amount: Money,
    pub reason: Option<String>,
}

impl RefundDraft {
    pub fn new(out_request_no: PlainId<64>, amount: Price, reason: Option<ShortText>) -> Self {
        Self {
            out_request_no: out_request_no.into(),
            amount: amount.0,
            reason: reason.map(|text| text.0),
        }
    }
}

pub struct TradeDraft {
    pub product: Product,
    pub buyer_ip: Option<IpAddr>,
    /// For `jsapi`, and for no other product.
    pub payer: Option<Payer>,
}

pub enum Payer {
    AuthCode(String),
    Known(BuyerId),
}
