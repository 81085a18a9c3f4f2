//! Typed access to one table of settings.
//!
//! A reader never stops at a fault. It reports the fault under the setting's full name and gives
//! `None`, as it does for a setting that is absent, so that one pass finds every fault.

use std::cell::RefCell;
use std::collections::HashSet;
use std::net::{SocketAddr, ToSocketAddrs};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use secrecy::SecretString;
use toml::{Table, Value};
use url::Url;

use super::FILE_SUFFIX;
use crate::config::error::{ConfigError, ConfigErrors, SettingProblem};
use crate::domain::FieldProblem;

/// The faults that the sections of one config have reported.
#[derive(Default)]
pub struct Faults {
    errors: ConfigErrors,
    /// The settings that need no further report: each has one, or is what a misspelt key meant.
    explained: HashSet<String>,
}

impl From<Faults> for ConfigErrors {
    fn from(faults: Faults) -> Self {
        faults.errors
    }
}

pub fn read_flag(text: &str) -> Option<bool> {
    match text.to_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Some(true),
        "false" | "no" | "off" | "0" => Some(false),
        _ => None,
    }
}

pub struct Section<'a> {
    /// Empty, or such as `accounts.old.`.
    prefix: String,
    table: &'a Table,
    /// Where relative paths start.
    base: &'a Path,
    faults: &'a RefCell<Faults>,
}

impl<'a> Section<'a> {
    pub fn root(table: &'a Table, base: &'a Path, faults: &'a RefCell<Faults>) -> Self {
        Self { prefix: String::new(), table, base, faults }
    }

    pub fn full_name(&self, key: &str) -> String {
        format!("{}{key}", self.prefix)
    }

    /// Only a setting's first fault is kept, since the later ones follow from it.
    pub fn report(&self, key: &str, problem: impl Into<SettingProblem>) {
        if self.explain(key) {
            self.faults.borrow_mut().errors.0.push(ConfigError::new(self.full_name(key), problem));
        }
    }

    /// Reports a fault, and gives the `None` that stands for the value.
    pub fn reject<T>(&self, key: &str, problem: impl Into<SettingProblem>) -> Option<T> {
        self.report(key, problem);
        None
    }

    /// False if it, or its twin with or without `_file`, had been explained before.
    fn explain(&self, key: &str) -> bool {
        let name = self.full_name(key.trim_end_matches(FILE_SUFFIX));
        self.faults.borrow_mut().explained.insert(name)
    }

    /// Whether a fault has been reported in this setting, or in a misspelling of it.
    pub fn is_faulty(&self, key: &str) -> bool {
        self.faults.borrow().explained.contains(&self.full_name(key))
    }

    /// Reports every key but these, and the twin `NAME` of each `NAME_file`.
    pub fn allow(&self, known: &[&str]) {
        let twins = known.iter().filter_map(|key| key.strip_suffix(FILE_SUFFIX));
        let known: Vec<&str> = known.iter().copied().chain(twins).collect();
        for unknown in self.keys().filter(|key| !known.contains(key)) {
            let distances =
                known.iter().map(|key| (strsim::damerau_levenshtein(key, unknown), *key));
            let problem = match distances.min() {
                Some((..=2, nearest)) => {
                    if !self.has(nearest) {
                        self.explain(nearest);
                    }
                    SettingProblem::Misspelt { nearest: nearest.to_owned() }
                }
                _ => {
                    SettingProblem::Unknown { known: known.iter().map(|&key| key.into()).collect() }
                }
            };
            // Not by way of `report`: `md5_key_file` must not pass for the twin of `md5_key`.
            self.faults
                .borrow_mut()
                .errors
                .0
                .push(ConfigError::new(self.full_name(unknown), problem));
        }
    }

