//! Keys and certificates: in the file that `NAME_file` names, or in the setting `NAME` itself.

use std::path::PathBuf;

use base64::prelude::{BASE64_STANDARD, Engine};
use secrecy::{ExposeSecret, SecretString};
use toml::{Table, Value};

use super::document::Document;
use super::section::Section;
use super::{FILE_SUFFIX, text};
use crate::config::error::{self, ConfigError, KeyProblem, SettingProblem};

/// Longer than any path that people type, and shorter than any key.
const MAX_PATH_BYTES: usize = 200;

/// Keys or certificates, and the setting that gave them.
#[derive(Clone, Debug)]
pub struct KeyFile {
    setting: String,
    source: Source,
}

#[derive(Clone, Debug)]
enum Source {
    File(PathBuf),
    Setting(SecretString),
}

impl KeyFile {
    pub fn load<T>(
        &self,
        parse: impl FnOnce(&str) -> Result<T, KeyProblem>,
    ) -> Result<T, ConfigError> {
        parse(&self.content()?).map_err(|problem| self.error(problem))
    }

    pub(in crate::config) fn content(&self) -> Result<String, ConfigError> {
        let content = match &self.source {
            Source::File(path) => text::read_bytes(path).map(|bytes| as_text(&bytes)),
            Source::Setting(value) if is_file_name(value.expose_secret()) => {
                Err(SettingProblem::PathForContent {
                    twin: format!("{}{FILE_SUFFIX}", self.name()),
                })
            }
            Source::Setting(value) => Ok(text::decode(value.expose_secret().as_bytes())),
        };
        content.map_err(|problem| self.error(problem))
    }

    pub fn error(&self, problem: impl Into<SettingProblem>) -> ConfigError {
        let Source::File(path) = &self.source else {
            return ConfigError::new(&self.setting, problem);
        };
        // A key pasted in place of its file's name must not be echoed.
        let shown = path.display().to_string();
        let name = path.file_name().unwrap_or_default().as_encoded_bytes();
        let is_md5_key = name.len() == 32 && name.iter().all(u8::is_ascii_alphanumeric);
        if (shown.len() > MAX_PATH_BYTES || is_md5_key) && !path.exists() {
            let twin =
                if is_md5_key { "md5_key" } else { self.name().trim_end_matches(FILE_SUFFIX) };
            let problem = SettingProblem::ContentForPath { twin: twin.to_owned() };
            return ConfigError::new(&self.setting, problem);
        }
        ConfigError::new(format!("{} ({shown})", self.setting), problem)
    }

    /// The setting, and the file if it names one. Use it only once the file has been loaded: until then,
    /// the path could be a key that was pasted in its place.
    pub fn label(&self) -> String {
        match &self.source {
            Source::File(path) => format!("{} ({})", self.setting, path.display()),
            Source::Setting(_) => self.setting.clone(),
        }
    }

    fn name(&self) -> &str {
        self.setting.rsplit('.').next().unwrap_or_default()
    }
}

/// A binary file is passed on as base64.
pub fn as_text(bytes: &[u8]) -> String {
    match bytes {
        // ASN.1, a Java key store, or a zip.
        [0x30, 0x80..=0x83, ..]
        | [0x30, _, 0x02 | 0x30, ..]
        | [0xfe, 0xed, ..]
        | [b'P', b'K', 3, ..] => BASE64_STANDARD.encode(bytes),
        _ => text::decode(bytes),
    }
}

/// Base64 has no dots.
fn is_file_name(value: &str) -> bool {
    value.len() <= MAX_PATH_BYTES && (value.contains('.') || PathBuf::from(value).is_file())
}

impl Document {
    /// One of its accounts, with the content of each key file in place of the file's name.
    pub fn with_key_contents(&self, account: &str, section: &Table) -> error::Result<Table> {
        let mut filled = section.clone();
        let named = Table::from_iter([(account.to_owned(), section.clone().into())]);
        let table = Table::from_iter([("accounts".to_owned(), named.into())]);
        let (files, mut errors) = self.read(&table, |root| {
            let Some(section) = root.section("accounts").and_then(|all| all.section(account))
            else {
                return Vec::new();
            };
            let keys = section.keys().filter(|key| key.ends_with(FILE_SUFFIX));
            keys.map(|key| (key.to_owned(), section.files(key).unwrap_or_default())).collect()
        });
        for (key, files) in files {
            filled.remove(&key);
            let contents = files.iter().filter_map(|file| errors.collect(file.content()));
            let value = match Vec::from_iter(contents).as_slice() {
                [] => continue,
                [only] => Value::from(only.as_str()),
                several => Value::from(several.to_vec()),
            };
            filled.insert(key.trim_end_matches(FILE_SUFFIX).to_owned(), value);
        }
        errors.finish(Some(filled))
    }
}

impl Section<'_> {
    /// What `NAME_file`, which is `key`, or its twin gives.
    pub fn file(&self, key: &str) -> Option<KeyFile> {
        let mut files = self.files(key)?;
        if files.len() > 1 {
            return self.reject(key, SettingProblem::NotAList);
        }
        files.pop()
    }

    /// As [`Self::file`], but it may be a list.
    pub fn files(&self, key: &str) -> Option<Vec<KeyFile>> {
        let twin = key.trim_end_matches(FILE_SUFFIX);
        let paths = self.texts(key);
        let contents = self.texts(twin);
        if !paths.is_empty() && !contents.is_empty() {
            return self.reject(twin, SettingProblem::BothSet { twin: key.to_owned() });
        }
        let paths = paths.iter().map(|path| (key, Source::File(self.resolve(path))));
        let contents = contents.into_iter().map(|content| (twin, Source::Setting(content.into())));
        let named = |(key, source)| KeyFile { setting: self.full_name(key), source };
        let files: Vec<KeyFile> = paths.chain(contents).map(named).collect();
        (!files.is_empty()).then_some(files)
    }
}
