//! Causes, which are kept as JSON beside their English.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::types::JsonValue;

use crate::domain::{Lang, Localize};

/// `None` where there was no failure, or the first release stored its English alone.
#[derive(Debug)]
pub struct Stored<T>(pub Option<T>);

/// One that a later release wrote may not be readable, and its English then serves too.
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

/// As queries take it: `$1::text::json`. Unlike jsonb, that can hold any character.
pub fn json(cause: Option<&impl Serialize>) -> Option<String> {
    serde_json::to_string(cause?).ok()
}
