//! A request for a payment, at `submit.php` or `mapi.php`.

use std::net::IpAddr;

use serde_json::{Value, json};
use url::Url;

use super::{EpayError, Request};
use crate::config::epay::host_of;
use crate::domain::{
    DEFAULT_EXPIRY, EpayTerms, MAX_URL_BYTES, Metadata, Order, SignType, Site, Terms, id,
    public_address,
};

/// Where the protocol cuts a name.
const MAX_NAME_BYTES: usize = 127;
const MAX_PARAM_BYTES: usize = 2048;
/// What the words for other ways of paying start with. A shop may call Alipay anything.
const OTHER_CHANNELS: [&str; 16] = [
    "wx",
    "wechat",
    "weixin",
    "微信",
    "qq",
    "tenpay",
    "bank",
    "银行",
    "union",
    "云闪付",
    "jd",
    "douyin",
    "paypal",
    "usdt",
    "trc20",
    "ecny",
];

impl Request<'_> {
    /// The terms of an order. Its EPay trade_no is left for whoever makes it.
    pub fn terms(&self) -> Result<Terms, EpayError> {
        self.refuse_ambiguity()?;
        let kind = self.kind()?;
        let notify_url =
            self.url("notify_url")?.ok_or(EpayError::Missing { field: "notify_url" })?;
        let return_url = self.url("return_url")?;
        let number = self.number("out_trade_no")?;
        Ok(Terms {
            out_trade_no: number.ok_or(EpayError::Missing { field: "out_trade_no" })?,
            subject: self.name()?,
            amount: self.money()?,
            out_user: None,
            // The return page of many shops shows only an error without the signed fields.
            cancel_url: return_url.as_ref().map(|url| url.origin().ascii_serialization() + "/"),
            success_url: return_url.map(String::from),
            expires_in: DEFAULT_EXPIRY,
            metadata: Metadata::default(),
            link: None,
            epay: Some(EpayTerms {
                trade_no: String::new(),
                notify_url: notify_url.into(),
                param: self.param()?,
                kind,
                sign_type: self.sign_type.unwrap_or(SignType::Md5),
            }),
        })
    }

    /// Shops fill `clientip` with whatever they have, so a bad address is only left out.
    pub fn buyer_ip(&self) -> Option<IpAddr> {
        public_address(self.optional("clientip")?.trim().parse().ok()?)
    }

    /// The signed text escapes neither `&` nor `=`, so a buyer who chooses part of one value could
    /// cut the same text into other fields. Any other cut has to hide a field that matters inside
    /// a value, which is what this looks for. `name` and `param` come back signed, and so may hide
    /// no field at all.
    fn refuse_ambiguity(&self) -> Result<(), EpayError> {
        for (name, value) in self.fields.iter() {
            let is_harmful = |inner: &[u8]| match inner {
                b"money" | b"notify_url" => true,
                b"out_trade_no" => name != "return_url",
                _ => ["name", "param"].contains(&name),
            };
            if inner_names(value).any(is_harmful) {
                return Err(EpayError::Ambiguous { field: name.to_owned() });
            }
        }
        Ok(())
    }

    fn kind(&self) -> Result<String, EpayError> {
        let kind = self.optional("type").map_or("alipay".to_owned(), |word| word.trim().to_owned());
        let is_other = |word: &str| OTHER_CHANNELS.iter().any(|start| word.starts_with(start));
        let is_word =
            kind.len() <= 32 && kind.chars().all(|c| c.is_alphanumeric() || "_-".contains(c));
        if is_word && !kind.to_lowercase().split(['_', '-']).any(is_other) {
            return Ok(kind);
        }
        let shown = if is_word { &kind } else { "…" };
        Err(EpayError::OtherChannel { kind: shown.to_owned() })
    }

    /// Shops trim what they get, or strip its backslashes, before they check its signature.
    fn name(&self) -> Result<String, EpayError> {
        let is_lost = |c: char| {
            c == '\\' || c.is_control() || ['\u{200b}', '\u{200e}', '\u{feff}'].contains(&c)
        };
        let mut name = self.required("name")?.replace(is_lost, " ").trim().to_owned();
        name.truncate(name.floor_char_boundary(MAX_NAME_BYTES));
        Some(name.trim_end().to_owned())
            .filter(|name| !name.is_empty())
            .ok_or(EpayError::Missing { field: "name" })
    }

    fn param(&self) -> Result<Option<String>, EpayError> {
        match self.optional("param") {
            Some(param) if param.len() > MAX_PARAM_BYTES || param.contains('\0') => {
                Err(EpayError::BadParam { max_bytes: MAX_PARAM_BYTES })
            }
            param => Ok(param),
        }
    }

    fn url(&self, field: &'static str) -> Result<Option<Url>, EpayError> {
        let Some(text) = self.optional(field) else { return Ok(None) };
        let is_web = |url: &Url| ["http", "https"].contains(&url.scheme());
        let url =
            Url::parse(&text).ok().filter(|url| is_web(url) && url.as_str().len() <= MAX_URL_BYTES);
        let url = url.ok_or(EpayError::BadUrl { field, max_bytes: MAX_URL_BYTES })?;
        if !self.epay.allows(&url) {
            let host = host_of(&url).unwrap_or_default().to_owned();
            return Err(EpayError::HostNotListed { field, host, shop: self.shop.name.clone() });
        }
        Ok(Some(url))
    }
}

/// Each `word` of a value that holds `&word=`.
fn inner_names(value: &[u8]) -> impl Iterator<Item = &[u8]> {
    value.split(|b| *b == b'&').skip(1).filter_map(|part| {
        let name = part.get(..part.iter().position(|b| *b == b'=')?)?;
        str::from_utf8(name).is_ok_and(|name| id::is_plain(name, usize::MAX)).then_some(name)
    })
}

/// The answer of `mapi.php`. Shops that draw a code take `qrcode`, and the rest `payurl`.
pub fn created(order: &Order, site: &Site) -> Value {
    let url = site.checkout_url(&order.id);
    let trade_no = order.terms.epay.as_ref().map(|epay| &epay.trade_no);
    json!({ "code": 1, "msg": "success", "trade_no": trade_no, "payurl": url, "qrcode": url })
}
