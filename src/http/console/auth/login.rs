//! Logging in and out.

use askama::Template;
use axum::extract::{RawQuery, Request};
use axum::http::header::SET_COOKIE;
use axum::http::{HeaderName, StatusCode};
use axum::response::{AppendHeaders, IntoResponse, Response};
use secrecy::ExposeSecret;
use time::Duration;
use tokio::sync::{Mutex, Semaphore};

use super::destination;
use super::session::{LOGIN_COOKIE, confirmation_digest, session_digest};
use super::throttle::{self, DEVICE_COOKIE, DEVICE_LIFE, Device};
use crate::config::totp::Totp;
use crate::config::{Operator, password};
use crate::domain::OperatorAction;
use crate::domain::typed::half_width;
use crate::domain::{clock, id};
use crate::http::console::{AnySession, ErrorResponse, PageContext, PageResult};
use crate::http::cookies;
use crate::http::request::visitor::Visitor;
use crate::http::{App, Lang, State, page};
use crate::store;
use crate::wire::form::Form;

const LOGIN_LIFE: Duration = Duration::hours(12);

/// How long settings can be changed after the password has been given again.
pub const CONFIRMATION_LIFE: Duration = Duration::minutes(10);

/// Each check of a password takes about 20 MB.
static HASHING: Semaphore = Semaphore::const_new(1);

/// How long the very form that used a code up can be sent again.
const SECOND_TAP: Duration = Duration::seconds(20);
/// Two taps take turns, so that the second finds what the first has left.
static PROVING: Mutex<()> = Mutex::const_new(());

#[derive(Template)]
#[template(path = "console/login.html")]
struct LoginPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    status: StatusCode,
    operators: &'a [Operator],
    /// The form as it was sent, or else the page's query.
    typed: &'a Form,
    nonce: String,
}

impl LoginPage<'_> {
    fn asks_for_name(&self) -> bool {
        self.operators.iter().any(|operator| operator.named().is_some())
    }

    fn needs_name(&self) -> bool {
        self.operators.iter().all(|operator| operator.named().is_some())
    }

    fn asks_for_code(&self) -> bool {
        self.operators.iter().any(|operator| operator.totp.is_some())
    }
}

pub async fn form(
    app: State,
    context: PageContext,
    session: Result<AnySession, ErrorResponse>,
    query: RawQuery,
) -> Response {
    let query = crate::http::console::query(query);
    match session {
        Ok(_) => go_on(&context, &query),
        Err(_) => app.login_page(&context, StatusCode::OK, &query),
    }
}

fn go_on(context: &PageContext, form: &Form) -> Response {
    page::see_other(&destination::after_login(&context.root, form.text("next").unwrap_or_default()))
}

pub async fn log_in(
    app: State,
    context: PageContext,
    visitor: Visitor,
    request: Request,
) -> PageResult {
    let sessions = app.payments.sessions();
    let (head, body) = request.into_parts();
    let form = context.read_form(body).await?;
    let name = half_width(form.text("name").unwrap_or_default()).to_lowercase();
    let operator = app.operator_called(&name);
    let device = Device::recognise(&sessions, operator, &head.headers, visitor.address);
    let device = device.await.map_err(context.fail())?;
    let operator = match app.examine(operator, &device, &form).await.map_err(context.fail())? {
        Ok(operator) => operator,
        Err(status) => return Ok(app.login_page(&context, status, &form)),
    };

    let cookies = app.begin_login(&context, operator, &device, false).await?;
    Ok((cookies, go_on(&context, &form)).into_response())
}

pub async fn log_out(
    app: State,
    AnySession { context, digest, .. }: AnySession,
    request: Request,
) -> PageResult {
    context.read_own_form(request.into_body()).await?;
    app.payments.sessions().remove(&digest).await.map_err(context.fail())?;
    let expired = [(SET_COOKIE, app.cookie(&context, LOGIN_COOKIE, "", Duration::ZERO))];
    Ok((expired, page::see_other(&format!("{}/login", context.root))).into_response())
}

impl App {
    /// Gives the cookies to set. A login that `is_confirmed` need not give its password again at once.
    pub(in crate::http::console) async fn begin_login(
        &self,
        context: &PageContext,
        operator: &Operator,
        device: &Device,
        is_confirmed: bool,
    ) -> Result<AppendHeaders<[(HeaderName, String); 2]>, ErrorResponse> {
        let sessions = self.payments.sessions();
        let token = id::random_hex() + &id::random_hex();
        let name = operator.named();
        let digest = session_digest(operator, "login", &token);
        sessions.add(&digest, name, LOGIN_LIFE).await.map_err(context.fail())?;
        sessions.add(&device.digest(operator), name, DEVICE_LIFE).await.map_err(context.fail())?;
        if is_confirmed {
            let digest = confirmation_digest(&digest);
            sessions.add(&digest, name, CONFIRMATION_LIFE).await.map_err(context.fail())?;
        }
        let access = self.payments.operator_access(operator);
        access.record(None, &OperatorAction::Login).await.map_err(context.fail())?;
        Ok(AppendHeaders([
            (SET_COOKIE, self.cookie(context, LOGIN_COOKIE, &token, LOGIN_LIFE)),
            (SET_COOKIE, self.cookie(context, DEVICE_COOKIE, &device.mark(operator), DEVICE_LIFE)),
        ]))
    }