    pub fn table(&self) -> &'a Table {
        self.table
    }

    pub fn keys(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.table.keys().map(String::as_str)
    }

    /// Whether it is set, even to nothing.
    pub fn has(&self, key: &str) -> bool {
        self.table.contains_key(key)
    }

    pub fn require<T>(&self, key: &str, read: fn(&Self, &str) -> Option<T>) -> Option<T> {
        read(self, key).or_else(|| match key.strip_suffix(FILE_SUFFIX) {
            Some(twin) => self.reject(key, SettingProblem::MissingKey { twin: twin.to_owned() }),
            None => self.reject(key, SettingProblem::Missing),
        })
    }

    /// The trimmed value. An empty value counts as absent.
    pub fn text(&self, key: &str) -> Option<String> {
        self.scalar(key, self.table.get(key)?).filter(|text| !text.is_empty())
    }

    fn scalar(&self, key: &str, value: &Value) -> Option<String> {
        match value {
            Value::String(text) => Some(text.trim().to_owned()),
            Value::Integer(number) => Some(number.to_string()),
            Value::Boolean(flag) => Some(flag.to_string()),
            _ => self.reject(key, SettingProblem::NotOneValue),
        }
    }

    pub fn secret(&self, key: &str) -> Option<SecretString> {
        self.text(key).map(SecretString::from)
    }

    /// A TOML list, or one text with commas between the items.
    pub fn list(&self, key: &str) -> Vec<String> {
        if let Some(Value::Array(items)) = self.table.get(key) {
            return items.iter().filter_map(|item| self.scalar(key, item)).collect();
        }
        let text = self.text(key).unwrap_or_default();
        text.split(',').map(str::trim).filter(|item| !item.is_empty()).map(Into::into).collect()
    }

    /// A TOML list, or one text in which commas mean nothing.
    pub fn texts(&self, key: &str) -> Vec<String> {
        match self.table.get(key) {
            Some(Value::Array(_)) => self.list(key),
            _ => self.text(key).into_iter().collect(),
        }
    }

    /// What `read` makes of the text. If that is nothing, the setting has this problem.
    pub fn checked<T>(
        &self,
        key: &str,
        problem: SettingProblem,
        read: impl FnOnce(&str) -> Option<T>,
    ) -> Option<T> {
        read(&self.text(key)?).or_else(|| self.reject(key, problem))
    }

    /// False unless set.
    pub fn flag(&self, key: &str) -> bool {
        self.checked(key, SettingProblem::NotAFlag, read_flag).unwrap_or(false)
    }

    pub fn number(&self, key: &str, range: RangeInclusive<u32>) -> Option<u32> {
        let problem = SettingProblem::NotAWholeNumber { min: *range.start(), max: *range.end() };
        self.checked(key, problem, |text| text.parse().ok().filter(|n| range.contains(n)))
    }

    /// One of an enum's lower-case names, in any letter case.
    pub fn choice<T: FromStr<Err = FieldProblem>>(&self, key: &str) -> Option<T> {
        self.choose(key, &self.text(key)?)
    }

    pub fn choose<T: FromStr<Err = FieldProblem>>(&self, key: &str, text: &str) -> Option<T> {
        text.to_lowercase().parse().map_err(|problem| self.report(key, problem)).ok()
    }

    pub fn url(&self, key: &str) -> Option<Url> {
        self.checked(key, SettingProblem::NotAUrl, |text| {
            Url::parse(text).ok().filter(|url| ["http", "https"].contains(&url.scheme()))
        })
    }

    /// An address to listen on. A port alone means loopback.
    pub fn address(&self, key: &str) -> Option<SocketAddr> {
        self.checked(key, SettingProblem::NotAnAddress, |text| match text.parse::<u16>() {
            Ok(port) => Some(([127, 0, 0, 1], port).into()),
            Err(_) => text.to_socket_addrs().ok()?.next(),
        })
    }

    pub fn resolve(&self, path: &str) -> PathBuf {
        match (path.strip_prefix("~/"), std::env::home_dir()) {
            (Some(rest), Some(home)) => home.join(rest),
            _ => self.base.join(path),
        }
    }

    pub fn is_section(&self, key: &str) -> bool {
        self.table.get(key).is_some_and(Value::is_table)
    }

    pub fn is_list(&self, key: &str) -> bool {
        self.table.get(key).is_some_and(Value::is_array)
    }

    pub fn section(&self, key: &str) -> Option<Self> {
        self.nested(key, self.table.get(key)?)
    }

    /// The tables of `[[key]]`. A single `[key]` does as well.
    pub fn sections(&self, key: &str) -> Vec<Self> {
        let Some(Value::Array(items)) = self.table.get(key) else {
            return self.section(key).into_iter().collect();
        };
        let numbered = items.iter().enumerate();
        numbered.filter_map(|(n, item)| self.nested(&format!("{key}[{n}]"), item)).collect()
    }

    fn nested(&self, name: &str, value: &'a Value) -> Option<Self> {
        let table = value.as_table().or_else(|| self.reject(name, SettingProblem::NotASection))?;
        Some(Self { prefix: format!("{}{name}.", self.prefix), table, ..*self })
    }
}
