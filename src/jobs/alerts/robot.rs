//! Sending one message to a robot, in its own format, and reading its answer.
//!
//! All three services answer an error with HTTP 200, so only a code of zero counts as delivered.
//! Their error texts can quote the URL, and are never shown.

use aws_lc_rs::hmac;
use base64::prelude::{BASE64_STANDARD, Engine};
use reqwest::{Client, RequestBuilder, StatusCode};
use secrecy::ExposeSecret;
use serde_json::{Value, json};
use time::format_description::well_known::Rfc3339;

use super::message::RobotMessage;
use crate::config::{Robot, RobotKind};
use crate::domain::{Advice, FailureReason, Quote, Timestamp, TransportError, clock};
use crate::jobs::deliveries::webhook;
use crate::wire::client;

const TIMEOUT: std::time::Duration = std::time::Duration::from_secs(8);
const MAX_ANSWER_BYTES: usize = 16 * 1024;

#[derive(Debug)]
pub struct SendError {
    pub why: FailureReason,
    /// The settings are wrong, so trying again soon is of no use.
    pub is_lasting: bool,
}

impl From<TransportError> for SendError {
    fn from(why: TransportError) -> Self {
        Self {
            why: FailureReason::Undelivered { why, answer: Quote::default() },
            is_lasting: false,
        }
    }
}

pub async fn send(http: &Client, robot: &Robot, message: &RobotMessage) -> Result<(), SendError> {
    let request = request(http, robot, message, clock::now())?.timeout(TIMEOUT);
    let response = request.send().await.map_err(client::describe)?;
    let status = response.status();
    let body = client::read(response, MAX_ANSWER_BYTES).await.map_err(client::describe)?;
    judge(robot.kind, status, &body.bytes)
}

fn request(
    http: &Client,
    robot: &Robot,
    message: &RobotMessage,
    now: Timestamp,
) -> Result<RequestBuilder, TransportError> {
    let post = http.post(robot.url.clone());
    let text = message.text();
    let secret = robot.secret.as_ref().map(ExposeSecret::expose_secret);
    let plain = json!({ "msgtype": "text", "text": { "content": text } });
    // DingTalk drops a message whose msgUuid it has had, so a retry cannot repeat one.
    let once = json!({ "msgtype": "text", "text": { "content": text }, "msgUuid": message.id });
    Ok(match (robot.kind, secret) {
        (RobotKind::DingTalk, Some(secret)) => {
            let milliseconds = (now.unix_timestamp_nanos() / 1_000_000).to_string();
            let sign = hmac(secret, &format!("{milliseconds}\n{secret}"));
            post.query(&[("timestamp", milliseconds), ("sign", sign)]).json(&once)
        }
        (RobotKind::DingTalk, None) => post.json(&once),
        (RobotKind::WeCom, _) => post.json(&plain),
        (RobotKind::Feishu, secret) => {
            let mut body = json!({ "msg_type": "text", "content": { "text": text } });
            if let (Some(secret), Some(members)) = (secret, body.as_object_mut()) {
                let seconds = now.unix_timestamp().to_string();
                // Feishu puts all of it in the key, and signs the empty message.
                members.insert("sign".into(), hmac(&format!("{seconds}\n{secret}"), "").into());
                members.insert("timestamp".into(), seconds.into());
            }
            post.json(&body)
        }
        (RobotKind::Webhook, _) => {
            let body = json!({
                "id": message.id,
                "type": message.topic,
                "timestamp": now.format(&Rfc3339).ok(),
                "data": { "text": text, "url": message.link },
            });
            webhook::signed(post, &robot.signers, &message.id, &body.to_string())?
        }
    })
}

fn hmac(key: &str, message: &str) -> String {
    let key = hmac::Key::new(hmac::HMAC_SHA256, key.as_bytes());
    BASE64_STANDARD.encode(hmac::sign(&key, message.as_bytes()))
}

fn judge(kind: RobotKind, status: StatusCode, body: &[u8]) -> Result<(), SendError> {
    let answer: Value = serde_json::from_slice(body).unwrap_or_default();
    let code = match kind {
        RobotKind::Webhook => Some(0),
        RobotKind::Feishu => {
            answer.get("code").or(answer.get("StatusCode")).and_then(Value::as_i64)
        }
        _ => answer.get("errcode").and_then(Value::as_i64),
    };
    match (code, status.is_success()) {
        (Some(0), true) => Ok(()),
        (None, true) => Err(TransportError::NotARobot.into()),
        (Some(0) | None, false) => {
            Err(TransportError::Status { status: status.to_string() }.into())
        }
        (Some(code), _) => {
            // Feishu's 9499 means a bad body, unless its text says otherwise.
            let said = answer.get("msg").and_then(Value::as_str).unwrap_or_default().to_lowercase();
            let is_busy =
                status == StatusCode::TOO_MANY_REQUESTS || said.contains("too many request");
            let (advice, is_lasting) =
                if is_busy { (Advice::RobotIsBusy, false) } else { meaning(kind, code) };
            Err(SendError { why: FailureReason::RobotRefused { code, advice }, is_lasting })
        }
    }
}

