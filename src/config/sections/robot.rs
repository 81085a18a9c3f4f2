//! Where alerts go: a group's robot, or a plain webhook.

use std::path::Path;

use secrecy::SecretString;
use standardwebhooks::Webhook;
use toml::Table;
use url::Url;

use super::shop::{self, Shops};
use super::webhook;
use crate::config::error::SettingProblem;
use crate::config::source::section::Section;
use crate::config::source::table;
use crate::domain::{Lang, id, localized, string_enum, typed};

string_enum! {
    pub enum RobotKind {
        DingTalk = "dingtalk",
        Feishu = "feishu",
        WeCom = "wecom",
        Webhook = "webhook",
    }
}

localized! {
    impl RobotKind {
        Self::DingTalk => "钉钉", "DingTalk";
        Self::Feishu => "飞书", "Feishu";
        Self::WeCom => "企业微信", "WeCom";
        Self::Webhook => "Webhook", "Webhook";
    }
}

const NAME_DIGITS: usize = 12;
const HOSTS: [(&str, RobotKind); 4] = [
    ("oapi.dingtalk.com", RobotKind::DingTalk),
    ("open.feishu.cn", RobotKind::Feishu),
    ("open.larksuite.com", RobotKind::Feishu),
    ("qyapi.weixin.qq.com", RobotKind::WeCom),
];

pub struct Robot {
    pub kind: RobotKind,
    /// Whoever has it can write to the group, so no part of it is ever shown.
    pub url: Url,
    /// What it is called instead: its `name`, or such as `alerts[0] (dingtalk)`.
    pub label: String,
    /// What it is stored under.
    pub target: String,
    pub lang: Lang,
    /// `None` for all shops, and with them all that belongs to none.
    pub shops: Option<Vec<String>>,
    /// Whether it is told of each payment too.
    pub hears_payments: bool,
    /// DingTalk's or Feishu's, if the robot asks for a signature.
    pub secret: Option<SecretString>,
    /// A webhook's.
    pub signers: Vec<Webhook>,
    /// As it is written, for [`Self::alone`].
    pub section: Table,
}

impl Robot {
    /// A robot that was read before, and may have left the settings since. It has no shops.
    pub fn alone(section: &Table) -> Option<Self> {
        let faults = Default::default();
        let section = Section::root(section, Path::new(""), &faults);
        let robot = read(&section, 0, None)?;
        Some(Self {
            label: section.text("name").unwrap_or_else(|| robot.kind.to_string()),
            ..robot
        })
    }

    /// The name of its section.
    pub fn name(&self) -> String {
        name_for(&self.url)
    }
}

/// A robot's section is named after its URL, so that a stored robot and the same one in a file are one.
pub fn name_of(section: &Table) -> Option<String> {
    let url = table::text(section, "url")?;
    let url = match table::text(section, "kind").is_some_and(|kind| is_webhook(&kind)) {
        true => Url::parse(&url).ok(),
        false => find_url(&url),
    };
    url.as_ref().map(name_for)
}

fn name_for(url: &Url) -> String {
    id::digest([url.as_str()]).chars().take(NAME_DIGITS).collect()
}

/// The kind of robot that a pasted URL belongs to, if its host tells.
pub fn kind_at(pasted: &str) -> Option<RobotKind> {
    kind_of(&find_url(pasted)?)
}

fn kind_of(url: &Url) -> Option<RobotKind> {
    HOSTS.iter().find(|(host, _)| url.host_str() == Some(host)).map(|&(_, kind)| kind)
}

fn is_webhook(kind: &str) -> bool {
    kind.eq_ignore_ascii_case(RobotKind::Webhook.as_str())
}

pub(in crate::config) fn read_all(root: &Section, shops: &Shops) -> Vec<Robot> {
    let mut robots: Vec<Robot> = Vec::new();
    for (index, section) in root.sections("alerts").iter().enumerate() {
        let Some(robot) = read(section, index, Some(shops)) else { continue };
        if robots.iter().any(|earlier| earlier.url == robot.url) {
            section.report("url", SettingProblem::ListedTwice);
        }
        robots.push(robot);
    }
    robots
}

