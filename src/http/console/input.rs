//! Reading the fields of the console's forms.

use crate::domain::typed::half_width;
use crate::wire::form::Form;

pub fn amount(form: &Form, name: &str) -> String {
    let text = half_width(form.text(name).unwrap_or_default());
    text.trim_start_matches(['¥', '￥']).trim_end_matches('元').to_owned()
}

/// `None` if the field is absent or blank.
pub fn trimmed<'a>(form: &'a Form, name: &str) -> Option<&'a str> {
    form.text(name).map(str::trim).filter(|text| !text.is_empty())
}
