//! What was meant by text that was pasted from a chat or typed on a Chinese keyboard.

use crate::wire::form::Form;

/// For a number or a name, which has no spaces.
pub fn half_width(text: &str) -> String {
    let narrow = |c: char| match c {
        '。' => '.',
        '！'..='～' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
        _ => c,
    };
    text.chars()
        .filter(|c| !c.is_whitespace() && !c.is_control() && *c != '\u{200b}')
        .map(narrow)
        .collect()
}

pub fn amount(form: &Form, name: &str) -> String {
    let text = half_width(form.text(name).unwrap_or_default());
    text.trim_start_matches(['¥', '￥']).trim_end_matches('元').to_owned()
}

/// `None` if the field is absent or blank.
pub fn trimmed<'a>(form: &'a Form, name: &str) -> Option<&'a str> {
    form.text(name).map(str::trim).filter(|text| !text.is_empty())
}
