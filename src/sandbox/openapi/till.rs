//! A till's two calls: charging a buyer's code, and cancelling the trade.

use std::sync::Arc;

use super::trades::{invalid, named, numbers, read_intent};
use super::{Reply, Request};
use crate::domain::{Money, TradeStatus, clock, id};
use crate::sandbox::Sandbox;
use crate::sandbox::actions::{Action, Options};
use crate::sandbox::keys::{BUYER_EMAIL, BUYER_ID};
use crate::sandbox::ledger::{Channel, Intent, Refund, Refusal, Trade};
use crate::sandbox::wallet::Scenario;

pub fn pay(sandbox: &Arc<Sandbox>, request: &Request) -> Reply {
    let intent = read_intent(Channel::Barcode, request)?;
    if request.get("scene").is_some_and(|scene| scene != "bar_code") {
        return Err(invalid("scene"));
    }
    let digits = request.get("auth_code").ok_or_else(|| invalid("auth_code"))?;
    let code = sandbox.ledger().codes.remove(&digits).filter(|it| it.expires_at > clock::now());
    let scenario = code.ok_or("PAYMENT_AUTH_CODE_INVALID")?.scenario;
    let number = intent.out_trade_no.clone();
    if scenario == Scenario::ArrivesAfterCancel {
        sandbox.ledger().delayed_scans.insert(number, intent);
        return Err("SYSTEM_ERROR".into());
    }
    let trade = open(sandbox, intent, scenario)?;
    let mut members = numbers(&trade);
    members.extend([
        ("total_amount", trade.intent.amount.to_string()),
        ("buyer_logon_id", BUYER_EMAIL.to_owned()),
        ("buyer_user_id", trade.buyer().to_owned()),
    ]);
    match scenario {
        // It leaves an unpaid trade behind.
        Scenario::LacksFunds => return Err("BUYER_BALANCE_NOT_ENOUGH".into()),
        Scenario::PaysUnanswered => {
            return settle(sandbox, &number).and(Err("SYSTEM_ERROR")).map_err(Into::into);
        }
        Scenario::Pays => {
            let paid_at = settle(sandbox, &number)?.paid_at;
            members.extend(paid_at.map(|at| ("gmt_payment", clock::to_beijing(at))));
            // As if the buyer had a coupon, so that a client which reads this amount is caught.
            members.push(("buyer_pay_amount", Money::from_fen(1).to_string()));
        }
        _ => members
            .splice(..0, [("code", "10003".into()), ("msg", "order success pay inprocess".into())])
            .for_each(drop),
    }
    Ok(members)
}

fn open(sandbox: &Sandbox, intent: Intent, scenario: Scenario) -> Result<Trade, Refusal> {
    let mut ledger = sandbox.ledger();
    let number = intent.out_trade_no.clone();
    ledger.open(intent)?;
    let trade = ledger.trade(&number)?;
    trade.log_in(BUYER_ID)?;
    trade.scenario = Some(scenario);
    Ok(trade.clone())
}

fn settle(sandbox: &Arc<Sandbox>, number: &str) -> Result<Trade, Refusal> {
    sandbox.act(number, Action::Pay, &Options::default())
}

/// The number of the trade that a request names, if this scenario of it has yet to be played out. It is
/// then left to the buyer.
fn take_scenario(sandbox: &Sandbox, request: &Request, scenario: Scenario) -> Option<String> {
    let mut ledger = sandbox.ledger();
    let trade = named(&mut ledger, request).ok().filter(|it| it.scenario == Some(scenario))?;
    trade.scenario = Some(Scenario::AsksPassword);
    Some(trade.intent.out_trade_no.clone())
}

/// The buyer of `pays_after_password` finishes just after the first query has been answered.
pub fn after_query(sandbox: &Arc<Sandbox>, request: &Request) {
    if let Some(number) = take_scenario(sandbox, request, Scenario::PaysAfterPassword) {
        let _ = settle(sandbox, &number);
    }
}

/// It sends no notification.
pub fn cancel(sandbox: &Arc<Sandbox>, request: &Request) -> Reply {
    if let Some(number) = take_scenario(sandbox, request, Scenario::PaysBeforeCancel) {
        let _ = settle(sandbox, &number);
    }
    if let Some(number) = take_scenario(sandbox, request, Scenario::NeedsSecondCancel) {
        return Ok(vec![("out_trade_no", number), ("retry_flag", "Y".into())]);
    }
    let number = request.get("out_trade_no").unwrap_or_default();
    let mut ledger = sandbox.ledger();
    let Ok(trade) = named(&mut ledger, request) else {
        let delayed = ledger.delayed_scans.remove(&number);
        drop(ledger);
        if let Some(intent) = delayed.filter(|it| it.expires_at > clock::now()) {
            open(sandbox, intent, Scenario::Pays).and_then(|_| settle(sandbox, &number))?;
        }
        return Ok(vec![("out_trade_no", number), ("retry_flag", "N".into())]);
    };
    match trade.status {
        Some(TradeStatus::WaitBuyerPay) => trade.close()?,
        Some(TradeStatus::Success) if trade.refunds.is_empty() => {
            let (amount, refunded_at) = (trade.intent.amount, clock::now().truncate_to_second());
            trade.refund(Refund { out_request_no: id::random_hex(), amount, refunded_at })?;
            trade.is_cancelled = true;
        }
        Some(TradeStatus::Success) => return Err("REASON_TRADE_REFUND_FEE_ERR".into()),
        Some(TradeStatus::Closed) => {}
        Some(TradeStatus::Finished) => return Err("TRADE_HAS_FINISHED".into()),
        Some(TradeStatus::Pending) | None => return Err("REASON_TRADE_BEEN_FREEZEN".into()),
    }
    let mut members = numbers(trade);
    let action = if trade.paid_at.is_some() { "refund" } else { "close" };
    members.extend([("retry_flag", "N".into()), ("action", action.into())]);
    Ok(members)
}
