//! Who may log in to the console.

pub mod password;
pub mod totp;

use secrecy::SecretString;

use self::totp::Totp;
use super::shop::Shops;
use crate::config::error::SettingProblem;
use crate::config::source::section::Section;
use crate::domain::string_enum;

const KEYS: &[&str] = &["password_hash", "role", "shops", "totp_secret"];
const MAX_NAME_CHARS: usize = 32;

string_enum! {
    pub enum Role {
        Admin = "admin",
        Viewer = "viewer",
    }
}

pub struct Operator {
    /// Empty for whoever has the top-level `console_password_hash`.
    pub name: String,
    pub password_hash: SecretString,
    pub role: Role,
    /// `None` for all shops, and with them all that belongs to none.
    pub shops: Option<Vec<String>>,
    pub totp: Option<Totp>,
}

impl Operator {
    pub fn named(&self) -> Option<&str> {
        Some(self.name.as_str()).filter(|name| !name.is_empty())
    }
}

pub fn read_all(root: &Section, shops: &Shops) -> Vec<Operator> {
    let mut all = Vec::from_iter(hash(root, "console_password_hash").map(|password_hash| {
        Operator { name: String::new(), password_hash, role: Role::Admin, shops: None, totp: None }
    }));
    let Some(sections) = root.section("operators") else { return all };
    for name in sections.keys() {
        if !is_name(name) {
            sections.report(name, SettingProblem::BadOperatorName);
        }
        all.extend(sections.section(name).and_then(|section| read(name, &section, shops)));
    }
    all
}

fn read(name: &str, section: &Section, shops: &Shops) -> Option<Operator> {
    section.allow(KEYS);
    let password_hash = section.require("password_hash", hash);
    let role = section.require("role", Section::choice);
    Some(Operator {
        name: name.to_owned(),
        shops: own_shops(section, shops),
        totp: totp(section),
        password_hash: password_hash?,
        role: role?,
    })
}

pub fn is_name(text: &str) -> bool {
    (1..=MAX_NAME_CHARS).contains(&text.chars().count())
        && text.chars().all(|c| c.is_alphanumeric() || "_-".contains(c))
}

fn hash(section: &Section, key: &str) -> Option<SecretString> {
    section.checked(key, SettingProblem::NotAPasswordHash, |text| {
        password::is_hash(text).then(|| text.into())
    })
}

/// An empty secret, as from a template that was not filled in, must not turn the code off.
fn totp(section: &Section) -> Option<Totp> {
    if !section.has("totp_secret") {
        return None;
    }
    let totp = Totp::read(&section.text("totp_secret").unwrap_or_default());
    totp.or_else(|| section.reject("totp_secret", SettingProblem::NotATotpSecret))
}

/// An empty list is refused. Taking it for all shops would turn a slip into the widest access.
fn own_shops(section: &Section, shops: &Shops) -> Option<Vec<String>> {
    if !section.has("shops") {
        return None;
    }
    let listed = Vec::from_iter(section.list("shops").iter().map(|name| name.to_lowercase()));
    if listed.is_empty() || listed.iter().any(|name| shops.get(name).is_none()) {
        let known = shops.iter().map(|shop| shop.name.clone()).collect();
        section.report("shops", SettingProblem::NotShops { known });
    }
    Some(listed)
}
