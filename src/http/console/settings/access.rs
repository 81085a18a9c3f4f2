//! Who may see and send the settings forms. Sending one takes the password again. The page that asks
//! for it carries the form along, encrypted, so nothing has to be typed twice.

use std::sync::Arc;

use askama::Template;
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::StatusCode;
use axum::http::request::Parts;
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};

use crate::config::{Permission, key_file};
use crate::http::console::auth::login::CONFIRMATION_LIFE;
use crate::http::console::auth::session::confirmation_digest;
use crate::http::console::auth::throttle::Device;
use crate::http::console::{AnySession, ConsoleError, ErrorResponse, PageContext};
use crate::http::request::body;
use crate::http::request::visitor::Visitor;
use crate::http::{App, Lang, page};
use crate::payments::ScopedAccess;
use crate::settings::SecretKey;
use crate::wire::form::{Form, Pairs};

/// These need no password, since they change no setting and reveal nothing.
const HARMLESS_ACTIONS: [&str; 2] = ["test", "back_up"];
/// Ends the name of the file input that stands beside a field.
const UPLOAD_SUFFIX: &str = ".file";

/// Someone who is logged in, in any role.
pub struct SettingsSession {
    pub context: PageContext,
    /// Whether the password has been given again lately. Only then may a page show a secret.
    pub is_confirmed: bool,
    pub(super) access: ScopedAccess,
    pub(super) digest: String,
    pub(super) app: Arc<App>,
}

impl FromRequestParts<Arc<App>> for SettingsSession {
    type Rejection = ErrorResponse;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, ErrorResponse> {
        let AnySession { context, access, digest } =
            AnySession::from_request_parts(parts, app).await?;
        let mut session =
            Self { context, is_confirmed: false, access, digest, app: Arc::clone(app) };
        session.is_confirmed = session.has_confirmation().await?;
        Ok(session)
    }
}

pub struct Owner(pub SettingsSession);

impl FromRequestParts<Arc<App>> for Owner {
    type Rejection = ErrorResponse;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, ErrorResponse> {
        let session = SettingsSession::from_request_parts(parts, app).await?;
        session.context.require(Permission::ChangeSettings)?;
        Ok(Self(session))
    }
}

/// A form from one of the console's own pages, whose sender has given the password again.
pub struct ConfirmedForm {
    pub session: SettingsSession,
    pub form: Form,
    /// False for a person's own page, where a recovery code that confirms the form changes the section.
    pub(super) is_for_one_version: bool,
}

impl FromRequest<Arc<App>> for ConfirmedForm {
    type Rejection = ErrorResponse;

    async fn from_request(request: Request, app: &Arc<App>) -> Result<Self, ErrorResponse> {
        let (mut parts, content) = request.into_parts();
        let session = SettingsSession::from_request_parts(&mut parts, app).await?;
        Self::read(session, Request::from_parts(parts, content)).await
    }
}

pub struct OwnerForm(pub ConfirmedForm);

impl FromRequest<Arc<App>> for OwnerForm {
    type Rejection = ErrorResponse;

    async fn from_request(request: Request, app: &Arc<App>) -> Result<Self, ErrorResponse> {
        let (mut parts, content) = request.into_parts();
        let Owner(session) = Owner::from_request_parts(&mut parts, app).await?;
        let sent = ConfirmedForm::read(session, Request::from_parts(parts, content)).await?;
        Ok(Self(ConfirmedForm { is_for_one_version: true, ..sent }))
    }
}

