//! Typed access to one table of settings, with errors that give the setting's full name.

use std::net::{SocketAddr, ToSocketAddrs};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use secrecy::SecretString;
use toml::{Table, Value};
use url::Url;

use super::key_file::SUFFIX;
use crate::config::{ConfigError, Result};

pub struct Section<'a> {
    /// Empty, or such as `accounts.old.`.
    prefix: String,
    table: &'a Table,
    /// Where relative paths start.
    base: &'a Path,
}

impl<'a> Section<'a> {
    pub fn root(table: &'a Table, base: &'a Path) -> Self {
        Self { prefix: String::new(), table, base }
    }

    pub fn error(&self, key: &str, problem: impl ToString) -> ConfigError {
        ConfigError::new(self.full_name(key), problem)
    }

    pub fn full_name(&self, key: &str) -> String {
        format!("{}{key}", self.prefix)
    }

    /// Refuses any key but these, and the twin `NAME` of each `NAME_file`.
    pub fn allow(&self, known: &[&str]) -> Result<()> {
        let twins = known.iter().filter_map(|key| key.strip_suffix(SUFFIX));
        let known: Vec<&str> = known.iter().copied().chain(twins).collect();
        let Some(unknown) = self.keys().find(|key| !known.contains(key)) else { return Ok(()) };
        let nearest =
            known.iter().map(|key| (strsim::damerau_levenshtein(key, unknown), key)).min();
        let hint = match nearest {
            Some((..=2, key)) => format!("Did you mean {key}?"),
            _ => format!("The settings here are {}.", known.join(", ")),
        };
        Err(self.error(unknown, format!("is not a setting. {hint}")))
    }

    pub fn keys(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.table.keys().map(String::as_str)
    }

    /// Whether it is set, even to nothing.
    pub fn has(&self, key: &str) -> bool {
        self.table.contains_key(key)
    }

    pub fn require<T>(&self, key: &str, read: fn(&Self, &str) -> Result<Option<T>>) -> Result<T> {
        read(self, key)?.ok_or_else(|| match key.strip_suffix(SUFFIX) {
            Some(twin) => {
                self.error(key, format!("is missing. Set it, or put the content in {twin}."))
            }
            None => self.error(key, "is missing."),
        })
    }

    /// The trimmed value; an empty one counts as absent.
    pub fn text(&self, key: &str) -> Result<Option<String>> {
        let text = self.table.get(key).map(|value| self.scalar(key, value)).transpose()?;
        Ok(text.filter(|text| !text.is_empty()))
    }

    fn scalar(&self, key: &str, value: &Value) -> Result<String> {
        match value {
            Value::String(text) => Ok(text.trim().to_owned()),
            Value::Integer(number) => Ok(number.to_string()),
            Value::Boolean(flag) => Ok(flag.to_string()),
            _ => Err(self.error(key, "must be one value, in double quotes.")),
        }
    }

    pub fn secret(&self, key: &str) -> Result<Option<SecretString>> {
        Ok(self.text(key)?.map(SecretString::from))
    }

    /// A TOML list, or one text with commas between the items.
    pub fn list(&self, key: &str) -> Result<Vec<String>> {
        if let Some(Value::Array(items)) = self.table.get(key) {
            return items.iter().map(|item| self.scalar(key, item)).collect();
        }
        let text = self.text(key)?.unwrap_or_default();
        Ok(text.split(',').map(str::trim).filter(|item| !item.is_empty()).map(Into::into).collect())
    }

    /// A TOML list, or one text in which commas mean nothing.
    pub fn texts(&self, key: &str) -> Result<Vec<String>> {
        match self.table.get(key) {
            Some(Value::Array(_)) => self.list(key),
            _ => Ok(self.text(key)?.into_iter().collect()),
        }
    }

    pub fn checked<T>(
        &self,
        key: &str,
        problem: &str,
        read: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        self.text(key)?.map(|text| read(&text).ok_or_else(|| self.error(key, problem))).transpose()
    }

    /// False unless set.
    pub fn flag(&self, key: &str) -> Result<bool> {
        let read = |text: &str| match text.to_lowercase().as_str() {
            "true" | "yes" | "on" | "1" => Some(true),
            "false" | "no" | "off" | "0" => Some(false),
            _ => None,
        };
        Ok(self.checked(key, "must be true or false.", read)?.unwrap_or(false))
    }

    pub fn number(&self, key: &str, range: RangeInclusive<u32>) -> Result<Option<u32>> {
        let problem = format!("must be a whole number from {} to {}.", range.start(), range.end());
        self.checked(key, &problem, |text| text.parse().ok().filter(|n| range.contains(n)))
    }

    /// One of an enum's lower-case names, in any letter case.
    pub fn choice<T: FromStr<Err = crate::domain::FieldProblem>>(
        &self,
        key: &str,
    ) -> Result<Option<T>> {
        self.text(key)?.map(|text| self.choose(key, &text)).transpose()
    }

    pub fn choose<T: FromStr<Err = crate::domain::FieldProblem>>(
        &self,
        key: &str,
        text: &str,
    ) -> Result<T> {
        text.to_lowercase().parse().map_err(|problem| self.error(key, format!("{problem}.")))
    }

    pub fn url(&self, key: &str) -> Result<Option<Url>> {
        self.checked(key, "must be a URL that starts with https:// or http://.", |text| {
            Url::parse(text).ok().filter(|url| ["http", "https"].contains(&url.scheme()))
        })
    }

    /// An address to listen on. A port alone means loopback.
    pub fn address(&self, key: &str) -> Result<Option<SocketAddr>> {
        self.checked(key, "must be an address and port, such as \"127.0.0.1:8080\".", |text| {
            match text.parse::<u16>() {
                Ok(port) => Some(([127, 0, 0, 1], port).into()),
                Err(_) => text.to_socket_addrs().ok()?.next(),
            }
        })
    }

    pub fn resolve(&self, path: &str) -> PathBuf {
        match (path.strip_prefix("~/"), std::env::home_dir()) {
            (Some(rest), Some(home)) => home.join(rest),
            _ => self.base.join(path),
        }
    }

    pub fn section(&self, key: &str) -> Result<Option<Self>> {
        self.table.get(key).map(|value| self.nested(key, value)).transpose()
    }

    /// The tables of `[[key]]`. A single `[key]` does as well.
    pub fn sections(&self, key: &str) -> Result<Vec<Self>> {
        let Some(Value::Array(items)) = self.table.get(key) else {
            return Ok(self.section(key)?.into_iter().collect());
        };
        items
            .iter()
            .enumerate()
            .map(|(n, item)| self.nested(&format!("{key}[{n}]"), item))
            .collect()
    }

    fn nested(&self, name: &str, value: &'a Value) -> Result<Self> {
        let table = value.as_table().ok_or_else(|| self.error(name, "must be a [section]."))?;
        Ok(Self { prefix: format!("{}{name}.", self.prefix), table, base: self.base })
    }
}
