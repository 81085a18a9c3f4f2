//! The OpenAPI gateway: admitting a request, and wrapping and signing its reply.

pub mod bills;
mod callbacks;
mod jsapi;
mod refunds;
mod till;
mod trades;

use std::sync::Arc;

use axum::http::Uri;
use axum::http::header::CONTENT_TYPE as CONTENT_TYPE_HEADER;
use axum::response::{IntoResponse, Response};
use encoding_rs::{GBK, UTF_8};
use serde_json::{Map, Value};

use super::faults::{Call, Fault, text_to_sign};
use super::keys::{CERT_MODE_APP, KEY_MODE_APP, PROVIDER_APP};
use super::ledger::{Channel, Refusal};
use super::{Sandbox, cashier, dated};
use crate::domain::clock;
use crate::http::Lang;
use crate::wire::form::{self, Form};

const OAUTH: &str = "alipay.system.oauth.token";

pub const CONTENT_TYPE: &str = "application/x-www-form-urlencoded; charset=utf-8";

/// An admitted request.
pub struct Request<'a> {
    app_id: &'static str,
    form: &'a Form,
    content: Map<String, Value>,
    /// For the faults that only its method can play.
    fault: Option<Fault>,
}

impl Request<'_> {
    /// A member of `biz_content`. Alipay takes numbers as well as strings.
    fn get(&self, name: &str) -> Option<String> {
        match self.content.get(name)? {
            Value::String(text) => Some(text.clone()).filter(|text| !text.is_empty()),
            Value::Number(number) => Some(number.to_string()),
            _ => None,
        }
    }
}

/// A `sub_code` and its `sub_msg`.
pub struct Error(String, String);

impl Error {
    fn new(sub_code: &str, sub_msg: impl ToString) -> Self {
        Self(sub_code.to_owned(), sub_msg.to_string())
    }

    fn members(self) -> Members {
        let (code, msg) = match self.0.as_str() {
            "aop.unknow-error" => ("20000", "Service Currently Unavailable"),
            token if token.starts_with("aop.") => ("20001", "Insufficient Token Permissions"),
            "isv.insufficient-isv-permissions" | "isv.self-invoke-forbidden" => {
                ("40006", "Insufficient Permissions")
            }
            "app-call-limited" => ("40005", "Call Limited"),
            missing if missing.starts_with("isv.missing") => {
                ("40001", "Missing Required Arguments")
            }
            invalid if invalid.starts_with("isv.") => ("40002", "Invalid Arguments"),
            _ => ("40004", "Business Failed"),
        };
        vec![("code", code.into()), ("msg", msg.into()), ("sub_code", self.0), ("sub_msg", self.1)]
    }
}

impl From<Refusal> for Error {
    fn from(code: Refusal) -> Self {
        Self::new(&format!("ACQ.{code}"), "模拟的业务错误")
    }
}