impl ConfirmedForm {
    async fn read(mut session: SettingsSession, request: Request) -> Result<Self, ErrorResponse> {
        let (mut parts, content) = request.into_parts();
        let Ok(visitor) = Visitor::from_request_parts(&mut parts, &session.app).await;
        let headers = parts.headers.clone();
        let context = &session.context;
        let fields = body::fields(Request::from_parts(parts, content)).await;
        let (_, pairs) =
            fields.map_err(|error| context.refuse(ConsoleError::of_body(error), ""))?;
        let mut sent =
            with_uploads(pairs).ok_or_else(|| context.refuse(ConsoleError::MALFORMED, ""))?;
        context.check_csrf(&sent.remove("csrf").unwrap_or_default())?;
        let proof = ["password", "code"].map(|name| (name, sent.remove(name).unwrap_or_default()));
        let proof = Form::from_iter(proof);
        let form = session.with_kept(sent)?;
        if session.is_confirmed
            || form.text("action").is_some_and(|it| HARMLESS_ACTIONS.contains(&it))
        {
            return Ok(Self { session, form, is_for_one_version: false });
        }
        if proof.bytes("password").is_none() {
            return Err(session.ask_for_password(&form, StatusCode::OK)?);
        }

        let app = &session.app;
        let sessions = app.payments.sessions();
        let operator = app.settings.config.operators.iter().find(|it| it.name == context.operator);
        let device = Device::recognise(&sessions, operator, &headers, visitor.address).await;
        let device = device.map_err(context.fail())?;
        match app.examine(operator, &device, &proof).await.map_err(context.fail())? {
            Ok(operator) => {
                let digest = confirmation_digest(&session.digest);
                let added = sessions.add(&digest, operator.named(), CONFIRMATION_LIFE).await;
                added.map_err(context.fail())?;
            }
            // The first of two taps has used the code up.
            Err(_) if session.has_confirmation().await? => {}
            Err(status) => return Err(session.ask_for_password(&form, status)?),
        }
        session.is_confirmed = true;
        Ok(Self { session, form, is_for_one_version: false })
    }
}

/// A file that was chosen takes the place of what was typed in its field.
fn with_uploads(pairs: Pairs) -> Option<Form> {
    let (uploads, typed): (Pairs, Pairs) =
        pairs.into_iter().partition(|(name, _)| name.ends_with(UPLOAD_SUFFIX));
    let chosen = uploads.iter().filter(|(_, content)| !content.is_empty());
    Some(chosen.fold(Form::from_pairs(typed.into_iter()).ok()?, |form, (name, content)| {
        form.with(name.trim_end_matches(UPLOAD_SUFFIX), key_file::as_text(content))
    }))
}

#[derive(Template)]
#[template(path = "console/settings/confirm.html")]
struct ConfirmationPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    status: StatusCode,
    asks_for_code: bool,
    kept: String,
}

impl SettingsSession {
    async fn has_confirmation(&self) -> Result<bool, ErrorResponse> {
        let found = self.app.payments.sessions().find(&[confirmation_digest(&self.digest)]).await;
        Ok(found.map_err(self.context.fail())?.is_some())
    }

    fn ask_for_password(
        &self,
        form: &Form,
        status: StatusCode,
    ) -> Result<ErrorResponse, ErrorResponse> {
        let context = &self.context;
        let mut operators = self.app.settings.config.operators.iter();
        let page = ConfirmationPage {
            lang: context.lang,
            context,
            status,
            asks_for_code: operators.any(|it| it.name == context.operator && it.totp.is_some()),
            kept: self.keep(form)?,
        };
        Ok(ErrorResponse(Box::new(page::render(status, &page))))
    }

    /// The value of the hidden field `kept`, which brings these fields back with the next form. It opens
    /// only on the server, and only for this login.
    pub(super) fn keep(&self, fields: &Form) -> Result<String, ErrorResponse> {
        let sealed = self.secret_key()?.seal(&self.place(), &fields.encode());
        Ok(BASE64_URL_SAFE_NO_PAD.encode(sealed.map_err(self.context.fail_settings())?))
    }

    fn with_kept(&self, mut sent: Form) -> Result<Form, ErrorResponse> {
        let Some(kept) = sent.remove("kept").filter(|kept| !kept.is_empty()) else {
            return Ok(sent);
        };
        let key = self.secret_key()?;
        let opened = BASE64_URL_SAFE_NO_PAD.decode(kept).ok();
        let opened = opened.and_then(|sealed| key.open(&self.place(), &sealed));
        let kept = opened.and_then(|text| Form::parse(text.as_bytes()).ok());
        let filled_in = sent.iter().filter(|(_, value)| !value.is_empty());
        let kept = kept.ok_or_else(|| self.context.forged())?;
        let is_withdrawn = |name: &str| sent.bytes(&format!("withdraw.{name}")).is_some();
        let kept = Form::from_iter(kept.iter().filter(|(name, _)| !is_withdrawn(name)));
        Ok(filled_in.fold(kept, |form, (name, value)| form.with(name, value)))
    }

    fn place(&self) -> String {
        format!("form {}", self.digest)
    }

    pub(super) fn secret_key(&self) -> Result<SecretKey, ErrorResponse> {
        self.app.editor.secret_key().map_err(self.context.fail_settings())
    }
}
