//! A simulated Alipay: as strict as the real one, with its quirks, and with faults on demand.
//! It keeps its books in memory, and `serve` never mounts it.
//!
//! Its parts lean one way: `control` and `buyer` on `acts`, that on `notifier`, that on the protocols
//! (`wap`, `mapi`, `openapi`), those on the `cashier` page, and all of them on the `ledger`.

mod actions;
mod buyer;
mod cashier;
mod control;
mod faults;
mod keys;
mod ledger;
mod notifier;
mod openapi;
mod request;
mod wallet;
mod wap;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::Router;
use axum::http::header::DATE;
use axum::http::{HeaderValue, Uri};
use axum::response::Response;
use axum::routing::{any, get, post};
use reqwest::Client;
use time::format_description::well_known::Rfc2822;

use self::faults::Faults;
use self::keys::Identity;
use self::ledger::Ledger;
use self::request::Params;
use crate::domain::Timestamp;
use crate::http::Lang;

pub struct Sandbox {
    identity: Identity,
    /// Where browsers reach it, without a trailing slash.
    base_url: String,
    /// How many times faster than Alipay's its clock for notifications runs.
    speed: u32,
    ledger: Mutex<Ledger>,
    faults: Mutex<Faults>,
    http: Client,
}

type State = axum::extract::State<Arc<Sandbox>>;

impl Sandbox {
    /// Takes its keys from `key_dir`, and makes those that are missing.
    pub fn open(key_dir: &Path, base_url: &str, speed: u32, http: Client) -> anyhow::Result<Self> {
        Ok(Self {
            identity: Identity::open(key_dir)?,
            base_url: base_url.to_owned(),
            speed,
            ledger: Mutex::default(),
            faults: Mutex::new(Faults::new(0)),
            http,
        })
    }

    /// Seeds the choice of the calls that faults with a `percent` strike.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { faults: Mutex::new(Faults::new(seed)), ..self }
    }

    /// The `[accounts.…]` sections with which a service reaches this sandbox.
    pub fn accounts_toml(&self) -> String {
        self.identity.accounts_toml(&self.base_url)
    }

    pub fn router(self) -> Router {
        Router::new()
            .route("/service/rest.htm", any(wap::gateway))
            .route("/gateway.do", any(gateway_do))
            .route("/sandbox/cashier/{out_trade_no}", get(cashier::show).post(buyer::choose))
            .route("/sandbox/wallet", get(wallet::show))
            .route("/sandbox/codes", post(control::issue_code))
            .route("/sandbox/bills/{token}", get(openapi::bills::download))
            .route("/sandbox/trades", get(control::list).post(control::plant))
            .route("/sandbox/trades/{out_trade_no}", get(control::show))
            .route("/sandbox/trades/{out_trade_no}/{action}", post(control::act))
            .route(
                "/sandbox/faults",
                get(control::list_faults).post(control::add_fault).delete(control::clear_faults),
            )
            .route("/sandbox/app-keys", post(control::add_app_key))
            .route("/sandbox/calls", get(control::calls))
            .with_state(Arc::new(self))
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn faults(&self) -> MutexGuard<'_, Faults> {
        self.faults.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// At Alipay these two gateways have the same path on different hosts.
async fn gateway_do(sandbox: State, lang: Lang, uri: Uri, Params(form): Params) -> Response {
    match form.bytes("service") {
        Some(_) => wap::mapi::gateway(&sandbox, &form).await,
        None => openapi::gateway(&sandbox, lang, &uri, &form).await,
    }
}

/// Gives a reply the Date of its trade's clock, if it is about one.
fn dated(mut reply: Response, at: Option<Timestamp>) -> Response {
    let date = at.and_then(|at| at.format(&Rfc2822).ok()).map(|text| text.replace("+0000", "GMT"));
    reply
        .headers_mut()
        .extend(date.and_then(|text| Some((DATE, HeaderValue::try_from(text).ok()?))));
    reply
}
