//! Faults that tests ask for, and a count of the calls that merchants make.

use std::collections::BTreeMap;
use std::time::Duration;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde::{Deserialize, Serialize};

use super::Sandbox;
use crate::domain::string_enum;

string_enum! {
    pub enum Call {
        Token = "token",
        NotifyVerify = "notify_verify",
        Query = "query",
        Close = "close",
        Precreate = "precreate",
        /// Exchanging an auth_code.
        Oauth = "oauth",
        Create = "create",
        /// Charging a buyer's code.
        Pay = "pay",
        Cancel = "cancel",
        Refund = "refund",
        RefundQuery = "refund_query",
        Bill = "bill",
        BillDownload = "bill_download",
        /// The sandbox's own call. Its faults are `lost`, `delayed` and `repeated`.
        Notify = "notify",
    }
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Fault {
    /// HTTP 503.
    Unavailable,
    /// An empty 302.
    Redirect,
    /// No answer for a minute.
    Hang,
    /// The same, after the call has taken effect.
    HangAfter,
    /// The call takes effect, and its reply is lost.
    LostReply,
    /// The reply bears a signature that is not Alipay's.
    BadSignature,
    /// The reply is well signed, but answers another request.
    OtherRequest,
    /// OpenAPI: the call takes effect, and its reply has no signature.
    Unsigned,
    /// OpenAPI: an unsigned `isv.invalid-app-id`.
    UnsignedError,
    /// OpenAPI: a signed code 20000, in GBK.
    #[serde(rename = "20000")]
    Busy,
    /// Precreate and create: a request without the buyer's address is refused.
    NeedsBuyerIp,
    /// Refund query: the reply lacks `refund_status`, though the refund has succeeded.
    NoRefundStatus,
    /// Refund query: a refund of the last ten seconds does not show yet.
    Lagging,
    /// Query: the reply has a status and no `trade_no`.
    NoTradeNo,
    /// Bill: today's is given already, as far as it goes.
    Early,
    /// Bill: the day is called empty, and its link leads nowhere.
    Empty,
    /// Bill: a link that was not asked for as https leads nowhere.
    HttpsOnly,
    /// Bill download: the file ends before its footer.
    Truncated,
    /// Alipay's error with this code.
    #[serde(untagged)]
    Code(String),
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    call: Call,
    fault: Fault,
    /// Default: once.
    times: Option<u32>,
    /// The share of calls that it strikes. Default: all.
    percent: Option<u32>,
    /// OpenAPI: it strikes only the calls about this number, and ahead of any other fault.
    out_trade_no: Option<String>,
}

pub struct Faults {
    pub rules: Vec<Rule>,
    pub calls: BTreeMap<Call, u64>,
    dice: StdRng,
}

impl Faults {
    pub fn new(seed: u64) -> Self {
        Self { rules: Vec::new(), calls: BTreeMap::new(), dice: StdRng::seed_from_u64(seed) }
    }

    /// Those that have yet to strike for the last time.
    pub fn pending(&mut self) -> &[Rule] {
        self.rules.retain(|rule| rule.times != Some(0));
        &self.rules
    }

    pub fn next(&mut self, call: Call, number: Option<&str>) -> Option<Fault> {
        *self.calls.entry(call).or_default() += 1;
        self.pending();
        self.rules.sort_by_key(|rule| rule.out_trade_no.is_none());
        let mut rules = self.rules.iter_mut().filter(|rule| {
            rule.call == call && rule.out_trade_no.as_deref().is_none_or(|own| Some(own) == number)
        });
        let rule =
            rules.find(|rule| self.dice.random_range(0..100) < rule.percent.unwrap_or(100))?;
        rule.times = Some(rule.times.unwrap_or(1) - 1);
        Some(rule.fault.clone())
    }
}

impl Sandbox {
    /// Answers a call. The network's faults are played here, and the others passed to `answer`.
    pub(super) async fn play(
        &self,
        call: Call,
        answer: impl FnOnce(Option<Fault>) -> Response,
    ) -> Response {
        self.play_about(call, None, answer).await
    }

    pub(super) async fn play_about(
        &self,
        call: Call,
        number: Option<&str>,
        answer: impl FnOnce(Option<Fault>) -> Response,
    ) -> Response {
        let fault = self.faults().next(call, number);
        match fault {
            Some(Fault::Unavailable) => StatusCode::SERVICE_UNAVAILABLE.into_response(),
            Some(Fault::Redirect) => StatusCode::FOUND.into_response(),
            Some(Fault::Hang | Fault::HangAfter) => {
                if fault == Some(Fault::HangAfter) {
                    answer(None);
                }
                tokio::time::sleep(Duration::from_secs(60)).await;
                StatusCode::GATEWAY_TIMEOUT.into_response()
            }
            Some(Fault::LostReply) => {
                answer(None);
                StatusCode::BAD_GATEWAY.into_response()
            }
            fault => answer(fault),
        }
    }
}

/// The text to sign for a reply: another one, if its signature is to be bad.
pub fn text_to_sign(mut text: Vec<u8>, fault: Option<&Fault>) -> Vec<u8> {
    if fault == Some(&Fault::BadSignature) {
        text.push(b'!');
    }
    text
}
