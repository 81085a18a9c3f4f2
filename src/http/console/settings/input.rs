//! Writing what a form says into a section.

use toml::{Table, Value};

use crate::config::{ConfigError, ConfigErrors, SectionId, SettingProblem, table, text};
use crate::domain::typed::half_width;
use crate::wire::form::Form;

const MAX_TITLE_CHARS: usize = 60;

/// How a field becomes a setting. A blank one removes it, unless it is a secret.
#[derive(Clone, Copy)]
pub enum Input {
    /// A name for people to read.
    Title,
    /// A number, a URL or a word. Spaces and full-width letters in it are slips.
    Code,
    /// A list of such, with spaces or commas between them.
    Codes,
    Flag,
    /// Left blank, it stays as it is. The box `clear.{name}` removes it.
    Secret,
}

/// Writes these fields into a section. A setting that says the same already is left as it is written.
pub fn fill(
    section: &mut Table,
    id: &SectionId,
    form: &Form,
    inputs: &[(&str, Input)],
) -> ConfigErrors {
    let mut errors = ConfigErrors::default();
    for &(name, input) in inputs {
        let typed = text::decode(form.bytes(name).unwrap_or_default());
        match input {
            Input::Title => {
                let words = typed.split(|c: char| c.is_whitespace() || c.is_control());
                let title = Vec::from_iter(words.filter(|word| !word.is_empty())).join(" ");
                if title.chars().count() > MAX_TITLE_CHARS {
                    let problem = SettingProblem::TitleTooLong { max: MAX_TITLE_CHARS };
                    errors.0.push(ConfigError::new(id.setting(name), problem));
                }
                set_text(section, name, &title);
            }
            Input::Code => set_text(section, name, &half_width(&typed)),
            Input::Codes => {
                let items = typed.split(|c: char| c.is_whitespace() || ",，、;；".contains(c));
                set_list(
                    section,
                    name,
                    items.map(half_width).filter(|it| !it.is_empty()).collect(),
                );
            }
            Input::Flag => set_flag(section, name, !typed.is_empty()),
            Input::Secret if !typed.trim().is_empty() => set_text(section, name, typed.trim()),
            Input::Secret if is_ticked(form, &format!("clear.{name}")) => {
                set_text(section, name, "")
            }
            Input::Secret => {}
        }
    }
    errors
}

pub fn set_text(section: &mut Table, name: &str, text: &str) {
    if table::texts(section, name).join(" ") != text {
        table::set(section, name, (!text.is_empty()).then(|| text.into()));
    }
}

pub fn set_list(section: &mut Table, name: &str, items: Vec<String>) {
    if table::list(section, name) != items {
        table::set(section, name, (!items.is_empty()).then(|| items.into()));
    }
}

pub fn set_flag(section: &mut Table, name: &str, is_on: bool) {
    if table::flag(section, name) != is_on {
        table::set(section, name, is_on.then_some(Value::Boolean(true)));
    }
}

pub fn is_ticked(form: &Form, name: &str) -> bool {
    form.bytes(name).is_some()
}

/// Where "all shops" and some shops are both ticked, it goes by which of them is new. With no box ticked,
/// the validator gets an empty list, and refuses it.
pub fn fill_shops(section: &mut Table, form: &Form) {
    let names = form.iter().filter_map(|(name, _)| name.strip_prefix("shops."));
    let ticked = Vec::from_iter(names.map(str::to_owned));
    let mut listed = table::list(section, "shops");
    listed.sort();
    if is_ticked(form, "all_shops") && (ticked.is_empty() || ticked == listed) {
        section.remove("shops");
    } else if ticked.is_empty() || ticked != listed {
        section.insert("shops".to_owned(), ticked.into());
    }
}
