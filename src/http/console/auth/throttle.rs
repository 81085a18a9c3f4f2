//! How often a login may be tried, and by whom.

use std::net::IpAddr;

use axum::http::HeaderMap;
use subtle::ConstantTimeEq;
use time::Duration;

use super::session::session_digest;
use crate::config::Operator;
use crate::domain::id;
use crate::http::cookies;
use crate::store::{self, Rate, RateLimit, Sessions};

/// Marks a browser that has logged in before. It gets tries of its own, so that strangers who use
/// up theirs cannot lock the operator out.
pub const DEVICE_COOKIE: &str = "daozhang_device";
pub const DEVICE_LIFE: Duration = Duration::days(365);
/// A burst of tries at once, and one more try for each interval.
const OWN_TRIES: Rate = Rate { burst: 5, interval: Duration::MINUTE };
/// Strangers also share these, since addresses are cheap, and a careless proxy lets them be made up.
const STRANGERS_TRIES: Rate = Rate { burst: 100, interval: Duration::seconds(10) };
/// A code has only six digits. Only someone who has the password can use these up.
const CODE_TRIES: Rate = Rate { burst: 10, interval: Duration::minutes(10) };

/// The browser that a login comes from.
pub struct Device {
    id: String,
    /// The limits that a try counts against.
    pub limits: Vec<RateLimit>,
}

impl Device {
    /// A browser is known only to the operator who logged in with it.
    pub async fn recognise(
        sessions: &Sessions<'_>,
        operator: Option<&Operator>,
        headers: &HeaderMap,
        address: Option<IpAddr>,
    ) -> store::Result<Self> {
        let mark = cookies::read(headers, DEVICE_COOKIE).and_then(|mark| mark.split_once('.'));
        if let Some((operator, (id, sealed))) = operator.zip(mark) {
            let marked = Self { id: id.to_owned(), limits: vec![limit(id, OWN_TRIES)] };
            if session_digest(operator, "device", id).as_bytes().ct_eq(sealed.as_bytes()).into() {
                return Ok(marked);
            }
            // All that logged in under an earlier password share their tries, since whoever knew
            // that password could have marked any number.
            if sessions.find(&[marked.digest(operator)]).await?.is_some() {
                let shared = limit(&format!("former:{}", operator.name), OWN_TRIES);
                return Ok(Self { id: id::random_hex(), limits: vec![shared] });
            }
        }
        let limits = vec![limit(&origin(address), OWN_TRIES), limit("", STRANGERS_TRIES)];
        Ok(Self { id: id::random_hex(), limits })
    }

    /// For a browser that has proven its operator in another way than by logging in.
    pub fn unmarked() -> Self {
        Self { id: id::random_hex(), limits: Vec::new() }
    }

    /// Its cookie's value.
    pub fn mark(&self, operator: &Operator) -> String {
        format!("{}.{}", self.id, session_digest(operator, "device", &self.id))
    }

    /// How the device's mark is stored. Unlike a session's digest, this outlasts a change of password.
    pub fn digest(&self, operator: &Operator) -> String {
        id::digest(["device", &self.id].into_iter().chain(operator.named()))
    }
}

pub fn at_code(operator: &Operator) -> RateLimit {
    limit(&format!("code:{}", operator.name), CODE_TRIES)
}

fn limit(key: &str, rate: Rate) -> RateLimit {
    RateLimit::new(format!("login:{key}"), rate)
}

/// Stands for an address in a rate limit's key. One customer has a whole /64 of IPv6.
fn origin(address: Option<IpAddr>) -> String {
    let network = match address {
        Some(IpAddr::V6(ip)) => (ip.to_bits() >> 64).to_string(),
        other => other.map(|ip| ip.to_string()).unwrap_or_default(),
    };
    id::digest([network.as_str()])
}
