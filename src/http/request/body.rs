//! Reading a request's body, within limits of size and time.

use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{FromRequest, Multipart, Request};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use futures_util::StreamExt;

use crate::wire::form::{self, Pairs};

const MAX_BYTES: usize = 64 * 1024;
const TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Debug, thiserror::Error)]
pub enum BodyError {
    #[error("the body is larger than 64 KiB")]
    TooLarge,
    #[error("the body did not arrive within 5 seconds")]
    TooSlow,
    #[error("the body was cut short")]
    Broken,
    #[error("the body is not the multipart form that it is said to be")]
    NotMultipart,
}

impl BodyError {
    pub fn status(&self) -> StatusCode {
        match self {
            Self::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::TooSlow => StatusCode::REQUEST_TIMEOUT,
            Self::Broken | Self::NotMultipart => StatusCode::BAD_REQUEST,
        }
    }
}

pub async fn read(body: Body) -> Result<Bytes, BodyError> {
    if body.size_hint().lower() > MAX_BYTES as u64 {
        return Err(BodyError::TooLarge);
    }
    let gather = async {
        let mut chunks = body.into_data_stream();
        let mut bytes = Vec::new();
        while let Some(chunk) = chunks.next().await {
            bytes.extend_from_slice(&chunk.map_err(|_| BodyError::Broken)?);
            if bytes.len() > MAX_BYTES {
                return Err(BodyError::TooLarge);
            }
        }
        Ok(bytes.into())
    };
    tokio::time::timeout(TIMEOUT, gather).await.unwrap_or(Err(BodyError::TooSlow))
}

/// The fields of a request's query, and those of its body, which is a plain or a multipart form.
pub async fn fields(request: Request) -> Result<(Pairs, Pairs), BodyError> {
    let (head, content) = request.into_parts();
    let in_query = form::pairs(head.uri.query().unwrap_or_default().as_bytes()).collect();
    let content = read(content).await?;
    let kind = head.headers.get(CONTENT_TYPE);
    if !kind.is_some_and(|kind| kind.as_bytes().starts_with(b"multipart/")) {
        return Ok((in_query, form::pairs(&content).collect()));
    }
    let in_parts = async {
        let request = Request::from_parts(head, content.into());
        let mut parts = Multipart::from_request(request, &()).await.ok()?;
        let mut pairs = Vec::new();
        while let Some(part) = parts.next_field().await.ok()? {
            pairs.push((
                part.name().unwrap_or_default().to_owned(),
                part.bytes().await.ok()?.into(),
            ));
        }
        Some(pairs)
    };
    Ok((in_query, in_parts.await.ok_or(BodyError::NotMultipart)?))
}
