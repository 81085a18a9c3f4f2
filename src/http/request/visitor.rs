//! What a request's headers say about the person behind it.

use std::convert::Infallible;
use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::header::{ACCEPT_LANGUAGE, HeaderName, USER_AGENT};
use axum::http::request::Parts;

use super::client_ip;
use crate::domain::Lang;
use crate::http::App;
use crate::payments::Device;

impl Lang {
    /// Chinese if there is no preference, and English for those who prefer neither. The crate
    /// `accept-language` would not do: it sorts the weights as floats, which `q=NaN` can make panic.
    fn negotiate(accept_language: &str) -> Self {
        let ranked = accept_language.split(',').filter_map(|item| {
            let (tag, weight) = item.split_once(";").unwrap_or((item, "q=1"));
            let lang = match tag.trim().split('-').next()? {
                "zh" | "*" | "" => Self::Chinese,
                "en" => Self::English,
                _ => return None,
            };
            // Weights run from 0 to 1 and so sort as text, once rid of trailing zeros.
            let weight = weight.trim().trim_start_matches("q=").trim_end_matches(['0', '.']);
            (!weight.is_empty()).then_some((weight, lang))
        });
        ranked.rev().max_by_key(|(weight, _)| *weight).map_or(Self::English, |(_, lang)| lang)
    }
}

#[derive(Clone, Copy)]
pub struct Visitor {
    pub lang: Lang,
    pub on_phone: bool,
    /// WeChat's browser blocks the way to Alipay.
    pub in_wechat: bool,
    /// In the Alipay app's own browser, as after scanning a page's code with it.
    pub in_alipay: bool,
    pub address: Option<IpAddr>,
}

impl Visitor {
    pub fn device(self) -> Device {
        Device {
            is_phone: self.on_phone,
            pays_itself: false,
            is_alipay: self.in_alipay,
            address: self.address,
        }
    }
}

fn lower_case(parts: &Parts, name: HeaderName) -> String {
    let bytes = parts.headers.get(name).map(|value| value.as_bytes());
    String::from_utf8_lossy(bytes.unwrap_or_default()).to_lowercase()
}

impl<S: Sync> FromRequestParts<S> for Lang {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(Self::negotiate(&lower_case(parts, ACCEPT_LANGUAGE)))
    }
}

impl FromRequestParts<Arc<App>> for Visitor {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, Infallible> {
        let agent = lower_case(parts, USER_AGENT);
        let mentions = |words: &[&str]| words.iter().any(|word| agent.contains(word));
        // Only what is known to be a desktop counts as one. An iPad passes for a Mac.
        let on_desktop = mentions(&["windows", "macintosh", "x11", "cros"])
            && !mentions(&["mobile", "android", "iphone", "ipad"]);
        Ok(Self {
            lang: Lang::from_request_parts(parts, app).await?,
            on_phone: !on_desktop,
            in_wechat: mentions(&["micromessenger"]),
            in_alipay: mentions(&["alipayclient"]),
            address: client_ip::of(parts, &app.settings.config.server.trusted_proxies),
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::domain::Lang::{self, Chinese, English};

    #[test]
    fn the_preferred_language_wins() {
        for (header, lang) in [
            ("", Chinese),
            ("zh-cn,zh;q=0.9,en;q=0.8", Chinese),
            ("en-us,zh-cn", English),
            ("en;q=0.45, zh-tw;q=0.5", Chinese),
            ("zh;q=0.9,en;q=1.0", English),
            ("zh;q=0,fr", English),
        ] {
            assert_eq!(Lang::negotiate(header), lang, "{header}");
        }
    }
}
