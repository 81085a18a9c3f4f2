//! The page on which each person changes their own password and authenticator.

use askama::Template;
use axum::response::IntoResponse;
use toml::Table;

use super::access::{ConfirmedForm, SettingsSession};
use super::credentials::{
    chosen_password, issue_recovery_codes, remove_authenticator, set_password,
};
use super::fault::Fault;
use super::input::set_text;
use super::save;
use super::section::SectionView;
use super::view::FormView;
use crate::config::totp::Totp;
use crate::config::{SectionKind, table};
use crate::domain::typed::half_width;
use crate::domain::{clock, localized, string_enum};
use crate::http::Lang;
use crate::http::console::auth::login::code_digest;
use crate::http::console::auth::throttle::Device;
use crate::http::console::{ErrorResponse, Notice, PageContext, PageResult};
use crate::http::page::Qr;

const KIND: SectionKind = SectionKind::Operator;
const PATH: &str = "/settings/me";

localized! {
    enum Problem {
        WrongCode =>
            "不正确。请填写验证器现在显示的 6 位数字，并确认手机的时间准确。",
            "is wrong. Enter the six digits that the app shows now, and check the phone’s clock.";
    }
}

#[derive(Template)]
#[template(path = "console/settings/own.html")]
struct OwnPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    form: &'a FormView,
    shows_secrets: bool,
    /// `None` for someone whose password is in the config file.
    section: Option<SectionView<'a>>,
    enrolment: Option<Enrolment>,
}

/// What an authenticator is given.
struct Enrolment {
    secret: String,
    url: String,
    qr: Option<Qr>,
}

impl SettingsSession {
    fn own_section(&self) -> Option<SectionView<'_>> {
        let section = SectionView::find(&self.app.settings, KIND.named(&self.context.operator));
        section.filter(SectionView::is_stored)
    }

    /// The same throughout a login, since a phone reloads the page while its owner is in the other app.
    fn new_totp(&self) -> Result<Totp, ErrorResponse> {
        let derived = self.secret_key()?.derive(&format!("authenticator {}", self.digest));
        let secret = derived.as_ref().first_chunk().copied().unwrap_or_else(rand::random);
        Ok(Totp::with_secret(secret, &self.context.operator))
    }

    fn own_view(&self) -> FormView {
        let lang = self.context.lang;
        self.own_section().map_or_else(|| FormView::blank(lang), |it| FormView::of(&it, lang))
    }
}

fn page(session: &SettingsSession, form: FormView) -> PageResult {
    let context = &session.context;
    let section = session.own_section();
    let can_enrol =
        session.is_confirmed && section.as_ref().is_some_and(|it| !it.has("totp_secret"));
    let enrolment = can_enrol.then(|| session.new_totp()).transpose()?.map(|totp| {
        let url = totp.url().unwrap_or_default();
        Enrolment { secret: totp.secret(), qr: Qr::of(&url), url }
    });
    let shows_secrets = session.is_confirmed;
    let page =
        OwnPage { lang: context.lang, context, form: &form, shows_secrets, section, enrolment };
    save::render(&form, &page)
}

pub async fn show(session: SettingsSession) -> PageResult {
    page(&session, session.own_view())
}

string_enum! {
    pub enum Action {
        Reveal = "reveal",
        SetPassword = "set_password",
        Enrol = "enrol",
        Unenrol = "unenrol",
        NewRecoveryCodes = "new_recovery_codes",
    }
}

pub async fn act(sent: ConfirmedForm) -> PageResult {
    let session = &sent.session;
    let context = &session.context;
    let id = session.own_section().ok_or_else(|| sent.malformed())?.id;
    let view = session.own_view();
    let action = sent.action()?;
    let outcome = match action {
        Action::Reveal => return context.proceed(PATH, Notice::Confirmed),
        Action::SetPassword => match chosen_password(&sent.form, context).await? {
            Ok(hash) => sent.change(&id, view, |it| set_password(it, &hash)).await?,
            Err(faults) => return page(session, view.with_faults(faults)),
        },
        Action::Enrol => {
            let totp = session.new_totp()?;
            let code = half_width(sent.form.text("new_code").unwrap_or_default());
            let Some(step) = totp.step_of(&code, clock::now()) else {
                return page(
                    session,
                    view.with_fault(Fault::at("new_code", &Problem::WrongCode, context.lang)),
                );
            };
            let used = session.app.payments.sessions().use_code(&code_digest(&totp, step)).await;
            used.map_err(context.fail())?;
            let enrol = |section: &mut Table| {
                set_text(section, "totp_secret", &totp.secret());
                issue_recovery_codes(section);
            };
            sent.change(&id, view, enrol).await?
        }
        Action::Unenrol => sent.change(&id, view, remove_authenticator).await?,
        Action::NewRecoveryCodes => sent.change(&id, view, issue_recovery_codes).await?,
    };
    let saved = match outcome {
        Ok(saved) => saved,
        Err(view) => return page(session, *view),
    };
    let done = if action == Action::SetPassword { Notice::PasswordSet } else { Notice::Saved };
    // A new password or secret has ended every login, this one too.
    let operator = saved.settings.config.operators.iter().find(|it| it.name == id.name);
    let operator = operator.ok_or_else(|| sent.malformed())?;
    let cookies = session.app.begin_login(context, operator, &Device::unmarked(), true).await?;
    Ok((cookies, context.proceed(PATH, done)?).into_response())
}
