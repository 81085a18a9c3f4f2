use std::sync::{Arc, Mutex};

use axum::Router;
use axum::http::{HeaderMap, Method, StatusCode, Uri};
use axum::response::{AppendHeaders, IntoResponse};

use crate::support::{Value, eventually};

pub const SECRET: &str = "whsec_b25seS10aGUtdGVzdHMta25vdy10aGlzLXNlY3JldA==";

/// Without it, a failed delivery is tried again after five seconds, in the middle of a test that a busy
/// machine has slowed down. With it, a retry comes only when the test lets time pass.
const WAIT: [(&str, &str); 1] = [("retry-after", "300")];

#[derive(Clone)]
pub struct Delivery {
    /// Such as `GET /hook?a=1`.
    pub line: String,
    pub headers: HeaderMap,
    pub body: String,
}

impl Delivery {
    pub fn header(&self, name: &str) -> &str {
        self.headers[name].to_str().unwrap()
    }

    pub fn event(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }
}

#[derive(Clone)]
pub enum Answer {
    Status(u16),
    WithHeader(u16, &'static str, String),
    Text(u16, String),
    Never,
}

/// A shop's webhook endpoint, or its notify_url.
#[derive(Clone)]
pub struct Receiver {
    pub url: String,
    answer: Arc<Mutex<Answer>>,
    deliveries: Arc<Mutex<Vec<Delivery>>>,
}

impl Receiver {
    pub async fn start(answer: Answer) -> Self {
        Self::on(crate::support::free_port(), answer).await
    }

    pub async fn on(port: u16, answer: Answer) -> Self {
        let listener = tokio::net::TcpListener::bind(("127.0.0.1", port)).await.unwrap();
        let url = format!("http://127.0.0.1:{port}/hook");
        let receiver = Self { url, answer: Arc::new(answer.into()), deliveries: Arc::default() };
        let this = receiver.clone();
        let receive = async move |method: Method, uri: Uri, headers: HeaderMap, body: String| {
            let answer = this.answer.lock().unwrap().clone();
            this.deliveries.lock().unwrap().push(Delivery {
                line: format!("{method} {uri}"),
                headers,
                body,
            });
            let status = |code| StatusCode::from_u16(code).unwrap();
            match answer {
                Answer::Status(code) => (status(code), WAIT).into_response(),
                Answer::WithHeader(code, name, value) => {
                    (status(code), AppendHeaders([(name, value)])).into_response()
                }
                Answer::Text(code, text) => (status(code), WAIT, text).into_response(),
                Answer::Never => std::future::pending().await,
            }
        };
        tokio::spawn(axum::serve(listener, Router::new().fallback(receive)).into_future());
        receiver
    }

    /// The settings that make this the only endpoint.
    pub fn settings(&self) -> [(&str, &str); 2] {
        [("webhooks.0.url", &self.url), ("webhooks.0.secret", SECRET)]
    }

    pub fn answer(&self, answer: Answer) {
        *self.answer.lock().unwrap() = answer;
    }

    pub fn deliveries(&self) -> Vec<Delivery> {
        self.deliveries.lock().unwrap().clone()
    }

    pub async fn at_least(&self, count: usize) -> Vec<Delivery> {
        let enough = async || Some(self.deliveries()).filter(|all| all.len() >= count);
        eventually(&format!("{count} webhooks have come"), enough).await
    }
}
