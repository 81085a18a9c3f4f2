//! Keys and certificates: in the file that `NAME_file` names, or in the setting `NAME` itself.

use std::path::PathBuf;

use base64::prelude::{BASE64_STANDARD, Engine};
use secrecy::{ExposeSecret, SecretString};

use super::section::Section;
use super::{FILE_SUFFIX, text};
use crate::config::error::{ConfigError, KeyProblem, SettingProblem};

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
        let content = match &self.source {
            Source::File(path) => text::read_bytes(path).map(|bytes| as_text(&bytes)),
            Source::Setting(value) if is_file_name(value.expose_secret()) => {
                Err(SettingProblem::PathForContent {
                    twin: format!("{}{FILE_SUFFIX}", self.name()),
                })
            }
            Source::Setting(value) => Ok(text::decode(value.expose_secret().as_bytes())),
        };
        parse(&content.map_err(|problem| self.error(problem))?)
            .map_err(|problem| self.error(problem))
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
fn as_text(bytes: &[u8]) -> String {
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
