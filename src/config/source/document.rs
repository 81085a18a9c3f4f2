//! From TOML text and environment variables to one table with lower-case keys.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::section::Section;
use super::{FILE_SUFFIX, books_note, text};
use crate::config::error::{ConfigError, ConfigErrors, SettingProblem};

const ENV_PREFIX: &str = "DAOZHANG_";
/// What a Chinese keyboard types in place of TOML's punctuation.
const FULL_WIDTH: [(&str, &str); 8] = [
    ("＝", "="),
    ("“", "\""),
    ("”", "\""),
    ("‘", "'"),
    ("【", "["),
    ("】", "]"),
    ("，", ","),
    ("、", ","),
];

/// A config file as it was read, with the environment laid over it. Nothing in it is checked yet.
#[derive(Clone)]
pub struct Document {
    pub table: Table,
    /// It need not exist. Relative paths start in its folder.
    pub file: PathBuf,
    /// Where its books were last, if it has had any.
    pub books_note: Option<String>,
    /// What the file itself says, without the variables.
    pub written: Table,
    /// The variables that name no setting.
    errors: ConfigErrors,
}

impl Document {
    pub fn load(
        file: &Path,
        env: impl IntoIterator<Item = (String, String)>,
    ) -> Result<Self, ConfigError> {
        let text = text::read(file).map_err(|problem| ConfigError::new(file.display(), problem))?;
        Self::parse(&text, file, env)
    }

    /// Reads settings as if they stood in `file`.
    pub fn parse(
        text: &str,
        file: &Path,
        env: impl IntoIterator<Item = (String, String)>,
    ) -> Result<Self, ConfigError> {
        let mut table = parse(text).map_err(|problem| ConfigError::new(file.display(), problem))?;
        let written = table.clone();
        let errors = overlay(&mut table, env);
        Ok(Self {
            table,
            written,
            errors,
            file: file.to_owned(),
            books_note: books_note::find(text),
        })
    }

    pub fn folder(&self) -> &Path {
        self.file.parent().unwrap_or(Path::new(""))
    }

    /// The file that a setting names.
    pub fn resolve(&self, path: &str) -> PathBuf {
        self.read(&self.table, |root| root.resolve(path)).0
    }

    /// Runs a reader over `table`, and gives what it has read and all faults.
    pub(in crate::config) fn read<T>(
        &self,
        table: &Table,
        reader: impl FnOnce(&Section) -> T,
    ) -> (T, ConfigErrors) {
        let faults = RefCell::default();
        let value = reader(&Section::root(table, self.folder(), &faults));
        let mut errors = self.errors.clone();
        errors.0.extend(ConfigErrors::from(faults.take()).0);
        (value, errors)
    }
}

fn parse(text: &str) -> Result<Table, SettingProblem> {
    let text = normalize(text);
    let table = text.parse::<Table>().map_err(|error| explain(&text, &error))?;
    lower_case_keys(table)
}

/// The parser's own report quotes the line, which may hold a secret.
fn explain(text: &str, error: &toml::de::Error) -> SettingProblem {
    let before = text.get(..error.span().map_or(0, |span| span.start)).unwrap_or_default();
    let line = before.split('\n').count();
    let content = text.lines().nth(line - 1).unwrap_or_default();
    let unquoted = String::from_iter(content.split(['"', '\'']).step_by(2));
    let code = unquoted.split('#').next().unwrap_or_default();
    let why = error.message().trim().to_owned();
    if let Some((found, wanted)) = FULL_WIDTH.into_iter().find(|(found, _)| code.contains(found)) {
        SettingProblem::FullWidth { line, found: found.to_owned(), wanted: wanted.to_owned() }
    } else if why.contains("duplicate") {
        SettingProblem::Repeated { line }
    } else if content.contains('"') && content.contains('\\') {
        SettingProblem::Backslash { line }
    } else {
        SettingProblem::NotToml { line, why }
    }
}

/// The lines within a multi-line string stay as they are: base64 ends in `=`, like a setting's name.
fn normalize(text: &str) -> String {
    let mut is_in_string = false;
    let lines = text.lines().map(|line| {
        let (code, normal) = match is_in_string {
            true => (line, line.to_owned()),
            false => (line.split('#').next().unwrap_or_default(), normalize_line(line)),
        };
        let quotes = code.matches("\"\"\"").count() + code.matches("'''").count();
        is_in_string ^= quotes % 2 == 1;
        normal + "\n"
    });
    lines.collect()
}

/// Forgives what has only one possible meaning: odd spaces around a setting, `True`, and digits
/// without quotes, which TOML refuses when they are many or start with 0.
fn normalize_line(line: &str) -> String {
    let line = line.trim_start();
    let Some((key, rest)) = line.split_once('=').filter(|_| !line.starts_with(['"', '\'', '#']))
    else {
        return line.trim_end().to_owned();
    };
    let key = key.trim();
    let rest = rest.trim();
    let value = rest.split('#').next().unwrap_or_default().trim();
    let is_number = !value.is_empty() && value.bytes().all(|b| b.is_ascii_digit());
    if is_number || value.eq_ignore_ascii_case("true") || value.eq_ignore_ascii_case("false") {
        format!("{key} = \"{value}\"")
    } else if key.contains(['"', '\'']) {
        line.to_owned()
    } else {
        format!("{key} = {rest}")
    }
}

