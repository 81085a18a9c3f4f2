//! Refunds: the call, the query about it, and what each of Alipay's replies proves.

use serde_json::json;

use super::reply::Node;
use super::{OpenApi, advice};
use crate::alipay::message::fields::SignedFields;
use crate::alipay::message::subject;
use crate::alipay::{CallError, TradeKey};
use crate::domain::{
    FailureReason, Message, MessageContent, Money, Observation, Order, Refund, RefundCallError,
    RefundNews, RefundOrigin, Source, Trade, TradeFacts, TradeStatus, TransportError, clock,
};

pub enum RefundReply {
    /// This call paid the refund out.
    Paid(Message),
    /// Alipay took the call but moved no money, as when it is repeated. The message has the trade's
    /// running total, and says nothing about this refund.
    Unchanged(Message),
    /// Refused in a way that an earlier success would also explain, so Alipay is to be asked.
    Questionable(FailureReason),
    RefundCallError(RefundCallError, FailureReason),
}

/// What Alipay has under a refund's number. It may be someone else's refund, of another amount.
pub struct RefundRecord {
    pub amount: Money,
    pub has_succeeded: bool,
    pub message: Message,
}

impl RefundRecord {
    /// For a refund whose repeated call has just been answered with the total, which therefore holds it.
    pub fn into_totalled(mut self) -> Message {
        if let MessageContent::Trade(seen) = &mut self.message.content {
            seen.count_refund_in_last_total();
        }
        self.message
    }

    /// For a refund that a bill lists as paid out, which makes up for a missing status.
    pub fn into_billed(mut self) -> Message {
        if let MessageContent::Trade(seen) = &mut self.message.content {
            seen.confirm_refund_by_bill();
        }
        self.message
    }
}

impl OpenApi {
    pub async fn refund(
        &self,
        order: &Order,
        trade: &Trade,
        refund: &Refund,
    ) -> Result<RefundReply, CallError> {
        let mut content =
            json!({ "out_request_no": refund.out_request_no, "refund_amount": refund.amount });
        if let (Some(reason), Some(members)) = (&refund.reason, content.as_object_mut()) {
            members.insert("refund_reason".to_owned(), subject::safe(reason, "退款").into());
        }
        let node = self.call_about("alipay.trade.refund", TradeKey::of(trade), content).await?;
        read_refund(node, order, trade, refund)
    }

    pub async fn query_refund(
        &self,
        order: &Order,
        trade: &Trade,
        out_request_no: &str,
    ) -> Result<Option<RefundRecord>, CallError> {
        let content =
            json!({ "out_request_no": out_request_no, "query_options": ["gmt_refund_pay"] });
        let method = "alipay.trade.fastpay.refund.query";
        let node = self.call_about(method, TradeKey::of(trade), content).await?;
        read_record(node, order, trade, out_request_no)
    }
}

pub(super) fn read_refund(
    node: Node,
    order: &Order,
    trade: &Trade,
    refund: &Refund,
) -> Result<RefundReply, CallError> {
    if node.code() != "10000" {
        return Ok(read_refusal(&node));
    }
    let signed = SignedFields(&node.fields);
    let running_total =
        signed.refund_total("refund_fee").map_err(|_| CallError::lacks("refund_fee"))?;
    let total = RefundNews { running_total, said_at: signed.said_at(), ..RefundNews::default() };
    // The reply does not name the refund, so one to an earlier refund could be played again. Its
    // total would be too low.
    let least_total = trade.refunded_by(RefundOrigin::Api) + refund.amount;
    if node.get("fund_change") == Some("Y") && running_total >= Some(least_total) {
        let out_request_no = refund.out_request_no.clone();
        let refunded_at = signed.time("gmt_refund_pay");
        let news = RefundNews { out_request_no, refunded_at, ..total };
        return message(node, order, trade, Some(news)).map(RefundReply::Paid);
    }
    message(node, order, trade, running_total.and(Some(total))).map(RefundReply::Unchanged)
}

