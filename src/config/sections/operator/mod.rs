//! Who may log in to the console.

pub mod password;
pub mod totp;

use secrecy::SecretString;

use crate::config::totp::Totp;
use crate::config::{Result, Section, Shops};
use crate::domain::string_enum;

const KEYS: &[&str] = &["password_hash", "role", "shops", "totp_secret"];
const MAX_NAME_CHARS: usize = 32;
const NOT_A_HASH: &str =
    "must be an Argon2 hash, not the password itself. `daozhang hash-password` makes one.";
const NOT_A_SECRET: &str =
    "must be at least 16 characters of base32. `daozhang hash-password --totp` makes one.";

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

pub fn read_all(root: &Section, shops: &Shops) -> Result<Vec<Operator>> {
    let mut all = Vec::from_iter(hash(root, "console_password_hash")?.map(|password_hash| {
        Operator { name: String::new(), password_hash, role: Role::Admin, shops: None, totp: None }
    }));
    let Some(sections) = root.section("operators")? else { return Ok(all) };
    for name in sections.keys() {
        if !is_name(name) {
            let problem = "must be named with 1 to 32 letters, digits, Chinese characters, _ or -.";
            return Err(sections.error(name, problem));
        }
        let section = sections.require(name, Section::section)?;
        section.allow(KEYS)?;
        all.push(Operator {
            name: name.to_owned(),
            password_hash: section.require("password_hash", hash)?,
            role: section.require("role", Section::choice)?,
            shops: own_shops(&section, shops)?,
            totp: totp(&section)?,
        });
    }
    Ok(all)
}

pub fn is_name(text: &str) -> bool {
    (1..=MAX_NAME_CHARS).contains(&text.chars().count())
        && text.chars().all(|c| c.is_alphanumeric() || "_-".contains(c))
}

fn hash(section: &Section, key: &str) -> Result<Option<SecretString>> {
    section.checked(key, NOT_A_HASH, |text| password::is_hash(text).then(|| text.into()))
}

/// An empty secret, as from a template that was not filled in, must not turn the code off.
fn totp(section: &Section) -> Result<Option<Totp>> {
    if !section.has("totp_secret") {
        return Ok(None);
    }
    let totp = Totp::read(&section.text("totp_secret")?.unwrap_or_default());
    totp.map(Some).ok_or_else(|| section.error("totp_secret", NOT_A_SECRET))
}

/// An empty list is refused. Taking it for all shops would turn a slip into the widest access.
fn own_shops(section: &Section, shops: &Shops) -> Result<Option<Vec<String>>> {
    if !section.has("shops") {
        return Ok(None);
    }
    let listed = Vec::from_iter(section.list("shops")?.iter().map(|name| name.to_lowercase()));
    if listed.is_empty() || listed.iter().any(|name| shops.get(name).is_none()) {
        let known = Vec::from_iter(shops.iter().map(|shop| shop.name.as_str())).join(", ");
        let problem = format!("must list some of {known}. Leave it out for all shops.");
        return Err(section.error("shops", problem));
    }
    Ok(Some(listed))
}
