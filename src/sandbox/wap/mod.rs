//! The WAP gateway: issuing tokens, and taking the redirects that spend them.

mod callbacks;
pub mod mapi;

use axum::response::{IntoResponse, Response};
use time::Duration;

pub use self::callbacks::trade_fields;
use super::faults::{Call, Fault, text_to_sign};
use super::keys::{PARTNER, SELLER_EMAIL};
use super::ledger::{Channel, Intent};
use super::request::Params;
use super::{Sandbox, State};
use crate::alipay::is_web_url;
use crate::alipay::message::xml;
use crate::alipay::wap::{AUTH_SERVICE, Keyring, TOKEN_SERVICE};
use crate::domain::{Fields, Money, clock, id};
use crate::http::Lang;
use crate::wire::form::Form;

pub const CONTENT_TYPE: &str = "application/x-www-form-urlencoded; text/html; charset=UTF-8";
const DECLARATION: &str = r#"<?xml version="1.0" encoding="utf-8"?>"#;

const MESSAGES: [(&str, &str); 10] = [
    ("0000", "system exception"),
    ("0001", "common params illegal"),
    ("0002", "sign illegal"),
    ("0003", "service not exist"),
    ("0004", "req_data illegal"),
    ("0005", "partner illegal"),
    ("0006", "sec_id not exist"),
    ("0007", "biz params illegal"),
    ("0008", "biz params too long"),
    ("0009", "seller_account_not_match"),
];

/// Each limited element of `req_data`, its limit in GBK bytes, and whether it is required.
const LIMITS: [(&str, usize, bool); 7] = [
    ("subject", 256, true),
    ("out_trade_no", 64, true),
    ("total_fee", 15, true),
    ("seller_account_name", 100, true),
    ("call_back_url", 200, true),
    ("notify_url", 200, false),
    ("out_user", 32, false),
];

/// An error's code, and a detail that is more helpful than Alipay's.
type Error = (String, String);

fn ensure(holds: bool, code: &str, detail: impl ToString) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(error(code, detail)) }
}

fn error(code: &str, detail: impl ToString) -> Error {
    (code.to_owned(), detail.to_string())
}

pub async fn gateway(sandbox: State, lang: Lang, Params(form): Params) -> Response {
    if form.text("service") == Some(AUTH_SERVICE) {
        return match sandbox.spend_token(&form) {
            Ok(intent) => sandbox.open_cashier(lang, intent),
            Err((code, detail)) => super::cashier::refusal(lang, &code, &detail),
        };
    }
    let answer = |fault| {
        let reply = sandbox.issue_token(&form, fault).unwrap_or_else(|why| res_error(&form, why));
        reply.encode().into_response()
    };
    sandbox.play(Call::Token, answer).await
}

impl Sandbox {
    fn wap_keys(&self, channel: Channel) -> &Keyring {
        if channel == Channel::WapMd5 { &self.identity.md5 } else { &self.identity.wap_rsa }
    }

    /// Checks what both services have in common, and reads `req_data`.
    fn admit(&self, form: &Form, root: &'static str) -> Result<(Channel, Fields), Error> {
        for name in ["service", "format", "v", "partner", "sec_id", "req_data", "sign"] {
            ensure(form.bytes(name).is_some(), "0001", format!("{name} is missing"))?;
        }
        let is = |name, value| form.text(name) == Some(value);
        ensure(is("format", "xml") && is("v", "2.0"), "0001", "format must be xml, and v 2.0")?;
        ensure(
            is("service", TOKEN_SERVICE) || is("service", AUTH_SERVICE),
            "0003",
            "unknown service",
        )?;
        ensure(is("partner", PARTNER), "0005", format!("the sandbox's partner is {PARTNER}"))?;
        let channel = match form.text("sec_id") {
            Some("MD5") => Channel::WapMd5,
            Some("0001") => Channel::WapRsa,
            _ => return Err(error("0006", "sec_id must be MD5 or 0001")),
        };
        let signature = form.bytes("sign").unwrap_or_default();
        let is_signed = self.wap_keys(channel).verifies(&form.signed_text(&["sign"]), signature);
        ensure(is_signed, "0002", "the signature does not match")?;

        let req_data = xml::decode(form.bytes("req_data").unwrap_or_default());
        ensure(!req_data.contains(['&', '＆']), "0004", "req_data may hold no ampersand")?;
        let fields = xml::parse_text(&req_data, root).and_then(|root| root.fields());
        Ok((channel, fields.map_err(|_| error("0004", format!("req_data is not a flat {root}")))?))
    }

