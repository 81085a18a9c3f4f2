//! The proof that a request is an operator's own, and that they may make it.

use std::sync::Arc;

use axum::extract::{FromRequest, FromRequestParts, RawQuery, Request};
use axum::http::Method;
use axum::http::request::Parts;
use secrecy::ExposeSecret;
use subtle::ConstantTimeEq;

use super::destination;
use crate::config::{Operator, Permission, Role};
use crate::domain::id;
use crate::http::console::ConsoleError;
use crate::http::console::Notice;
use crate::http::console::{ErrorResponse, PageContext};
use crate::http::request::arrival::Arrival;
use crate::http::request::body;
use crate::http::{App, Lang, cookies, page};
use crate::payments::ScopedAccess;
use crate::wire::form::Form;

pub const LOGIN_COOKIE: &str = "daozhang_login";

/// Binds a token to its purpose and to all that proves the operator, so that a new password or a
/// new secret ends their logins.
pub fn session_digest(operator: &Operator, purpose: &str, token: &str) -> String {
    let secret = operator.totp.as_ref().map(|totp| totp.secret());
    let parts = [purpose, token, operator.password_hash.expose_secret()].into_iter();
    id::digest(parts.chain(operator.named()).chain(secret.as_deref()))
}

/// Stored for as long as a login's operator need not give the password again.
pub fn confirmation_digest(login_digest: &str) -> String {
    id::digest(["confirmed", login_digest])
}

impl PageContext {
    /// For someone who is not known yet, even while the console is off.
    pub(in crate::http::console) async fn anonymous(parts: &mut Parts, app: &Arc<App>) -> Self {
        let Ok(lang) = Lang::from_request_parts(parts, app).await;
        let query = crate::http::console::query(RawQuery(parts.uri.query().map(str::to_owned)));
        let notice = Notice::in_query(&query);
        let shop = query.text("shop").filter(|name| id::is_plain(name, 64)).map(str::to_lowercase);
        let root = format!("{}/console", app.payments.site.prefix());
        let below = destination::below(&root, parts.uri.path());
        let section = below.split('/').nth(1).map(|name| format!("/{name}")).unwrap_or_default();
        Self {
            lang,
            settings: Arc::clone(&app.settings),
            arrival: Arrival::of(parts, &app.settings.config.server.trusted_proxies),
            section,
            root,
            csrf: String::new(),
            notice,
            shop,
            shops: Vec::new(),
            operator: String::new(),
            role: None,
            sees_all: false,
        }
    }
}

/// Anyone at all. There is no console for them to reach until someone has a password.
impl FromRequestParts<Arc<App>> for PageContext {
    type Rejection = ErrorResponse;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, ErrorResponse> {
        let context = Self::anonymous(parts, app).await;
        if app.settings.config.operators.is_empty() {
            return Err(context.refuse(ConsoleError::ConsoleOff, ""));
        }
        Ok(context)
    }
}

/// Someone who is logged in, in any role.
pub struct AnySession {
    pub context: PageContext,
    /// For the one shop that the page is filtered by, if it is.
    pub access: ScopedAccess,
    /// How it is stored.
    pub digest: String,
}

impl FromRequestParts<Arc<App>> for AnySession {
    type Rejection = ErrorResponse;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, ErrorResponse> {
        let context = PageContext::from_request_parts(parts, app).await?;
        let token = cookies::read(&parts.headers, LOGIN_COOKIE).unwrap_or_default();
        let operators = &app.settings.config.operators;
        let digests = Vec::from_iter(operators.iter().map(|it| session_digest(it, "login", token)));
        let found = match token {
            "" => None,
            _ => app.payments.sessions().find(&digests).await.map_err(context.fail())?,
        };
        let mut all = operators.iter().zip(digests);
        let Some((operator, digest)) = all.find(|(_, digest)| Some(digest) == found.as_ref())
        else {
            return Err(match parts.method {
                Method::GET => {
                    let login = destination::login_for(&context.root, &parts.uri);
                    ErrorResponse(Box::new(page::see_other(&login)))
                }
                _ => context.refuse(ConsoleError::LoggedOut, "/login"),
            });
        };
        let mut access = app.payments.operator_access(operator);
        let context = PageContext {
            csrf: session_digest(operator, "csrf", token),
            shops: access.shops().map(|shop| shop.name.clone()).collect(),
            operator: operator.name.clone(),
            role: Some(operator.role),
            sees_all: operator.shops.is_none(),
            ..context
        };
        if let Some(shop) = &context.shop {
            access = access
                .narrowed(shop)
                .map_err(PageContext { shop: None, ..context.clone() }.fail())?;
        }
        Ok(Self { context, access, digest })
    }
}

