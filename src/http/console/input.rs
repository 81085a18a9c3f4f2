//! Reading the fields of the console's forms.

use crate::domain::{Field, FieldProblem, InvalidField, Price, typed};
use crate::payments::{self, ScopedAccess};
use crate::wire::form::Form;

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

/// The access to the shop that a form names, or to the only one that there is.
pub fn access_to_chosen_shop(access: &ScopedAccess, form: &Form) -> payments::Result<ScopedAccess> {
    let only_shop = access.shops().next().filter(|_| access.shops().count() == 1);
    let shop = trimmed(form, "shop").or(only_shop.map(|shop| shop.name.as_str()));
    access.narrowed(shop.ok_or(Field::Shop.invalid(FieldProblem::Required))?)
}
