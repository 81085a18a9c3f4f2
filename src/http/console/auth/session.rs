//! The proof that a request is an operator's own, and that they may make it.

use std::sync::Arc;

use axum::extract::{FromRequest, FromRequestParts, RawQuery, Request};
use axum::http::request::Parts;
use axum::http::{HeaderMap, Method, StatusCode, header};
use secrecy::ExposeSecret;
use subtle::ConstantTimeEq;

use crate::config::{Operator, Role};
use crate::domain::id;
use crate::http::console::{Failure, Frame, labels};
use crate::http::request::body;
use crate::http::{App, Lang, Problem, page};
use crate::payments::Desk;
use crate::wire::form::Form;

pub const LOGIN_COOKIE: &str = "daozhang_login";

pub fn cookie<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let lines = headers.get_all(header::COOKIE).into_iter().filter_map(|line| line.to_str().ok());
    lines
        .flat_map(|line| line.split(';'))
        .find_map(|pair| pair.trim().strip_prefix(name)?.strip_prefix('='))
}

/// Binds a token to its purpose and to all that proves the operator, so that a new password or a
/// new secret ends their logins.
pub fn seal(operator: &Operator, purpose: &str, token: &str) -> String {
    let secret = operator.totp.as_ref().map(|totp| totp.secret());
    let parts = [purpose, token, operator.password_hash.expose_secret()].into_iter();
    id::digest(parts.chain(operator.named()).chain(secret.as_deref()))
}

/// Anyone at all. There is no console for them to reach until it has a password.
impl FromRequestParts<Arc<App>> for Frame {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, Failure> {
        let Ok(lang) = Lang::from_request_parts(parts, app).await;
        let query = crate::http::console::query(RawQuery(parts.uri.query().map(str::to_owned)));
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
            operator: String::new(),
            may_act: false,
            sees_all: false,
        };
        if app.operators.is_empty() {
            return Err(frame.refuse(Problem::new(StatusCode::NOT_FOUND, "console_off", ""), ""));
        }
        Ok(frame)
    }
}

/// Someone who is logged in.
pub struct Login {
    pub frame: Frame,
    /// For the one shop that the page is filtered by, if it is.
    pub desk: Desk,
    /// How it is stored.
    pub digest: String,
}

impl FromRequestParts<Arc<App>> for Login {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, Failure> {
        let frame = Frame::from_request_parts(parts, app).await?;
        let token = cookie(&parts.headers, LOGIN_COOKIE).unwrap_or_default();
        let digests = Vec::from_iter(app.operators.iter().map(|it| seal(it, "login", token)));
        let found = match token {
            "" => None,
            _ => app.payments.logins().find(&digests).await.map_err(frame.fail())?,
        };
        let mut all = app.operators.iter().zip(digests);
        let Some((operator, digest)) = all.find(|(_, digest)| Some(digest) == found.as_ref())
        else {
            return Err(match parts.method {
                Method::GET => Failure(Box::new(page::see_other(&format!("{}/login", frame.root)))),
                _ => frame.forbid("logged_out", "/login"),
            });
        };
        let mut desk = app.payments.operators_desk(operator);
        let frame = Frame {
            csrf: seal(operator, "csrf", token),
            shops: desk.shops().map(|shop| shop.name.clone()).collect(),
            operator: operator.name.clone(),
            may_act: operator.role == Role::Admin,
            sees_all: operator.shops.is_none(),
            ..frame
        };
        if let Some(shop) = &frame.shop {
            desk = desk.narrowed(shop).map_err(Frame { shop: None, ..frame.clone() }.fail())?;
        }
        Ok(Self { frame, desk, digest })
    }
}

/// An operator of all shops. Bills and refused messages are about every shop, so only they see them.
pub struct Overseer(pub Login);

impl FromRequestParts<Arc<App>> for Overseer {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, Failure> {
        let login = Login::from_request_parts(parts, app).await?;
        if login.frame.sees_all {
            Ok(Self(login))
        } else {
            Err(login.frame.forbid("other_shops", ""))
        }
    }
}

impl Frame {
    pub(in crate::http::console) fn check_csrf(&self, token: &[u8]) -> Result<(), Failure> {
        bool::from(self.csrf.as_bytes().ct_eq(token)).then_some(()).ok_or_else(|| self.forged())
    }

    pub(in crate::http::console) fn check_role(&self) -> Result<(), Failure> {
        self.may_act.then_some(()).ok_or_else(|| self.forbid("read_only", ""))
    }

    pub(in crate::http::console) fn forged(&self) -> Failure {
        self.forbid("csrf", "")
    }

    fn forbid(&self, code: &'static str, back: &str) -> Failure {
        self.refuse(Problem::new(StatusCode::FORBIDDEN, code, ""), back)
    }

    /// Reads a form that has to come from one of the console's own pages.
    pub(in crate::http::console) async fn read_own_form(
        &self,
        content: axum::body::Body,
    ) -> Result<Form, Failure> {
        let form = self.read_form(content).await?;
        self.check_csrf(form.bytes("csrf").unwrap_or_default()).map(|()| form)
    }

    pub(in crate::http::console) async fn read_form(
        &self,
        content: axum::body::Body,
    ) -> Result<Form, Failure> {
        let bytes = body::read(content).await.map_err(|error| self.refuse(error.into(), ""))?;
        Form::parse(&bytes).map_err(|error| self.refuse(Problem::unreadable(error), ""))
    }
}

/// A form that an admin sent from one of the console's own pages.
pub struct Action {
    pub frame: Frame,
    pub desk: Desk,
    pub form: Form,
}

impl FromRequest<Arc<App>> for Action {
    type Rejection = Failure;

    async fn from_request(request: Request, app: &Arc<App>) -> Result<Self, Failure> {
        let (mut parts, content) = request.into_parts();
        let Login { frame, desk, .. } = Login::from_request_parts(&mut parts, app).await?;
        let form = frame.read_own_form(content).await?;
        frame.check_role()?;
        Ok(Self { frame, desk, form })
    }
}