/// Someone who may read all that there is about their shops.
pub struct Session {
    pub context: PageContext,
    pub access: ScopedAccess,
}

impl FromRequestParts<Arc<App>> for Session {
    type Rejection = ErrorResponse;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, ErrorResponse> {
        let AnySession { context, access, .. } = AnySession::from_request_parts(parts, app).await?;
        context.require(Permission::Read)?;
        Ok(Self { context, access })
    }
}

/// An operator of all shops. Bills and refused messages are about every shop, so only they see them.
pub struct AllShopsSession(pub Session);

impl FromRequestParts<Arc<App>> for AllShopsSession {
    type Rejection = ErrorResponse;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, ErrorResponse> {
        let login = Session::from_request_parts(parts, app).await?;
        if login.context.sees_all {
            Ok(Self(login))
        } else {
            Err(login.context.refuse(ConsoleError::NotAllShops, ""))
        }
    }
}

impl PageContext {
    pub(in crate::http::console) fn check_csrf(&self, token: &[u8]) -> Result<(), ErrorResponse> {
        bool::from(self.csrf.as_bytes().ct_eq(token)).then_some(()).ok_or_else(|| self.forged())
    }

    pub(in crate::http::console) fn require(
        &self,
        permission: Permission,
    ) -> Result<(), ErrorResponse> {
        let error = match self.role {
            _ if self.may(permission) => return Ok(()),
            _ if permission == Permission::ChangeSettings => ConsoleError::NotAnOwner,
            Some(Role::Viewer) => ConsoleError::ReadOnly,
            _ => ConsoleError::NotInRole,
        };
        Err(self.refuse(error, ""))
    }

    pub(in crate::http::console) fn forged(&self) -> ErrorResponse {
        self.refuse(ConsoleError::WrongCsrfToken, "")
    }

    /// Reads a form that has to come from one of the console's own pages.
    pub(in crate::http::console) async fn read_own_form(
        &self,
        content: axum::body::Body,
    ) -> Result<Form, ErrorResponse> {
        let form = self.read_form(content).await?;
        self.check_csrf(form.bytes("csrf").unwrap_or_default()).map(|()| form)
    }

    pub(in crate::http::console) async fn read_form(
        &self,
        content: axum::body::Body,
    ) -> Result<Form, ErrorResponse> {
        let bytes = body::read(content)
            .await
            .map_err(|error| self.refuse(ConsoleError::of_body(error), ""))?;
        Form::parse(&bytes).map_err(|_| self.refuse(ConsoleError::MALFORMED, ""))
    }
}

/// Declares a form that was sent from one of the console's own pages, by someone with a permission.
macro_rules! permitted_form {
    ($name:ident, $permission:expr) => {
        pub struct $name {
            pub context: PageContext,
            pub access: ScopedAccess,
            #[allow(dead_code, reason = "some forms are only a button")]
            pub form: Form,
        }

        impl FromRequest<Arc<App>> for $name {
            type Rejection = ErrorResponse;

            async fn from_request(request: Request, app: &Arc<App>) -> Result<Self, ErrorResponse> {
                let (mut parts, content) = request.into_parts();
                let AnySession { context, access, .. } =
                    AnySession::from_request_parts(&mut parts, app).await?;
                let form = context.read_own_form(content).await?;
                context.require($permission)?;
                Ok(Self { context, access, form })
            }
        }
    };
}

permitted_form!(AdminForm, Permission::Act);
permitted_form!(SupportForm, Permission::Assist);
permitted_form!(CashierForm, Permission::Collect);
