//! The token call, and the redirect that spends the token.

use super::Merchant;
use crate::alipay::error::excerpt;
use crate::alipay::message::{subject, xml};
use crate::alipay::{CallError, RefusalScope};
use crate::domain::{Advice, GatewayError, Order, Site, Timestamp, TransportError};
use crate::wire::form::Form;

pub const TOKEN_SERVICE: &str = "alipay.wap.trade.create.direct";
pub const AUTH_SERVICE: &str = "alipay.wap.auth.authAndExecute";
const MAX_URL_BYTES: usize = 200;

impl Merchant {
    /// The token call's `req_data`.
    pub(super) fn trade_request(
        &self,
        order: &Order,
        number: &str,
        site: &Site,
        now: Timestamp,
    ) -> String {
        let terms = &order.terms;
        let seconds_left = (order.expires_at - now).whole_seconds().max(1).unsigned_abs();
        let children = [
            ("subject", Some(subject::safe(&terms.subject, &terms.out_trade_no))),
            ("out_trade_no", Some(number.to_owned())),
            ("total_fee", Some(terms.amount.to_string())),
            ("seller_account_name", Some(self.seller_account_name.clone())),
            ("call_back_url", Some(site.return_url(&self.account))),
            ("notify_url", Some(self.notify_url(site))),
            ("out_user", terms.out_user.clone()),
            ("merchant_url", Some(site.checkout_url(&order.id))),
            ("pay_expire", Some(seconds_left.div_ceil(60).to_string())),
        ];
        let present = children.iter().filter_map(|(name, text)| Some((*name, text.as_deref()?)));
        xml::flat("direct_trade_create_req", present)
    }

    /// With the suffix, where there is room for it.
    fn notify_url(&self, site: &Site) -> String {
        let plain = site.notify_url(&self.account);
        let secret = self.notify_suffix.as_ref().map(|suffix| format!("{plain}/{suffix}"));
        secret.filter(|url| url.len() <= MAX_URL_BYTES).unwrap_or(plain)
    }

    pub(super) fn token_request(&self, req_id: &str, req_data: &str) -> Result<Form, CallError> {
        self.keys.sign_form(self.envelope(TOKEN_SERVICE, req_data).with("req_id", req_id), &[])
    }

    pub(super) fn redirect(&self, token: &str) -> Result<Form, CallError> {
        let req_data = xml::flat("auth_and_execute_req", [("request_token", token)]);
        self.keys.sign_form(self.envelope(AUTH_SERVICE, &req_data), &[])
    }

    fn envelope(&self, service: &str, req_data: &str) -> Form {
        Form::from_iter([
            ("service", service),
            ("format", "xml"),
            ("v", "2.0"),
            ("partner", self.partner()),
            ("sec_id", self.keys.sec_id()),
            ("_input_charset", "utf-8"),
            ("req_data", req_data),
        ])
    }

    /// The verified reply, with `res_data` in clear.
    pub(super) fn open_reply(&self, form: Form) -> Result<Form, CallError> {
        let sealed =
            form.bytes("res_data").ok_or(CallError::Unreachable(TransportError::NotTheGateway))?;
        // The signature covers the plaintext.
        let res_data = self.keys.open(sealed).unwrap_or_default();
        let form = form.with("res_data", res_data);
        if !self.keys.verifies(&form.signed_text(&["sign"]), form.bytes("sign").unwrap_or_default())
        {
            return Err(CallError::BadReply(TransportError::BadWapSignature));
        }
        Ok(form)
    }

    pub(super) fn read_token(&self, reply: &[u8], req_id: &str) -> Result<String, CallError> {
        let form = Form::parse(reply).map_err(CallError::malformed)?;
        if let Some(error) = form.bytes("res_error") {
            return Err(refusal(error));
        }
        let form = self.open_reply(form)?;
        if form.text("req_id") != Some(req_id) || form.text("partner") != Some(self.partner()) {
            return Err(CallError::BadReply(TransportError::AnotherRequest));
        }
        let mut fields =
            xml::parse_flat(form.bytes("res_data").unwrap_or_default(), "direct_trade_create_res")
                .map_err(CallError::malformed)?;
        let token = fields.remove("request_token").map(|token| token.trim().to_owned());
        token
            .filter(|token| !token.is_empty() && !token.contains(['&', '<', '>']))
            .ok_or_else(|| CallError::lacks("request_token"))
    }
}

/// Reads `res_error`, which is neither signed nor encrypted.
fn refusal(res_error: &[u8]) -> CallError {
    let fields = xml::parse_flat(res_error, "err").unwrap_or_default();
    let field = |name| excerpt(fields.get(name).map_or("", |text| text.trim()));
    let code = field("code");
    let said = if advice(&code).is_some() { String::new() } else { field("msg") };
    let refusal = GatewayError::new(&code, &said, advice(&code));
    let scope = match code.as_str() {
        "0005" => Some(RefusalScope::Contract),
        "0002" | "0003" | "0006" | "0009" => Some(RefusalScope::Settings),
        _ => None,
    };
    CallError::Refused { transient: code == "0000", code, refusal, scope }
}

fn advice(code: &str) -> Option<Advice> {
    Some(match code {
        "0000" => Advice::AlipaysOwnFault,
        "0001" => Advice::CommonParameterMissing,
        "0002" => Advice::CheckWapKey,
        "0003" => Advice::CheckWapGateway,
        "0004" => Advice::MalformedRequest,
        "0005" => Advice::NoWapContract,
        "0006" => Advice::CheckSignType,
        "0007" => Advice::ParameterMissing,
        "0008" => Advice::ParameterTooLong,
        "0009" => Advice::CheckSellerName,
        _ => return None,
    })
}
