//! Logging in and out.

use std::net::IpAddr;

use askama::Template;
use axum::extract::Request;
use axum::http::header::SET_COOKIE;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{AppendHeaders, IntoResponse, Response};
use secrecy::ExposeSecret;
use subtle::ConstantTimeEq;
use time::Duration;
use tokio::sync::Semaphore;

use super::operator::{LOGIN_COOKIE, cookie};
use super::{Action, Frame, Reply};
use crate::config::password;
use crate::domain::id;
use crate::http::visitor::Visitor;
use crate::http::{App, Lang, State, page};
use crate::store::{self, Budget};

const LOGIN_LIFE: Duration = Duration::hours(12);
/// Marks a browser that has logged in before. It gets tries of its own, so that strangers who use
/// up theirs cannot lock the operator out.
const DEVICE_COOKIE: &str = "daozhang_device";
const DEVICE_LIFE: Duration = Duration::days(365);
const TRIES: u32 = 5;
const ONE_MORE_TRY_EVERY: Duration = Duration::minutes(1);
/// Strangers also share these, since addresses are cheap, and a careless proxy lets them be made up.
const STRANGERS_TRIES: (u32, Duration) = (100, Duration::seconds(10));

/// Each check of a password takes about 20 MB.
static HASHING: Semaphore = Semaphore::const_new(1);

/// Whose tries a login uses.
enum Browser {
    Known(String),
    /// It logged in under an earlier password. All such share their tries, since whoever knew that
    /// password could have marked any number.
    Former,
    Strange,
}

/// Stands for an address in a budget's key. One customer has a whole /64 of IPv6.
fn origin(address: Option<IpAddr>) -> String {
    let network = match address {
        Some(IpAddr::V6(ip)) => (ip.to_bits() >> 64).to_string(),
        other => other.map(|ip| ip.to_string()).unwrap_or_default(),
    };
    id::digest([network.as_str()])
}

/// How a browser's mark is stored. Unlike a seal, it outlasts the password.
fn remembered(device: &str) -> String {
    id::digest(["device", device])
}

#[derive(Template)]
#[template(path = "console/login.html")]
struct LoginPage<'a> {
    lang: Lang,
    frame: &'a Frame,
    status: StatusCode,
}

fn login_page(frame: &Frame, status: StatusCode) -> Response {
    page::render(status, &LoginPage { lang: frame.lang, frame, status })
}

pub async fn form(frame: Frame) -> Response {
    login_page(&frame, StatusCode::OK)
}

pub async fn log_in(app: State, frame: Frame, visitor: Visitor, request: Request) -> Reply {
    let logins = app.payments.logins();
    let browser = app.recognise(request.headers()).await.map_err(frame.fail())?;
    let form = frame.read_form(request.into_body()).await?;
    let own =
        |key| Budget { key: format!("login:{key}"), burst: TRIES, interval: ONE_MORE_TRY_EVERY };
    let (budgets, device) = match browser {
        Browser::Known(device) => (vec![own(device.clone())], device),
        Browser::Former => (vec![own("former".to_owned())], id::random_hex()),
        Browser::Strange => {
            let (burst, interval) = STRANGERS_TRIES;
            let shared = Budget { key: "login:".to_owned(), burst, interval };
            (vec![own(origin(visitor.address)), shared], id::random_hex())
        }
    };
    for tries in &budgets {
        if !logins.take_try(tries).await.map_err(frame.fail())? {
            return Ok(login_page(&frame, StatusCode::TOO_MANY_REQUESTS));
        }
    }
    if !app.is_password(form.bytes("password").unwrap_or_default().to_vec()).await {
        tracing::warn!("a console login failed");
        return Ok(login_page(&frame, StatusCode::UNAUTHORIZED));
    }

    let token = id::random_hex() + &id::random_hex();
    for tries in &budgets {
        logins.give_try_back(tries).await.map_err(frame.fail())?;
    }
    logins.add(&app.seal("login", &token), LOGIN_LIFE).await.map_err(frame.fail())?;
    logins.add(&remembered(&device), DEVICE_LIFE).await.map_err(frame.fail())?;
    app.payments.operators_desk().record(None, "login".to_owned()).await.map_err(frame.fail())?;
    let cookies = [
        (SET_COOKIE, app.cookie(&frame, LOGIN_COOKIE, &token, LOGIN_LIFE)),
        (
            SET_COOKIE,
            app.cookie(
                &frame,
                DEVICE_COOKIE,
                &format!("{device}.{}", app.seal("device", &device)),
                DEVICE_LIFE,
            ),
        ),
    ];
    Ok((AppendHeaders(cookies), page::see_other(&frame.root)).into_response())
}

pub async fn log_out(app: State, headers: HeaderMap, Action { frame, .. }: Action) -> Reply {
    let login = app.seal("login", cookie(&headers, LOGIN_COOKIE).unwrap_or_default());
    app.payments.logins().remove(&login).await.map_err(frame.fail())?;
    let expired = [(SET_COOKIE, app.cookie(&frame, LOGIN_COOKIE, "", Duration::ZERO))];
    Ok((expired, page::see_other(&format!("{}/login", frame.root))).into_response())
}

impl App {
    async fn is_password(&self, offered: Vec<u8>) -> bool {
        let (turn, hash) = (HASHING.acquire().await, self.password_hash.clone());
        let check = move || {
            let _turn = turn;
            hash.is_some_and(|hash| password::matches(hash.expose_secret(), &offered))
        };
        tokio::task::spawn_blocking(check).await.unwrap_or(false)
    }

    async fn recognise(&self, headers: &HeaderMap) -> store::Result<Browser> {
        let mark = cookie(headers, DEVICE_COOKIE).and_then(|mark| mark.split_once('.'));
        let Some((device, seal)) = mark else { return Ok(Browser::Strange) };
        if self.seal("device", device).as_bytes().ct_eq(seal.as_bytes()).into() {
            return Ok(Browser::Known(device.to_owned()));
        }
        let is_former = self.payments.logins().has(&remembered(device)).await?;
        Ok(if is_former { Browser::Former } else { Browser::Strange })
    }

    fn cookie(&self, frame: &Frame, name: &str, value: &str, life: Duration) -> String {
        let secure = if self.payments.site.0.starts_with("https:") { "; Secure" } else { "" };
        let (path, seconds) = (&frame.root, life.whole_seconds());
        format!("{name}={value}; Path={path}; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}")
    }
}
