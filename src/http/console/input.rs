//! Reading the fields of the console's forms, and showing a form again after a mistake.

use askama::Template;
use axum::http::StatusCode;
use time::Date;

use super::{ErrorResponse, PageContext, PageResult};
use crate::domain::{Conflict, Field, FieldProblem, InvalidField, Localize, Price, clock, typed};
use crate::http::{Problem, page};
use crate::payments::{self, Error, ScopedAccess};
use crate::wire::form::Form;

/// A form as it was sent, and what was wrong with it.
#[derive(Default)]
pub struct Typed {
    pub form: Form,
    pub fault: Option<String>,
    field: Option<String>,
    status: StatusCode,
}

impl Typed {
    pub fn new(form: Form) -> Self {
        Self { form, ..Self::default() }
    }

    /// An error that filling the form in again cannot mend gets a page of its own, which leads `back`.
    pub fn after(
        context: &PageContext,
        form: Form,
        error: impl Into<Error>,
        back: &str,
    ) -> Result<Self, ErrorResponse> {
        let error = error.into();
        let field = match &error {
            Error::Invalid(invalid) => Some(invalid.field.to_string()),
            Error::Conflict(conflict) if matches!(**conflict, Conflict::OverRemainder { .. }) => {
                Some(Field::Amount.to_string())
            }
            Error::Bill(_) => Some("file".to_owned()),
            _ => return Err(context.refuse(error, back)),
        };
        let fault = Some(error.reason().localize(context.lang));
        Ok(Self { form, fault, field, status: Problem::from(error).status() })
    }

    pub fn value(&self, name: &str) -> &str {
        self.form.text(name).unwrap_or_default()
    }

    /// Those of these fields that are filled in, as the start of a query: each ends in `&`.
    pub fn query_start(&self, names: &[&str]) -> String {
        let given = self.form.iter().filter(|(name, it)| names.contains(name) && !it.is_empty());
        let query = Form::from_iter(given).encode();
        if query.is_empty() { query } else { query + "&" }
    }

    pub fn is_wrong(&self, name: &str) -> bool {
        self.field.as_deref() == Some(name)
    }

    pub fn render(&self, page: &impl Template) -> PageResult {
        Ok(page::render(self.status, page))
    }
}

pub fn amount(form: &Form, name: &str) -> String {
    typed::amount(form.text(name).unwrap_or_default())
}

/// `None` if the field is absent or blank.
pub fn price(form: &Form, field: Field) -> Result<Option<Price>, InvalidField> {
    trimmed(form, &field.to_string()).map(|text| field.parse(&typed::amount(text))).transpose()
}

/// `None` if the field is absent or blank.
pub fn trimmed<'a>(form: &'a Form, name: &str) -> Option<&'a str> {
    form.text(name).map(str::trim).filter(|text| !text.is_empty())
}

/// For a field that has no spaces. `None` if it is absent or blank.
pub fn word(form: &Form, name: &str) -> Option<String> {
    form.text(name).map(typed::half_width).filter(|text| !text.is_empty())
}

/// The first and the last day of a list: `from` and `to`, or all of a `month`.
pub fn days(form: &Form) -> Result<[Option<Date>; 2], InvalidField> {
    if word(form, "month").is_some() {
        let month = super::reports::month::Month::read(form)?;
        return Ok([Some(month.first_day()), Some(month.last_day())]);
    }
    let day = |field: Field| {
        let read = word(form, &field.to_string()).map(|text| clock::parse_day(&text));
        read.transpose().map_err(|problem| field.invalid(problem))
    };
    match [day(Field::From)?, day(Field::To)?] {
        [Some(from), Some(to)] if to < from => Err(Field::To.invalid(FieldProblem::BeforeTheStart)),
        days => Ok(days),
    }
}

/// Whether the first of two buttons was pressed.
pub fn is_first_outcome(form: &Form, choices: [&str; 2]) -> Result<bool, InvalidField> {
    match choices.iter().position(|choice| form.text("outcome") == Some(choice)) {
        Some(index) => Ok(index == 0),
        None => Err(Field::Outcome.invalid(FieldProblem::not_one_of(choices))),
    }
}

/// The access to the shop that a form names, or to the only one that there is.
pub fn access_to_chosen_shop(access: &ScopedAccess, form: &Form) -> payments::Result<ScopedAccess> {
    let only_shop = access.shops().next().filter(|_| access.shops().count() == 1);
    let shop = trimmed(form, "shop").or(only_shop.map(|shop| shop.name.as_str()));
    access.narrowed(shop.ok_or(Field::Shop.invalid(FieldProblem::Required))?)
}
