//! `api.php`: what a shop can ask, and the answers.

use serde_json::{Value, json};

use super::error::in_both_languages;
use super::{EpayError, Request};
use crate::config::Epay;
use crate::domain::{
    Money, Order, Refund, RefundDraft, RefundStatus, Status, clock, id, localized,
};

const DEFAULT_LIMIT: u16 = 20;
const MAX_LIMIT: u16 = 50;
const MAX_OFFSET: u32 = 100_000;

pub enum Act {
    Order(Numbers),
    Orders { status: Option<u32>, skip: u32, limit: u16 },
    Merchant,
    Refund(Numbers, RefundRequest),
}

pub struct RefundRequest {
    pub draft: RefundDraft,
    is_by_refund_no: bool,
}

impl RefundRequest {
    /// Format 2 ignored `refund_no`, and stored such a refund by its amount. A repeat of that request
    /// cannot be told from a second refund, so neither is paid.
    pub fn for_order(self, order: &Order) -> Result<RefundDraft, EpayError> {
        let refunds = order.refunds();
        let numbered =
            |number: &str| refunds.iter().find(|it| it.out_request_no.as_deref() == Some(number));
        let is_new = self.is_by_refund_no && numbered(&self.draft.out_request_no).is_none();
        match numbered(&number_by_amount(self.draft.amount)).filter(|_| is_new) {
            Some(earlier) if earlier.has_succeeded() => Err(EpayError::SameAmountRefunded),
            Some(earlier) if earlier.is_unsettled() => Err(EpayError::SameAmountUnderWay),
            _ => Ok(self.draft),
        }
    }
}

/// Without a number of the shop's, a retry can be told only by its amount.
fn number_by_amount(amount: Money) -> String {
    format!("epay_{}", amount.fen())
}

/// Which order is meant. `trade_no` is preferred.
pub struct Numbers {
    pub trade_no: Option<String>,
    pub out_trade_no: String,
}

impl Request<'_> {
    pub fn act(&self, is_post: bool) -> Result<Act, EpayError> {
        match self.optional("act").as_deref() {
            Some("order") => self.numbers().map(Act::Order),
            // Buyers see signed requests, so a signature opens no more than this.
            Some("orders" | "query" | "refund") if self.sign_type.is_some() => {
                Err(EpayError::MissingCredential { field: "key" })
            }
            Some("orders") => self.part(),
            Some("query") => Ok(Act::Merchant),
            Some("refund") => self.refund(is_post),
            _ => Err(EpayError::UnknownAct),
        }
    }

    fn numbers(&self) -> Result<Numbers, EpayError> {
        match (self.optional("trade_no"), self.number("out_trade_no")?) {
            (None, None) => Err(EpayError::Missing { field: "trade_no / out_trade_no" }),
            (trade_no, own) => Ok(Numbers { trade_no, out_trade_no: own.unwrap_or_default() }),
        }
    }

    fn part(&self) -> Result<Act, EpayError> {
        let error = || EpayError::BadPaging { max_offset: MAX_OFFSET };
        let whole = |name| {
            self.optional(name)
                .map(|text| text.trim().parse::<u32>().map_err(|_| error()))
                .transpose()
        };
        let limit = whole("limit")?.filter(|limit| *limit > 0).unwrap_or(DEFAULT_LIMIT.into());
        let limit = limit.min(MAX_LIMIT.into());
        let by_page = whole("page")?.unwrap_or(1).saturating_sub(1).saturating_mul(limit);
        let skip = Some(whole("offset")?.unwrap_or(by_page)).filter(|skip| *skip <= MAX_OFFSET);
        Ok(Act::Orders {
            status: whole("status")?,
            skip: skip.ok_or_else(error)?,
            limit: limit.try_into().unwrap_or(MAX_LIMIT),
        })
    }

    fn refund(&self, is_post: bool) -> Result<Act, EpayError> {
        if !self.epay.refunds {
            return Err(EpayError::RefundsOff { shop: self.shop.name.clone() });
        }
        if !is_post {
            return Err(EpayError::RefundNeedsPost);
        }
        let amount = self.money()?;
        // V2 calls the shop's number out_refund_no, and 彩虹's own V1 client calls it refund_no.
        let (number, is_by_refund_no) = match self.number("out_refund_no")? {
            None => self.number("refund_no").map(|it| (it.clone(), it.is_some()))?,
            number => (number, false),
        };
        let out_request_no = match number {
            None => number_by_amount(amount),
            Some(number) if id::is_plain(&number, 64) => number,
            Some(number) => format!("epay_{}", id::digest([number.as_str()])),
        };
        let draft = RefundDraft { out_request_no, amount, reason: None };
        Ok(Act::Refund(self.numbers()?, RefundRequest { draft, is_by_refund_no }))
    }
}

