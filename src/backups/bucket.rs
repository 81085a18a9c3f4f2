//! An S3-compatible bucket. Each request has a signed URL, which no error may quote.

use std::path::Path;
use std::time::Duration;

use reqwest::header::CONTENT_LENGTH;
use reqwest::{Client, RequestBuilder, Response};
use rusty_s3::{Credentials, S3Action, UrlStyle};
use secrecy::ExposeSecret;
use sha2::{Digest, Sha256};
use tokio::io::AsyncReadExt;

use super::error::{BackupError, BucketAdvice, Result};
use super::name::{self, Name};
use crate::config;
use crate::domain::{TransportError, id};
use crate::wire::client;

/// Longer than any clock is wrong by. It bounds only when a request may begin.
const SIGNED_FOR: Duration = Duration::from_hours(1);
const SHORTEST_TIMEOUT: Duration = Duration::from_secs(10);
/// Half of what the cheapest servers' 1 Mbit/s gives.
const SLOWEST_BYTES_PER_SECOND: u64 = 60_000;
const MAX_REPLY_BYTES: usize = 1 << 20;

pub struct Bucket<'a> {
    bucket: rusty_s3::Bucket,
    credentials: Credentials,
    prefix: &'a str,
    http: &'a Client,
}

impl<'a> Bucket<'a> {
    pub fn new(settings: &'a config::Bucket, http: &'a Client) -> Result<Self> {
        let config::Bucket { endpoint, name, region, prefix, access_key, secret_key, .. } =
            settings;
        let style = if settings.is_named_in_host { UrlStyle::VirtualHost } else { UrlStyle::Path };
        let bucket = rusty_s3::Bucket::new(endpoint.clone(), style, name.clone(), region.clone());
        let bucket = bucket.map_err(|why| BackupError::BucketUnreachable {
            why: TransportError::malformed(why),
        })?;
        Ok(Self {
            bucket,
            credentials: Credentials::new(access_key, secret_key.expose_secret()),
            prefix,
            http,
        })
    }

    /// Does to a small object all that is done to a backup.
    pub async fn test(&self) -> Result<()> {
        let content = id::random_hex();
        let name = format!("{}test-{content}", name::START);
        self.put(&name, content.clone(), content.len() as u64, &Sha256::digest(&content)).await?;
        let listed = self.list().await;
        self.delete(&name).await.and(listed.map(drop))
    }

    pub(super) async fn upload(&self, name: &Name, path: &Path) -> Result<()> {
        let open = async || tokio::fs::File::open(path).await.map_err(BackupError::reading);
        let (mut file, mut hash, mut size) = (open().await?, Sha256::new(), 0);
        let mut buffer = Vec::with_capacity(1 << 16);
        while file.read_buf(&mut buffer).await.map_err(BackupError::reading)? > 0 {
            hash.update(&buffer);
            size += buffer.len() as u64;
            buffer.clear();
        }
        self.put(&name.to_string(), open().await?, size, &hash.finalize()).await
    }

    pub(super) async fn prune(&self, newest: &Name, keep: usize) -> Result<()> {
        for name in newest.outdates(self.list().await?, keep) {
            self.delete(&name.to_string()).await?;
        }
        Ok(())
    }

    /// Stores an object, and reads it back whole.
    async fn put(
        &self,
        name: &str,
        body: impl Into<reqwest::Body>,
        size: u64,
        digest: &[u8],
    ) -> Result<()> {
        let key = self.key(name);
        let url = self.bucket.put_object(Some(&self.credentials), &key).sign(SIGNED_FOR);
        send(self.http.put(url).header(CONTENT_LENGTH, size).body(body), size).await?;

        let url = self.bucket.get_object(Some(&self.credentials), &key).sign(SIGNED_FOR);
        let mut copy = send(self.http.get(url), size).await?;
        let mut hash = Sha256::new();
        while let Some(chunk) = copy.chunk().await.map_err(unreachable)? {
            hash.update(chunk);
        }
        if hash.finalize()[..] != *digest {
            // It must not pass for a good one.
            let _ = self.delete(name).await;
            return Err(BackupError::BadCopy);
        }
        Ok(())
    }

    /// The first thousand, which are the oldest.
    async fn list(&self) -> Result<Vec<Name>> {
        let mut action = self.bucket.get_object(Some(&self.credentials), "");
        action.query_mut().insert("prefix", self.key(name::START));
        let listing = text_of(send(self.http.get(action.sign(SIGNED_FOR)), 0).await?).await?;
        let names = elements(&listing, "Key").filter_map(|key| key.strip_prefix(self.prefix));
        Ok(names.filter_map(Name::parse).collect())
    }

    async fn delete(&self, name: &str) -> Result<()> {
        let url =
            self.bucket.delete_object(Some(&self.credentials), &self.key(name)).sign(SIGNED_FOR);
        send(self.http.delete(url), 0).await.map(drop)
    }

    fn key(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }
}

fn unreachable(error: reqwest::Error) -> BackupError {
    BackupError::BucketUnreachable { why: client::describe(error) }
}

async fn text_of(reply: Response) -> Result<String> {
    let body = client::read(reply, MAX_REPLY_BYTES).await.map_err(unreachable)?;
    Ok(String::from_utf8_lossy(&body.bytes).into_owned())
}

/// The texts of these elements. Those that matter here have no character that XML escapes.
fn elements<'a>(xml: &'a str, name: &'a str) -> impl Iterator<Item = &'a str> {
    xml.split('<').filter_map(move |tag| tag.strip_prefix(name)?.strip_prefix('>'))
}

async fn send(request: RequestBuilder, bytes: u64) -> Result<Response> {
    let timeout = SHORTEST_TIMEOUT + Duration::from_secs(bytes / SLOWEST_BYTES_PER_SECOND);
    let reply = request.timeout(timeout).send().await.map_err(unreachable)?;
    let status = reply.status();
    if status.is_success() {
        return Ok(reply);
    }
    let said = text_of(reply).await.unwrap_or_default();
    let code = elements(&said, "Code").next().filter(|code| id::is_plain(code, 64));
    let advice = match code.unwrap_or_default() {
        "InvalidAccessKeyId" => BucketAdvice::AccessKey,
        "SignatureDoesNotMatch" => BucketAdvice::SecretKey,
        "NoSuchBucket" | "InvalidBucketName" => BucketAdvice::Bucket,
        "AccessDenied" => BucketAdvice::Rights,
        "RequestTimeTooSkewed" | "ExpiredRequest" => BucketAdvice::Clock,
        _ => BucketAdvice::Address,
    };
    let code = code.map_or_else(|| format!("HTTP {}", status.as_u16()), str::to_owned);
    Err(BackupError::BucketRefused { code, advice })
}