fn lower_case_keys(table: Table) -> Result<Table, SettingProblem> {
    let mut lowered = Table::new();
    for (key, value) in table {
        if lowered.insert(key.to_lowercase(), lower_case_within(value)?).is_some() {
            return Err(SettingProblem::SetTwice { key });
        }
    }
    Ok(lowered)
}

fn lower_case_within(value: Value) -> Result<Value, SettingProblem> {
    match value {
        Value::Table(table) => lower_case_keys(table).map(Value::Table),
        Value::Array(items) => {
            items.into_iter().map(lower_case_within).collect::<Result<_, _>>().map(Value::Array)
        }
        scalar => Ok(scalar),
    }
}

/// Lets `DAOZHANG_A__B` replace the setting `a.b`, and `DATABASE_URL` fill a gap.
fn overlay(table: &mut Table, env: impl IntoIterator<Item = (String, String)>) -> ConfigErrors {
    let mut env: Vec<_> = env.into_iter().filter(|(_, value)| !value.trim().is_empty()).collect();
    env.sort();
    let mut root = Value::Table(std::mem::take(table));
    let setting = |(name, text)| Some((name, setting_of(name, &root)?, text));
    let settings: Vec<_> =
        env.iter().map(|(name, text)| (name.as_str(), text)).filter_map(setting).collect();
    settings.iter().for_each(|(_, path, _)| remove_twin(&mut root, path));
    let mut errors = ConfigErrors::default();
    for (name, path, text) in settings {
        match path.split("__").try_fold(&mut root, child) {
            Some(slot) => *slot = env_value(text),
            None => errors.0.push(ConfigError::new(name, SettingProblem::NamesNoSetting)),
        }
    }
    if let Value::Table(overlaid) = root {
        *table = overlaid;
    }
    if let Some((_, url)) = env.into_iter().find(|(name, _)| name == "DATABASE_URL") {
        let is_unset = |value: &Value| value.as_str().is_some_and(|text| text.trim().is_empty());
        if table.get("database_url").is_none_or(is_unset) {
            table.insert("database_url".to_owned(), Value::String(url));
        }
    }
    errors
}

fn setting_of(variable: &str, root: &Value) -> Option<String> {
    let path = variable.strip_prefix(ENV_PREFIX)?.to_lowercase();
    // Kubernetes sets these for a service called daozhang.
    if path.starts_with("service_") || path == "port" || path.starts_with("port_") {
        return None;
    }
    // It says where the config is.
    if path == "home" {
        return None;
    }
    // A shell allows no - in a variable's name, so _ stands for - in a section's name.
    let respelled = ["accounts", "shops", "operators"].into_iter().find_map(|kind| {
        let sections = root.get(kind)?.as_table()?;
        sections.keys().find_map(|name| {
            let plain = name.replace('-', "_");
            let rest = path.strip_prefix(&format!("{kind}__{plain}__"))?;
            (!sections.contains_key(&plain)).then(|| format!("{kind}__{name}__{rest}"))
        })
    });
    Some(respelled.unwrap_or(path))
}

/// `NAME` in the environment also wins over `NAME_file` in the file, and the other way round.
fn remove_twin(root: &mut Value, path: &str) {
    // A list's entry is named by its number.
    let mut keys: Vec<&str> = path.split("__").collect();
    keys.pop_if(|key| key.parse::<usize>().is_ok());
    let Some(key) = keys.pop() else { return };
    let twin =
        key.strip_suffix(FILE_SUFFIX).map_or_else(|| format!("{key}{FILE_SUFFIX}"), str::to_owned);
    if let Some(Value::Table(table)) =
        keys.into_iter().try_fold(root, |table, key| table.get_mut(key))
    {
        table.remove(&twin);
    }
}

/// The entry `key` of a table or list, made if it is the next one.
fn child<'a>(parent: &'a mut Value, key: &str) -> Option<&'a mut Value> {
    let blank = || Value::Table(Table::new());
    if key == "0" && *parent == blank() {
        *parent = Value::Array(Vec::new());
    }
    match parent {
        Value::Table(table) => Some(table.entry(key).or_insert_with(blank)),
        Value::Array(items) => {
            let index: usize = key.parse().ok()?;
            if index == items.len() {
                items.push(blank());
            }
            items.get_mut(index)
        }
        _ => None,
    }
}

/// Text as it stands, unless it is a TOML list or table.
fn env_value(text: &str) -> Value {
    let structured = text.trim_start().starts_with(['[', '{']).then(|| text.trim().parse().ok());
    structured.flatten().unwrap_or_else(|| Value::String(text.to_owned()))
}
