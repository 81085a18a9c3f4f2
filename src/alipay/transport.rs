//! Sending: every call to Alipay has a limit on its time and on the size of its reply.

use std::fs::File;
use std::io::Write;
use std::time::{Duration, Instant};

use reqwest::header::{CONTENT_TYPE, DATE};
use reqwest::{Client, RequestBuilder, Response, StatusCode};
use time::format_description::well_known::Rfc2822;

use super::CallError;
use crate::domain::{Fields, REPLY_TIME, Timestamp, TransportError, clock};
use crate::wire::client::{self, Body, describe};

const CALL_TIMEOUT: Duration = Duration::from_secs(6);
const DOWNLOAD_TIMEOUT: Duration = Duration::from_secs(600);
const MAX_REPLY_BYTES: usize = 64 * 1024;

pub fn post(client: &Client, url: &str, form: String) -> RequestBuilder {
    client
        .post(url)
        .header(CONTENT_TYPE, "application/x-www-form-urlencoded;charset=utf-8")
        .body(form)
}

pub struct Reply {
    pub body: Vec<u8>,
    /// The Date header: the time by the other side's clock.
    date: Option<Timestamp>,
}

impl Reply {
    /// Adds the reply's time to the fields that were read from it.
    pub fn stamp(&self, fields: &mut Fields) {
        fields.extend(self.date.map(|date| (REPLY_TIME.to_owned(), clock::to_beijing(date))));
    }
}

/// Makes one call, which `name` labels in the metrics.
pub async fn send(name: &'static str, request: RequestBuilder) -> Result<Reply, CallError> {
    let started = Instant::now();
    let reply = exchange(request).await;
    metrics::histogram!("daozhang_gateway_seconds", "call" => name).record(started.elapsed());
    reply
}

pub async fn exchange(request: RequestBuilder) -> Result<Reply, CallError> {
    let response = respond(request.timeout(CALL_TIMEOUT)).await?;
    let date = response.headers().get(DATE);
    let date = date.and_then(|text| Timestamp::parse(text.to_str().ok()?, &Rfc2822).ok());
    match client::read(response, MAX_REPLY_BYTES).await.map_err(unreachable)? {
        Body { bytes, is_whole: true } => Ok(Reply { body: bytes, date }),
        _ => Err(CallError::BadReply(TransportError::TooLarge)),
    }
}

/// Fetches a large body into a temporary file.
pub async fn download(client: &Client, url: &str, max_bytes: u64) -> Result<File, CallError> {
    let unsaved = |error: std::io::Error| {
        CallError::Unreachable(TransportError::NotSaved { why: error.to_string() })
    };
    let mut response = respond(client.get(url).timeout(DOWNLOAD_TIMEOUT)).await?;
    let mut file = tempfile::tempfile().map_err(unsaved)?;
    let mut size = 0;
    while let Some(chunk) = response.chunk().await.map_err(unreachable)? {
        size += chunk.len() as u64;
        if size > max_bytes {
            return Err(CallError::BadReply(TransportError::TooLarge));
        }
        file.write_all(&chunk).map_err(unsaved)?;
    }
    Ok(file)
}

async fn respond(request: RequestBuilder) -> Result<Response, CallError> {
    let response = request.send().await.map_err(unreachable)?;
    match response.status() {
        StatusCode::OK => Ok(response),
        status => {
            Err(CallError::Unreachable(TransportError::Status { status: status.to_string() }))
        }
    }
}

fn unreachable(error: reqwest::Error) -> CallError {
    if error.is_connect() {
        CallError::NotSent(describe(error))
    } else {
        CallError::Unreachable(describe(error))
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};

    use super::*;

    /// Calls a server whose reply has this length.
    async fn fetch(length: usize) -> Result<Reply, CallError> {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}/", listener.local_addr().unwrap());
        tokio::spawn(async move {
            let mut lines = BufReader::new(listener.accept().await.unwrap().0).lines();
            while lines.next_line().await.unwrap().is_some_and(|line| !line.is_empty()) {}
            let head = format!("HTTP/1.1 200 OK\r\nContent-Length: {length}\r\n\r\n");
            let _ = lines.into_inner().write_all((head + &"x".repeat(length)).as_bytes()).await;
        });
        exchange(client::without_proxy().unwrap().get(url)).await
    }

    #[tokio::test]
    async fn a_reply_of_64_kib_is_read_and_a_longer_one_is_not() {
        assert_eq!(fetch(65_536).await.unwrap().body.len(), 65_536);
        assert!(matches!(fetch(65_537).await, Err(CallError::BadReply(_))));
    }
}
