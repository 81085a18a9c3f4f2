//! Saving a form.

use std::str::FromStr;

use askama::Template;
use toml::Table;

use super::access::ConfirmedForm;
use super::fault::Fault;
use super::section::path_of;
use super::view::FormView;
use crate::config::{ConfigError, ConfigErrors, SectionId, SectionKind, SettingProblem, table};
use crate::domain::id;
use crate::domain::typed::half_width;
use crate::http::console::{ConsoleError, ErrorResponse, Notice, PageResult};
use crate::http::page;
use crate::settings::{Error, Saved, Submission};
use crate::wire::form::Form;

/// `Err` is the form as it comes back, with its faults.
pub type Outcome = Result<Saved, Box<FormView>>;

/// The same for a form that is sent twice. It is stored, so it is salted with a `secret` that is not.
pub fn digest_of(form: &Form, secret: &str) -> String {
    let filled_in = Form::from_iter(form.iter().filter(|(_, value)| !value.is_empty()));
    id::digest([secret, &filled_in.encode()])
}

pub fn render(form: &FormView, page: &impl Template) -> PageResult {
    Ok(page::render(form.status(), page))
}

impl ConfirmedForm {
    /// The button that was pressed.
    pub fn action<Action: FromStr>(&self) -> Result<Action, ErrorResponse> {
        let action = self.form.text("action").and_then(|name| name.parse().ok());
        action.ok_or_else(|| self.malformed())
    }

    /// The place in its list of the key or the webhook that the button is for. The form's version
    /// ensures that the list is still the same.
    pub fn item(&self) -> usize {
        self.form.text("item").and_then(|item| item.parse().ok()).unwrap_or(usize::MAX)
    }

    pub fn malformed(&self) -> ErrorResponse {
        self.session.context.refuse(ConsoleError::MALFORMED, "/settings")
    }

    /// The section that a form for a new one names in this field.
    pub fn new_id(&self, kind: SectionKind, field: &str) -> SectionId {
        kind.named(&half_width(self.form.text(field).unwrap_or_default()).to_lowercase())
    }

    /// Changes a section, or makes it. After a fault, `view` is filled in with what was sent.
    pub async fn save(
        &self,
        id: &SectionId,
        view: FormView,
        edit: impl Fn(&mut Table) -> ConfigErrors,
    ) -> Result<Outcome, ErrorResponse> {
        self.submit(id, view, |section| edit(section.get_or_insert_default())).await
    }

    /// As [`Self::save`], for a change that can have no fault of its own.
    pub async fn change(
        &self,
        id: &SectionId,
        view: FormView,
        edit: impl Fn(&mut Table),
    ) -> Result<Outcome, ErrorResponse> {
        let edit = |section: &mut Table| {
            edit(section);
            ConfigErrors::default()
        };
        self.save(id, view, edit).await
    }

    /// As [`Self::save`], for an account or a shop, which cannot have the name of an earlier one.
    pub async fn add(
        &self,
        id: &SectionId,
        view: FormView,
        edit: impl Fn(&mut Table) -> ConfigErrors,
    ) -> Result<Outcome, ErrorResponse> {
        let used = self.session.app.editor.used_names(id.kind).await;
        let is_used = used.map_err(self.session.context.fail_settings())?.contains(&id.name);
        let taken = || ConfigError::new(id, SettingProblem::NameTaken);
        if id.is_default_shop() {
            return self.come_back(id, view, Error::from(taken())).map(Err);
        }
        let edit = |section: &mut Table| {
            let mut errors = edit(section);
            errors.0.extend(is_used.then(taken));
            errors
        };
        self.save(id, view, edit).await
    }

    pub async fn remove(&self, id: &SectionId, view: FormView) -> Result<Outcome, ErrorResponse> {
        let edit = |section: &mut Option<Table>| {
            *section = None;
            ConfigErrors::default()
        };
        self.submit(id, view, edit).await
    }

    async fn submit(
        &self,
        id: &SectionId,
        view: FormView,
        edit: impl Fn(&mut Option<Table>) -> ConfigErrors,
    ) -> Result<Outcome, ErrorResponse> {
        let context = &self.session.context;
        if !self.session.is_confirmed {
            return Err(self.malformed());
        }
        let submission = Submission {
            id,
            operator: &context.operator,
            based_on: self
                .is_for_one_version
                .then(|| self.form.text("version").unwrap_or_default()),
            digest: &digest_of(&self.form, &context.csrf),
            link: None,
        };
        let edit = |section: &mut Option<Table>| {
            let former_title = section.as_ref().and_then(table::title);
            let mut errors = edit(section);
            let title = section.as_ref().and_then(table::title);
            if title != former_title && title.is_some_and(|title| self.has_namesake(id, &title)) {
                errors.0.push(ConfigError::new(id.setting("name"), SettingProblem::NameTaken));
            }
            errors
        };
        match self.session.app.editor.change(submission, edit).await {
            Ok(saved) => Ok(Ok(saved)),
            Err(error) => self.come_back(id, view, error).map(Err),
        }
    }

    /// Lists show only titles. Back and Save would otherwise add a twin that looks the same.
    fn has_namesake(&self, id: &SectionId, title: &str) -> bool {
        self.session.sections(id.kind).iter().any(|it| it.id != *id && it.title() == title)
    }

    fn come_back(
        &self,
        id: &SectionId,
        view: FormView,
        error: Error,
    ) -> Result<Box<FormView>, ErrorResponse> {
        let context = &self.session.context;
        let mut view = view.with_typed(&self.form);
        match error {
            Error::ChangedMeanwhile => view = view.stale(),
            Error::Faulty(errors) => {
                let settings = &self.session.app.settings;
                let faults = errors.0.iter().map(|it| Fault::of(it, id, settings, context.lang));
                view.faults.extend(faults);
            }
            error => return Err(context.fail_settings()(error)),
        }
        let secrets = view.sound_secrets(&self.form);
        Ok(Box::new(view.keeping(&secrets, self.session.keep(&secrets)?)))
    }

    /// Goes on to the section's page, or to the overview if it is gone. After a fault, it answers with
    /// the page that `again` makes.
    pub fn finish(
        &self,
        id: &SectionId,
        outcome: Outcome,
        again: impl FnOnce(FormView) -> PageResult,
    ) -> PageResult {
        let context = &self.session.context;
        match outcome {
            Ok(saved) if saved.settings.section(id).is_none() => {
                context.proceed("/settings", Notice::Removed)
            }
            Ok(_) => context.proceed(&path_of(id), Notice::Saved),
            Err(view) => again(*view),
        }
    }
}
