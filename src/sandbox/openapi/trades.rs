//! The OpenAPI's methods that create, query and close trades.

use std::sync::Arc;

use time::Duration;

use super::{Error, Members, Reply, Request, till};
use crate::alipay::is_web_url;
use crate::domain::{Money, Timestamp, clock, id};
use crate::sandbox::Sandbox;
use crate::sandbox::faults::Fault;
use crate::sandbox::keys::{BUYER_EMAIL, PARTNER};
use crate::sandbox::ledger::{Channel, Intent, Ledger, Trade};

const LONGEST_LIFE: Duration = Duration::days(15);

pub fn invalid(name: &str) -> Error {
    Error::new("ACQ.INVALID_PARAMETER", format!("{name} is missing or invalid"))
}

pub fn read_intent(channel: Channel, request: &Request) -> Result<Intent, Error> {
    let checked = |name, is_valid: &dyn Fn(&str) -> bool| {
        request.get(name).filter(|text| is_valid(text)).ok_or_else(|| invalid(name))
    };
    let codes: &[&str] = match channel {
        Channel::WapPay => &["QUICK_WAP_WAY"],
        Channel::PagePay => &["FAST_INSTANT_TRADE_PAY"],
        Channel::AppPay => &["QUICK_MSECURITY_PAY"],
        Channel::Create => &["JSAPI_PAY"],
        Channel::Barcode => &["", "FACE_TO_FACE_PAYMENT"],
        _ => &["", "FACE_TO_FACE_PAYMENT", "QR_CODE_OFFLINE"],
    };
    if !codes.contains(&request.get("product_code").unwrap_or_default().as_str()) {
        return Err(invalid("product_code"));
    }
    if request.get("seller_id").is_some_and(|seller| seller != PARTNER) {
        return Err("INVALID_RECEIVE_ACCOUNT".into());
    }
    let buyer_ip = request
        .content
        .get("business_params")
        .and_then(|it| it.get("mc_create_trade_ip")?.as_str());
    if buyer_ip.is_none() && request.fault == Some(Fault::NeedsBuyerIp) {
        return Err("RISK_MERCHANT_IP_NOT_EXIST".into());
    }
    let url = |name| match request.form.text(name) {
        Some(url) if !is_web_url(url) || url.len() > 256 || url.contains('?') => Err(invalid(name)),
        url => Ok(url.map(str::to_owned)),
    };
    let amount = request.get("total_amount").and_then(|text| Money::price(&text).ok());
    Ok(Intent {
        channel,
        app_id: Some(request.app_id),
        out_trade_no: checked("out_trade_no", &|number| id::is_plain(number, 64))?,
        subject: checked("subject", &|text| text.len() <= 256 && !text.contains(['/', '=', '&']))?,
        amount: amount.ok_or_else(|| invalid("total_amount"))?,
        return_url: url("return_url")?
            .filter(|_| matches!(channel, Channel::WapPay | Channel::PagePay)),
        notify_url: url("notify_url")?,
        quit_url: request.get("quit_url").filter(|url| is_web_url(url)),
        buyer_ip: buyer_ip.map(str::to_owned),
        expires_at: deadline(request)?,
    })
}

fn deadline(request: &Request) -> Result<Timestamp, Error> {
    let now = clock::now();
    let Some(text) = request.get("time_expire") else { return Ok(now + LONGEST_LIFE) };
    let deadline = clock::from_beijing(&text).filter(|at| *at - now <= LONGEST_LIFE);
    let deadline = deadline.ok_or_else(|| invalid("time_expire"))?;
    Ok((deadline - now >= Duration::MINUTE)
        .then_some(deadline)
        .ok_or("NOW_TIME_AFTER_EXPIRE_TIME_ERROR")?)
}

pub fn precreate(sandbox: &Arc<Sandbox>, request: &Request) -> Reply {
    let intent = read_intent(Channel::Precreate, request)?;
    let number = intent.out_trade_no.clone();
    sandbox.ledger().open(intent)?;
    Ok(vec![("qr_code", sandbox.cashier_url(&number)), ("out_trade_no", number)])
}

/// The trade that a request names.
pub fn named<'a>(ledger: &'a mut Ledger, request: &Request) -> Result<&'a mut Trade, Error> {
    Ok(ledger.find(request.get("out_trade_no").as_deref(), request.get("trade_no").as_deref())?)
}

pub fn numbers(trade: &Trade) -> Members {
    vec![("out_trade_no", trade.intent.out_trade_no.clone()), ("trade_no", trade.trade_no.clone())]
}

pub fn query(sandbox: &Arc<Sandbox>, request: &Request) -> Reply {
    let mut ledger = sandbox.ledger();
    let trade = named(&mut ledger, request)?;
    let mut members = numbers(trade);
    members.extend([
        ("buyer_logon_id", BUYER_EMAIL.to_owned()),
        ("buyer_user_id", trade.buyer().to_owned()),
        // As in Alipay's own sandbox, even on a paid trade.
        ("receipt_amount", "0.00".to_owned()),
        ("total_amount", trade.intent.amount.to_string()),
        ("trade_status", trade.status_name().to_owned()),
    ]);
    members.extend(trade.paid_at.map(|at| ("send_pay_date", clock::to_beijing(at))));
    members.retain(|(name, _)| *name != "trade_no" || request.fault != Some(Fault::NoTradeNo));
    drop(ledger);
    till::after_query(sandbox, request);
    Ok(members)
}

pub fn close(sandbox: &Arc<Sandbox>, request: &Request) -> Reply {
    let mut ledger = sandbox.ledger();
    let trade = named(&mut ledger, request)?;
    trade.close()?;
    let trade = trade.clone();
    drop(ledger);
    sandbox.notify(&trade, None);
    Ok(numbers(&trade))
}
