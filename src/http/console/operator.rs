//! The proof that a request is the operator's own.

use std::sync::Arc;

use axum::extract::{FromRequest, FromRequestParts, RawQuery, Request};
use axum::http::request::Parts;
use axum::http::{HeaderMap, Method, StatusCode, header};
use secrecy::ExposeSecret;
use subtle::ConstantTimeEq;

use super::{Failure, Frame, labels};
use crate::domain::id;
use crate::http::{App, Lang, Problem, body, page};
use crate::payments::Desk;
use crate::wire::form::Form;

pub const LOGIN_COOKIE: &str = "daozhang_login";

pub fn cookie<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let lines = headers.get_all(header::COOKIE).into_iter().filter_map(|line| line.to_str().ok());
    lines
        .flat_map(|line| line.split(';'))
        .find_map(|pair| pair.trim().strip_prefix(name)?.strip_prefix('='))
}

impl App {
    /// Binds a token to its purpose and to the password, so a new password ends every login.
    pub(super) fn seal(&self, purpose: &str, token: &str) -> String {
        id::digest([
            purpose,
            token,
            self.password_hash.as_ref().map_or("", ExposeSecret::expose_secret),
        ])
    }
}

/// Anyone at all. There is no console for them to reach until it has a password.
impl FromRequestParts<Arc<App>> for Frame {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, Failure> {
        let Ok(lang) = Lang::from_request_parts(parts, app).await;
        let query = super::query(RawQuery(parts.uri.query().map(str::to_owned)));
        let notice = query.text("done").and_then(|done| labels::notice(lang, done));
        let shop = query.text("shop").filter(|name| id::is_plain(name, 64)).map(str::to_lowercase);
        let below = parts.uri.path().rsplit("/console").next().unwrap_or_default();
        let section = below.split('/').nth(1).map(|name| format!("/{name}")).unwrap_or_default();
        let frame = Self {
            lang,
            section,
            root: format!("{}/console", app.payments.site.prefix()),
            csrf: String::new(),
            notice,
            shop,
            shops: Vec::new(),
        };
        if app.password_hash.is_none() {
            return Err(frame.refuse(Problem::new(StatusCode::NOT_FOUND, "console_off", ""), ""));
        }
        Ok(frame)
    }
}

/// Someone who is logged in.
pub struct Operator {
    pub frame: Frame,
    /// For the one shop that the page is filtered by, if it is.
    pub desk: Desk,
}

impl FromRequestParts<Arc<App>> for Operator {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, Failure> {
        let frame = Frame::from_request_parts(parts, app).await?;
        if let Some(token) = cookie(&parts.headers, LOGIN_COOKIE)
            && app.payments.logins().has(&app.seal("login", token)).await.map_err(frame.fail())?
        {
            let mut desk = app.payments.operators_desk();
            let shops = desk.shops().map(|shop| shop.name.clone()).collect();
            if let Some(shop) = &frame.shop {
                desk = desk.narrowed(shop).map_err(frame.fail())?;
            }
            return Ok(Self {
                frame: Frame { csrf: app.seal("csrf", token), shops, ..frame },
                desk,
            });
        }
        Err(match parts.method {
            Method::GET => Failure(Box::new(page::see_other(&format!("{}/login", frame.root)))),
            _ => frame.refuse(Problem::new(StatusCode::FORBIDDEN, "logged_out", ""), "/login"),
        })
    }
}

impl Frame {
    pub(super) fn check_csrf(&self, token: &[u8]) -> Result<(), Failure> {
        bool::from(self.csrf.as_bytes().ct_eq(token)).then_some(()).ok_or_else(|| self.forged())
    }

    pub(super) fn forged(&self) -> Failure {
        self.refuse(Problem::new(StatusCode::FORBIDDEN, "csrf", ""), "")
    }

    pub(super) async fn read_form(&self, content: axum::body::Body) -> Result<Form, Failure> {
        let bytes = body::read(content).await.map_err(|error| self.refuse(error.into(), ""))?;
        Form::parse(&bytes).map_err(|error| self.refuse(Problem::unreadable(error), ""))
    }
}

/// A form that the operator sent from one of the console's own pages.
pub struct Action {
    pub frame: Frame,
    pub desk: Desk,
    pub form: Form,
}

impl FromRequest<Arc<App>> for Action {
    type Rejection = Failure;

    async fn from_request(request: Request, app: &Arc<App>) -> Result<Self, Failure> {
        let (mut parts, content) = request.into_parts();
        let Operator { frame, desk } = Operator::from_request_parts(&mut parts, app).await?;
        let form = frame.read_form(content).await?;
        frame.check_csrf(form.bytes("csrf").unwrap_or_default())?;
        Ok(Self { frame, desk, form })
    }
}
