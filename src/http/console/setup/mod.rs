//! The setup: the address, its test, and then the first owner, whom Home leads on. The token in the
//! printed link opens it, until there is an owner.

pub mod first;
mod restore;

use std::sync::Arc;

use askama::Template;
use axum::extract::{FromRequest, Request};
use axum::http::StatusCode;
use axum::response::Response;
use axum::routing::get;
use secrecy::ExposeSecret;
use subtle::ConstantTimeEq;

use super::settings::address::form;
use super::settings::address::report::Report;
use super::settings::links::login_path;
use super::settings::view::FormView;
use super::{ErrorResponse, PageContext, PageResult};
use crate::config::Database;
use crate::domain::id;
use crate::http::monitoring::public_url::Front;
use crate::http::request::body;
use crate::http::{App, Lang, Route, page};
use crate::settings::findings::Level;
use crate::wire::form::Form;

pub(in crate::http) fn routes() -> Vec<Route> {
    vec![
        ("/setup", get(resume).post(act)),
        ("/setup/address", get(edit_address)),
        ("/setup/restore", get(restore::show_outcome).post(restore::show_outcome)),
        ("/setup/owner", get(make_owner)),
    ]
}

#[derive(Template)]
#[template(path = "setup/locked.html")]
struct LockedPage {
    lang: Lang,
}

#[derive(Template)]
#[template(path = "setup/done.html")]
struct DonePage {
    lang: Lang,
    console: String,
}

#[derive(Template)]
#[template(path = "setup/address.html")]
struct AddressPage<'a> {
    lang: Lang,
    /// The setup's path, with any prefix.
    root: &'a str,
    token: &'a str,
    form: &'a FormView,
    /// The database is chosen once, before there is a config.
    is_first: bool,
    /// The config is gone, but its private database is there.
    has_data: bool,
}

#[derive(Template)]
#[template(path = "setup/test.html")]
struct TestPage<'a> {
    lang: Lang,
    root: &'a str,
    token: &'a str,
    report: Report,
}

#[derive(Template)]
#[template(path = "setup/proxy.html")]
struct ProxyPage<'a> {
    lang: Lang,
    root: &'a str,
    token: &'a str,
    proxy: std::net::IpAddr,
}

fn locked(lang: Lang) -> Response {
    page::render(StatusCode::FORBIDDEN, &LockedPage { lang })
}

/// The request's fields, if they have the token. No other site knows it, so it also stops forged forms.
async fn admitted(request: Request, token: &str) -> Option<Form> {
    let (in_query, in_body) = body::fields(request).await.ok()?;
    let fields = if in_body.is_empty() { in_query } else { in_body };
    let mut sent = Form::from_pairs(fields.into_iter()).ok()?;
    bool::from(sent.remove("token")?.ct_eq(token.as_bytes())).then_some(sent)
}

/// Whoever has the token, once the service runs.
struct Installer {
    app: Arc<App>,
    context: PageContext,
    root: String,
    token: String,
    sent: Form,
}

impl FromRequest<Arc<App>> for Installer {
    type Rejection = ErrorResponse;

    async fn from_request(request: Request, app: &Arc<App>) -> Result<Self, ErrorResponse> {
        let (mut parts, content) = request.into_parts();
        let context = PageContext::anonymous(&mut parts, app).await;
        let token = app.instance.setup_token.clone().filter(|_| !app.settings.config.has_owner());
        let Some(token) = token else {
            let console = format!("{}/console", app.payments.site.0);
            // A form may not be redirected to another origin, which the new address is.
            let answer = match parts.method.is_safe() {
                true => page::see_other(&console),
                false => page::render(StatusCode::GONE, &DonePage { lang: context.lang, console }),
            };
            return Err(ErrorResponse(answer.into()));
        };
        let sent = admitted(Request::from_parts(parts, content), &token).await;
        let sent = sent.ok_or_else(|| ErrorResponse(locked(context.lang).into()))?;
        let root = format!("{}/setup", app.payments.site.prefix());
        Ok(Self { app: Arc::clone(app), context, root, token, sent })
    }
}

impl Installer {
    fn address_page(&self, form: &FormView) -> PageResult {
        let Self { root, token, .. } = self;
        let page = AddressPage {
            lang: self.context.lang,
            root,
            token,
            form,
            is_first: false,
            has_data: false,
        };
        Ok(page::render(form.status(), &page))
    }
}

async fn resume(Installer { app, context, root, token, .. }: Installer) -> PageResult {
    let report = Report::of(&app, &context.arrival).await.map_err(context.fail_settings())?;
    PageContext::ok(&TestPage { lang: context.lang, root: &root, token: &token, report })
}

async fn edit_address(installer: Installer) -> PageResult {
    let PageContext { settings, arrival, lang, .. } = &installer.context;
    installer.address_page(&form::view_of(Some(&settings.config.server), arrival, *lang))
}

async fn act(installer: Installer) -> PageResult {
    let Installer { app, context, root, token, sent } = &installer;
    if sent.text("database_url").is_some_and(|url| !app.uses_database(url)) {
        let view = form::view_of(Some(&app.settings.config.server), &context.arrival, context.lang);
        return installer
            .address_page(&view.with_typed(sent).with_fault(first::too_late(context.lang)));
    }
    match app.act_on_address(sent, None, context).await.map_err(context.fail_settings())? {
        Ok(()) if sent.text("action") == Some("trust") => {
            Ok(page::see_other(&format!("{root}/owner?token={token}")))
        }
        // Without the prefix, which the new address may not have.
        Ok(()) if context.arrival.direct.is_some() => {
            Ok(page::see_other(&format!("/setup?token={token}")))
        }
        Ok(()) => Ok(page::see_other(&format!("{root}?token={token}"))),
        Err(form) => installer.address_page(&form),
    }
}

/// It is opened at the service's own address, so the password goes over HTTPS wherever there is any.
async fn make_owner(Installer { app, context, root, token, sent }: Installer) -> PageResult {
    if let Some(proxy) = context.arrival.unknown_proxy.filter(|_| sent.bytes("skip").is_none()) {
        return PageContext::ok(&ProxyPage {
            lang: context.lang,
            root: &root,
            token: &token,
            proxy,
        });
    }
    // Always the same link, so that none is left over once the owner has used it.
    let link = id::digest(["setup", &token]);
    let path = login_path(&app.payments.sessions(), &link).await.map_err(context.fail())?;
    Ok(page::see_other(&format!("{}{path}", app.payments.site.prefix())))
}

impl App {
    /// The first page can be sent again after Back, or by a second tap. Blank leaves it as it is.
    fn uses_database(&self, typed: &str) -> bool {
        typed.trim().is_empty()
            || matches!(&self.settings.config.server.database, Database::Url(url) if url.expose_secret() == typed.trim())
    }
}