pub fn order(order: &Order, epay: &Epay) -> Value {
    let terms = &order.terms;
    let own = order.terms.epay.as_ref();
    let (status, trade_status) = match order.status() {
        // A shop that polls must not count a second payment, just as it gets no callback for it.
        _ if order.withheld => (0, "TRADE_CLOSED"),
        Status::Paid if order.amount_refunded() == Money::ZERO => (1, "TRADE_SUCCESS"),
        Status::Paid => (2, "TRADE_SUCCESS"),
        Status::Refunded => (2, "TRADE_CLOSED"),
        Status::Closed => (0, "TRADE_CLOSED"),
        // Money that Alipay holds has not arrived.
        Status::Pending | Status::Held => (0, "WAIT_BUYER_PAY"),
    };
    json!({
        "code": 1,
        "msg": "success",
        "pid": epay.pid,
        "trade_no": own.map(|own| &own.trade_no),
        "out_trade_no": terms.out_trade_no,
        "api_trade_no": order.paid_by,
        "type": own.map(|own| &own.kind),
        "name": terms.subject,
        "money": terms.amount,
        "param": own.map(|own| &own.param),
        "buyer": null,
        "addtime": clock::to_beijing(order.created_at),
        "endtime": order.paid_at().map(clock::to_beijing),
        "status": if epay.status_as_text { json!(status.to_string()) } else { json!(status) },
        "trade_status": trade_status,
    })
}

pub fn orders(orders: &[Order], epay: &Epay) -> Value {
    let data = Vec::from_iter(orders.iter().map(|one| order(one, epay)));
    json!({ "code": 1, "msg": "success", "count": data.len(), "data": data })
}

/// The balance is always nothing, and unlike other gateways' answers this has no key.
pub fn merchant(epay: &Epay, orders: i64, paid_today: i64, paid_yesterday: i64) -> Value {
    json!({
        "code": 1,
        "msg": "success",
        "pid": epay.pid,
        "active": 1,
        "money": Money::ZERO,
        "type": 1,
        "account": "",
        "username": "",
        "orders": orders,
        "order_today": paid_today,
        "order_lastday": paid_yesterday,
    })
}

localized! {
    enum Answer {
        Repeat =>
            "这是重复的请求：这笔退款之前已经提交过，这次没有再退。要再退一笔，请换一个 refund_no。",
            "This is a repeat: that refund was asked for before, and is paid only once. For another \
             refund, send a new refund_no.";
    }
}

pub fn refunded(order: &Order, refund: &Refund, is_repeat: bool) -> Result<Value, EpayError> {
    let why = refund.problem.clone().map(Box::new);
    match refund.status {
        RefundStatus::Succeeded => Ok(json!({
            "code": 1,
            "msg": if is_repeat { in_both_languages(&Answer::Repeat) } else { "success".to_owned() },
            "trade_no": order.terms.epay.as_ref().map(|own| &own.trade_no),
            "out_trade_no": order.terms.out_trade_no,
            "refund_no": refund.id,
            "money": refund.amount,
        })),
        RefundStatus::Pending => Err(EpayError::RefundPending { why }),
        RefundStatus::Failed => Err(EpayError::RefundFailed { why }),
    }
}