fn read(section: &Section, index: usize, shops: Option<&Shops>) -> Option<Robot> {
    section.allow(&["name", "kind", "url", "secret", "language", "shops", "payments"]);
    let is_webhook = section.text("kind").is_some_and(|kind| is_webhook(&kind));
    let url = section.require("url", if is_webhook { Section::url } else { pasted_url });
    let lang = section.checked("language", SettingProblem::NotALanguage, Lang::from_tag);
    let shops = shops.and_then(|shops| shop::listed_in(section, shops));
    let hears_payments = section.flag("payments");
    let kind = section.require("kind", Section::choice)?;
    let (secret, signers) = match kind {
        RobotKind::Webhook => (None, webhook::signers(section)),
        _ => (section.secret("secret"), Vec::new()),
    };
    let url = url?;
    if let Some(owner) = kind_of(&url).filter(|owner| *owner != kind) {
        section.report("kind", SettingProblem::OtherRobotKind { kind: owner.to_string() });
    }
    Some(Robot {
        label: section.text("name").unwrap_or_else(|| format!("alerts[{index}] ({kind})")),
        shops,
        hears_payments,
        target: id::digest([url.as_str()]),
        lang: lang.unwrap_or(Lang::Chinese),
        kind,
        url,
        secret,
        signers,
        section: section.table().clone(),
    })
}

fn pasted_url(section: &Section, key: &str) -> Option<Url> {
    section.checked(key, SettingProblem::NotAUrl, find_url)
}

/// The robot's address in whatever was copied: from a chat, a web page, a shell or a signed request.
fn find_url(text: &str) -> Option<Url> {
    let is_stray = |c: char| "\\\r\n\u{200b}\u{feff}".contains(c);
    // A line break is taken for wrapping, unless DingTalk's secret follows it.
    let text = text
        .replace("\nSEC", " SEC")
        .replace("&amp;", "&")
        .replace(is_stray, "")
        .chars()
        .map(typed::narrow)
        .collect::<String>();
    let lower = text.to_ascii_lowercase();
    let scheme = ["https://", "http://"].iter().filter_map(|scheme| lower.find(scheme)).min();
    let host = HOSTS.iter().find_map(|(host, _)| lower.find(host));
    let rest = text.get(scheme.or(host)?..)?;
    let ends_it = |c: char| !c.is_ascii_graphic() || "\"'`<>()".contains(c);
    let address =
        rest.split(ends_it).next()?.split("](").next()?.trim_end_matches(['.', ',', ';', ']']);
    let mut url =
        Url::parse(&format!("{}{address}", if scheme.is_some() { "" } else { "https://" })).ok()?;

    // Each message is signed afresh.
    let is_signature = |pair: &&str| pair.starts_with("timestamp=") || pair.starts_with("sign=");
    let query = url
        .query()
        .map(|query| Vec::from_iter(query.split('&').filter(|pair| !is_signature(pair))).join("&"));
    url.set_query(query.as_deref());
    Some(url)
}

#[cfg(test)]
mod tests {
    use super::find_url;

    #[test]
    fn a_robots_url_is_found_however_it_was_copied() {
        let url = "https://oapi.dingtalk.com/robot/send?access_token=a1b2";
        for copied in [
            url.to_owned(),
            format!("Webhook：{url}。"),
            format!("“{url}”"),
            format!("<{url}>"),
            format!("[{url}]({url})"),
            format!("curl '{url}' -H 'Content-Type: application/json'"),
            format!("{url}&timestamp=1700000000000&sign=aZLL%3D"),
            format!("{url}&amp;timestamp=1&amp;sign=x"),
            url.replace("https://", ""),
            url.replace('?', "\\?").replace('=', "\\="),
            url.replace('?', "？").replace(':', "："),
            url.replace("a1", "a1\r\n"),
            format!("{url}\r\nSEC0a1b"),
        ] {
            assert_eq!(find_url(&copied).map(String::from).as_deref(), Some(url), "{copied}");
        }
        assert_eq!(find_url("a1b2"), None);
    }
}
