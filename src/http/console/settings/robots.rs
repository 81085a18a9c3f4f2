//! A robot's pages.

use askama::Template;
use axum::extract::Path;
use toml::Table;

use super::access::{Owner, OwnerForm, SettingsSession};
use super::fault::Fault;
use super::input::{self, Input, set_text};
use super::save;
use super::section::{SectionView, path_of};
use super::view::FormView;
use crate::config::{
    ConfigErrors, Robot, RobotKind, SectionId, SectionKind, robot, table, webhook_secret,
};
use crate::domain::{FailureReason, Localize, localized, string_enum};
use crate::http::Lang;
use crate::http::console::{ErrorResponse, Notice, PageContext, PageResult};
use crate::jobs::alerts;
use crate::payments::Error;
use crate::wire::form::Form;

const KIND: SectionKind = SectionKind::Robot;
/// Its URL is a robot's identity, so these are only for a new one.
const ADDRESS: &[(&str, Input)] = &[("kind", Input::Code), ("url", Input::Secret)];
const CHANGEABLE: &[(&str, Input)] = &[
    ("name", Input::Title),
    ("secret", Input::Secret),
    ("language", Input::Code),
    ("payments", Input::Flag),
];

#[derive(Template)]
#[template(path = "console/settings/robot.html")]
struct RobotPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    form: &'a FormView,
    shows_secrets: bool,
    /// `None` for a new robot.
    existing: Option<(&'a SectionView<'a>, &'a Robot)>,
    /// The form's own path.
    path: String,
    shops: Vec<SectionView<'a>>,
}

impl RobotPage<'_> {
    fn is_editable(&self) -> bool {
        self.existing.is_none_or(|(section, _)| section.is_stored())
    }
}

fn robot_of<'a>(
    session: &'a SettingsSession,
    section: &SectionView,
) -> Result<&'a Robot, ErrorResponse> {
    let mut robots = session.app.settings.config.robots.iter();
    let robot = robots.find(|robot| robot.name() == section.id.name);
    robot.map(AsRef::as_ref).ok_or(Error::NotFound("robot")).map_err(session.context.fail())
}

fn page(session: &SettingsSession, section: Option<&SectionView>, form: FormView) -> PageResult {
    let context = &session.context;
    let page = RobotPage {
        lang: context.lang,
        context,
        form: &form,
        shows_secrets: session.is_confirmed,
        existing: section.zip(section.map(|section| robot_of(session, section)).transpose()?),
        path: section.map_or("/settings/new-robot".to_owned(), SectionView::path),
        shops: session.sections(SectionKind::Shop),
    };
    save::render(&form, &page)
}

fn view_of(section: &SectionView, lang: Lang) -> FormView {
    let language = Lang::from_tag(&section.text("language")).unwrap_or(Lang::Chinese);
    FormView::of(section, lang).with("language", language.as_str()).with_shops(Some(section.table))
}

pub async fn new(Owner(session): Owner) -> PageResult {
    let lang = session.context.lang;
    page(&session, None, FormView::blank(lang).with("language", lang.as_str()).with_shops(None))
}

pub async fn create(OwnerForm(sent): OwnerForm) -> PageResult {
    let mut address = Table::new();
    input::fill(&mut address, &KIND.named(""), &sent.form, ADDRESS);
    if let Some(kind) = table::text(&address, "url").and_then(|url| robot::kind_at(&url)) {
        set_text(&mut address, "kind", kind.as_str());
    }
    let id = KIND.named(&robot::name_of(&address).unwrap_or_default());
    let edit = |section: &mut Table| {
        section.clone_from(&address);
        fill(section, &id, &sent.form)
    };
    let outcome = sent.save(&id, FormView::blank(sent.session.context.lang), edit).await?;
    match outcome {
        Ok(_) => sent.session.context.proceed(&path_of(&id), Notice::SavedUntested),
        Err(form) => page(&sent.session, None, *form),
    }
}

fn fill(section: &mut Table, id: &SectionId, form: &Form) -> ConfigErrors {
    let errors = input::fill(section, id, form, CHANGEABLE);
    input::fill_shops(section, form);
    let is_webhook = table::text(section, "kind").as_deref() == Some(RobotKind::Webhook.as_str());
    if is_webhook && !section.contains_key("secret") {
        set_text(section, "secret", &webhook_secret());
    }
    errors
}

pub async fn show(Owner(session): Owner, Path(name): Path<String>) -> PageResult {
    let section = session.section(KIND, &name)?;
    page(&session, Some(&section), view_of(&section, session.context.lang))
}

string_enum! {
    pub enum Action {
        Test = "test",
        Reveal = "reveal",
        Remove = "remove",
    }
}

localized! {
    enum Wording {
        NotTaken { why: FailureReason } => "测试消息没有送达：{why}", "The test message was not taken: {why}";
    }
}

pub async fn act(Path(name): Path<String>, OwnerForm(sent): OwnerForm) -> PageResult {
    let session = &sent.session;
    let context = &session.context;
    let section = sent.section(KIND, &name)?;
    let id = &section.id;
    let view = view_of(&section, context.lang);
    let outcome = match sent.form.text("action").map(|_| sent.action()).transpose()? {
        None => sent.save(id, view, |section| fill(section, id, &sent.form)).await?,
        Some(Action::Remove) => sent.remove(id, view).await?,
        Some(Action::Reveal) => return context.proceed(&section.path(), Notice::Confirmed),
        Some(Action::Test) => {
            let settings = &session.app.settings;
            let robot = robot_of(session, &section)?;
            match alerts::send_test(&settings.http, robot, &settings.config.server.site).await {
                Ok(()) => return context.proceed(&section.path(), Notice::TestTaken),
                Err(why) => Err(Box::new(
                    view.with_fault(Fault::general(&Wording::NotTaken { why }, context.lang)),
                )),
            }
        }
    };
    sent.finish(id, outcome, |view| page(session, Some(&section), view))
}
