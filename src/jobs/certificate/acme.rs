//! One order at an ACME issuer, proven by the HTTP challenge.

use std::pin::Pin;
use std::sync::{Arc, OnceLock};

use http_body_util::BodyExt;
use hyper::body::Bytes;
use hyper::header::RETRY_AFTER;
use instant_acme::{
    Account, AuthorizationStatus, BodyWrapper, BytesResponse, ChallengeType, Error, HttpClient,
    Identifier, Key, NewOrder, Order, OrderStatus, Problem, RetryPolicy,
};
use rcgen::{
    CertificateParams, DistinguishedName, KeyPair, PKCS_ECDSA_P256_SHA256, PKCS_RSA_SHA256,
};
use reqwest::Client;
use rustls::pki_types::PrivatePkcs8KeyDer;
use time::Duration;
use time::format_description::well_known::Rfc2822;

use crate::domain::{CertificateFailure, Timestamp, TransportError, clock};
use crate::wire::client;

const CALL_TIMEOUT: std::time::Duration = std::time::Duration::from_secs(20);
const MAX_REPLY_BYTES: usize = 256 * 1024;
const POLLING: RetryPolicy =
    RetryPolicy::new().backoff(1.5).timeout(std::time::Duration::from_secs(60));

type Result<T> = std::result::Result<T, CertificateFailure>;

/// Our own client carries the calls, so that they heed the same proxies and limits as all others.
#[derive(Clone)]
pub struct Issuer {
    http: Client,
    directory_url: String,
    /// The pause that the issuer has asked for along with a refusal.
    retry_after: Arc<OnceLock<Duration>>,
}

/// An order that waits for its challenge to be answered.
pub struct PendingOrder {
    order: Order,
    name: String,
    /// `None` where the issuer remembers an earlier proof.
    pub challenge_answer: Option<String>,
}

/// As PEM, on the one curve that every issuer takes.
pub fn new_account_key() -> Result<String> {
    Ok(KeyPair::generate_for(&PKCS_ECDSA_P256_SHA256).map_err(other)?.serialize_pem())
}

impl Issuer {
    pub fn new(http: Client, directory_url: &str) -> Self {
        Self { http, directory_url: directory_url.to_owned(), retry_after: Arc::default() }
    }

    pub fn retry_after(&self) -> Option<Duration> {
        self.retry_after.get().copied()
    }

    /// The issuer finds the account of a key that it knows, and makes one for any other.
    pub async fn order(&self, name: &str, account_key: &str) -> Result<PendingOrder> {
        let der = PrivatePkcs8KeyDer::from(
            KeyPair::from_pem(account_key).map_err(other)?.serialize_der(),
        );
        let key = (Key::from_pkcs8_der(der.clone_key())?, der.into());
        let builder = Account::builder_with_http(Box::new(self.clone()));
        let (account, _) = builder.create_from_key(key, self.directory_url.clone()).await?;
        let names = [Identifier::Dns(name.to_owned())];
        let mut order = account.new_order(&NewOrder::new(&names)).await?;
        let mut authorizations = order.authorizations();
        let mut authorization = authorizations.next().await.ok_or_else(no_challenge)??;
        let challenge_answer = match authorization.status {
            AuthorizationStatus::Valid => None,
            _ => {
                let challenge = authorization.challenge(ChallengeType::Http01);
                Some(challenge.ok_or_else(no_challenge)?.key_authorization().as_str().to_owned())
            }
        };
        Ok(PendingOrder { order, name: name.to_owned(), challenge_answer })
    }

    async fn send(
        self,
        request: hyper::Request<BodyWrapper<Bytes>>,
    ) -> reqwest::Result<Option<BytesResponse>> {
        let (head, body) = request.into_parts();
        let Ok(body) = body.collect().await;
        let call = self.http.request(head.method, head.uri.to_string()).headers(head.headers);
        let reply = call.body(body.to_bytes()).timeout(CALL_TIMEOUT).send().await?;
        let (mut parts, ()) = hyper::Response::new(()).into_parts();
        parts.status = reply.status();
        parts.headers = reply.headers().clone();
        let pause = parts.headers.get(RETRY_AFTER).and_then(|it| pause_of(it.to_str().ok()?));
        if let Some(pause) = pause.filter(|_| !parts.status.is_success()) {
            let _ = self.retry_after.set(pause);
        }
        let body = client::read(reply, MAX_REPLY_BYTES).await?;
        Ok(body.is_whole.then(|| BytesResponse { parts, body: Box::new(Bytes::from(body.bytes)) }))
    }
}