    fn login_page(&self, context: &PageContext, status: StatusCode, typed: &Form) -> Response {
        let lang = context.lang;
        let operators = &self.settings.config.operators;
        page::render(
            status,
            &LoginPage { lang, context, status, operators, typed, nonce: id::random_hex() },
        )
    }

    /// Where the single password is all there is, a name that a password manager adds is ignored.
    fn operator_called(&self, name: &str) -> Option<&Operator> {
        match &self.settings.config.operators[..] {
            [only] if only.named().is_none() => Some(only),
            all => all.iter().find(|operator| operator.name == name),
        }
    }

    /// Gives the operator if the form proves them, and otherwise the status to refuse it with.
    pub(in crate::http::console) async fn examine<'a>(
        &self,
        operator: Option<&'a Operator>,
        device: &Device,
        form: &Form,
    ) -> store::Result<Result<&'a Operator, StatusCode>> {
        let sessions = self.payments.sessions();
        let wrong = || {
            tracing::warn!("a console login failed");
            Ok(Err(StatusCode::UNAUTHORIZED))
        };
        for tries in &device.limits {
            if !sessions.take_try(tries).await? {
                return Ok(Err(StatusCode::TOO_MANY_REQUESTS));
            }
        }
        // An unknown name takes as long as a known name.
        let is_password =
            is_password(operator.or(self.settings.config.operators.first()), form).await;
        let Some(operator) = operator.filter(|_| is_password) else { return wrong() };
        if let Some(totp) = &operator.totp {
            let tries = throttle::at_code(operator);
            if !sessions.take_try(&tries).await? {
                return Ok(Err(StatusCode::TOO_MANY_REQUESTS));
            }
            if !self.use_code(operator, totp, form).await? {
                return wrong();
            }
            sessions.give_try_back(&tries).await?;
        }
        for tries in &device.limits {
            sessions.give_try_back(tries).await?;
        }
        Ok(Ok(operator))
    }

    /// A code works once. But a browser that sends its form twice shows only the second answer, so the same
    /// form is let through again for a moment.
    async fn use_code(&self, operator: &Operator, totp: &Totp, form: &Form) -> store::Result<bool> {
        let sessions = self.payments.sessions();
        let code = half_width(form.text("code").unwrap_or_default());
        let receipt = form
            .text("nonce")
            .map(|nonce| session_digest(operator, "form", &id::digest([nonce, &code])));
        let _turn = PROVING.lock().await;
        if sessions.find(receipt.as_slice()).await?.is_some() {
            return Ok(true);
        }
        let is_proven = match totp.step_of(&code, clock::now()) {
            Some(step) => sessions.use_code(&code_digest(totp, step)).await?,
            None => self.use_recovery_code(operator, &code).await,
        };
        if let Some(receipt) = receipt.filter(|_| is_proven) {
            sessions.add(&receipt, operator.named(), SECOND_TAP).await?;
        }
        Ok(is_proven)
    }

    fn cookie(&self, context: &PageContext, name: &str, value: &str, life: Duration) -> String {
        // A browser would drop a secure cookie there, and that is the way in when the domain fails.
        let is_secure = self.payments.site.is_https() && !context.arrival.is_plain_at_ip;
        cookies::set(is_secure, &context.root, name, value, life)
    }
}

pub fn code_digest(totp: &Totp, step: u64) -> String {
    id::digest(["code", &totp.secret(), &step.to_string()])
}

/// `None` only if hashing itself fails.
pub async fn hash_password(chosen: &str) -> Option<String> {
    let chosen = chosen.to_owned();
    let turn = HASHING.acquire().await;
    let hash = move || {
        let _turn = turn;
        password::hash(&chosen).ok()
    };
    tokio::task::spawn_blocking(hash).await.ok()?
}

async fn is_password(operator: Option<&Operator>, form: &Form) -> bool {
    let hash = operator.map(|operator| operator.password_hash.clone());
    let offered = form.bytes("password").unwrap_or_default().to_vec();
    let turn = HASHING.acquire().await;
    let check = move || {
        let _turn = turn;
        hash.is_some_and(|hash| password::matches(hash.expose_secret(), &offered))
    };
    tokio::task::spawn_blocking(check).await.unwrap_or(false)
}
