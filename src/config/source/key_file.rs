//! Keys and certificates: in the file that `NAME_file` names, or in the setting `NAME` itself.

use std::path::PathBuf;

use base64::prelude::{BASE64_STANDARD, Engine};
use secrecy::{ExposeSecret, SecretString};

use crate::config::{ConfigError, Result, Section, text};

pub const SUFFIX: &str = "_file";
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
    /// `parse`'s error continues a sentence that starts with the setting's name.
    pub fn load<T>(&self, parse: impl FnOnce(&str) -> std::result::Result<T, String>) -> Result<T> {
        let content = match &self.source {
            Source::File(path) => text::read_bytes(path).map(|bytes| as_text(&bytes)),
            Source::Setting(value) if is_file_name(value.expose_secret()) => Err(format!(
                "must hold the content itself. A file's name belongs in {}{SUFFIX}.",
                self.name()
            )),
            Source::Setting(value) => Ok(text::decode(value.expose_secret().as_bytes())),
        };
        content.and_then(|content| parse(&content)).map_err(|problem| self.error(problem))
    }

    pub fn error(&self, problem: impl ToString) -> ConfigError {
        let Source::File(path) = &self.source else {
            return ConfigError::new(&self.setting, problem);
        };
        // A key pasted in place of its file's name must not be echoed.
        let shown = path.display().to_string();
        let name = path.file_name().unwrap_or_default().as_encoded_bytes();
        let is_md5_key = name.len() == 32 && name.iter().all(u8::is_ascii_alphanumeric);
        if (shown.len() > MAX_PATH_BYTES || is_md5_key) && !path.exists() {
            let twin = if is_md5_key { "md5_key" } else { self.name().trim_end_matches(SUFFIX) };
            let problem =
                format!("must be the name of a file, not its content. That belongs in {twin}.");
            return ConfigError::new(&self.setting, problem);
        }
        ConfigError::new(format!("{} ({shown})", self.setting), problem)
    }

    /// The setting, and the file if it names one. It is for what has been loaded, whose path is no key.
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
    pub fn file(&self, key: &str) -> Result<Option<KeyFile>> {
        match self.files(key)? {
            Some(files) if files.len() > 1 => {
                Err(self.error(key, "must be one value, not a list."))
            }
            files => Ok(files.into_iter().flatten().next()),
        }
    }

    /// As [`Self::file`], but it may be a list.
    pub fn files(&self, key: &str) -> Result<Option<Vec<KeyFile>>> {
        let twin = key.trim_end_matches(SUFFIX);
        let (paths, contents) = (self.texts(key)?, self.texts(twin)?);
        if !paths.is_empty() && !contents.is_empty() {
            return Err(self.error(twin, format!("and {key} are both set. Remove one.")));
        }
        let paths = paths.iter().map(|path| (key, Source::File(self.resolve(path))));
        let contents = contents.into_iter().map(|content| (twin, Source::Setting(content.into())));
        let named = |(key, source)| KeyFile { setting: self.full_name(key), source };
        let files: Vec<KeyFile> = paths.chain(contents).map(named).collect();
        Ok((!files.is_empty()).then_some(files))
    }
}
