//! The pages on which an owner invites people, and says what they may do.

use askama::Template;
use axum::extract::Path;
use toml::Table;

use super::access::{Owner, OwnerForm, SettingsSession};
use super::input::{self, set_flag, set_text};
use super::invitation::Invitation;
use super::save;
use super::section::SectionView;
use super::view::FormView;
use crate::config::{Role, SectionKind};
use crate::domain::{Localize, Site, clock, localized, string_enum};
use crate::http::Lang;
use crate::http::console::{Notice, PageContext, PageResult};
use crate::wire::form::Form;

const KIND: SectionKind = SectionKind::Operator;

#[derive(Template)]
#[template(path = "console/settings/person.html")]
struct PersonPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    form: &'a FormView,
    shows_secrets: bool,
    /// `None` for someone new.
    section: Option<&'a SectionView<'a>>,
    invitation: Option<Invitation>,
    site: &'a Site,
    /// The form's own path.
    path: String,
    shops: Vec<SectionView<'a>>,
}

impl PersonPage<'_> {
    fn is_editable(&self) -> bool {
        self.section.is_none_or(SectionView::is_stored)
    }

    fn duties(&self, role: &Role) -> String {
        Duties(*role).localize(self.lang)
    }
}

struct Duties(Role);

localized! {
    impl Duties {
        Self(Role::Owner) =>
            "一切操作。只有所有者能修改设置，也就能改变钱的去向。",
            "Everything. Only an owner changes the settings, and so where the money goes.";
        Self(Role::Admin) => "除设置以外的一切操作，包括退款。", "Everything but the settings, refunds included.";
        Self(Role::Support) =>
            "查看订单、向支付宝查询、重发通知。不能退款。",
            "Reads, asks Alipay and sends again. Moves no money.";
        Self(Role::Cashier) => "收款，并查看今天的收款记录。", "Collects, and sees today’s sales.";
        Self(Role::Viewer) => "只能查看和导出。", "Only reads and exports.";
    }
}

pub fn role_of(section: &SectionView) -> Option<Role> {
    section.text("role").to_lowercase().parse().ok()
}

fn page(session: &SettingsSession, section: Option<&SectionView>, form: FormView) -> PageResult {
    let context = &session.context;
    let page = PersonPage {
        lang: context.lang,
        context,
        form: &form,
        shows_secrets: session.is_confirmed,
        section,
        invitation: section.and_then(|section| Invitation::of(section.table)),
        site: &session.app.settings.config.server.site,
        path: section.map_or("/settings/new-person".to_owned(), SectionView::path),
        shops: session.sections(SectionKind::Shop),
    };
    save::render(&form, &page)
}

fn view_of(section: &SectionView, lang: Lang) -> FormView {
    let role = role_of(section).map(Role::as_str).unwrap_or_default();
    FormView::of(section, lang).with("role", role).with_shops(Some(section.table))
}

pub async fn new(Owner(session): Owner) -> PageResult {
    page(&session, None, FormView::blank(session.context.lang).with_shops(None))
}

pub async fn invite(OwnerForm(sent): OwnerForm) -> PageResult {
    let id = sent.new_id(KIND, "user_name");
    let edit = |section: &mut Table| {
        fill(section, &sent.form);
        Invitation::issue(section);
    };
    let outcome = sent.change(&id, FormView::blank(sent.session.context.lang), edit).await?;
    sent.finish(&id, outcome, |form| page(&sent.session, None, form))
}

fn fill(section: &mut Table, form: &Form) {
    set_text(section, "role", form.text("role").unwrap_or_default());
    input::fill_shops(section, form);
}

pub async fn show(Owner(session): Owner, Path(name): Path<String>) -> PageResult {
    let section = session.section(KIND, &name)?;
    page(&session, Some(&section), view_of(&section, session.context.lang))
}

string_enum! {
    pub enum Action {
        Reveal = "reveal",
        Invite = "invite",
        Withdraw = "withdraw",
        Disable = "disable",
        Enable = "enable",
        Remove = "remove",
    }
}

pub async fn act(Path(name): Path<String>, OwnerForm(sent): OwnerForm) -> PageResult {
    let session = &sent.session;
    let section = sent.section(KIND, &name)?;
    let id = &section.id;
    let view = view_of(&section, session.context.lang);
    let outcome = match sent.form.text("action").map(|_| sent.action()).transpose()? {
        None => sent.change(id, view, |it| fill(it, &sent.form)).await?,
        Some(Action::Reveal) => return session.context.proceed(&section.path(), Notice::Confirmed),
        Some(Action::Invite) => sent.change(id, view, Invitation::issue).await?,
        Some(Action::Withdraw) => sent.change(id, view, Invitation::remove).await?,
        Some(Action::Disable) => sent.change(id, view, disable).await?,
        Some(Action::Enable) => sent.change(id, view, |it| set_flag(it, "disabled", false)).await?,
        Some(Action::Remove) => sent.remove(id, view).await?,
    };
    sent.finish(id, outcome, |view| page(session, Some(&section), view))
}

/// A link that was given out before must not come back to life with the person.
fn disable(section: &mut Table) {
    set_flag(section, "disabled", true);
    Invitation::expire(section);
}
