//! A shop's settings as a merchant of the EPay protocol.

use secrecy::SecretString;
use url::Url;

use super::shop_key::{MIN_KEY_CHARS, is_sound_key};
use crate::config::error::SettingProblem;
use crate::config::source::section::Section;
use crate::domain::{localized, string_enum};

string_enum! {
    /// Which of a shop's answers to a callback count as its confirmation.
    pub enum Confirmation {
        /// 2xx, and nothing but `success`.
        Strict = "strict",
        /// 2xx, and `success` as a value in JSON, or as the first or last line.
        Contains = "contains",
        /// Any 2xx or 3xx that is not a plain refusal.
        Status = "status",
    }
}

localized! {
    impl Confirmation {
        Self::Strict => "商店只回复 success（标准）", "The shop answers success and nothing else (standard)";
        Self::Contains => "商店的回复里有 success", "The shop’s answer has success in it";
        Self::Status => "商店没有报错就算成功", "Any answer that is not an error";
    }
}

pub struct Epay {
    pub pid: u32,
    pub key: SecretString,
    /// Where notify_url and return_url may lead, on any port. They are as [`host_of`] gives them.
    pub hosts: Vec<String>,
    pub refunds: bool,
    /// For shop software that reads an order's `status` only as a string.
    pub status_as_text: bool,
    pub confirmation: Confirmation,
    /// Where "Back to the shop" leads, if that cannot be told from a request.
    pub home_url: Option<Url>,
}

impl Epay {
    pub fn allows(&self, url: &Url) -> bool {
        host_of(url).is_some_and(|host| self.hosts.iter().any(|known| known == host))
    }
}

/// In lower case and in ASCII.
pub fn host_of(url: &Url) -> Option<&str> {
    url.host_str().map(|host| host.trim_end_matches('.'))
}

/// The host in what someone has typed, which may be a whole address.
pub fn typed_host(text: &str) -> Option<String> {
    let text = text.trim();
    let address = if text.contains("://") { text.to_owned() } else { format!("http://{text}") };
    let url = Url::parse(&address).ok().filter(|url| url.username().is_empty())?;
    let is_plain = |b: u8| b.is_ascii_alphanumeric() || b"-_.:[]".contains(&b);
    host_of(&url)
        .filter(|host| !host.is_empty() && host.bytes().all(is_plain))
        .map(str::to_lowercase)
}

pub fn read(section: &Section) -> Option<Epay> {
    section.allow(&[
        "pid",
        "key",
        "hosts",
        "refunds",
        "status_as_text",
        "confirmation",
        "home_url",
    ]);
    let pid = section.require("pid", |section, key| section.number(key, 1..=999_999_999));
    let key = section.require("key", |section, key| {
        let problem = SettingProblem::WeakEpayKey { min: MIN_KEY_CHARS };
        section.checked(key, problem, |text| is_sound_key(text).then(|| text.into()))
    });
    let hosts: Option<Vec<_>> = section.list("hosts").iter().map(|text| typed_host(text)).collect();
    let hosts = hosts
        .filter(|hosts| !hosts.is_empty())
        .or_else(|| section.reject("hosts", SettingProblem::NotHosts));
    Some(Epay {
        refunds: section.flag("refunds"),
        status_as_text: section.flag("status_as_text"),
        confirmation: section.choice("confirmation").unwrap_or(Confirmation::Strict),
        home_url: section.url("home_url"),
        pid: pid?,
        key: key?,
        hosts: hosts?,
    })
}
