//! What the accounts of both protocols read alike, and whether Alipay's real gateway could reach us.

use url::Url;

use crate::config::error::SettingProblem;
use crate::config::source::section::Section;
use crate::domain::{id, is_local_url};

pub const COMMON_KEYS: &[&str] =
    &["protocol", "name", "disabled", "seller_id", "gateway_url", "max_calls_per_second"];

pub fn user_id(section: &Section, key: &str) -> Option<String> {
    section.checked(key, SettingProblem::NotAPid, |text| {
        id::is_alipay_user(text).then(|| text.to_owned())
    })
}

/// Alipay's kits print their gateways with a trailing `?`. That, a query or a slash is dropped.
pub fn gateway_url(section: &Section, key: &str, default: &str) -> Option<Url> {
    let mut url = section.url(key).or_else(|| default.parse().ok())?;
    let path = url.path().trim_end_matches('/').to_owned();
    url.set_path(&path);
    url.set_query(None);
    Some(url)
}

/// Whether it is Alipay's real gateway, and no sandbox.
pub fn is_live(gateway: &Url) -> bool {
    gateway.domain().is_some_and(|name| name.trim_end_matches('.').ends_with(".alipay.com"))
}

/// Why Alipay's real gateway would refuse our address, or never reach it.
pub fn public_url_problem(
    public_url: &Url,
    notify_url: &str,
    max_len: usize,
) -> Option<SettingProblem> {
    if notify_url.len() > max_len {
        return Some(SettingProblem::UrlTooLong { max: max_len });
    }
    is_local_url(public_url).then_some(SettingProblem::LocalAddress)
}
