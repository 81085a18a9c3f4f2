//! Causes, which are kept as JSON beside their English.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::types::JsonValue;

use crate::domain::{FailureReason, Lang, Localize};

/// `None` where there was no failure, or format 1 stored its English alone.
#[derive(Debug)]
pub struct Stored<T>(pub Option<T>);

/// JSON that cannot be read counts as none, so that the English is shown in its place.
impl<T: DeserializeOwned> From<Option<JsonValue>> for Stored<T> {
    fn from(json: Option<JsonValue>) -> Self {
        Self(json.and_then(|json| serde_json::from_value(json).ok()))
    }
}

impl<T: Localize> Stored<T> {
    pub fn localize_or(&self, lang: Lang, english: &str) -> String {
        self.0.as_ref().map_or_else(|| english.to_owned(), |cause| cause.localize(lang))
    }
}

impl Stored<FailureReason> {
    pub fn or_english(self, english: Option<String>) -> Option<FailureReason> {
        self.0.or(english.map(FailureReason::verbatim))
    }
}

/// As queries take it: `$1::text::json`. Unlike jsonb, that can hold any character.
pub fn json(cause: Option<&impl Serialize>) -> Option<String> {
    serde_json::to_string(cause?).ok()
}
