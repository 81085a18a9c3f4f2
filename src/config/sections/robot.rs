//! Where alerts go: a group's robot, or a plain webhook.

use secrecy::SecretString;
use standardwebhooks::Webhook;
use url::Url;

use super::webhook;
use crate::config::{Result, Section};
use crate::domain::{Lang, id, string_enum};

string_enum! {
    pub enum RobotKind {
        DingTalk = "dingtalk",
        Feishu = "feishu",
        WeCom = "wecom",
        Webhook = "webhook",
    }
}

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
    /// What it is called instead, such as `alerts[0] (dingtalk)`.
    pub label: String,
    /// What it is stored under.
    pub target: String,
    pub lang: Lang,
    /// DingTalk's or Feishu's, if the robot asks for a signature.
    pub secret: Option<SecretString>,
    /// A webhook's.
    pub signers: Vec<Webhook>,
}

pub fn read_all(root: &Section) -> Result<Vec<Robot>> {
    let mut robots: Vec<Robot> = Vec::new();
    for (index, section) in root.sections("alerts")?.iter().enumerate() {
        section.allow(&["kind", "url", "secret", "language"])?;
        let kind = section.require("kind", Section::choice)?;
        let url = section.require("url", Section::url)?;
        let owner = HOSTS.iter().find(|(host, _)| url.host_str() == Some(host));
        if let Some((_, owner)) = owner.filter(|(_, owner)| *owner != kind) {
            return Err(section.error("kind", format!("must be {owner}, to judge by its url.")));
        }
        if robots.iter().any(|robot| robot.url == url) {
            return Err(section.error("url", "is listed twice."));
        }
        let (secret, signers) = match kind {
            RobotKind::Webhook => (None, webhook::signers(section)?),
            _ => (section.secret("secret")?, Vec::new()),
        };
        robots.push(Robot {
            label: format!("alerts[{index}] ({kind})"),
            target: id::digest([url.as_str()]),
            lang: language(section)?.unwrap_or(Lang::Chinese),
            kind,
            url,
            secret,
            signers,
        });
    }
    Ok(robots)
}

/// A region, as in `zh-CN`, is passed over.
fn language(section: &Section) -> Result<Option<Lang>> {
    let read = |tag: &str| tag.split(['-', '_']).next()?.to_lowercase().parse().ok();
    section.checked("language", "must be zh or en.", read)
}
