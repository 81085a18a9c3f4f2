//! Faults in the settings. Each names its setting, and none quotes a secret.

mod key;
mod setting;

use std::fmt;

pub use self::key::{KeyContent, KeyKind, KeyProblem};
pub use self::setting::SettingProblem;
use crate::domain::{Lang, Locale, Localize};

#[derive(Clone, Debug, PartialEq)]
pub struct ConfigError {
    /// The setting's full name, such as `accounts.main.app_id`, or else the name of a file or a
    /// variable.
    pub setting: String,
    pub problem: SettingProblem,
}

impl ConfigError {
    pub fn new(setting: impl ToString, problem: impl Into<SettingProblem>) -> Self {
        Self { setting: setting.to_string(), problem: problem.into() }
    }
}

impl Localize for ConfigError {
    fn localize_for(&self, locale: Locale) -> String {
        format!("{} {}", self.setting, self.problem.localize_for(locale))
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.localize(Lang::English))
    }
}

impl std::error::Error for ConfigError {}

/// All of the faults that were found, so that one round of editing can fix them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ConfigErrors(pub Vec<ConfigError>);

pub type Result<T> = std::result::Result<T, ConfigErrors>;

impl ConfigErrors {
    /// Gives the value, or else adds the faults to these and carries on without it.
    pub fn collect<T>(&mut self, result: std::result::Result<T, impl Into<Self>>) -> Option<T> {
        result.map_err(|errors| self.0.extend(errors.into().0)).ok()
    }

    /// Gives the value if no fault was found. It may be `None` only if one was.
    pub fn finish<T>(self, value: Option<T>) -> Result<T> {
        value.filter(|_| self.0.is_empty()).ok_or(self)
    }
}

impl From<ConfigError> for ConfigErrors {
    fn from(error: ConfigError) -> Self {
        Self(vec![error])
    }
}

/// One to a line.
impl Localize for ConfigErrors {
    fn localize_for(&self, locale: Locale) -> String {
        Vec::from_iter(self.0.iter().map(|error| error.localize_for(locale))).join("\n")
    }
}

impl fmt::Display for ConfigErrors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.localize(Lang::English))
    }
}
