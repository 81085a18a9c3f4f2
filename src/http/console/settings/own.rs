//! The page on which each person changes their own password and authenticator.

use askama::Template;
use axum::response::IntoResponse;
use subtle::ConstantTimeEq;
use toml::Table;

use super::access::{ConfirmedForm, SettingsSession};
use super::fault::Fault;
use super::form::{FormView, set_list, set_text};
use super::links::Invitation;
use super::save;
use super::section::SectionView;
use crate::config::totp::Totp;
use crate::config::{ConfigErrors, Operator, SectionKind, password, table};
use crate::domain::typed::half_width;
use crate::domain::{clock, id, localized, string_enum};
use crate::http::console::auth::login::{code_digest, hash_password};
use crate::http::console::auth::throttle::Device;
use crate::http::console::{ErrorResponse, Notice, PageContext, PageResult};
use crate::http::page::Qr;
use crate::http::{App, Lang};
use crate::settings::{Error, Submission};
use crate::wire::form::Form;

const KIND: SectionKind = SectionKind::Operator;
const PATH: &str = "/settings/me";
const RECOVERY_CODES: usize = 8;

localized! {
    enum Problem {
        Short { min: usize } => "不能少于 {min} 个字符。", "must be at least {min} characters.";
        Different => "与新密码不一致。", "is not the same as the new password.";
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
            Err(fault) => return page(session, view.with_fault(fault)),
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

/// The hash of the password in a form, or what is wrong with it.
pub async fn chosen_password(
    form: &Form,
    context: &PageContext,
) -> Result<Result<String, Fault>, ErrorResponse> {
    let chosen = form.text("new_password").unwrap_or_default();
    let min = password::MIN_CHARS;
    if chosen.chars().count() < min {
        return Ok(Err(Fault::at("new_password", &Problem::Short { min }, context.lang)));
    }
    if form.text("new_password_again") != Some(chosen) {
        return Ok(Err(Fault::at("new_password_again", &Problem::Different, context.lang)));
    }
    let hash = hash_password(chosen).await.ok_or_else(|| Error::unexpected("cannot hash"));
    hash.map(Ok).map_err(context.fail_settings())
}

/// An invitation could replace it again, so that ends.
pub fn set_password(section: &mut Table, hash: &str) {
    set_text(section, "password_hash", hash);
    Invitation::remove(section);
}

pub fn remove_authenticator(section: &mut Table) {
    section.retain(|name, _| !["totp_secret", "recovery_codes"].contains(&name));
}

/// Digits, since the field for the code brings up a number pad.
fn issue_recovery_codes(section: &mut Table) {
    let code = |_| format!("{:012}", rand::random_range(0..1_000_000_000_000_u64));
    set_list(section, "recovery_codes", (0..RECOVERY_CODES).map(code).collect());
}

impl App {
    /// True if the code was the operator's, and is now used up.
    pub(in crate::http::console) async fn use_recovery_code(
        &self,
        operator: &Operator,
        code: &str,
    ) -> bool {
        let id = KIND.named(&operator.name);
        let is_it = |kept: &String| bool::from(kept.as_bytes().ct_eq(code.as_bytes()));
        let codes = self.settings.section(&id).map(|it| table::list(it.table, "recovery_codes"));
        if !codes.unwrap_or_default().iter().any(is_it) {
            return false;
        }
        let use_up = |section: &mut Option<Table>| {
            if let Some(section) = section {
                let mut codes = table::list(section, "recovery_codes");
                codes.retain(|kept| !is_it(kept));
                set_list(section, "recovery_codes", codes);
            }
            ConfigErrors::default()
        };
        let digest = id::random_hex();
        let submission = Submission {
            id: &id,
            operator: &operator.name,
            based_on: None,
            digest: &digest,
            link: None,
        };
        let saved = self.save(submission, use_up).await;
        let saved =
            saved.inspect_err(|error| tracing::warn!("a recovery code cannot be used: {error}"));
        saved.is_ok_and(|saved| !saved.changes.is_empty())
    }
}
