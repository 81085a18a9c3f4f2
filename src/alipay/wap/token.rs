//! The token call, and the redirect that spends the token.

use super::Merchant;
use crate::alipay::error::excerpt;
use crate::alipay::{Blame, CallError, subject, xml};
use crate::domain::{Order, Site, Timestamp};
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
        let sealed = form.bytes("res_data").ok_or_else(|| {
            CallError::Unreachable(
                "the reply is not the WAP gateway's; check gateway_url".to_owned(),
            )
        })?;
        // The signature covers the plaintext.
        let res_data = self.keys.open(sealed).unwrap_or_default();
        let form = form.with("res_data", res_data);
        if !self.keys.verifies(&form.signed_text(&["sign"]), form.bytes("sign").unwrap_or_default())
        {
            return Err(CallError::bad_reply(
                "its signature does not match; check md5_key, or alipay_public_key_file, which \
                 must be the WAP gateway's key",
            ));
        }
        Ok(form)
    }

    pub(super) fn read_token(&self, reply: &[u8], req_id: &str) -> Result<String, CallError> {
        let form = Form::parse(reply).map_err(CallError::bad_reply)?;
        if let Some(error) = form.bytes("res_error") {
            return Err(refusal(error));
        }
        let form = self.open_reply(form)?;
        if form.text("req_id") != Some(req_id) || form.text("partner") != Some(self.partner()) {
            return Err(CallError::bad_reply("it answers another request"));
        }
        let mut fields =
            xml::parse_flat(form.bytes("res_data").unwrap_or_default(), "direct_trade_create_res")
                .map_err(CallError::bad_reply)?;
        let token = fields.remove("request_token").map(|token| token.trim().to_owned());
        token
            .filter(|token| !token.is_empty() && !token.contains(['&', '<', '>']))
            .ok_or_else(|| CallError::bad_reply("it has no request_token"))
    }
}

/// Reads `res_error`, which is neither signed nor encrypted.
fn refusal(res_error: &[u8]) -> CallError {
    let fields = xml::parse_flat(res_error, "err").unwrap_or_default();
    let field = |name| excerpt(fields.get(name).map_or("", |text| text.trim()));
    let code = field("code");
    let advice = advice(&code).map_or_else(|| field("msg"), str::to_owned);
    let blame = match code.as_str() {
        "0005" => Some(Blame::Contract),
        "0002" | "0003" | "0006" | "0009" => Some(Blame::Settings),
        _ => None,
    };
    CallError::Refused { transient: code == "0000", code, advice, blame }
}

fn advice(code: &str) -> Option<&'static str> {
    Some(match code {
        "0000" => "Alipay has a fault of its own. Try again shortly.",
        "0001" => "a common parameter is missing. Check that no proxy alters the request.",
        "0002" => {
            "our signature is wrong. Check md5_key, or that Alipay has the public half of \
             private_key_file."
        }
        "0003" => "the service is unknown. Check that gateway_url is the WAP gateway.",
        "0004" => "req_data is malformed. Check seller_account_name and public_url.",
        "0005" => {
            "this partner has no 手机网页即时到账 contract, or it has run out. Check partner, or \
             move to an openapi account."
        }
        "0006" => "the signature method is unknown. Set sign_type to the one in your contract.",
        "0007" => "a business parameter is missing. Check seller_account_name and public_url.",
        "0008" => "a business parameter is too long. Shorten public_url or the account's name.",
        "0009" => "the seller is not this partner's. Check seller_account_name against partner.",
        _ => return None,
    })
}