/// A reply's members, in order.
type Members = Vec<(&'static str, String)>;
type Reply = Result<Members, Error>;

pub async fn gateway(sandbox: &Arc<Sandbox>, lang: Lang, uri: &Uri, form: &Form) -> Response {
    let admitted = sandbox.admit_request(uri, form);
    let page = |channel, admitted: Result<Request, Error>| match admitted
        .and_then(|request| trades::read_intent(channel, &request))
    {
        Ok(intent) => sandbox.open_cashier(lang, intent),
        Err(Error(code, detail)) => cashier::refusal(lang, &code, &detail),
    };
    type Handler = fn(&Arc<Sandbox>, &Request) -> Reply;
    let (call, handler): (Call, Handler) = match form.text("method").unwrap_or_default() {
        "alipay.trade.wap.pay" => return page(Channel::WapPay, admitted),
        "alipay.trade.page.pay" => return page(Channel::PagePay, admitted),
        // Here a browser stands in for Alipay's library on the phone.
        "alipay.trade.app.pay" => return page(Channel::AppPay, admitted),
        OAUTH => (Call::Oauth, jsapi::token),
        "alipay.trade.create" => (Call::Create, jsapi::create),
        "alipay.trade.precreate" => (Call::Precreate, trades::precreate),
        "alipay.trade.pay" => (Call::Pay, till::pay),
        "alipay.trade.cancel" => (Call::Cancel, till::cancel),
        "alipay.trade.query" => (Call::Query, trades::query),
        "alipay.trade.close" => (Call::Close, trades::close),
        "alipay.trade.refund" => (Call::Refund, refunds::refund),
        "alipay.trade.fastpay.refund.query" => (Call::RefundQuery, refunds::query),
        "alipay.data.dataservice.bill.downloadurl.query" => (Call::Bill, bills::download_url),
        _ => {
            let unknown = admitted.and(Err(Error::new("isv.invalid-method", "不存在的方法名")));
            return sandbox.envelope("error", form, unknown, None);
        }
    };
    let number = admitted.as_ref().ok().and_then(|request| request.get("out_trade_no"));
    let answer = |fault: Option<Fault>| {
        let mut trades_time = None;
        let reply = match &fault {
            Some(Fault::Code(code)) => Err(Error::new(code, "模拟的错误")),
            Some(Fault::Busy) => Err(Error::new("aop.unknow-error", "系统繁忙")),
            Some(Fault::UnsignedError) => Err(Error::new("isv.invalid-app-id", "无效的AppID参数")),
            _ => admitted.and_then(|request| {
                if call == Call::Query {
                    trades_time =
                        trades::named(&mut sandbox.ledger(), &request).ok().map(|t| t.now());
                }
                handler(sandbox, &Request { fault: fault.clone(), ..request })
            }),
        };
        let method = form.text("method").unwrap_or_default();
        dated(sandbox.envelope(method, form, reply, fault), trades_time)
    };
    sandbox.play_about(call, number.as_deref(), answer).await
}

impl Sandbox {
    fn admit_request<'a>(&self, uri: &Uri, form: &'a Form) -> Result<Request<'a>, Error> {
        let ensure = |holds: bool, fault: &str, name: &str| {
            let sub_code = format!("isv.{fault}-{}", name.replace('_', "-"));
            holds.then_some(()).ok_or_else(|| Error::new(&sub_code, format!("{name} is {fault}")))
        };
        let is = |name, value: &str| {
            form.text(name).is_some_and(|text| text.eq_ignore_ascii_case(value))
        };
        for name in ["app_id", "method", "sign_type", "sign", "timestamp", "version"] {
            ensure(form.bytes(name).is_some(), "missing", name)?;
        }
        let app_id = [KEY_MODE_APP, CERT_MODE_APP, PROVIDER_APP]
            .into_iter()
            .find(|app_id| is("app_id", app_id));
        ensure(app_id.is_some(), "invalid", "app_id")?;
        ensure(is("sign_type", "RSA2"), "invalid", "signature_type")?;
        ensure(
            form.text("timestamp").and_then(clock::from_beijing).is_some(),
            "invalid",
            "timestamp",
        )?;
        let identity = &self.identity;
        for (name, digest) in [
            ("app_cert_sn", &identity.app_cert_sn),
            ("alipay_root_cert_sn", &identity.root_cert_sn),
        ] {
            let expected = (app_id == Some(CERT_MODE_APP)).then_some(digest.as_str());
            ensure(form.text(name) == expected, "invalid", name)?;
        }
        if !form::pairs(uri.query().unwrap_or_default().as_bytes())
            .any(|(name, _)| name == "charset")
        {
            return Err(Error::new("isv.invalid-signature", "charset must be in the query string"));
        }
        let signature = form.bytes("sign").unwrap_or_default();
        ensure(
            identity.is_signed_by_app(&form.signed_text(&["sign"]), signature),
            "invalid",
            "signature",
        )?;
        if app_id == Some(PROVIDER_APP) && form.bytes("app_auth_token").is_none() {
            return Err(Error::new("isv.self-invoke-forbidden", "此用户不允许自调用"));
        }

        let content =
            form::decode(form.bytes("biz_content").unwrap_or(b"{}"), form.text("charset"));
        let content = serde_json::from_str(&content).map_err(|_| "INVALID_PARAMETER")?;
        Ok(Request { app_id: app_id.unwrap_or_default(), form, content, fault: None })
    }

    fn envelope(&self, method: &str, form: &Form, reply: Reply, fault: Option<Fault>) -> Response {
        // Alipay cannot sign for an application that it does not know.
        let is_unsigned = fault == Some(Fault::Unsigned)
            || reply.as_ref().is_err_and(|error| error.0.ends_with("-app-id"));
        // This method's success has no code, and its failure has another node.
        let status = [("code", "10000".to_owned()), ("msg", "Success".to_owned())];
        let accepted = |members: Members| {
            let is_bare = method == OAUTH || members.iter().any(|(name, _)| *name == "code");
            [if is_bare { vec![] } else { status.to_vec() }, members].concat()
        };
        let name = if method == OAUTH && reply.is_err() { "error" } else { method };
        let member = |(name, text): (&str, String)| {
            let is_swapped = name == "out_trade_no" && fault == Some(Fault::OtherRequest);
            format!("\"{name}\":{}", Value::from(if is_swapped { "another" } else { &text }))
        };
        let members: Vec<String> =
            reply.map_or_else(Error::members, accepted).into_iter().map(member).collect();
        let node = format!("{{{}}}", members.join(",")).replace('/', "\\/");
        let encoding = if fault == Some(Fault::Busy) { GBK } else { UTF_8 };

        let mut body = format!("{{\"{}_response\":{node}", name.replace('.', "_"));
        if form.text("app_id") == Some(CERT_MODE_APP) {
            body += &format!(",\"alipay_cert_sn\":\"{}\"", self.identity.alipay_cert_sn);
        }
        let signed = text_to_sign(encoding.encode(&node).0.into_owned(), fault.as_ref());
        if !is_unsigned && let Ok(signature) = self.identity.alipay.sign(&signed) {
            body += &format!(",\"sign\":\"{signature}\"");
        }
        let content_type = format!("text/html;charset={}", encoding.name());
        ([(CONTENT_TYPE_HEADER, content_type)], encoding.encode(&(body + "}")).0.into_owned())
            .into_response()
    }
}
