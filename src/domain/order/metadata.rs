//! The shop's own JSON object on an order.

use serde_json::value::RawValue;
use serde_json::{Map, Value};

use crate::domain::FieldProblem;

const MAX_BYTES: usize = 4096;

/// The shop's own JSON. It is kept as text, so that no number passes through a float.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Metadata(pub Box<RawValue>);

impl Metadata {
    pub fn parse(json: &str) -> Result<Self, FieldProblem> {
        let compact = compact_json(json);
        if compact.len() > MAX_BYTES {
            return Err(FieldProblem::JsonTooLong { max_bytes: MAX_BYTES });
        }
        serde_json::from_str::<Map<String, Value>>(&compact)
            .map_err(|_| FieldProblem::NotAnObject)?;
        RawValue::from_string(compact).map(Self).map_err(|_| FieldProblem::NotAnObject)
    }

    pub fn as_str(&self) -> &str {
        self.0.get()
    }
}

impl Default for Metadata {
    fn default() -> Self {
        Self(RawValue::from_string("{}".to_owned()).unwrap_or_default())
    }
}

/// The order of members does not matter.
impl PartialEq for Metadata {
    fn eq(&self, other: &Self) -> bool {
        let value = |metadata: &Self| serde_json::from_str::<Value>(metadata.as_str()).ok();
        self.as_str() == other.as_str() || value(self) == value(other)
    }
}

/// JSON without the white space between its tokens.
pub fn compact_json(json: &str) -> String {
    let mut in_string = false;
    let mut escaped = false;
    let keep = |&c: &char| {
        in_string ^= c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
        in_string || !c.is_ascii_whitespace()
    };
    json.chars().filter(keep).collect()
}