/// `Retry-After` is a number of seconds, or a time.
fn pause_of(header: &str) -> Option<Duration> {
    let until = || Timestamp::parse(header, &Rfc2822).ok().map(|at| at - clock::now());
    header.parse().ok().map(Duration::seconds).or_else(until)
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Unreachable(TransportError);

impl HttpClient for Issuer {
    fn request(
        &self,
        request: hyper::Request<BodyWrapper<Bytes>>,
    ) -> Pin<Box<dyn Future<Output = std::result::Result<BytesResponse, Error>> + Send>> {
        let sending = self.clone().send(request);
        Box::pin(async move {
            let reply = sending.await.map_err(client::describe);
            let reply = reply.and_then(|whole| whole.ok_or(TransportError::TooLarge));
            reply.map_err(|why| Error::Other(Box::new(Unreachable(why))))
        })
    }
}

impl PendingOrder {
    /// Call it once every instance can answer the challenge. It gives the chain and its key, as PEM.
    pub async fn finish(mut self) -> Result<String> {
        if self.challenge_answer.is_some() {
            let mut authorizations = self.order.authorizations();
            let mut authorization = authorizations.next().await.ok_or_else(no_challenge)??;
            let challenge = authorization.challenge(ChallengeType::Http01);
            challenge.ok_or_else(no_challenge)?.set_ready().await?;
        }
        match self.order.poll_ready(&POLLING).await {
            Ok(OrderStatus::Ready) => {}
            Ok(_) | Err(Error::Api(_)) if let Some(problem) = self.challenge_problem().await => {
                return Err(problem);
            }
            Ok(status) => return Err(other(format!("{status:?}"))),
            Err(error) => return Err(error.into()),
        }
        // RSA, because the shops' software and Alipay's notifier may be too old for anything else.
        let key = tokio::task::spawn_blocking(|| KeyPair::generate_for(&PKCS_RSA_SHA256)).await;
        let key = key.map_err(other)?.map_err(other)?;
        let mut request = CertificateParams::new([self.name]).map_err(other)?;
        request.distinguished_name = DistinguishedName::new();
        self.order.finalize_csr(request.serialize_request(&key).map_err(other)?.der()).await?;
        let chain = self.order.poll_certificate(&POLLING).await?;
        Ok(format!("{chain}\n{}", key.serialize_pem()))
    }

    /// The order says only that it has failed. Its challenge says why.
    async fn challenge_problem(&mut self) -> Option<CertificateFailure> {
        let mut authorizations = self.order.authorizations();
        let mut authorization = authorizations.next().await?.ok()?;
        let challenges = &authorization.refresh().await.ok()?.challenges;
        let problem = challenges.iter().find_map(|challenge| challenge.error.clone())?;
        Some(match kind_of(&problem) {
            // Anywhere else it would be about the account.
            "unauthorized" | "incorrectResponse" => {
                tracing::warn!("the issuer says: {problem}");
                CertificateFailure::WrongAnswer
            }
            _ => Error::Api(problem).into(),
        })
    }
}

fn kind_of(problem: &Problem) -> &str {
    problem.r#type.as_deref().and_then(|urn| urn.rsplit(':').next()).unwrap_or_default()
}

fn other(why: impl ToString) -> CertificateFailure {
    let said = why.to_string().chars().filter(|c| !c.is_control()).take(300).collect();
    CertificateFailure::Other { said }
}

fn no_challenge() -> CertificateFailure {
    other("no HTTP challenge")
}

impl From<Error> for CertificateFailure {
    fn from(error: Error) -> Self {
        match &error {
            Error::Timeout(_) => Self::TimedOut,
            Error::Json(_) => Self::NotAnIssuer,
            Error::Other(cause) if let Some(Unreachable(why)) = cause.downcast_ref() => {
                Self::IssuerUnreachable { why: why.clone() }
            }
            Error::Api(problem) => {
                tracing::warn!("the issuer says: {problem}");
                match kind_of(problem) {
                    "dns" => Self::Dns,
                    "connection" => Self::Connection,
                    "rateLimited" => Self::RateLimited,
                    "rejectedIdentifier" | "caa" => Self::NameRefused,
                    _ => other(problem),
                }
            }
            _ => other(error),
        }
    }
}
