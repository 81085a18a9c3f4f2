//! Refunds: the call, the query about it, and what each of Alipay's replies proves.

use serde_json::json;

use super::OpenApi;
use super::reply::Node;
use crate::alipay::reading::Signed;
use crate::alipay::{CallError, subject};
use crate::domain::{
    Message, Money, Observation, Order, Reading, Refund, RefundNews, RefundOrigin, RefundStatus,
    Setback, Source, TradeStatus,
};

pub enum RefundReply {
    /// This call paid the refund out.
    Paid(Message),
    /// Alipay took the call but moved no money, as when it is repeated. The message has the trade's
    /// running total, and says nothing about this refund.
    Unchanged(Message),
    /// Refused in a way that an earlier success would also explain, so Alipay is to be asked.
    Questionable(String),
    Setback(Setback, String),
}

/// What Alipay knows under a refund's number.
pub enum RefundRecord {
    Paid(Box<Message>),
    /// Someone else's refund, of this amount.
    Another(Money),
    /// Ours, but not said to have succeeded. Alipay has answered so about one that had.
    Unclear,
    /// Not received, failed, or asked about too early.
    Nothing,
}

impl OpenApi {
    pub async fn refund(&self, order: &Order, refund: &Refund) -> Result<RefundReply, CallError> {
        let mut content =
            json!({ "out_request_no": refund.out_request_no, "refund_amount": refund.amount });
        if let (Some(reason), Some(members)) = (&refund.reason, content.as_object_mut()) {
            members.insert("refund_reason".to_owned(), subject::safe(reason, "退款").into());
        }
        read_refund(self.call_about("alipay.trade.refund", order, content).await?, order, refund)
    }

    pub async fn query_refund(
        &self,
        order: &Order,
        refund: &Refund,
    ) -> Result<RefundRecord, CallError> {
        let content =
            json!({ "out_request_no": refund.out_request_no, "query_options": ["gmt_refund_pay"] });
        let node = self.call_about("alipay.trade.fastpay.refund.query", order, content).await?;
        read_record(node, order, refund)
    }
}

pub(super) fn read_refund(
    node: Node,
    order: &Order,
    refund: &Refund,
) -> Result<RefundReply, CallError> {
    if node.code() != "10000" {
        return Ok(read_refusal(&node));
    }
    let signed = Signed(&node.fields);
    let running_total =
        signed.refund_total("refund_fee").map_err(|why| CallError::BadReply(why.detail))?;
    // The reply does not name the refund, so one to an earlier refund could be played again. Its
    // total would be too low.
    let least_total = order.refund_sum(RefundOrigin::Api, RefundStatus::Succeeded) + refund.amount;
    if node.get("fund_change") == Some("Y") && running_total >= Some(least_total) {
        let (out_request_no, refunded_at) =
            (refund.out_request_no.clone(), signed.time("gmt_refund_pay"));
        return message(
            node,
            order,
            Some(RefundNews { out_request_no, running_total, refunded_at }),
        )
        .map(RefundReply::Paid);
    }
    let news = running_total.map(|_| RefundNews { running_total, ..RefundNews::default() });
    message(node, order, news).map(RefundReply::Unchanged)
}

fn read_refusal(node: &Node) -> RefundReply {
    let problem = format!("Alipay answered {}", node.summary());
    let setback = match (node.code(), node.reason().as_str()) {
        ("40005", _) => Setback::Busy,
        ("40001" | "40002" | "40003" | "40006", _)
        | ("40004", "SELLER_BALANCE_NOT_ENOUGH" | "REASON_TRADE_BEEN_FREEZEN") => Setback::Blocked,
        ("40004", "DISCORDANT_REPEAT_REQUEST" | "TRADE_HAS_CLOSE" | "TRADE_STATUS_ERROR") => {
            return RefundReply::Questionable(problem);
        }
        (
            "40004",
            "TRADE_HAS_FINISHED"
            | "TRADE_NOT_ALLOW_REFUND"
            | "NOT_ALLOW_PARTIAL_REFUND"
            | "REFUND_AMT_NOT_EQUAL_TOTAL"
            | "REASON_TRADE_REFUND_FEE_ERR"
            | "REFUND_FEE_ERROR"
            | "TRADE_NOT_EXIST",
        ) => Setback::Refused,
        _ => Setback::Unknown,
    };
    RefundReply::Setback(setback, problem)
}

pub(super) fn read_record(
    node: Node,
    order: &Order,
    refund: &Refund,
) -> Result<RefundRecord, CallError> {
    if node.reason() == "TRADE_NOT_EXIST" {
        return Ok(RefundRecord::Nothing);
    }
    let node = node.accepted()?;
    let signed = Signed(&node.fields);
    let Ok(Some(amount)) = signed.amount("refund_amount") else { return Ok(RefundRecord::Nothing) };
    if node.get("out_request_no") != refund.out_request_no.as_deref()
        || node.get("trade_no") != order.trade_no()
    {
        return Err(CallError::bad_reply("it is about another refund"));
    }
    if amount != refund.amount {
        return Ok(RefundRecord::Another(amount));
    }
    if node.get("refund_status") != Some("REFUND_SUCCESS") {
        return Ok(RefundRecord::Unclear);
    }
    let (out_request_no, refunded_at) =
        (refund.out_request_no.clone(), signed.time("gmt_refund_pay"));
    message(node, order, Some(RefundNews { out_request_no, running_total: None, refunded_at }))
        .map(|message| RefundRecord::Paid(Box::new(message)))
}

/// These replies state neither the trade's amount nor its status. Both follow from its number.
fn message(node: Node, order: &Order, refund: Option<RefundNews>) -> Result<Message, CallError> {
    let trade_no = node.get("trade_no").filter(|number| Some(*number) == order.trade_no());
    let observation = Observation {
        account: order.account.clone(),
        trade_no: trade_no
            .ok_or_else(|| CallError::bad_reply("it is about another trade"))?
            .to_owned(),
        amount: order.terms.amount,
        status: TradeStatus::Success,
        paid_at: None,
        refund,
        can_query: false,
    };
    Ok(Message {
        account: order.account.clone(),
        source: Source::Refund,
        notify_id: None,
        out_trade_no: Some(order.terms.out_trade_no.clone()),
        fields: node.fields,
        reading: Reading::Trade(observation),
    })
}
