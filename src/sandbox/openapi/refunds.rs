//! The OpenAPI's refund and refund query.

use std::sync::Arc;

use time::Duration;

use super::trades::{named, numbers};
use super::{Reply, Request};
use crate::domain::{Money, clock};
use crate::sandbox::Sandbox;
use crate::sandbox::faults::Fault;
use crate::sandbox::ledger::{Refund, Trade};

const LAG: Duration = Duration::seconds(10);

/// A refund without a number is known by its order's.
fn number(request: &Request, trade: &Trade) -> String {
    request.get("out_request_no").unwrap_or_else(|| trade.intent.out_trade_no.clone())
}

pub fn refund(sandbox: &Arc<Sandbox>, request: &Request) -> Reply {
    let amount = request.get("refund_amount").and_then(|text| Money::price(&text).ok());
    let amount = amount.ok_or("REASON_TRADE_REFUND_FEE_ERR")?;
    let mut ledger = sandbox.ledger();
    let trade = named(&mut ledger, request)?;
    if request.get("out_request_no").is_none() && amount != trade.intent.amount {
        return Err("REFUND_AMT_NOT_EQUAL_TOTAL".into());
    }
    let out_request_no = number(request, trade);
    let refunded_at = clock::now().truncate_to_second();
    let has_moved = trade.refund(Refund { out_request_no, amount, refunded_at })?;
    let trade = trade.clone();
    drop(ledger);

    let mut members = numbers(&trade);
    members.push(("fund_change", if has_moved { "Y" } else { "N" }.to_owned()));
    members.push(("refund_fee", trade.refunded.to_string()));
    if has_moved {
        members.push(("gmt_refund_pay", clock::to_beijing(refunded_at)));
        sandbox.notify(&trade, None);
    }
    Ok(members)
}

pub fn query(sandbox: &Arc<Sandbox>, request: &Request) -> Reply {
    let mut ledger = sandbox.ledger();
    let trade = named(&mut ledger, request)?;
    let wanted = request.get("out_request_no").ok_or("INVALID_PARAMETER")?;
    // A refund that Alipay does not know gets code 10000 and nothing else.
    let shows = |at| request.fault != Some(Fault::Lagging) || clock::now() - at >= LAG;
    let found = trade.refunds.iter().find(|refund| refund.out_request_no == wanted);
    let Some(refund) = found.filter(|refund| shows(refund.refunded_at)) else {
        return Ok(Vec::new());
    };
    let mut members = numbers(trade);
    members.extend([
        ("out_request_no", wanted),
        ("refund_amount", refund.amount.to_string()),
        ("total_amount", trade.intent.amount.to_string()),
    ]);
    if request.fault != Some(Fault::NoRefundStatus) {
        members.push(("refund_status", "REFUND_SUCCESS".to_owned()));
    }
    if request
        .content
        .get("query_options")
        .is_some_and(|options| options.to_string().contains("gmt_refund_pay"))
    {
        members.push(("gmt_refund_pay", clock::to_beijing(refund.time_in("query"))));
    }
    Ok(members)
}
