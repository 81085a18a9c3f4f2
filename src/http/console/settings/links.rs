//! The one-time links at which someone chooses a password: an owner's invitation, and the link from
//! `daozhang login-link` that makes or recovers an owner.

use askama::Template;
use axum::extract::{RawQuery, Request};
use axum::response::IntoResponse;
use time::Duration;
use toml::Table;

use super::credentials::{chosen_password, remove_authenticator, set_password};
use super::fault::Fault;
use super::input::set_text;
use super::invitation::Invitation;
use super::save::{self, digest_of};
use super::section::SectionView;
use super::view::FormView;
use crate::config::{ConfigErrors, Role, SectionId, SectionKind};
use crate::domain::typed::half_width;
use crate::domain::{Site, id};
use crate::http::console::auth::throttle::Device;
use crate::http::console::{ConsoleError, ErrorResponse, Notice, PageContext, PageResult, query};
use crate::http::{App, Lang, State};
use crate::settings::{Error, Settings, Submission};
use crate::store::{self, Sessions};
use crate::wire::form::Form;

const KIND: SectionKind = SectionKind::Operator;
const LOGIN_LINK_LIFE: Duration = Duration::minutes(30);

pub async fn login_link(sessions: &Sessions<'_>, site: &Site) -> store::Result<String> {
    Ok(format!("{}{}", site.0, login_path(sessions, &id::random_hex()).await?))
}

/// Makes the link with this token good, or renews it.
pub async fn login_path(sessions: &Sessions<'_>, token: &str) -> store::Result<String> {
    sessions.add(&login_link_digest(token), None, LOGIN_LINK_LIFE).await?;
    Ok(format!("/console/settings/recover?token={token}"))
}

fn login_link_digest(token: &str) -> String {
    id::digest(["login link", token])
}

#[derive(Template)]
#[template(path = "console/settings/link.html")]
struct LinkPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    form: &'a FormView,
    /// `None` for a login link, whose visitor types a name.
    invited: Option<&'a str>,
    owners: Vec<&'a str>,
    is_setup: bool,
}

/// Someone who has come with a link that is still good.
struct Visit<'a> {
    app: &'a App,
    context: &'a PageContext,
    token: &'a str,
    /// `None` for a login link.
    invited: Option<SectionId>,
}

impl<'a> Visit<'a> {
    fn invited(
        app: &'a App,
        context: &'a PageContext,
        form: &'a Form,
    ) -> Result<Self, ErrorResponse> {
        let token = form.text("token").unwrap_or_default();
        let mut people = SectionView::all(&app.settings, KIND).into_iter();
        let invited = people.find(|it| it.is_stored() && Invitation::is_in(it.table, token));
        let invited = Some(invited.ok_or_else(|| dead_link(context))?.id);
        Ok(Self { app, context, token, invited })
    }

    async fn recovering(
        app: &'a App,
        context: &'a PageContext,
        form: &'a Form,
    ) -> Result<Self, ErrorResponse> {
        let token = form.text("token").unwrap_or_default();
        let found = app.payments.sessions().find(&[login_link_digest(token)]).await;
        found.map_err(context.fail())?.ok_or_else(|| dead_link(context))?;
        Ok(Self { app, context, token, invited: None })
    }

    fn page(&self, form: FormView) -> PageResult {
        let owners = self.app.settings.config.operators.iter().filter(|it| it.role == Role::Owner);
        let form = form.with("token", self.token);
        let page = LinkPage {
            lang: self.context.lang,
            context: self.context,
            form: &form,
            invited: self.invited.as_ref().map(|id| id.name.as_str()),
            is_setup: self.app.instance.setup_token.is_some()
                && !self.app.settings.config.has_owner(),
            owners: owners.map(|owner| owner.name.as_str()).collect(),
        };
        save::render(&form, &page)
    }

