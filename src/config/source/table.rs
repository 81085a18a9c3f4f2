//! Reading and writing single settings in a TOML table, before it is checked.

use toml::{Table, Value};

use super::section::read_flag;

/// A single value stands for a list of one.
pub fn as_list(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

/// A setting by its dotted name, such as `epay.hosts`.
pub fn get<'a>(section: &'a Table, name: &str) -> Option<&'a Value> {
    match name.split_once('.') {
        Some((parent, rest)) => get(section.get(parent)?.as_table()?, rest),
        None => section.get(name),
    }
}

/// Sets a setting by its dotted name, or removes it.
pub fn set(section: &mut Table, name: &str, value: Option<Value>) {
    match (name.split_once('.'), value) {
        (None, Some(value)) => drop(section.insert(name.to_owned(), value)),
        (None, None) => drop(section.remove(name)),
        (Some((parent, _)), None) if !section.contains_key(parent) => {}
        (Some((parent, rest)), value) => {
            if let Value::Table(inner) = section.entry(parent).or_insert(Table::new().into()) {
                set(inner, rest, value);
            }
        }
    }
}

/// A setting's value, or each value of its list, as text.
pub fn texts(section: &Table, name: &str) -> Vec<String> {
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let values = get(section, name).map(as_list).unwrap_or_default();
    values.iter().map(|value| text(value).trim().to_owned()).filter(|it| !it.is_empty()).collect()
}

pub fn text(section: &Table, name: &str) -> Option<String> {
    texts(section, name).into_iter().next()
}

/// As [`texts`], for a setting whose items may also stand in one text, with commas between them.
pub fn list(section: &Table, name: &str) -> Vec<String> {
    let texts = texts(section, name);
    if get(section, name).is_some_and(Value::is_array) {
        return texts;
    }
    let items = texts.iter().flat_map(|text| text.split(',')).map(str::trim);
    items.filter(|item| !item.is_empty()).map(str::to_owned).collect()
}

pub fn flag(section: &Table, name: &str) -> bool {
    text(section, name).is_some_and(|text| is_true(&text))
}

pub fn is_true(text: &str) -> bool {
    read_flag(text) == Some(true)
}

/// What people call the section, if it says.
pub fn title(section: &Table) -> Option<String> {
    text(section, "name").or_else(|| text(section, "shop_name"))
}

pub fn dotted_names(section: &Table) -> impl Iterator<Item = String> {
    section.iter().flat_map(|(name, value)| match value {
        Value::Table(inner) => inner.keys().map(|key| format!("{name}.{key}")).collect(),
        _ => vec![name.clone()],
    })
}

/// Reading a file turns its numbers and flags into text, which changes no setting.
pub fn is_same(one: &Value, other: &Value) -> bool {
    match (one, other) {
        (Value::Table(one), Value::Table(other)) => says_the_same(one, other),
        (Value::Array(one), Value::Array(other)) => {
            one.len() == other.len()
                && one.iter().zip(other).all(|(one, other)| is_same(one, other))
        }
        (Value::String(text), plain @ (Value::Integer(_) | Value::Boolean(_)))
        | (plain @ (Value::Integer(_) | Value::Boolean(_)), Value::String(text)) => {
            *text == plain.to_string()
        }
        _ => one == other,
    }
}

pub fn says_the_same(one: &Table, other: &Table) -> bool {
    one.len() == other.len()
        && one.iter().all(|(name, value)| other.get(name).is_some_and(|it| is_same(value, it)))
}
