//! Where alerts go: a group's robot, or a plain webhook.

use secrecy::SecretString;
use standardwebhooks::Webhook;
use url::Url;

use super::webhook;
use crate::config::error::SettingProblem;
use crate::config::source::section::Section;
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

pub fn read_all(root: &Section) -> Vec<Robot> {
    let mut robots: Vec<Robot> = Vec::new();
    for (index, section) in root.sections("alerts").iter().enumerate() {
        let Some(robot) = read(section, index) else { continue };
        if robots.iter().any(|earlier| earlier.url == robot.url) {
            section.report("url", SettingProblem::ListedTwice);
        }
        robots.push(robot);
    }
    robots
}

fn read(section: &Section, index: usize) -> Option<Robot> {
    section.allow(&["kind", "url", "secret", "language"]);
    let url = section.require("url", Section::url);
    let lang = section.checked("language", SettingProblem::NotALanguage, Lang::from_tag);
    let kind = section.require("kind", Section::choice)?;
    let (secret, signers) = match kind {
        RobotKind::Webhook => (None, webhook::signers(section)),
        _ => (section.secret("secret"), Vec::new()),
    };
    let url = url?;
    let owner = HOSTS.iter().find(|(host, _)| url.host_str() == Some(host));
    if let Some((_, owner)) = owner.filter(|(_, owner)| *owner != kind) {
        section.report("kind", SettingProblem::OtherRobotKind { kind: owner.to_string() });
    }
    Some(Robot {
        label: format!("alerts[{index}] ({kind})"),
        target: id::digest([url.as_str()]),
        lang: lang.unwrap_or(Lang::Chinese),
        kind,
        url,
        secret,
        signers,
    })
}