    /// Whoever has lost a password may have lost the phone too, so the authenticator goes with it.
    async fn choose_password(&self, sent: &Form) -> PageResult {
        let Self { app, context, token, invited } = self;
        let name = half_width(sent.text("user_name").unwrap_or_default()).to_lowercase();
        let id = invited.clone().unwrap_or_else(|| KIND.named(&name));
        let view = FormView::blank(context.lang).with("user_name", &name);
        let hash = match chosen_password(sent, context).await? {
            Ok(hash) => hash,
            Err(faults) => return self.page(view.with_faults(faults)),
        };
        let edit = |section: &mut Option<Table>| {
            let section = section.get_or_insert_default();
            set_password(section, &hash);
            remove_authenticator(section);
            if invited.is_none() {
                section.retain(|name, _| !["shops", "disabled"].contains(&name));
                set_text(section, "role", Role::Owner.as_str());
            }
            ConfigErrors::default()
        };
        let link = invited.is_none().then(|| login_link_digest(token));
        let submission = Submission {
            id: &id,
            operator: &id.name,
            based_on: invited.as_ref().and_then(|id| app.settings.section(id)?.version),
            digest: &digest_of(sent, token),
            link: link.as_deref(),
        };
        match app.editor.change(submission, edit).await {
            Ok(saved) => let_in(app, context, &saved.settings, &id).await,
            Err(Error::Faulty(errors)) => {
                let faults =
                    errors.0.iter().map(|it| Fault::of(it, &id, &app.settings, context.lang));
                self.page(view.with_faults(faults))
            }
            Err(Error::ChangedMeanwhile) => Err(dead_link(context)),
            Err(error) => Err(context.fail_settings()(error)),
        }
    }
}

fn dead_link(context: &PageContext) -> ErrorResponse {
    context.refuse(ConsoleError::DeadLink, "/login")
}

async fn let_in(
    app: &App,
    context: &PageContext,
    settings: &Settings,
    id: &SectionId,
) -> PageResult {
    let operator = settings.config.operators.iter().find(|it| it.name == id.name);
    let operator = operator.ok_or_else(|| dead_link(context))?;
    let cookies = app.begin_login(context, operator, &Device::unmarked(), true).await?;
    let next = match operator.role {
        // Home lists what is left to do.
        Role::Owner if settings.accounts.is_empty() => "",
        Role::Owner => "/settings",
        _ => "/settings/me",
    };
    Ok((cookies, context.proceed(next, Notice::PasswordSet)?).into_response())
}

/// The section that this very form has been saved to: the first of two taps has used the link up. The
/// form's nonce keeps anyone else with the link from trying passwords this way.
fn saved_to(settings: &Settings, sent: &Form) -> Option<SectionId> {
    let digest = digest_of(sent, sent.text("token")?);
    let mut people = SectionView::all(settings, KIND).into_iter();
    people.find(|it| it.version == Some(&digest) && sent.text("nonce").is_some()).map(|it| it.id)
}

async fn read(app: &State, request: Request) -> Result<(PageContext, Form), ErrorResponse> {
    let (mut parts, content) = request.into_parts();
    let context = PageContext::anonymous(&mut parts, app).await;
    let form = match parts.method.is_safe() {
        true => query(RawQuery(parts.uri.query().map(str::to_owned))),
        false => context.read_form(content).await?,
    };
    Ok((context, form))
}

/// Opening a link does not use it up, since chat apps open links to preview them.
pub async fn invitation(app: State, request: Request) -> PageResult {
    let (context, query) = read(&app, request).await?;
    Visit::invited(&app, &context, &query)?.page(FormView::blank(context.lang))
}

pub async fn join(app: State, request: Request) -> PageResult {
    let (context, sent) = read(&app, request).await?;
    match saved_to(&app.settings, &sent) {
        Some(id) => let_in(&app, &context, &app.settings, &id).await,
        None => Visit::invited(&app, &context, &sent)?.choose_password(&sent).await,
    }
}

pub async fn recovery(app: State, request: Request) -> PageResult {
    let (context, query) = read(&app, request).await?;
    Visit::recovering(&app, &context, &query).await?.page(FormView::blank(context.lang))
}

pub async fn recover(app: State, request: Request) -> PageResult {
    let (context, sent) = read(&app, request).await?;
    let refusal = match Visit::recovering(&app, &context, &sent).await {
        Ok(visit) => return visit.choose_password(&sent).await,
        Err(refusal) => refusal,
    };
    // This snapshot can be from just before the first tap's save.
    let settings = app.editor.latest().await.map_err(context.fail_settings())?;
    match saved_to(&settings, &sent) {
        Some(id) => let_in(&app, &context, &settings, &id).await,
        None => Err(refusal),
    }
}
