//! The config, its key files and the secret key: gathering them for a backup, and putting them back.

use std::path::{Path, PathBuf};

use secrecy::ExposeSecret;
use toml::{Table, Value};

use super::archive::{CONFIG, Files, KEYS_FOLDER, SECRET_KEY};
use super::error::{BackupError, Result};
use crate::config::{
    ConfigError, Document, FILE_SUFFIX, SecretKeySource, SectionId, Server, ownership, text,
};
use crate::settings::{self, SecretKey, StoredSections};
use crate::store::Store;

/// These describe the server that the backup was taken on.
const OF_THE_OLD_SERVER: [&str; 5] =
    ["database_url", "database_schema", "data_dir", "postgres_search_path", "postgres_mirror"];

/// The files, and the first fault that keeps them from being all that a restore needs. The config is the
/// one in force, variables included, with its key files under `keys/`.
pub async fn gather(
    document: &Document,
    server: &Server,
    store: &Store,
) -> Result<(Files, Option<BackupError>)> {
    let mut table = document.table.clone();
    let mut files = Files::new();
    let mut faults = Vec::new();

    table.retain(|name, _| !["secret_key", "secret_key_file"].contains(&name));
    match SecretKey::text(&server.secret_key) {
        Ok(key) => {
            drop(files.insert(SECRET_KEY.into(), format!("{}\n", key.expose_secret()).into()))
        }
        Err(error) => faults.extend(server.secret_key.exists().then(|| error.into())),
    }
    if store.can_store_settings().await? {
        match StoredSections::read(store, &server.secret_key).await {
            // A variable that only gave a command its passphrase must not hide the stored section.
            Ok(stored) if stored.sections.contains_key(&SectionId::BACKUPS) => {
                table.retain(|name, _| name != "backups" || document.written.contains_key(name));
            }
            Ok(_) => {}
            Err(error) => faults.push(error.into()),
        }
    }

    for_each_path(&mut table, &mut |setting, path| match text::read_bytes(
        &document.resolve(path.trim()),
    ) {
        Ok(content) => {
            *path = format!("{KEYS_FOLDER}{}-{}", files.len(), plain_name(path));
            files.insert(path.clone(), content);
        }
        Err(problem) => faults.push(ConfigError::new(setting, problem).into()),
    });
    files.insert(CONFIG.into(), settings::text_of(&table, None)?.into());
    Ok((files, faults.into_iter().next()))
}

fn for_each_path(table: &mut Table, visit: &mut impl FnMut(&str, &mut String)) {
    for (name, value) in table {
        let values = match value {
            Value::Array(items) => items.as_mut_slice(),
            single => std::slice::from_mut(single),
        };
        for value in values {
            match value {
                Value::Table(inner) => for_each_path(inner, visit),
                Value::String(path) if name.ends_with(FILE_SUFFIX) && !path.trim().is_empty() => {
                    visit(name, path);
                }
                _ => {}
            }
        }
    }
}

fn plain_name(path: &str) -> String {
    let name = path.trim().rsplit('/').next().unwrap_or_default().chars();
    name.filter(|c| c.is_ascii_alphanumeric() || "._-".contains(*c)).take(60).collect()
}

/// The backup's settings, for a server that has no config.
pub fn settings_for_new_server(files: &Files) -> Result<Table> {
    let config = text::decode(files.get(CONFIG).map(Vec::as_slice).unwrap_or_default());
    let mut table = Document::parse(&config, CONFIG.as_ref(), [])?.written;
    table.retain(|name, _| !OF_THE_OLD_SERVER.contains(&name));
    Ok(table)
}

/// Writes them beside the config.
pub fn put_key_files(files: &Files, config: &Path) -> Result<()> {
    let mut keys = files.iter().filter(|(name, _)| name.starts_with(KEYS_FOLDER));
    keys.try_for_each(|(name, content)| put(&config.with_file_name(name), content))
}

/// Puts back each missing file that the config names, if the backup has just one of that name.
pub fn put_lost_key_files(files: &Files, document: &Document) -> Result<Vec<PathBuf>> {
    let mut lost = Vec::new();
    for_each_path(&mut document.table.clone(), &mut |_, path| {
        let ending = format!("-{}", plain_name(path));
        let is_it = |name: &str| {
            let numbered = name.strip_prefix(KEYS_FOLDER).and_then(|it| it.strip_suffix(&ending));
            numbered.is_some_and(|number| number.parse::<usize>().is_ok())
        };
        let mut found = Vec::from_iter(files.iter().filter(|it| is_it(it.0)).map(|it| it.1));
        found.dedup();
        let path = document.resolve(path.trim());
        if let ([content], Ok(false)) = (found.as_slice(), path.try_exists()) {
            lost.push((path, *content));
        }
    });
    lost.sort();
    lost.dedup();
    lost.into_iter().map(|(path, content)| put(&path, content).map(|()| path)).collect()
}

/// Fails if the config names a key of its own, which would not open the backup's settings.
pub fn check_secret_key(files: &Files, source: &SecretKeySource) -> Result<()> {
    match (files.get(SECRET_KEY), source) {
        (None, _) | (_, SecretKeySource::Default(_)) => Ok(()),
        (Some(key), _) if SecretKey::text(source)?.expose_secret() == text::decode(key).trim() => {
            Ok(())
        }
        _ => Err(BackupError::OtherSecretKey),
    }
}

pub fn put_secret_key(files: &Files, source: &SecretKeySource) -> Result<()> {
    match (files.get(SECRET_KEY), source) {
        (Some(key), SecretKeySource::Default(path)) => put(path, key),
        _ => Ok(()),
    }
}

/// A different file that is in the way is kept, as `NAME.old`.
pub fn put(path: &Path, content: &[u8]) -> Result<()> {
    let path = &std::path::absolute(path).map_err(BackupError::writing(path))?;
    ownership::create_private_folder(&path.with_file_name(""))
        .map_err(BackupError::writing(path))?;
    if let Ok(present) = std::fs::read(path) {
        if present == content {
            return Ok(());
        }
        text::write_private(&settings::name_for_copy(path), present)?;
    }
    Ok(text::write_private(path, content)?)
}
