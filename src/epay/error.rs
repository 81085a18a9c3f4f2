//! Why a request is refused. A buyer or a shop's owner reads it, in either language.

use serde_json::{Value, json};

/// The protocol's `code`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Code {
    General = -1,
    Channel = -2,
    Credentials = -3,
    NoParameters = -4,
    UnknownAct = -5,
}

#[derive(Debug, PartialEq)]
pub struct EpayError {
    pub code: Code,
    pub chinese: String,
    pub english: String,
}

impl EpayError {
    pub fn new(chinese: impl ToString, english: impl ToString) -> Self {
        Self { code: Code::General, chinese: chinese.to_string(), english: english.to_string() }
    }

    pub fn coded(self, code: Code) -> Self {
        Self { code, ..self }
    }

    pub(super) fn missing(field: &str) -> Self {
        Self::new(format!("缺少参数 {field}。"), format!("The field {field} is missing."))
    }

    pub fn version_two() -> Self {
        Self::new(
            "不支持 V2（RSA）接口。请在商店后台改用 V1（MD5）。",
            "V2 (RSA) is not spoken here. Choose V1 (MD5) in the shop's settings.",
        )
    }

    /// A shop shows `msg` as it is, to whoever is there.
    pub fn to_json(&self) -> Value {
        json!({ "code": self.code as i8, "msg": format!("{} {}", self.chinese, self.english) })
    }
}
