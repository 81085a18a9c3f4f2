//! From the fields of a verified message to what it says about a trade. The protocols differ here
//! only in the names of a few fields.

use time::Duration;

use crate::domain::RejectionCode::{UnknownStatus, Unreadable, WrongSeller};
use crate::domain::{
    AnomalyCause, Fields, Money, Payee, REPLY_TIME, RefundNews, Rejection, Source, Timestamp,
    TradeFacts, TradeStatus, clock, id,
};

/// Where a reply has no time of its own, ours stands in, and is trusted only this far.
const CLOCK_DOUBT: Duration = Duration::DAY;

/// Typed access to a verified message. An empty field counts as absent.
#[derive(Clone, Copy)]
pub struct SignedFields<'a>(pub &'a Fields);

impl<'a> SignedFields<'a> {
    pub fn get(self, name: &str) -> Option<&'a str> {
        self.0.get(name).map(|value| value.trim()).filter(|value| !value.is_empty())
    }

    /// A number or id, if it is fit to be stored and looked up.
    pub fn identifier(self, name: &str) -> Option<String> {
        let is_fit = |value: &&str| value.len() <= 256 && !value.contains(char::is_control);
        self.get(name).filter(is_fit).map(str::to_owned)
    }

    pub fn amount(self, name: &str) -> Result<Option<Money>, Rejection> {
        let read = |text: &str| text.parse().ok().filter(|amount| *amount >= Money::ZERO);
        self.get(name).map(|text| read(text).ok_or_else(|| unreadable(name))).transpose()
    }

    /// A running total of refunds. Paid trades carry `0.00`, which is no refund.
    pub fn refund_total(self, name: &str) -> Result<Option<Money>, Rejection> {
        Ok(self.amount(name)?.filter(|total| *total > Money::ZERO))
    }

    pub fn time(self, name: &str) -> Option<Timestamp> {
        clock::from_beijing(self.get(name)?)
    }

    /// When Alipay sent it, by Alipay's clock.
    pub fn said_at(self) -> Option<Timestamp> {
        self.time("notify_time").or_else(|| self.time(REPLY_TIME))
    }

    /// How old the trade was at the least when Alipay spoke of it.
    fn age(self, layout: &FieldLayout) -> Option<Duration> {
        let is_reply = layout.source == Source::Query;
        // An OpenAPI query gives no creation time, but Alipay's numbers begin with that day.
        let by_number = || {
            let digits = self.get("trade_no").filter(|number| is_reply && number.len() >= 28)?;
            let day = format!("{}-{}-{}", digits.get(..4)?, digits.get(4..6)?, digits.get(6..8)?);
            Some(clock::start_of(clock::parse_day(&day).ok()?) + Duration::DAY)
        };
        let created_by = self.time("gmt_create").or_else(by_number);
        let began_by = created_by.into_iter().chain(self.time(layout.paid_at)).min()?;
        let said_at = self.said_at().or(is_reply.then(|| layout.heard_at - CLOCK_DOUBT))?;
        Some(said_at - began_by)
    }

    /// Query replies are about the caller's own trades and may leave the seller out; notifications may not.
    fn check_seller(self, seller_id: &str, required: bool) -> Result<(), Rejection> {
        match self.get("seller_id") {
            None if !required => Ok(()),
            Some(seller) if seller == seller_id => Ok(()),
            other => Err(WrongSeller.because(AnomalyCause::OtherSeller {
                theirs: format!("{:?}", other.unwrap_or_default()),
                ours: seller_id.to_owned(),
            })),
        }
    }

    pub fn facts(self, layout: FieldLayout) -> Result<TradeFacts, Rejection> {
        // The reply to a scan has no status, and is read only if it is a success.
        let implied = (layout.source == Source::Scan).then_some(TradeStatus::Success.as_str());
        let status = self.get("trade_status").or(implied);
        let status = status.ok_or_else(|| unreadable("trade_status"))?;
        let status = status.parse().map_err(|_| {
            UnknownStatus.because(AnomalyCause::UnknownStatus { status: format!("{status:?}") })
        })?;
        let number = self.identifier("out_trade_no").ok_or_else(|| unreadable("out_trade_no"))?;
        let trade_no = self.get("trade_no").filter(|number| id::is_plain(number, 64));
        let facts = TradeFacts {
            source: layout.source,
            account: layout.account.to_owned(),
            number,
            trade_no: trade_no.ok_or_else(|| unreadable("trade_no"))?.to_owned(),
            amount: self.amount(layout.amount)?.ok_or_else(|| unreadable(layout.amount))?,
            status,
            paid_at: self.time(layout.paid_at),
            can_query: layout.can_query,
            age: self.age(&layout),
            heard_at: layout.heard_at,
            payee: Some(layout.payee.clone()),
            refund: layout.refund.map(|news| RefundNews { said_at: self.said_at(), ..news }),
        };
        self.check_seller(&layout.payee.seller_id, layout.source == Source::Notification)?;
        Ok(facts)
    }
}

/// What one kind of message adds to the fields that all have.
pub struct FieldLayout<'a> {
    pub account: &'a str,
    pub payee: &'a Payee,
    pub source: Source,
    pub heard_at: Timestamp,
    pub can_query: bool,
    /// The name of the field that holds the trade's amount.
    pub amount: &'a str,
    /// The name of the field that holds the payment time.
    pub paid_at: &'a str,
    pub refund: Option<RefundNews>,
}

pub fn unreadable(field: &str) -> Rejection {
    Unreadable.because(AnomalyCause::BadField { field: field.to_owned() })
}