fn read_refusal(node: &Node) -> RefundReply {
    let problem =
        FailureReason::Refused { refusal: node.refusal(advice::about_refund(&node.reason())) };
    let call_error = match (node.code(), node.reason().as_str()) {
        ("40005", _) => RefundCallError::Busy,
        ("20001" | "40001" | "40002" | "40003" | "40006", _) => RefundCallError::Blocked,
        ("40004", reason) => match reason {
            "SELLER_BALANCE_NOT_ENOUGH" | "REASON_TRADE_BEEN_FREEZEN" | "ACCESS_FORBIDDEN" => {
                RefundCallError::Blocked
            }
            "DISCORDANT_REPEAT_REQUEST"
            | "TRADE_HAS_CLOSE"
            | "TRADE_STATUS_ERROR"
            | "REASON_TRADE_STATUS_INVALID" => return RefundReply::Questionable(problem),
            "TRADE_HAS_FINISHED"
            | "TRADE_NOT_ALLOW_REFUND"
            | "NOT_ALLOW_PARTIAL_REFUND"
            | "REFUND_AMT_NOT_EQUAL_TOTAL"
            | "REASON_TRADE_REFUND_FEE_ERR"
            | "REFUND_FEE_ERROR"
            | "TRADE_NOT_EXIST"
            | "INVALID_PARAMETER"
            | "BUYER_NOT_EXIST"
            | "BUYER_ERROR"
            | "BUYER_ENABLE_STATUS_FORBID"
            | "ONLINE_TRADE_VOUCHER_NOT_ALLOW_REFUND"
            | "CURRENCY_NOT_SUPPORT"
            | "ALLOC_AMOUNT_VALIDATE_ERROR"
            | "USER_NOT_MATCH_ERR" => RefundCallError::Refused,
            "SYSTEM_ERROR" => RefundCallError::Unknown,
            // Such as TRADE_SETTLE_ERROR: Alipay lists them without saying whether money moved.
            _ => RefundCallError::Obscure,
        },
        _ => RefundCallError::Unknown,
    };
    RefundReply::RefundCallError(call_error, problem)
}

/// `None` if the refund was not received, failed, or was asked about too early. TRADE_NOT_EXIST is
/// an error like any other: whoever does not know a paid trade cannot speak for its refunds.
pub(super) fn read_record(
    node: Node,
    order: &Order,
    trade: &Trade,
    out_request_no: &str,
) -> Result<Option<RefundRecord>, CallError> {
    let node = node.accepted()?;
    let signed = SignedFields(&node.fields);
    let has_succeeded = node.get("refund_status") == Some("REFUND_SUCCESS");
    let amount = match signed.refund_total("refund_amount") {
        Ok(Some(amount)) => amount,
        Ok(None) if !has_succeeded => return Ok(None),
        _ => return Err(CallError::lacks("refund_amount")),
    };
    if node.get("out_request_no") != Some(out_request_no) {
        return Err(CallError::BadReply(TransportError::AnotherRefund));
    }
    let news = RefundNews {
        out_request_no: Some(out_request_no.to_owned()),
        refunded_at: signed.time("gmt_refund_pay"),
        amount: Some(amount),
        lacks_status: !has_succeeded,
        ..RefundNews::default()
    };
    Ok(Some(RefundRecord {
        amount,
        has_succeeded,
        message: message(node, order, trade, Some(news))?,
    }))
}

/// These replies state neither the trade's amount nor its status. Both follow from its number.
fn message(
    node: Node,
    order: &Order,
    trade: &Trade,
    refund: Option<RefundNews>,
) -> Result<Message, CallError> {
    let trade_no = node.get("trade_no").filter(|named| Some(*named) == trade.trade_no.as_deref());
    let trade_no = trade_no.ok_or(CallError::BadReply(TransportError::AnotherTrade))?;
    let facts = TradeFacts {
        source: Source::Refund,
        account: order.account.clone(),
        payee: None,
        number: trade.number.clone(),
        trade_no: trade_no.to_owned(),
        amount: order.terms.amount,
        status: TradeStatus::Success,
        paid_at: None,
        refund,
        can_query: false,
        age: None,
        heard_at: clock::now(),
    };
    Ok(Message {
        account: order.account.clone(),
        source: Source::Refund,
        notify_id: None,
        out_trade_no: Some(trade.number.clone()),
        content: MessageContent::Trade(Observation::new(&node.fields, facts)),
        fields: node.fields.0,
    })
}
