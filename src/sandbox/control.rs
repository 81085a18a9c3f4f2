//! The API through which tests play the buyer, the merchant's console, and bad luck.

use axum::Json;
use axum::body::Bytes;
use axum::extract::Path;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::json;
use time::Duration;
use time::serde::rfc3339;

use super::State;
use super::keys::KEY_MODE_APP;
use super::ledger::{Channel, Intent, Refusal, Trade};
use super::wallet::Scenario;
use crate::domain::{Money, Timestamp, TradeStatus, clock};

/// A trade that another system of the same seller has made.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Planted {
    out_trade_no: String,
    amount: Money,
    /// Default: TRADE_SUCCESS.
    status: Option<TradeStatus>,
    /// When it was made, and paid if it is. Default: now.
    #[serde(default, with = "rfc3339::option")]
    at: Option<Timestamp>,
    trade_no: Option<String>,
}

type Reply = Result<Response, (StatusCode, String)>;

fn unreadable(why: impl ToString) -> (StatusCode, String) {
    (StatusCode::BAD_REQUEST, why.to_string())
}

fn refused(code: Refusal) -> (StatusCode, String) {
    let status =
        if code == "TRADE_NOT_EXIST" { StatusCode::NOT_FOUND } else { StatusCode::CONFLICT };
    (status, code.to_owned())
}

/// Any Content-Type will do, and no body is `{}`.
fn read<T: DeserializeOwned>(body: &[u8]) -> Result<T, (StatusCode, String)> {
    serde_json::from_slice(if body.is_empty() { b"{}" } else { body }).map_err(unreadable)
}

pub async fn list(sandbox: State) -> Response {
    Json(sandbox.ledger().trades.values().collect::<Vec<_>>()).into_response()
}

pub async fn plant(sandbox: State, body: Bytes) -> Reply {
    let Planted { out_trade_no, amount, status, at, trade_no } = read(&body)?;
    let intent = Intent {
        channel: Channel::PagePay,
        app_id: Some(KEY_MODE_APP),
        out_trade_no,
        subject: "别家的订单".to_owned(),
        amount,
        return_url: None,
        notify_url: None,
        quit_url: None,
        buyer_ip: None,
        expires_at: clock::now() + Duration::days(15),
    };
    let mut trade = Trade::new(intent, at.unwrap_or_else(clock::now));
    trade.trade_no = trade_no.unwrap_or(trade.trade_no);
    trade.status = status.or(Some(TradeStatus::Success));
    let is_unpaid = matches!(status, Some(TradeStatus::WaitBuyerPay | TradeStatus::Closed));
    trade.paid_at = (!is_unpaid).then_some(trade.created_at);
    sandbox.ledger().add(trade.clone()).map_err(refused)?;
    Ok((StatusCode::CREATED, Json(trade)).into_response())
}

pub async fn show(sandbox: State, Path(number): Path<String>) -> Reply {
    Ok(Json(sandbox.ledger().trade(&number).map_err(refused)?).into_response())
}

pub async fn act(
    sandbox: State,
    Path((number, action)): Path<(String, String)>,
    body: Bytes,
) -> Reply {
    let action = action.parse().map_err(|why| unreadable(format!("the action {why}")))?;
    let trade = sandbox.act(&number, action, &read(&body)?).map_err(refused)?;
    let reply = json!({
        "trade_no": trade.trade_no,
        "status": trade.status,
        "return_url": sandbox.return_link(&trade),
        "result": sandbox.app_result(&trade),
    });
    Ok(Json(reply).into_response())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct UploadedKey {
    public_key: String,
}

/// As when a merchant pastes an application's public key into Alipay's console.
pub async fn add_app_key(sandbox: State, body: Bytes) -> Reply {
    let UploadedKey { public_key } = read(&body)?;
    let added = sandbox.identity.add_app_key(&public_key);
    added.map_err(|problem| unreadable(format!("public_key {problem}")))?;
    Ok(StatusCode::NO_CONTENT.into_response())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WantedCode {
    scenario: Option<Scenario>,
}

/// A code as a buyer's phone would show it.
pub async fn issue_code(sandbox: State, body: Bytes) -> Reply {
    let WantedCode { scenario } = read(&body)?;
    let code = sandbox.ledger().issue_code(scenario.unwrap_or(Scenario::Pays));
    Ok((StatusCode::CREATED, Json(json!({ "barcode": code }))).into_response())
}

pub async fn add_fault(sandbox: State, body: Bytes) -> Reply {
    sandbox.faults().rules.push(read(&body)?);
    Ok(StatusCode::NO_CONTENT.into_response())
}

pub async fn list_faults(sandbox: State) -> Response {
    Json(sandbox.faults().pending()).into_response()
}

pub async fn clear_faults(sandbox: State) -> StatusCode {
    sandbox.faults().rules.clear();
    StatusCode::NO_CONTENT
}

pub async fn calls(sandbox: State) -> Response {
    Json(&sandbox.faults().calls).into_response()
}
