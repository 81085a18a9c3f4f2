//! An error code that Alipay answered a call with.

use serde::{Deserialize, Serialize};

use crate::domain::{Advice, Quote};

localized! {
    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "snake_case")]
    pub enum GatewayError {
        Plain { code: String, said: Quote } => "{code}{said}。", "{code}{said}.";
        Explained { code: String, advice: Advice } => "{code}：{advice}", "{code}: {advice}";
        Advised { code: String, said: Quote, advice: Advice } =>
            "{code}{said}。{advice}",
            "{code}{said}. {advice}";
    }
}

impl GatewayError {
    pub fn new(code: &str, said: &str, advice: Option<Advice>) -> Self {
        let code = code.to_owned();
        let said = Quote(said.trim_end_matches(['.', '。']).to_owned());
        match advice {
            Some(advice) if said.0.is_empty() => Self::Explained { code, advice },
            Some(advice) => Self::Advised { code, said, advice },
            None => Self::Plain { code, said },
        }
    }
}
