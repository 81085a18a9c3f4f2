//! Requests from the shop, checked field by field.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::ops::RangeInclusive;

use serde::de::DeserializeOwned;
use serde_json::value::RawValue;
use time::Duration;

use crate::domain::{
    BuyerId, Metadata, Money, Order, Product, Terms, Timestamp, id, public_address,
};

const EXPIRES_IN_SECONDS: RangeInclusive<i64> = 60..=15 * 24 * 3600;
pub const DEFAULT_EXPIRY: Duration = Duration::minutes(30);
pub const MAX_URL_BYTES: usize = 2048;
const MAX_TEXT_CHARS: usize = 256;

/// A JSON object's members, not yet read.
pub type Members = BTreeMap<String, Box<RawValue>>;

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{field} {problem}")]
pub struct InvalidField {
    pub field: String,
    pub problem: String,
}

impl InvalidField {
    pub fn new(field: &str, problem: impl ToString) -> Self {
        Self { field: field.to_owned(), problem: problem.to_string() }
    }

    pub fn unknown_cursor() -> Self {
        Self::new("after", "is not an id in this list")
    }
}

/// A valid request for an order.
#[derive(Debug)]
pub struct OrderDraft {
    pub account: Option<String>,
    pub buyer_ip: Option<IpAddr>,
    pub terms: Terms,
}

impl OrderDraft {
    pub fn read(members: Members) -> Result<Self, InvalidField> {
        let mut request = Request(members);
        let draft = Self {
            account: request.optional("account", string)?.map(|name| name.to_lowercase()),
            buyer_ip: request.optional("buyer_ip", address)?.flatten(),
            terms: Terms {
                out_trade_no: request.required("out_trade_no", |raw| plain(raw, 64))?,
                subject: request.required("subject", text)?,
                amount: request.required("amount", amount)?,
                out_user: request.optional("out_user", |raw| plain(raw, 32))?,
                success_url: request.optional("success_url", web_address)?,
                cancel_url: request.optional("cancel_url", web_address)?,
                expires_in: request.optional("expires_in", expiry)?.unwrap_or(DEFAULT_EXPIRY),
                metadata: request.optional("metadata", Metadata::read)?.unwrap_or_default(),
                epay: None,
            },
        };
        request.finish(draft)
    }

    /// The first field in which this request differs from an order that has its number.
    /// A request that names no account fits any: the default may have moved on since.
    pub fn difference(&self, order: &Order, now: Timestamp) -> Option<&'static str> {
        let (ours, theirs) = (&self.terms, &order.terms);
        // Retention erases the out_user of expired orders.
        let may_be_erased = theirs.out_user.is_none() && order.expires_at < now;
        let differences = [
            ("protocol", theirs.epay.is_some()),
            ("account", self.account.as_ref().is_some_and(|name| *name != order.account)),
            ("amount", ours.amount != theirs.amount),
            ("subject", ours.subject != theirs.subject),
            ("out_user", ours.out_user != theirs.out_user && !may_be_erased),
            ("success_url", ours.success_url != theirs.success_url),
            ("cancel_url", ours.cancel_url != theirs.cancel_url),
            ("expires_in", ours.expires_in != theirs.expires_in),
            ("metadata", ours.metadata != theirs.metadata),
        ];
        differences.into_iter().find_map(|(field, differs)| differs.then_some(field))
    }
}

/// A valid request for a refund.
#[derive(Clone, Debug)]
pub struct RefundDraft {
    pub out_request_no: String,
    pub amount: Money,
    pub reason: Option<String>,
}

impl RefundDraft {
    pub fn read(members: Members) -> Result<Self, InvalidField> {
        let mut request = Request(members);
        let draft = Self {
            out_request_no: request.required("out_request_no", |raw| plain(raw, 64))?,
            amount: request.required("amount", amount)?,
            reason: request.optional("reason", text)?,
        };
        request.finish(draft)
    }
}

/// A valid request for a trade.
pub struct TradeDraft {
    pub product: Product,
    pub buyer_ip: Option<IpAddr>,
    /// For `jsapi`, and for no other product.
    pub payer: Option<Payer>,
}

pub enum Payer {
    AuthCode(String),
    Known(BuyerId),
}

