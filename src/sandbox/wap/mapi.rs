//! The mapi gateway: notify_verify, single_trade_query and close_trade.

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use encoding_rs::GBK;
use time::Duration;

use super::trade_fields;
use crate::alipay::message::xml;
use crate::alipay::wap::{Keyring, MAPI_UNSIGNED};
use crate::domain::clock;
use crate::sandbox::faults::{Call, Fault, text_to_sign};
use crate::sandbox::keys::PARTNER;
use crate::sandbox::{Sandbox, dated};
use crate::wire::form::Form;

pub async fn gateway(sandbox: &Sandbox, form: &Form) -> Response {
    match form.text("service") {
        Some("notify_verify") => {
            sandbox
                .play(Call::NotifyVerify, |fault| sandbox.vouch(form, fault).into_response())
                .await
        }
        Some("single_trade_query") => {
            let answer = |fault| {
                let number = form.text("out_trade_no");
                let trade_no = form.text("trade_no");
                let reply = document(sandbox.single_trade_query(form, fault));
                dated(reply, sandbox.ledger().find(number, trade_no).ok().map(|trade| trade.now()))
            };
            sandbox.play(Call::Query, answer).await
        }
        Some("close_trade") => {
            sandbox.play(Call::Close, |fault| document(sandbox.close_trade(form, fault))).await
        }
        _ => document(Err("ILLEGAL_SERVICE".to_owned())),
    }
}

/// The XML that follows `is_success`, or an error's code.
type Reply = Result<String, String>;

impl Sandbox {
    fn vouch(&self, form: &Form, fault: Option<Fault>) -> String {
        if let Some(Fault::Code(answer)) = fault {
            return answer;
        }
        let (Some(PARTNER), Some(notify_id)) = (form.text("partner"), form.text("notify_id"))
        else {
            return "invalid".to_owned();
        };
        let sent_at = self.ledger().unanswered.get(notify_id).copied();
        sent_at.is_some_and(|at| clock::now() - at < Duration::MINUTE).to_string()
    }

    fn admit_to_mapi(&self, form: &Form, fault: Option<&Fault>) -> Result<&Keyring, String> {
        let keys = match (fault, form.text("partner"), form.text("sign_type")) {
            (Some(Fault::Code(code)), ..) => Err(code.as_str()),
            (_, Some(PARTNER), Some("MD5")) => Ok(&self.identity.md5),
            (_, Some(PARTNER), Some("RSA")) => Ok(&self.identity.mapi_rsa),
            (_, Some(PARTNER), _) => Err("ILLEGAL_SIGN_TYPE"),
            _ => Err("ILLEGAL_PARTNER"),
        }?;
        let signature = form.bytes("sign").unwrap_or_default();
        let is_signed = keys.verifies(&form.signed_text(MAPI_UNSIGNED), signature);
        Ok(is_signed.then_some(keys).ok_or("ILLEGAL_SIGN")?)
    }

    fn single_trade_query(&self, form: &Form, fault: Option<Fault>) -> Reply {
        let keys = self.admit_to_mapi(form, fault.as_ref())?;
        let mut trade =
            self.ledger().find(form.text("out_trade_no"), form.text("trade_no"))?.clone();
        if fault == Some(Fault::OtherRequest) {
            "another".clone_into(&mut trade.intent.out_trade_no);
        }
        let mut fields = trade_fields(&trade);
        fields.push(("to_buyer_fee", trade.refunded.to_string()));
        fields.retain(|(name, _)| *name != "trade_no" || fault != Some(Fault::NoTradeNo));
        // Only what GBK can hold is sent and signed.
        fields.iter_mut().for_each(|(_, text)| text.retain(|c| !GBK.encode(&c.to_string()).2));

        let signed: Form = fields.iter().map(|(name, text)| (*name, GBK.encode(text).0)).collect();
        let signature = keys.sign(&text_to_sign(signed.signed_text(&[]), fault.as_ref()));
        Ok(format!(
            "<request><param name=\"service\">single_trade_query</param></request>\
             <response>{}</response><sign>{}</sign><sign_type>{}</sign_type>",
            xml::flat("trade", fields.iter().map(|(name, text)| (*name, text.as_str()))),
            signature.map_err(|_| "SYSTEM_ERROR")?,
            keys.sign_type(),
        ))
    }

    fn close_trade(&self, form: &Form, fault: Option<Fault>) -> Reply {
        self.admit_to_mapi(form, fault.as_ref())?;
        let mut ledger = self.ledger();
        let trade = ledger.find(form.text("out_order_no"), form.text("trade_no"))?;
        trade.close().map_err(|_| "TRADE_STATUS_NOT_AVAILD")?;
        Ok(String::new())
    }
}

/// The real gateway can answer in GBK whatever was asked for. This one always does.
fn document(reply: Reply) -> Response {
    let content = match reply {
        Ok(rest) => format!("<is_success>T</is_success>{rest}"),
        Err(code) => format!("<is_success>F</is_success><error>{code}</error>"),
    };
    let text = format!("<?xml version=\"1.0\" encoding=\"GBK\"?>\n<alipay>{content}</alipay>");
    ([(CONTENT_TYPE, "text/xml;charset=GBK")], GBK.encode(&text).0.into_owned()).into_response()
}