/// A code that is not known here is tried again.
fn meaning(kind: RobotKind, code: i64) -> (Advice, bool) {
    use RobotKind::{DingTalk, Feishu, WeCom};
    match (kind, code) {
        (DingTalk, 310_000) | (Feishu, 19_021 | 19_022 | 19_024) => {
            (Advice::CheckRobotGuards, true)
        }
        (DingTalk, 300_001 | 300_005 | 400_013 | 400_101 | 400_102 | 400_106)
        | (Feishu, 19_001 | 19_007)
        | (WeCom, 93_000) => (Advice::CheckRobotUrl, true),
        (DingTalk, 90_030) => (Advice::RobotQuotaSpent, true),
        (Feishu, 9499) | (WeCom, 40_058) => (Advice::LookUpRobotCode, true),
        (DingTalk, -1 | 130_101 | 410_100 | 660_026)
        | (Feishu, 11_232 | 99_991_400)
        | (WeCom, 45_009) => (Advice::RobotIsBusy, false),
        _ => (Advice::LookUpRobotCode, false),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::{Lang, Site};

    fn signed_by(kind: RobotKind, secret: &str) -> reqwest::Request {
        let robot = Robot {
            hears_payments: false,
            kind,
            url: "http://127.0.0.1:9/send?access_token=T".parse().unwrap(),
            label: String::new(),
            target: String::new(),
            lang: Lang::English,
            shops: None,
            secret: Some(secret.into()),
            signers: Vec::new(),
            section: toml::Table::new(),
        };
        let message = RobotMessage::test(Lang::English, &Site::default());
        let now = Timestamp::from_unix_timestamp(1_700_000_000).unwrap();
        request(&client::without_proxy().unwrap(), &robot, &message, now).unwrap().build().unwrap()
    }

    #[test]
    fn each_service_gets_its_own_signature() {
        assert_eq!(
            signed_by(RobotKind::DingTalk, "SECtest").url().query(),
            Some(
                "access_token=T&timestamp=1700000000000&sign=aZLLrriXgn05YbwaGR7knYsLeJADjr9NwLaNNKpxh4g%3D"
            )
        );
        let feishu = signed_by(RobotKind::Feishu, "test");
        let body: Value =
            serde_json::from_slice(feishu.body().unwrap().as_bytes().unwrap()).unwrap();
        assert_eq!(
            [&body["timestamp"], &body["sign"]],
            ["1700000000", "eSJQnOl8XqPTMPHWz9e5IzeHS/tqoc68g2967ekIPmg="]
        );
    }

    #[test]
    fn a_wrong_address_and_too_fast_are_each_called_what_they_are() {
        use Advice::{CheckRobotUrl, LookUpRobotCode, RobotIsBusy};
        use RobotKind::{DingTalk, Feishu};
        for (kind, status, code, said, advice) in [
            (DingTalk, 200, 300_001, "token is not exist", CheckRobotUrl),
            (DingTalk, 200, 300_005, "token is not exist", CheckRobotUrl),
            (Feishu, 200, 19_001, "param invalid", CheckRobotUrl),
            (Feishu, 200, 19_007, "Bot Not Enabled", CheckRobotUrl),
            (DingTalk, 200, 660_026, "sending too many messages per minute", RobotIsBusy),
            (Feishu, 400, 9499, "too many request", RobotIsBusy),
            (Feishu, 429, 9499, "", RobotIsBusy),
            (Feishu, 400, 9499, "Bad Request", LookUpRobotCode),
        ] {
            let body = json!({ "errcode": code, "code": code, "msg": said }).to_string();
            let status = StatusCode::from_u16(status).unwrap();
            let error = judge(kind, status, body.as_bytes()).unwrap_err();
            assert_eq!(error.is_lasting, advice != RobotIsBusy, "{body}");
            assert_eq!(error.why, FailureReason::RobotRefused { code, advice }, "{body}");
        }
    }

    #[test]
    fn only_a_code_of_zero_is_a_delivery_and_only_wrong_settings_last() {
        use RobotKind::{DingTalk, Feishu, WeCom, Webhook};
        for (kind, status, body, lasts) in [
            (DingTalk, 200, r#"{"errcode":0,"errmsg":"ok"}"#, None),
            (Feishu, 200, r#"{"StatusCode":0}"#, None),
            (Webhook, 204, "", None),
            (DingTalk, 200, r#"{"errcode":410100}"#, Some(false)),
            (DingTalk, 200, r#"{"errcode":310000}"#, Some(true)),
            (DingTalk, 200, r#"{"code":0}"#, Some(false)),
            (DingTalk, 502, r#"{"errcode":0}"#, Some(false)),
            (Feishu, 400, r#"{"code":99991400}"#, Some(false)),
            (Feishu, 200, r#"{"code":19021,"StatusCode":0}"#, Some(true)),
            (WeCom, 200, r#"{"errcode":93000}"#, Some(true)),
            (WeCom, 200, r#"{"errcode":1}"#, Some(false)),
            (WeCom, 200, "<html>", Some(false)),
            (Webhook, 410, "", Some(false)),
        ] {
            let judged = judge(kind, StatusCode::from_u16(status).unwrap(), body.as_bytes());
            assert_eq!(judged.err().map(|failure| failure.is_lasting), lasts, "{kind} {body}");
        }
    }
}
