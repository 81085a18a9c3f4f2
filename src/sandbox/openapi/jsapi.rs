//! A mini-program's two calls: learning who its buyer is, and creating their trade.

use std::sync::Arc;

use super::trades::{invalid, numbers, read_intent};
use super::{Error, Reply, Request};
use crate::domain::id;
use crate::sandbox::Sandbox;
use crate::sandbox::keys::PARTNER;
use crate::sandbox::ledger::Channel;

/// Any code works, once. What stands before its first `-` is the buyer: as a `user_id` if it has
/// the form of one, and otherwise as an `open_id`.
pub fn token(sandbox: &Arc<Sandbox>, request: &Request) -> Reply {
    if request.form.text("grant_type") != Some("authorization_code") {
        return Err(Error::new("isv.grant-type-invalid", "grant_type参数不正确"));
    }
    let code = request
        .form
        .text("code")
        .filter(|code| sandbox.ledger().used_auth_codes.insert(code.to_string()));
    let code = code.ok_or_else(|| Error::new("isv.code-invalid", "授权码code无效"))?;
    let buyer = code.split('-').next().unwrap_or_default();
    Ok(vec![
        ("access_token", id::random_hex()),
        ("alipay_user_id", "20880000000000000000000000000000".to_owned()),
        (if id::is_alipay_user(buyer) { "user_id" } else { "open_id" }, buyer.to_owned()),
    ])
}

pub fn create(sandbox: &Arc<Sandbox>, request: &Request) -> Reply {
    let intent = read_intent(Channel::Create, request)?;
    let mini_program = request.get("op_app_id").ok_or_else(|| invalid("op_app_id"))?;
    let open_id = if mini_program == request.app_id { "buyer_open_id" } else { "op_buyer_open_id" };
    let buyer = match (request.get("buyer_id"), request.get(open_id)) {
        (Some(id), None) if id == PARTNER => Err("BUYER_SELLER_EQUAL")?,
        (Some(id), None) if !id::is_alipay_user(&id) => Err("BUYER_NOT_EXIST")?,
        (Some(id), None) | (None, Some(id)) => id,
        _ => return Err(invalid(open_id)),
    };
    let mut ledger = sandbox.ledger();
    let number = intent.out_trade_no.clone();
    ledger.open(intent)?;
    let trade = ledger.trade(&number)?;
    trade.log_in(&buyer)?;
    Ok(numbers(trade))
}
