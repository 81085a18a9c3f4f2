//! Who may log in to the console.

pub mod password;
mod role;
pub mod totp;

use secrecy::SecretString;

pub use self::role::{Permission, Role};
use self::totp::Totp;
use super::shop::{self, Shops};
use crate::config::error::SettingProblem;
use crate::config::source::section::Section;

const KEYS: &[&str] = &[
    "password_hash",
    "role",
    "shops",
    "totp_secret",
    "recovery_codes",
    "invitation",
    "invitation_expires",
    "disabled",
];
const MAX_NAME_CHARS: usize = 32;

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

pub(in crate::config) fn read_all(root: &Section, shops: &Shops) -> Vec<Operator> {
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

/// `None` also for someone who is disabled, or is invited and has yet to choose a password.
fn read(name: &str, section: &Section, shops: &Shops) -> Option<Operator> {
    section.allow(KEYS);
    let password_hash = match section.has("invitation") {
        true => hash(section, "password_hash"),
        false => section.require("password_hash", hash),
    };
    let role = section.require("role", Section::choice);
    if role == Some(Role::Owner) && section.has("shops") {
        section.report("shops", SettingProblem::OwnerOfSomeShops);
    }
    let is_disabled = section.flag("disabled");
    Some(Operator {
        name: name.to_owned(),
        shops: shop::listed_in(section, shops),
        totp: totp(section),
        password_hash: password_hash.filter(|_| !is_disabled)?,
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