    fn issue_token(&self, form: &Form, fault: Option<Fault>) -> Result<Form, Error> {
        if let Some(Fault::Code(code)) = &fault {
            return Err(error(code, "simulated"));
        }
        let (channel, fields) = self.admit(form, "direct_trade_create_req")?;
        let req_id = form.text("req_id").filter(|req_id| req_id.len() <= 32);
        let req_id = req_id.ok_or_else(|| error("0001", "req_id is missing or too long"))?;
        let intent = read_intent(channel, &fields)?;

        let token = format!("UTP{}$00", id::random_hex());
        let mut ledger = self.ledger();
        ensure(ledger.req_ids.insert(req_id.to_owned()), "0001", "req_id has been used before")?;
        ledger.tokens.insert(token.clone(), intent);
        drop(ledger);

        let res_data = xml::flat("direct_trade_create_res", [("request_token", token.as_str())]);
        let res_data = format!("{DECLARATION}{res_data}");
        let mut reply = echo(form).with("res_data", res_data.as_str());
        if fault == Some(Fault::OtherRequest) {
            reply = reply.with("req_id", "another");
        }
        let keys = self.wap_keys(channel);
        let broken = |why| error("0000", why);
        let signature =
            keys.sign(&text_to_sign(reply.signed_text(&[]), fault.as_ref())).map_err(broken)?;
        Ok(reply
            .with("sign", signature)
            .with("res_data", keys.seal(res_data.as_bytes()).map_err(broken)?))
    }

    fn spend_token(&self, form: &Form) -> Result<Intent, Error> {
        let (_, fields) = self.admit(form, "auth_and_execute_req")?;
        let intent = fields.get("request_token").and_then(|t| self.ledger().tokens.get(t).cloned());
        intent.ok_or_else(|| error("0007", "request_token is missing or unknown"))
    }
}

fn read_intent(channel: Channel, fields: &Fields) -> Result<Intent, Error> {
    let get = |name: &str| fields.get(name).filter(|text| !text.is_empty()).cloned();
    for (name, limit, required) in LIMITS {
        let text = get(name).unwrap_or_default();
        ensure(!required || !text.is_empty(), "0007", format!("{name} is missing"))?;
        let length = encoding_rs::GB18030.encode(&text).0.len();
        ensure(length <= limit, "0008", format!("{name} is longer than {limit}"))?;
    }
    let amount = Money::price(&get("total_fee").unwrap_or_default());
    let minutes = get("pay_expire").map_or(Some(21_600), |text| text.parse::<u16>().ok());
    let minutes = minutes.filter(|minutes| (1..=21_600).contains(minutes));
    let return_url =
        get("call_back_url").filter(|url| is_web_url(url) && !url.contains(['?', '!', '#']));
    ensure(return_url.is_some(), "0007", "call_back_url must be a plain URL with no query")?;
    let is_seller = get("seller_account_name").as_deref() == Some(SELLER_EMAIL);
    ensure(is_seller, "0009", format!("the sandbox's seller is {SELLER_EMAIL}"))?;
    Ok(Intent {
        channel,
        app_id: None,
        out_trade_no: get("out_trade_no").unwrap_or_default(),
        subject: get("subject").unwrap_or_default(),
        amount: amount.map_err(|why| error("0007", format!("total_fee {why}")))?,
        return_url,
        notify_url: get("notify_url"),
        buyer_ip: None,
        quit_url: get("merchant_url").filter(|url| is_web_url(url)),
        expires_at: clock::now()
            + Duration::minutes(
                minutes.ok_or_else(|| error("0007", "pay_expire must be minutes"))?.into(),
            ),
    })
}

/// The parameters that a reply repeats from its request.
fn echo(request: &Form) -> Form {
    let names = ["service", "sec_id", "partner", "req_id", "v"];
    request.iter().filter(|(name, _)| names.contains(name)).collect()
}

fn res_error(request: &Form, (code, detail): Error) -> Form {
    let message = MESSAGES.iter().find(|(known, _)| *known == code).map_or("", |(_, text)| text);
    let children =
        [("code", code.as_str()), ("sub_code", &code), ("msg", message), ("detail", &detail)];
    echo(request).with("res_error", format!("{DECLARATION}{}", xml::flat("err", children)))
}