impl TradeDraft {
    pub fn read(members: Members) -> Result<Self, InvalidField> {
        let mut request = Request(members);
        let product = request.required("product", |raw| string(raw)?.to_lowercase().parse())?;
        let buyer_ip = request.optional("buyer_ip", address)?.flatten();
        let payers = [
            request.optional("auth_code", |raw| plain(raw, 128))?.map(Payer::AuthCode),
            request
                .optional("buyer_open_id", |raw| plain(raw, 128))?
                .map(BuyerId::OpenId)
                .map(Payer::Known),
            request.optional("buyer_id", user_id)?.map(BuyerId::UserId).map(Payer::Known),
        ];
        let mut payers = Vec::from_iter(request.finish(payers)?.into_iter().flatten());
        let problem = match (product == Product::Jsapi, payers.len()) {
            (true, 1) | (false, 0) => return Ok(Self { product, buyer_ip, payer: payers.pop() }),
            (true, _) => "or buyer_open_id or buyer_id is required for jsapi, and only one of them",
            (false, _) => "is only for jsapi, as are buyer_open_id and buyer_id",
        };
        Err(InvalidField::new("auth_code", problem))
    }
}

type Checked<T> = Result<T, String>;

struct Request(Members);

impl Request {
    fn optional<T>(
        &mut self,
        field: &str,
        read: impl FnOnce(&RawValue) -> Checked<T>,
    ) -> Result<Option<T>, InvalidField> {
        let given = self.0.remove(field).filter(|raw| raw.get() != "null");
        given.map(|raw| read(&raw).map_err(|problem| InvalidField::new(field, problem))).transpose()
    }

    fn required<T>(
        &mut self,
        field: &str,
        read: impl FnOnce(&RawValue) -> Checked<T>,
    ) -> Result<T, InvalidField> {
        self.optional(field, read)?.ok_or_else(|| InvalidField::new(field, "is required"))
    }

    fn finish<T>(self, read: T) -> Result<T, InvalidField> {
        self.0
            .keys()
            .next()
            .map_or(Ok(read), |name| Err(InvalidField::new(name, "is not a known field")))
    }
}

fn typed<T: DeserializeOwned>(raw: &RawValue, problem: &str) -> Checked<T> {
    serde_json::from_str(raw.get()).map_err(|_| problem.to_owned())
}

fn string(raw: &RawValue) -> Checked<String> {
    typed(raw, "must be a string")
}

fn plain(raw: &RawValue, max_len: usize) -> Checked<String> {
    Some(string(raw)?)
        .filter(|value| id::is_plain(value, max_len))
        .ok_or_else(|| format!("must be 1 to {max_len} letters, digits, _ or -"))
}

fn user_id(raw: &RawValue) -> Checked<String> {
    let problem = "must be 16 digits that start with 2088. Any other id is a buyer_open_id";
    Some(string(raw)?).filter(|text| id::is_alipay_user(text)).ok_or_else(|| problem.to_owned())
}

/// A local one is left out, not refused: it is what a shop sees while it is being built.
fn address(raw: &RawValue) -> Checked<Option<IpAddr>> {
    string(raw)?.trim().parse().map(public_address).map_err(|_| "must be one IP address".to_owned())
}

fn text(raw: &RawValue) -> Checked<String> {
    let value = string(raw)?;
    if !(1..=MAX_TEXT_CHARS).contains(&value.chars().count()) {
        return Err(format!("must be 1 to {MAX_TEXT_CHARS} characters"));
    }
    if value.contains('\0') {
        return Err("must not hold the character U+0000".to_owned());
    }
    Ok(value)
}

fn amount(raw: &RawValue) -> Checked<Money> {
    let problem = "must be yuan as a string, such as \"19.99\": a JSON number could be yuan or fen";
    Money::price(&typed::<String>(raw, problem)?).map_err(|error| error.to_string())
}

fn web_address(raw: &RawValue) -> Checked<String> {
    let value = string(raw)?;
    let is_web = url::Url::parse(&value).is_ok_and(|url| ["http", "https"].contains(&url.scheme()));
    // A browser reads `https:path` relative to our own page, and drops control characters.
    if !is_web || !value.contains("://") || value.contains(char::is_control) {
        return Err("must be an http or https URL".to_owned());
    }
    if value.len() > MAX_URL_BYTES {
        return Err(format!("must be at most {MAX_URL_BYTES} bytes"));
    }
    Ok(value)
}

fn expiry(raw: &RawValue) -> Checked<Duration> {
    let problem = "must be a whole number of seconds from 60 to 1296000 (15 days)";
    Some(typed(raw, problem)?)
        .filter(|seconds| EXPIRES_IN_SECONDS.contains(seconds))
        .map(Duration::seconds)
        .ok_or_else(|| problem.to_owned())
}
